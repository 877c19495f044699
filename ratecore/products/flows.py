"""Cash flows of many positions on one list of distinct dates, so that each date is discounted once."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ratecore.conventions.dates import ONE_DAY, Dates, Floats, Integers, as_dates
from ratecore.products.market import MarketDay

_FEW = 10_000  # below this many products, making a sparse matrix takes longer than the work


@dataclass(frozen=True, eq=False)
class Flows:
    """Present values. Position i owns the flows from `starts[i]` to `starts[i + 1]`; a past flow is worth zero."""

    times: Floats  # curve time of each distinct date, ascending
    starts: Integers
    position: Integers  # for each flow
    column: Integers  # for each flow, its place in `times`
    pv: Floats
    settlement: float = 0.0  # curve time to which they are discounted

    def part(self, positions: slice) -> Flows:
        first, last, _ = positions.indices(len(self.starts) - 1)
        if last - first == len(self.starts) - 1:
            return self
        rows = slice(self.starts[first], self.starts[last])
        starts = self.starts[first : last + 1] - rows.start
        return Flows(self.times, starts, self.position[rows] - first, self.column[rows], self.pv[rows], self.settlement)

    def changes(self, growth: Floats) -> Floats:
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

    def by_position(self, amounts: Floats) -> Floats:
        return np.bincount(self.position, amounts, len(self.starts) - 1).astype(float, copy=False)

    def by_time(self, first: int, last: int) -> Floats:
        """The present value at each time, summed over the positions from `first` up to `last`."""
        rows = slice(self.starts[first], self.starts[last])
        return np.bincount(self.column[rows], self.pv[rows], len(self.times)).astype(float, copy=False)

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

    @staticmethod
    def of(count: int, *legs: tuple[Integers, Dates, Floats]) -> Schedule:
        """From legs of (position, date, amount) for `count` positions."""
        position, dates, amount = (np.concatenate(column) for column in zip(*legs, strict=True))
        if (position[1:] < position[:-1]).any():
            order = np.argsort(position, kind="stable")
            position, dates, amount = position[order], dates[order], amount[order]
        distinct, column = _distinct(dates)
        return Schedule(distinct, np.searchsorted(position, np.arange(count + 1)), position, column, amount)

    def discounted(self, day: MarketDay, after: np.datetime64 | Dates) -> Flows:
        """The present values of the flows later than `after`."""
        times = day.time_to(self.dates)
        discounts = np.where(self.dates > after, day.curve.discount(times), 0.0)
        return Flows(times, self.starts, self.position, self.column, self.amount * discounts[self.column])

    def paid(self, after: np.datetime64 | Dates, through: np.datetime64 | Dates) -> Floats:
        due = ((self.dates > after) & (self.dates <= through))[self.column]
        return np.bincount(self.position[due], self.amount[due], len(self.starts) - 1).astype(float, copy=False)


def _distinct(dates: Dates) -> tuple[Dates, Integers]:
    """As `np.unique` with its inverse, without the sort."""
    if not len(dates):
        return as_dates([]), np.zeros(0, np.int64)
    first = dates.min()
    offsets = (dates - first).astype(np.int64)
    used = np.bincount(offsets) > 0
    return first + np.flatnonzero(used) * ONE_DAY, (np.cumsum(used) - 1)[offsets]
