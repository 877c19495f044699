"""Cash flows of many positions on one list of distinct dates, so that each date is discounted once."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ratecore.compiled import compiled
from ratecore.conventions.dates import ONE_DAY, Dates, Floats, Integers, as_dates
from ratecore.market.day import DatedCurve
from ratecore.market.factors import Factor, FactorIndex, MoveKind, RiskClass
from ratecore.market.scenarios import Scenarios

_CELLS_AT_A_TIME = 100_000  # scenarios times flows


@dataclass(frozen=True, eq=False)
class Loading:
    """Which of some factors of one class and kind moves each position's flows.

    An absolute move adds to the rate that discounts them, as a spread does. A relative one scales them, as an exchange
    rate does.
    """

    factors: tuple[Factor, ...]
    place: Integers  # for each position, its factor's place among them; -1 for none
    weight: Floats | None = None  # for each position, the multiple of that factor's move that it takes; 1 if None

    def take(self, positions: slice | Integers) -> Loading:
        return Loading(self.factors, self.place[positions], None if self.weight is None else self.weight[positions])

    @property
    def used(self) -> list[Factor]:
        """The factors that move any of its positions."""
        return [self.factors[place] for place in self._used_places]

    @cached_property
    def _used_places(self) -> list[int]:
        return list(np.bincount(self.place + 1)[1:].nonzero()[0].tolist())

    @property
    def weights(self) -> Floats:
        return np.where(self.place < 0, 0.0, 1.0 if self.weight is None else self.weight)

    @property
    def is_spread(self) -> bool:
        return self.factors[0].kind is MoveKind.ABSOLUTE

    def columns(self, index: FactorIndex) -> Integers:
        """Of each position's factor; any column for one that has none, whose weight is zero."""
        columns = np.zeros(len(self.factors) + 1, np.int64)
        columns[self._used_places] = list(map(index.column, self.used))
        return columns[self.place]

    def moves(self, scenarios: Scenarios) -> Floats:
        """(scenarios, positions). A position whose own level is shifted takes that in place of its factor."""
        if not self._used_places:
            return np.zeros((len(scenarios), len(self.place)))
        weights = self.place >= 0 if scenarios.in_parallel else self.weights
        moves = scenarios.moves[:, self.columns(scenarios.index)] * weights
        return np.where(np.isfinite(scenarios.own.get(self.factors[0].risk_class, np.nan)), 0.0, moves)


@dataclass(frozen=True, eq=False)
class Forward:
    """Flows that are in proportion to what 1 grows to on a second curve, as a forecast coupon with its notional is."""

    curve: str
    times: Floats
    start: Integers  # for each flow, a place in `times`
    end: Integers  # the same as `start` for a flow that is known

    def take(self, flows: slice | Integers) -> Forward:
        return replace(self, start=self.start[flows], end=self.end[flows])


@dataclass(frozen=True, eq=False)
class Flows:
    """Present values. Position i owns the flows from `starts[i]` to `starts[i + 1]`; a past flow is worth zero."""

    curve: str
    times: Floats  # curve time of each distinct date; ascending in a product's legs
    starts: Integers
    position: Integers  # for each flow
    column: Integers  # for each flow, its place in `times`
    pv: Floats
    settlement: float = 0.0  # curve time to which they are discounted
    loadings: tuple[Loading, ...] = ()
    paid_at: Floats | None = None  # for each flow, when the floating payment that it stands for is made
    forward: Forward | None = None

    @staticmethod
    def single(curve: str, times: Floats, pv: Floats, settlement: float) -> Flows:
        """Of one position."""
        count = len(times)
        return Flows(curve, times, np.array([0, count]), np.zeros(count, np.int64), np.arange(count), pv, settlement)

    @staticmethod
    def each(curve: str, times: Floats, pv: Floats, settlement: float = 0.0) -> Flows:
        """One for each position."""
        rows, (distinct, column) = np.arange(len(pv)), np.unique(times, return_inverse=True)
        return Flows(curve, distinct, np.append(rows, len(pv)), rows, column, pv, settlement)

    @property
    def curves(self) -> set[str]:
        return {self.curve, self.forward.curve} if self.forward else {self.curve}

    def part(self, positions: slice) -> Flows:
        first, last, _ = positions.indices(len(self.starts) - 1)
        if last - first == len(self.starts) - 1:
            return self
        rows = slice(self.starts[first], self.starts[last])
        own = self.starts[first : last + 1] - rows.start, self.position[rows] - first, self.column[rows], self.pv[rows]
        loadings = tuple(each.take(positions) for each in self.loadings)
        paid_at = None if self.paid_at is None else self.paid_at[rows]
        return Flows(
            self.curve, self.times, *own, self.settlement, loadings, paid_at, self.forward and self.forward.take(rows)
        )

    def changes(self, scenarios: Scenarios) -> Floats:
        """Each position's change in value, (scenarios, positions)."""
        growth, spread = scenarios.growth(self.curve, self.times, self.settlement), scenarios.own.get(RiskClass.SPREAD)
        loadings = self.loadings if scenarios.moves.any() else ()
        if spread is None and not loadings and not self.forward:
            return self.grown(growth.T).T
        terms, forward, changes = self.spread_terms, self.forward, np.empty((len(scenarios), len(self.starts) - 1))
        own = np.zeros(changes.shape[1]) + (0.0 if spread is None else np.where(np.isnan(spread), 0.0, spread))
        by_spread = -own[self.position] * terms
        loaded = [(each.moves(scenarios), -terms if each.is_spread else 1.0) for each in loadings]
        grown = scenarios.zero_shift(forward.curve, forward.times) * forward.times if forward else np.zeros(0)
        step = max(_CELLS_AT_A_TIME // max(len(self.pv), 1), 1)
        for rows in (slice(first, first + step) for first in range(0, len(scenarios), step)):
            exponent = sum((moves[rows].take(self.position, 1) * slope for moves, slope in loaded), by_spread)
            if forward:
                exponent = exponent + grown[rows].take(forward.end, 1) - grown[rows].take(forward.start, 1)
            relative = (1 + growth[rows].take(self.column, 1)) * np.exp(exponent) - 1
            changes[rows] = _weighted(self.starts, np.arange(len(self.pv)), self.pv, np.ascontiguousarray(relative.T)).T
        return changes

    def grown(self, growth: Floats) -> Floats:
        """From each time's relative change (times, scenarios) to each position's change (positions, scenarios)."""
        return _weighted(self.starts, self.column, self.pv, np.ascontiguousarray(growth))

    @property
    def terms(self) -> Floats:
        """Years from settlement, for each flow."""
        return (self.times - self.settlement)[self.column]

    @property
    def durations(self) -> Floats:
        """For each flow, the share of its value that it loses as all rates rise."""
        forward = self.forward
        return self.terms - (forward.times[forward.end] - forward.times[forward.start]) if forward else self.terms

    @property
    def spread_terms(self) -> Floats:
        """The years over which a position's own spread discounts each flow."""
        return self.terms if self.paid_at is None else self.paid_at - self.settlement

    def by_position(self, amounts: Floats) -> Floats:
        return np.bincount(self.position, amounts, len(self.starts) - 1).astype(float, copy=False)

    def summed(self) -> Flows:
        """With the positions that have the same factors taken as one, and its flows of one date too."""
        count = len(self.times)
        if not self.loadings and not self.forward:
            pv = np.bincount(self.column, self.pv, count)
            return Flows.single(self.curve, self.times[pv != 0], pv[pv != 0], self.settlement)
        group, first = np.zeros(len(self.starts) - 1, np.int64), np.zeros(1, np.int64)
        for mark in (column for each in self.loadings for column in (each.place, each.weights)):
            _, first, group = np.unique(group + 1j * mark, return_index=True, return_inverse=True)
        kept = np.flatnonzero(self.pv)
        key, paid_at = (group[self.position] * count + self.column)[kept], None
        if self.paid_at is not None and any(each.is_spread for each in self.loadings):
            key, paid_at = key * count + self.times.searchsorted(self.paid_at[kept]), self.paid_at
        for place in (self.forward.start, self.forward.end) if self.forward else ():
            key = np.unique(key, return_inverse=True)[1] * (place.max(initial=0) + 1) + place[kept]
        _, like, cell = np.unique(key, return_index=True, return_inverse=True)
        like = kept[like]
        position = group[self.position[like]]
        return Flows(
            self.curve,
            self.times,
            position.searchsorted(np.arange(len(first) + 1)),
            position,
            self.column[like],
            np.bincount(cell, self.pv[kept], len(like)).astype(float),
            self.settlement,
            tuple(each.take(first) for each in self.loadings),
            None if paid_at is None else paid_at[like],
            self.forward and self.forward.take(like),
        )

    def scaled(self, factors: Floats) -> Flows:
        """With each position's flows multiplied by its factor."""
        return replace(self, pv=self.pv * factors[self.position])


@dataclass(frozen=True, eq=False)
class Schedule:
    """Known amounts on known dates, laid out as in `Flows`."""

    dates: Dates
    starts: Integers
    position: Integers
    column: Integers
    amount: Floats
    ex_dates: Dates | None = None  # for each flow, when it leaves the position's value, if not on its own date

    @staticmethod
    def of(count: int, *legs: tuple[Integers, Dates, Floats], ex_dates: Dates | None = None) -> Schedule:
        """From legs of (position, date, amount) for `count` positions. `ex_dates` runs along all the legs."""
        position, dates, amount = (np.concatenate(column) for column in zip(*legs, strict=True))
        if (position[1:] < position[:-1]).any():
            order = np.argsort(position, kind="stable")
            position, dates, amount = position[order], dates[order], amount[order]
            ex_dates = None if ex_dates is None else ex_dates[order]
        distinct, column = _distinct(dates)
        return Schedule(distinct, np.searchsorted(position, np.arange(count + 1)), position, column, amount, ex_dates)

    def discounted(self, curve: DatedCurve, after: np.datetime64 | Dates) -> Flows:
        """The present values of the flows later than `after`."""
        times = curve.time_to(self.dates)
        pv = self.amount * np.where(self.dates > after, curve.discount(times), 0.0)[self.column]
        if self.ex_dates is not None:
            pv[self.ex_dates <= after] = 0.0
        return Flows(curve.market.id, times, self.starts, self.position, self.column, pv)

    def paid(self, after: np.datetime64 | Dates, through: np.datetime64 | Dates) -> Floats:
        if self.ex_dates is None:
            due = ((self.dates > after) & (self.dates <= through))[self.column]
        else:
            due = (self.ex_dates > after) & (self.ex_dates <= through)
        return np.bincount(self.position[due], self.amount[due], len(self.starts) - 1).astype(float, copy=False)


@compiled
def _weighted(starts: Integers, column: Integers, pv: Floats, rows: Floats) -> Floats:
    """For each position, the sum over its flows of the value times the row that `column` names."""
    sums = np.zeros((len(starts) - 1, rows.shape[1]))
    for position in range(len(sums)):
        total = sums[position]
        for flow in range(starts[position], starts[position + 1]):
            row, value = rows[column[flow]], pv[flow]
            for at in range(len(total)):
                total[at] += value * row[at]
    return sums


def _distinct(dates: Dates) -> tuple[Dates, Integers]:
    """As `np.unique` with its inverse, without the sort."""
    if not len(dates):
        return as_dates([]), np.zeros(0, np.int64)
    first = dates.min()
    offsets = (dates - first).astype(np.int64)
    used = np.bincount(offsets) > 0
    return first + np.flatnonzero(used) * ONE_DAY, (np.cumsum(used) - 1)[offsets]
