"""Day counts: the fraction of a year between two dates (ISDA 2006 Definitions, section 4.16)."""

from typing import Literal

import numpy as np

from ratecore.conventions.calendars import WEEKDAYS, Calendar
from ratecore.conventions.dates import (
    ONE_DAY,
    DatesLike,
    Floats,
    Integers,
    as_dates,
    day_of_month,
    days_between,
    month_number,
)

DayCount = Literal["ACT/ACT", "ACT/360", "ACT/365", "NL/365", "30/360", "30E/360", "BUS/252"]

_DAYS_A_YEAR = {"ACT/ACT": 365.25, "ACT/360": 360.0, "ACT/365": 365.0}


def year_fraction(
    day_count: DayCount,
    start: DatesLike,
    end: DatesLike,
    calendar: Calendar = WEEKDAYS,
    trade_date: DatesLike = None,
) -> Floats:
    """Years from `start` to `end`.

    ACT/ACT is defined only within a coupon period (see `bonds`); between any two dates it is days / 365.25 here.
    NL/365 skips 29 February. BUS/252 counts on `calendar` as it was known on `trade_date`, if one is given.
    """
    if day_count == "BUS/252":
        return calendar.count(start, end, trade_date) / 252.0
    if day_count == "NL/365":
        return (days_between(start, end) - _leap_days_through(end) + _leap_days_through(start)) / 365.0
    if day_count in ("30/360", "30E/360"):
        return _days_360(start, end, european=day_count == "30E/360") / 360.0
    return days_between(start, end) / _DAYS_A_YEAR[day_count]


def _leap_days_through(dates: DatesLike) -> Integers:
    """How many 29 Februaries have come, up to and including each date."""
    last_complete_february = 1970 + (month_number(as_dates(dates) + ONE_DAY) - 2) // 12
    return last_complete_february // 4 - last_complete_february // 100 + last_complete_february // 400


def _days_360(start: DatesLike, end: DatesLike, european: bool) -> Integers:
    first, last = np.minimum(day_of_month(start), 30), day_of_month(end)
    last = np.where(european | (first == 30), np.minimum(last, 30), last)
    return 30 * (month_number(end) - month_number(start)) + last - first
