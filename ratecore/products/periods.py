"""Interest periods of floating-rate trades: counted back from maturity, with a short first one, modified following."""

from dataclasses import dataclass

import numpy as np

from ratecore.conventions.dates import Dates, Flags, Floats, Integers, add_months, month_number
from ratecore.conventions.markets import Series

_LONGEST_ROLL = np.timedelta64(10, "D")


@dataclass(frozen=True, eq=False)
class Periods:
    """Each position's periods lie together in order of date. Interest is paid on a period's last day."""

    count: int  # of positions
    position: Integers
    start: Dates
    end: Dates
    accrual: Floats  # years, by the index's day count

    @property
    def is_first(self) -> Flags:
        return np.diff(self.position, prepend=-1) > 0

    @property
    def is_last(self) -> Flags:
        return np.diff(self.position, append=self.count) > 0

    def by_position(self, amounts: Floats, rows: Flags | slice = slice(None)) -> Floats:
        """Sum amounts that run along the chosen periods."""
        return np.bincount(self.position[rows], amounts, self.count).astype(float, copy=False)

    def running(self, date: np.datetime64) -> Flags:
        return (self.start <= date) & (date < self.end)

    def ended(self, after: np.datetime64, through: np.datetime64) -> Flags:
        return (after < self.end) & (self.end <= through)

    def live(self, date: np.datetime64) -> Flags:
        """Which positions have a period still to pay."""
        return np.bincount(self.position[self.end > date], minlength=self.count) > 0


def periods(start: Dates, maturity: Dates, months: int | None, index: Series, after: np.datetime64) -> Periods:
    """The periods that end later than `after`. With no `months` there is just one; with no start, none is short."""
    if months is None:
        position, first, last = np.arange(len(maturity)), start, maturity
    else:
        earliest = np.fmax(start, after - _LONGEST_ROLL)
        counts = np.maximum((month_number(maturity) - month_number(earliest)) // months + 1, 0)
        position = np.repeat(np.arange(len(maturity)), counts)
        months_back = months * (np.cumsum(counts)[position] - 1 - np.arange(len(position)))
        last = add_months(maturity[position], -months_back)
        first = np.fmax(add_months(maturity[position], -months_back - months), start[position])
    first, last = index.calendar.modified_following(first), index.calendar.modified_following(last)
    kept = (last > first) & (last > after)
    first, last = first[kept], last[kept]
    agreed_on = np.fmin(start[position[kept]], first)
    return Periods(len(maturity), position[kept], first, last, index.year_fraction(first, last, agreed_on))
