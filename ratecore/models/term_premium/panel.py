"""The monthly sample on which the model is estimated."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ratecore.conventions.dates import Dates, Flags, Floats, Integers, month_end
from ratecore.models.statistics import least_squares, with_constant

Sampling = Literal["month_end", "average", "week_1", "week_2", "week_3", "week_4"]

MATURITIES = np.arange(1, 121)
"""The columns of every panel of yields, in months."""

MIN_MONTHS = 60
SOUND_MONTHS = 240
MAX_FACTORS = 8
STALE_AFTER = np.timedelta64(7, "D")
SPLICE_BEFORE = np.datetime64("1982-01")
SPLICE_MIN_MONTHS = 24


@dataclass(frozen=True)
class MonthlyYields:
    """Continuously compounded zero yields, decimals a year: a row for each of `months`, a column for each maturity.

    Months ascend and may have gaps. The first column is the short rate.
    """

    months: Dates
    yields: Floats

    def __len__(self) -> int:
        return len(self.months)

    def head(self, count: int) -> "MonthlyYields":
        return MonthlyYields(self.months[:count], self.yields[:count])

    def followed_by(self, later: "MonthlyYields") -> "MonthlyYields":
        return MonthlyYields(np.concatenate([self.months, later.months]), np.concatenate([self.yields, later.yields]))

    @property
    def steps(self) -> Integers:
        """The rows whose next row is the next month. No return or transition is taken across a gap."""
        return np.flatnonzero(np.diff(self.months).astype(int) == 1)

    def with_short_rate(self, short_rate: Floats) -> "MonthlyYields":
        yields = self.yields.copy()
        yields[:, 0] = short_rate
        return replace(self, yields=yields)


def sampled_days(dates: Dates, sampling: Sampling) -> Flags:
    """Which of these ascending dates stand for their month.

    That is all of them for an average, else the last one up to the month's end, or up to its 7th, 14th, 21st or 28th
    for a week. A month with no date in the week before that day has none.
    """
    months = dates.astype("datetime64[M]")
    if sampling == "average":
        return np.ones(len(dates), bool)
    target = month_end(dates)
    if sampling != "month_end":
        target = months.astype("datetime64[D]") + (7 * int(sampling[-1]) - 1)
    is_last = np.ones(len(dates), bool)
    is_last[:-1] = dates[1:] > target[:-1]
    return is_last & (dates <= target) & (target - dates < STALE_AFTER)


def monthly_panel(dates: Dates, yields: Floats, used: Flags | bool = True) -> MonthlyYields:
    """The mean of each month's `used` rows, which are its `sampled_days`. A row with a missing value is left out."""
    used = used & np.isfinite(yields @ np.ones(yields.shape[1]))
    if not used.all():
        dates, yields = dates[used], yields[used]
    months, starts, counts = np.unique(dates.astype("datetime64[M]"), return_index=True, return_counts=True)
    return MonthlyYields(
        months, yields if len(months) == len(dates) else np.add.reduceat(yields, starts) / counts[:, None]
    )


def splice_fed_funds(panel: MonthlyYields, months: Dates, fed_funds: Floats) -> MonthlyYields | None:
    """Replace the one-month yield before 1982 by its regression on monthly fed funds, fitted from 1982 on.

    The Fed's early curves rest on no security shorter than three months, so their first month is erratic; the New York
    Fed's published premia make this replacement. None if fed funds does not cover the early months and two later years.
    """
    _, rows, rate_rows = np.intersect1d(panel.months, months, assume_unique=True, return_indices=True)
    rate = np.full(len(panel), np.nan)
    rate[rows] = fed_funds[rate_rows]
    early = panel.months < SPLICE_BEFORE
    fitted_on = ~early & np.isfinite(rate)
    if fitted_on.sum() < SPLICE_MIN_MONTHS or np.isnan(rate[early]).any() or np.ptp(rate[fitted_on]) == 0:
        return None
    intercept, slope = least_squares(with_constant(rate[fitted_on]), panel.yields[fitted_on, 0])
    return panel.with_short_rate(np.where(early, intercept + slope * rate, panel.yields[:, 0]))
