"""Past moves of one or more curves at the key tenors: the stock from which scenarios are drawn."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, reduce

import numpy as np

from ratecore.conventions.dates import Dates, Flags, Floats, Integers, as_dates
from ratecore.curves.key_tenors import KEY_TENORS


@dataclass(frozen=True, eq=False)
class PastMoves:
    """A row a move, in order of date. `changes` is in decimals, with twelve columns for each curve."""

    dates: Dates
    previous_dates: Dates
    business_days: Integers  # spanned by each move
    changes: Floats
    like_for_like: Flags  # the quotes changed, so the move is not the difference of the two days' curves

    @staticmethod
    def between(dates: Dates, key_rates: Floats, business_days: Integers | int = 1) -> PastMoves:
        """From zero rates, days by key tenors."""
        count = max(len(dates) - 1, 0)
        spans = np.broadcast_to(business_days, count)
        return PastMoves(dates[1:], dates[:-1], spans, np.diff(key_rates, axis=0), np.zeros(count, bool))

    @staticmethod
    def joint(curves: Sequence[PastMoves]) -> PastMoves:
        """Moves between the days that all curves share, so that each scenario is one stretch of time for all."""
        dates = reduce(np.intersect1d, (curve.dates for curve in curves))
        ends = [curve.dates.searchsorted(dates) for curve in curves]
        spans = [np.diff(np.cumsum(curve.business_days)[end]) for curve, end in zip(curves, ends, strict=True)]
        levels = np.hstack([np.cumsum(curve.changes, axis=0)[end] for curve, end in zip(curves, ends, strict=True)])
        return PastMoves.between(dates, levels, np.max(spans, axis=0))

    def known_on(self, date: np.datetime64) -> int:
        """How many rows are known that evening."""
        return int(self.dates.searchsorted(date, side="right"))

    @cached_property
    def root_of_days(self) -> Floats:
        return np.sqrt(np.maximum(self.business_days, 1))

    @cached_property
    def daily(self) -> Floats:
        """With a move over a gap scaled to one day by the square root of time."""
        return self.changes / self.root_of_days[:, None]

    def windows(self, days: int) -> tuple[Integers, Floats]:
        """For each row, the first row of the run that ends there and spans at most `days`, and that run's move.

        A single move that spans more has an empty run.
        """
        if days not in self._windows:
            elapsed = np.concatenate([[0], np.cumsum(np.maximum(self.business_days, 1))])
            levels = np.concatenate([np.zeros((1, self.changes.shape[1])), np.cumsum(self.changes, axis=0)])
            first = elapsed.searchsorted(elapsed[1:] - days)
            self._windows[days] = first, levels[1:] - levels[first]
        return self._windows[days]

    @cached_property
    def _windows(self) -> dict[int, tuple[Integers, Floats]]:
        return {}


@dataclass(frozen=True, eq=False)
class Past:
    """Each curve's moves. They may run on past a valuation date, which sees only those known by then."""

    curves: Mapping[str, PastMoves]
    _joint: dict[tuple[str, ...], PastMoves] = field(default_factory=dict, repr=False)

    def of(self, curves: tuple[str, ...]) -> PastMoves:
        if curves not in self._joint:
            none = PastMoves.between(as_dates([]), np.zeros((0, len(KEY_TENORS))))
            each = [self.curves.get(curve, none) for curve in curves]
            self._joint[curves] = each[0] if len(each) == 1 else PastMoves.joint(each)
        return self._joint[curves]
