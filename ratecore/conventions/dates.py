"""Dates as numpy ``datetime64[D]``, and month arithmetic on arrays of them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Dates = NDArray[np.datetime64]
Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]
Texts = NDArray[np.object_]
# One date or many: datetime64, datetime.date or ISO text.
DatesLike = Any

ONE_DAY = np.timedelta64(1, "D")


def as_dates(dates: DatesLike) -> Dates:
    return np.asarray(dates, dtype="datetime64[D]")


def days_between(start: DatesLike, end: DatesLike) -> Integers:
    return (as_dates(end) - as_dates(start)).astype(np.int64)


def month_number(dates: DatesLike) -> Integers:
    """Months since January 1970."""
    return as_dates(dates).astype("datetime64[M]").astype(np.int64)


def first_of_month(months: Integers) -> Dates:
    """The first day of each month, counted as by `month_number`."""
    months = np.asarray(months, dtype=np.int64)
    if months.size > 2000 and np.ptp(months) < months.size:  # a look-up is much faster than numpy's conversion
        earliest = months.min()
        return as_dates(np.arange(earliest, months.max() + 1).astype("datetime64[M]"))[months - earliest]
    return as_dates(months.astype("datetime64[M]"))


def day_of_month(dates: DatesLike) -> Integers:
    return days_between(first_of_month(month_number(dates)), dates) + 1


def month_end(dates: DatesLike) -> Dates:
    return first_of_month(month_number(dates) + 1) - ONE_DAY


def date_in_month(months: Integers, day: Integers) -> Dates:
    """That day of each month, or its last day where the month is too short."""
    return np.minimum(first_of_month(months) + (day - 1) * ONE_DAY, first_of_month(months + 1) - ONE_DAY)


def roll_day(dates: DatesLike, end_of_month: bool) -> Integers:
    """The day of the month that a schedule through these dates keeps: 31 for a month's end under the month-end rule."""
    return np.where(end_of_month & (as_dates(dates) == month_end(dates)), 31, day_of_month(dates))


def add_months(dates: DatesLike, months: Any, end_of_month: bool = False) -> Dates:
    """Dates whole months away. Under the month-end rule a month's last day leads to a month's last day."""
    return date_in_month(month_number(dates) + np.asarray(months), roll_day(dates, end_of_month))
