"""The past moves of risk factors, from which scenarios are drawn."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, reduce

import numpy as np

from ratecore.conventions.dates import Dates, Flags, Floats, Integers, as_dates
from ratecore.market.day import DatedCurve
from ratecore.market.factors import FactorIndex, key_weights
from ratecore.status import Status

CovarianceSource = Callable[[tuple[str, ...], str, np.datetime64], tuple[Floats | None, str]]
"""From curves, method and date to the one-day covariance of the key rates, or None, and its status."""


@dataclass(frozen=True, eq=False)
class CurveMoves:
    """A row for each day that can be compared with the one before, and a column for each key rate of each curve."""

    dates: Dates
    previous_dates: Dates
    business_days: Integers  # spanned by each move
    changes: Floats  # in continuous zero rates, never NaN
    like_for_like: Flags  # the quotes changed, so the move is not the difference of the two days' curves

    @staticmethod
    def between(dates: Dates, key_rates: Floats, business_days: Integers | int = 1) -> CurveMoves:
        """From zero rates, days by key tenors."""
        count = max(len(dates) - 1, 0)
        spans = np.broadcast_to(business_days, count)
        return CurveMoves(dates[1:], dates[:-1], spans, np.diff(key_rates, axis=0), np.zeros(count, bool))

    @staticmethod
    def joint(curves: Sequence[CurveMoves]) -> CurveMoves:
        """Moves between the days that all curves share, so that each scenario is one stretch of time for all."""
        dates = reduce(np.intersect1d, (curve.dates for curve in curves))
        ends = [curve.dates.searchsorted(dates) for curve in curves]
        spans = [np.diff(np.cumsum(curve.business_days)[end]) for curve, end in zip(curves, ends, strict=True)]
        levels = np.hstack([np.cumsum(curve.changes, axis=0)[end] for curve, end in zip(curves, ends, strict=True)])
        return CurveMoves.between(dates, levels, np.max(spans, axis=0))

    def known_on(self, date: np.datetime64) -> int:
        """How many rows are known that evening."""
        return int(self.dates.searchsorted(date, side="right"))

    def move_between(self, after: Dates, through: Dates) -> Floats:
        """(pairs of dates, key rates). A single move is exact, wherever the history starts."""
        first, last = (self.dates.searchsorted(dates, side="right") for dates in (after, through))
        moves, single = np.asarray(self._levels[last] - self._levels[first]), last - first == 1
        moves[single] = self.changes[first[single]]
        return moves

    @cached_property
    def _levels(self) -> Floats:
        return np.concatenate([np.zeros((1, self.changes.shape[1])), np.cumsum(self.changes, axis=0)])

    @cached_property
    def root_of_days(self) -> Floats:
        return np.sqrt(np.maximum(self.business_days, 1))

    @cached_property
    def daily(self) -> Floats:
        """With a move over a gap scaled to one day by the square root of time.

        A factor's moves lie together in memory, which is how scenarios are revalued.
        """
        return np.asfortranarray(self.changes / self.root_of_days[:, None])

    def runs(self, days: int) -> tuple[Integers, Floats]:
        """For each row, the first row of the run that ends there and spans at most `days`, and that run's move.

        A single move that spans more has an empty run.
        """
        if days not in self._runs:
            elapsed = np.concatenate([[0], np.cumsum(np.maximum(self.business_days, 1))])
            first = elapsed.searchsorted(elapsed[1:] - days)
            self._runs[days] = first, self._levels[1:] - self._levels[first]
        return self._runs[days]

    @cached_property
    def _runs(self) -> dict[int, tuple[Integers, Floats]]:
        return {}


@dataclass(frozen=True, eq=False)
class CurveChange:
    """One curve from an evening to a later one."""

    before: DatedCurve
    after: DatedCurve
    key_move: Floats
    like_for_like: bool

    def as_built(self, times: Floats) -> Floats:
        return self.after.curve.zero_rate(times) - self.before.curve.zero_rate(times)

    def market(self, times: Floats) -> Floats:
        """Without what a quote that came or went did to the curve."""
        return self.key_move @ key_weights(times) if self.like_for_like else self.as_built(times)


@dataclass(frozen=True, eq=False)
class MarketHistory:
    """Each curve's moves and covariances. They may run on past a valuation date, which sees those known by then."""

    moves: Callable[[str], CurveMoves]
    covariances: CovarianceSource
    _joint: dict[tuple[str, ...], CurveMoves] = field(default_factory=dict, repr=False)

    def of(self, index: FactorIndex, date: np.datetime64) -> FactorHistory:
        if index.curves:
            return FactorHistory(index, date, self._moves_of(index.curves), self.covariances)
        days = reduce(np.union1d, (factor.dates for factor in index.others), as_dates([]))
        no_rates = CurveMoves.between(days, np.zeros((len(days), 0)))
        return FactorHistory(index, date, no_rates, lambda *_: (np.zeros((0, 0)), Status.OK))

    def moves_between(
        self, index: FactorIndex, later: FactorIndex, after: np.datetime64, through: np.datetime64
    ) -> Floats:
        """What each factor did from one evening to another. `later` has the factors as known on the second."""
        known = {factor.id: factor for factor in later.others}
        rates = [self.moves(curve).move_between(as_dates(after), as_dates(through)) for curve in index.curves]
        others = [known[each.id].move_between(after, through) if each.id in known else 0.0 for each in index.others]
        return np.append(index.from_zero_rates(np.concatenate([np.zeros(0), *rates])), np.array(others))

    def change(self, before: DatedCurve, after: DatedCurve) -> CurveChange | None:
        """None when no unbroken chain of moves leads from the one to the other."""
        moves = self._moves_of((before.market.id,))
        rows = slice(moves.known_on(before.date), moves.known_on(after.date))
        starts, ends = moves.previous_dates[rows], moves.dates[rows]
        if len(ends):
            linked = starts[0] <= before.date and (after.stale or ends[-1] == after.date)
            if not linked or (len(ends) > 1 and (starts[1:] != ends[:-1]).any()):
                return None
        elif not after.stale:
            return None
        return CurveChange(before, after, moves.changes[rows].sum(axis=0), bool(moves.like_for_like[rows].any()))

    def _moves_of(self, curves: tuple[str, ...]) -> CurveMoves:
        if curves not in self._joint:
            each = [self.moves(curve) for curve in curves]
            self._joint[curves] = each[0] if len(each) == 1 else CurveMoves.joint(each)
        return self._joint[curves]


@dataclass(frozen=True, eq=False)
class Episodes:
    """Overlapping stretches of the past, in order of their ends, and what every factor did over each."""

    starts: Dates
    ends: Dates
    moves: Floats


@dataclass(frozen=True, eq=False)
class FactorHistory:
    """The past of an index of factors as known on one evening. The curves' days are the days of all."""

    index: FactorIndex
    date: np.datetime64
    _rates: CurveMoves
    _covariances: CovarianceSource
    _read: dict[int, tuple[Dates, Floats]] = field(default_factory=dict, init=False, repr=False)

    def last(self, count: int) -> tuple[Dates, Floats]:
        """The dates of the last daily moves, the evening's own included, and those moves. They must not be changed."""
        if (longest := max(self._read, default=-1)) < count:
            longest, self._read[count] = count, self._daily(count)
        dates, moves = self._read[longest]
        first = max(len(dates) - count, 0)
        return dates[first:], moves[first:]

    def runs(self, days: int, count: int) -> tuple[Dates, Floats]:
        """The last so many overlapping sums of that many daily moves, and the date on which each ends."""
        dates, moves = self.last(count + days - 1)
        if days == 1:
            return dates, moves
        levels = np.zeros((len(moves) + 1, moves.shape[1]), order="F")
        moves.cumsum(axis=0, out=levels[1:])
        return dates[days - 1 :], levels[days:] - levels[:-days]

    def _daily(self, count: int) -> tuple[Dates, Floats]:
        rates = self._rates
        end = rates.known_on(self.date)
        rows = slice(max(end - count, 0), end)
        spans = rates.previous_dates[rows], rates.dates[rows]
        daily = self.index.from_zero_rates(rates.daily[rows])
        if self.index.others:
            daily = np.concatenate([daily, self.index.others_between(*spans) / rates.root_of_days[rows, None]], axis=1)
        return rates.dates[rows], daily

    def days_to(self, date: np.datetime64) -> int:
        """How many daily moves there are up to a date."""
        return self._rates.known_on(min(date, self.date))

    def episodes(self, days: int) -> Episodes:
        """For each known day, the longest stretch of at most `days` business days that ends on it, if there is one."""
        rates = self._rates
        end = rates.known_on(self.date)
        first, moves = rates.runs(days)
        first, moves, ends = first[:end], moves[:end], rates.dates[:end]
        if not (fits := rates.business_days[:end] <= days).all():
            first, moves, ends = first[fits], moves[fits], ends[fits]
        starts, moves = rates.previous_dates[first], self.index.from_zero_rates(moves)
        if replayed := [factor.in_stress_windows for factor in self.index.others]:
            moves = np.concatenate([moves, self.index.others_between(starts, ends) * replayed], axis=1)
        return Episodes(starts, ends, moves)

    def between(self, after: np.datetime64, through: np.datetime64) -> tuple[Floats | None, bool]:
        """Each factor's move, or None if the curves do not cover the period; and whether another factor does not."""
        rates, others = self._rates, self.index.others
        if not len(rates.dates) or after < rates.previous_dates[0] or through > self.date:
            return None, True
        moves = self.index.from_zero_rates(rates.move_between(as_dates(after), as_dates(through)))
        short = any(not len(each.dates) or each.dates[0] > after + 7 for each in others)
        return np.append(moves, [each.move_between(after, through) for each in others]), short

    def stored_covariance(self, method: str) -> tuple[Floats | None, str]:
        """The nightly forecast, and its status. It covers the factors that come first in the index, the key rates."""
        (matrix, status), mapped = self._covariances(self.index.curves, method, self.date), self.index.from_zero_rates
        return mapped(mapped(matrix).T) if matrix is not None and self.index.nominal else matrix, status
