"""The past of a bond's own spread, as a risk factor.

A bond is not the same thing all its life: what a ten-year note did says little of it with three months left. So on each
past day a bond takes its own move if its life was then under 1.5 times today's. Otherwise, and before it was quoted, it
takes the move of a proxy: the curve's security of the same kind whose life on that day was nearest to its own today.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ratecore.conventions.dates import Dates, Flags, Floats, Integers, days_between
from ratecore.market.day import MarketId
from ratecore.market.history import CurveMoves

_OWN_LIFE = 1.5


class Kind(IntEnum):
    ZERO = 0
    COUPON = 1
    FLOATING = 2


def kinds_of(coupon: Floats) -> Integers:
    """A floating rate is a coupon of NaN."""
    return np.where(np.isnan(coupon), Kind.FLOATING, np.where(coupon == 0, Kind.ZERO, Kind.COUPON))


@dataclass(frozen=True, eq=False)
class QuotedSpreads:
    """The spread moves of all that a curve quotes: a row for each day and security, in order of day, kind and life."""

    keys: Sequence[str]  # of the securities, by number
    dates: Dates  # by day
    day: Integers
    security: Integers
    maturity: Dates
    coupon: Floats
    move: Floats
    is_outlier: Flags  # it was left out of the curve, so it stands in for no other

    def known_on(self, date: np.datetime64) -> int:
        return int(self.dates.searchsorted(date, side="right"))

    def numbers(self, keys: Iterable[str]) -> Integers:
        return np.array([self._numbers.get(key, -1) for key in keys], np.int64)

    def has_moved(self, numbers: Integers, date: np.datetime64) -> Flags:
        return np.asarray((self._rows[numbers, : self.known_on(date)] >= 0).any(axis=1))

    def past(self, numbers: Integers, maturity: Dates, coupon: Floats, date: np.datetime64) -> Floats:
        """(bonds, days known on `date`): their moves by the module's rule; NaN on a day without even a proxy."""
        days, lives = self.known_on(date), days_between(date, maturity)
        rows = self._rows[numbers, :days]
        too_long = days_between(self.dates[0] if days else date, maturity) - _OWN_LIFE * lives
        bond, day = np.nonzero((rows < 0) | (self._elapsed[:days] <= too_long[:, None]))
        rows[bond, day] = self._proxies(day, bond, lives, coupon)
        return self._moves[rows]

    def nearest(self, maturity: Dates, coupon: Floats, date: np.datetime64) -> Integers:
        """The rows of the securities most like these bonds on the last day known; -1 where there is none."""
        if not (days := self.known_on(date)):
            return np.full(len(maturity), -1)
        bonds = np.arange(len(maturity))
        return self._proxies(np.full_like(bonds, days - 1), bonds, days_between(self.dates[days - 1], maturity), coupon)

    def _proxies(self, day: Integers, bond: Integers, lives: Integers, coupon: Floats) -> Integers:
        """The row for each pair of a day and a bond. `lives` and `coupon` run along the bonds."""
        from ratecore.market.proxies import nearest_places  # numba is slow to load

        rows, candidates = self._candidates
        shelves, log_lives = day * len(Kind) + kinds_of(coupon)[bond], np.log(np.maximum(lives, 1))
        return rows[nearest_places((shelves, lives[bond], log_lives[bond], np.nan_to_num(coupon)[bond]), candidates)]

    @cached_property
    def _candidates(self) -> tuple[Integers, tuple[Integers, Integers, Floats, Floats]]:
        """Their rows, with -1 after the last; and what the search needs. A shelf holds one day's of one kind."""
        rows = np.flatnonzero(~self.is_outlier)
        day, coupon = self.day[rows], self.coupon[rows]
        lives = np.maximum(days_between(self.dates[day], self.maturity[rows]), 1)
        starts = (day * len(Kind) + kinds_of(coupon)).searchsorted(np.arange(len(self.dates) * len(Kind) + 1))
        return np.append(rows, -1), (starts, lives, np.log(lives), np.nan_to_num(coupon))

    @cached_property
    def _elapsed(self) -> Integers:
        return days_between(self.dates[:1], self.dates)

    @cached_property
    def _moves(self) -> Floats:
        return np.append(self.move, np.nan)

    @cached_property
    def _numbers(self) -> Mapping[str, int]:
        return {key: number for number, key in enumerate(self.keys)}

    @cached_property
    def _rows(self) -> NDArray[np.int32]:
        """(securities and one that is never quoted, days); -1 for no row."""
        rows = np.full((len(self.keys) + 1, len(self.dates)), -1, np.int32)
        rows[self.security, self.day] = np.arange(len(self.day))
        return rows


@dataclass(frozen=True, eq=False)
class SpreadHistory:
    """All that the spread factors of one curve's bonds are made of. It may run past the evening."""

    quoted: QuotedSpreads
    curve_moves: Callable[[], CurveMoves]
    priced: dict[Hashable, tuple[Dates, Floats]] = field(default_factory=dict, repr=False)
    """The moves already worked out from files of prices, by security and terms."""


@dataclass(frozen=True)
class SpreadsId(MarketId[SpreadHistory | None]):
    """None if the settings hold spreads fixed."""

    curve: str
