"""The past of a floating rate: what an index has fixed at, and what it has compounded to."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ratecore.conventions.compounding import discount_factor
from ratecore.conventions.dates import ONE_DAY, Dates, DatesLike, Flags, Floats, Integers, as_dates
from ratecore.conventions.markets import Series
from ratecore.market.day import MarketId

# A fixing stands in for this many missing ones after it: a publisher's own holiday, or a late file.
LONGEST_GAP_IN_BUSINESS_DAYS = 3
_DAYS_IN_FORCE = {"daily": 7, "weekly": 13, "monthly": 92}


def growth_at(rate: Floats, years: Floats, series: Series) -> Floats:
    """What 1 grows to at a rate in the series' convention."""
    return 1 / discount_factor(rate, years, series.compounding)


@dataclass(frozen=True, eq=False)
class Index:
    """A series' values in order of date, and the first evening on which each is known.

    It may hold values from after the valuation date: each method takes `known_on` and sees no further.
    """

    series: Series
    dates: Dates
    values: Floats
    available: Dates

    @staticmethod
    def of(series: Series, dates: DatesLike, values: Floats) -> "Index":
        """A daily rate accrues from one business day to the next, so its values for other days are dropped."""
        dates, values = as_dates(dates), np.asarray(values, dtype=float)
        if series.kind == "rate" and series.frequency == "daily":
            kept = series.calendar.is_business_day(dates)
            dates, values = dates[kept], values[kept]
        return Index(series, dates, values, series.available_on(dates))

    def fixing(self, dates: Dates, known_on: np.datetime64) -> Floats:
        """The value in force on each date; NaN where the last one known is too old, or there is none."""
        row = self._row(dates, known_on)
        if not len(self.dates):
            return np.full(row.shape, np.nan)
        recent = dates - self.dates[row] <= _DAYS_IN_FORCE[self.series.frequency] * ONE_DAY
        return np.where((row >= 0) & recent, self.values[row], np.nan)

    def dated(self, dates: Dates, known_on: np.datetime64) -> Floats:
        """The value of each very date; NaN where it is not known."""
        row = self._row(dates, known_on)
        if not len(self.dates):
            return np.full(row.shape, np.nan)
        return np.where((row >= 0) & (self.dates[row] == dates), self.values[row], np.nan)

    def summed(self, start: Dates, end: Dates, known_on: np.datetime64) -> Floats:
        """Simple interest on 1, each day at the last value fixed before it; NaN where fixings are missing."""
        if not len(start):
            return np.zeros(0)
        days = as_dates(np.arange(start.min(), max(end.max(), start.max())))
        daily = self.fixing(days - ONE_DAY, known_on) * self.series.year_fraction(days, days + ONE_DAY)
        first, last = ((each - start.min()).astype(np.int64) for each in (start, np.maximum(start, end)))
        total, lacking = (np.append(0, np.cumsum(each)) for each in (np.nan_to_num(daily), np.isnan(daily)))
        return np.where(lacking[last] > lacking[first], np.nan, total[last] - total[first])

    def growth(self, start: Dates, end: DatesLike, known_on: np.datetime64) -> Floats:
        """What 1 grows to from `start` to `end`, compounded on each business day; NaN where fixings are missing."""
        start, end = np.broadcast_arrays(start, as_dates(end))
        if not len(self.dates):
            return np.where(end > start, np.nan, 1.0)
        first, last = self._row(start, known_on), self._row(end - ONE_DAY, known_on)
        logs, gaps = self._running
        covered = (first >= 0) & (gaps[first] == gaps[last]) & ~self._is_gap(self.dates[last], end)
        grown = np.exp(logs[last] - logs[first]) * self._since(last, end) / self._since(first, start)
        return np.where(end > start, np.where(covered, grown, np.nan), 1.0)

    def _row(self, dates: Dates, known_on: np.datetime64) -> Integers:
        known = np.searchsorted(self.available, known_on, side="right")
        return np.asarray(np.searchsorted(self.dates[:known], dates, side="right") - 1)

    def _since(self, row: Integers, dates: Dates) -> Floats:
        years = self.series.year_fraction(self.dates[row], np.maximum(dates, self.dates[row]))
        return growth_at(self.values[row], years, self.series)

    def _is_gap(self, fixed_on: Dates, until: Dates) -> Flags:
        return self.series.calendar.count(fixed_on, until) > LONGEST_GAP_IN_BUSINESS_DAYS + 1

    @cached_property
    def _running(self) -> tuple[Floats, Integers]:
        """Up to each fixing's date: the logarithm of growth, and the number of gaps too long to bridge."""
        logs = np.log(self._since(np.arange(len(self.dates) - 1), self.dates[1:]))
        gaps = self._is_gap(self.dates[:-1], self.dates[1:])
        return np.concatenate([[0.0], np.cumsum(logs)]), np.concatenate([[0], np.cumsum(gaps)])


@dataclass(frozen=True)
class FixingsId(MarketId[Index]):
    """A series without data has an empty index."""

    series: str
