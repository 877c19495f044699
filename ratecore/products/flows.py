"""Cash flows of many positions on one list of distinct dates, so that each date is discounted once."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ratecore.conventions.dates import ONE_DAY, Dates, Floats, Integers, as_dates
from ratecore.market.day import DatedCurve
from ratecore.market.factors import Factor, MoveKind, RiskClass
from ratecore.market.scenarios import Scenarios

_FEW = 10_000  # below this many products, making a sparse matrix takes longer than the work


@dataclass(frozen=True, eq=False)
class Loading:
    """Which of some factors of one class and kind moves each position's flows.

    An absolute move adds to the rate that discounts them, as a spread does. A relative one scales them, as an exchange
    rate does.
    """

    factors: tuple[Factor, ...]
    place: Integers  # for each position, its factor's place among them; -1 for none

    def moves(self, scenarios: Scenarios) -> Floats:
        """(scenarios, positions). A position whose own level is shifted takes that in place of its factor."""
        moves = np.column_stack([*map(scenarios.move, self.factors), np.zeros(len(scenarios))])[:, self.place]
        return np.where(np.isfinite(scenarios.own.get(self.factors[0].risk_class, np.nan)), 0.0, moves)


def log_sensitivity(factor: Factor, terms: Floats) -> Floats:
    """The change in the logarithm of the value of flows so many years from settlement, for a unit move."""
    return np.ones(len(terms)) if factor.kind is MoveKind.RELATIVE else -terms


@dataclass(frozen=True, eq=False)
class Flows:
    """Present values. Position i owns the flows from `starts[i]` to `starts[i + 1]`; a past flow is worth zero."""

    curve: str
    times: Floats  # curve time of each distinct date, ascending
    starts: Integers
    position: Integers  # for each flow
    column: Integers  # for each flow, its place in `times`
    pv: Floats
    settlement: float = 0.0  # curve time to which they are discounted
    loadings: tuple[Loading, ...] = ()
    paid_at: Floats | None = None  # for each flow, when the floating payment that it stands for is made

    def part(self, positions: slice) -> Flows:
        first, last, _ = positions.indices(len(self.starts) - 1)
        if last - first == len(self.starts) - 1:
            return self
        rows = slice(self.starts[first], self.starts[last])
        own = self.starts[first : last + 1] - rows.start, self.position[rows] - first, self.column[rows], self.pv[rows]
        loadings = tuple(Loading(each.factors, each.place[positions]) for each in self.loadings)
        paid_at = None if self.paid_at is None else self.paid_at[rows]
        return Flows(self.curve, self.times, *own, self.settlement, loadings, paid_at)

    def changes(self, scenarios: Scenarios) -> Floats:
        """Each position's change in value, (scenarios, positions)."""
        growth, spread = scenarios.growth(self.curve, self.times, self.settlement), scenarios.own.get(RiskClass.SPREAD)
        if spread is None and not self.loadings:
            return self.grown(growth.T).T
        own = np.broadcast_to(np.nan_to_num(0.0 if spread is None else spread), len(self.starts) - 1)
        by_spread = -own[self.position] * self.spread_terms
        loaded = [(each.moves(scenarios), log_sensitivity(each.factors[0], self.terms)) for each in self.loadings]
        changes = np.empty((len(scenarios), len(own)))
        for row in range(len(scenarios)):
            exponent = sum((moves[row, self.position] * slope for moves, slope in loaded), by_spread)
            changes[row] = self.by_position(self.pv * ((1 + growth[row, self.column]) * np.exp(exponent) - 1))
        return changes

    def grown(self, growth: Floats) -> Floats:
        """From each time's relative change (times, scenarios) to each position's change (positions, scenarios)."""
        if self.pv.size * growth.shape[1] < _FEW:
            return np.array([self.by_position(row) for row in growth.T[:, self.column] * self.pv]).T
        from scipy.sparse import csr_array

        matrix = csr_array((self.pv, self.column, self.starts), shape=(len(self.starts) - 1, len(self.times)))
        return np.asarray(matrix @ growth)

    @property
    def terms(self) -> Floats:
        """Years from settlement, for each flow."""
        return (self.times - self.settlement)[self.column]

    @property
    def spread_terms(self) -> Floats:
        """The years over which a position's own spread discounts each flow."""
        return self.terms if self.paid_at is None else self.paid_at - self.settlement

    def by_position(self, amounts: Floats) -> Floats:
        return np.bincount(self.position, amounts, len(self.starts) - 1).astype(float, copy=False)

    def by_time(self) -> Iterator[tuple[tuple[Factor, ...], Floats]]:
        """The present value at each time, summed over the positions that have the same factors, with those factors."""
        if not self.loadings:
            yield (), np.bincount(self.column, self.pv, len(self.times)).astype(float, copy=False)
            return
        places, group = np.unique([each.place for each in self.loadings], axis=1, return_inverse=True)
        cells = group[self.position] * len(self.times) + self.column
        sums = np.bincount(cells, self.pv, places.shape[1] * len(self.times)).reshape(places.shape[1], -1)
        for own, pv in zip(places.T, sums, strict=True):
            yield (
                tuple(each.factors[place] for each, place in zip(self.loadings, own, strict=True) if place >= 0),
                np.asarray(pv, float),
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


def _distinct(dates: Dates) -> tuple[Dates, Integers]:
    """As `np.unique` with its inverse, without the sort."""
    if not len(dates):
        return as_dates([]), np.zeros(0, np.int64)
    first = dates.min()
    offsets = (dates - first).astype(np.int64)
    used = np.bincount(offsets) > 0
    return first + np.flatnonzero(used) * ONE_DAY, (np.cumsum(used) - 1)[offsets]
