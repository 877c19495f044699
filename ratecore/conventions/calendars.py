"""Business-day calendars, and day counts (ISDA 2006 Definitions, section 4.16). Each takes one date or many."""

from dataclasses import dataclass, replace
from functools import cache
from typing import Any, Literal

import numpy as np

from ratecore.conventions.dates import (
    ONE_DAY,
    Dates,
    DatesLike,
    Flags,
    Floats,
    Integers,
    as_dates,
    day_of_month,
    days_between,
    month_number,
)
from ratecore.conventions.holiday_lists import BRAZIL_BEFORE_2024, holiday_list

# The first trade date whose prices count future 20 Novembers as holidays.
BRAZIL_NEW_LIST_FROM = np.datetime64("2023-12-26")

DayCount = Literal["ACT/ACT", "ACT/360", "ACT/365", "NL/365", "30/360", "30E/360", "BUS/252"]

_DAYS_A_YEAR = {"ACT/ACT": 365.25, "ACT/360": 360.0, "ACT/365": 365.0}


@dataclass(frozen=True)
class Calendar:
    """Monday to Friday, less the holidays of a named list and any extra ones (ISO dates)."""

    name: str = "weekdays"
    extra_holidays: tuple[str, ...] = ()

    def as_of(self, trade_date: DatesLike) -> "Calendar":
        """The calendar as the market knew it on one trade date."""
        if self.name == "brazil" and as_dates(trade_date) < BRAZIL_NEW_LIST_FROM:
            return replace(self, name=BRAZIL_BEFORE_2024)
        return self

    def is_business_day(self, dates: DatesLike) -> Flags:
        return np.is_busday(as_dates(dates), busdaycal=_compiled(self))

    def following(self, dates: DatesLike) -> Dates:
        return np.busday_offset(as_dates(dates), 0, roll="following", busdaycal=_compiled(self))

    def preceding(self, dates: DatesLike) -> Dates:
        return np.busday_offset(as_dates(dates), 0, roll="preceding", busdaycal=_compiled(self))

    def modified_following(self, dates: DatesLike) -> Dates:
        return np.busday_offset(as_dates(dates), 0, roll="modifiedfollowing", busdaycal=_compiled(self))

    def add(self, dates: DatesLike, days: Any) -> Dates:
        """The n-th business day after each date, or before it for negative n. Zero rolls a holiday forward."""
        start = np.where(np.asarray(days) > 0, self.preceding(dates), self.following(dates))
        return np.busday_offset(start, days, busdaycal=_compiled(self))

    def business_days(self, first: DatesLike, last: DatesLike) -> Dates:
        """Every business day from `first` to `last`, both included."""
        days = as_dates(first) + np.arange(int(days_between(first, last)) + 1) * ONE_DAY
        return days[self.is_business_day(days)]

    def count(self, start: DatesLike, end: DatesLike, trade_date: DatesLike = None) -> Integers:
        """Business days from `start`, counted, to `end`, not counted; negative when `end` comes first.

        With `trade_date`, each count uses the holidays known on that date.
        """
        start, end = as_dates(start), as_dates(end)
        span = np.busday_count(np.minimum(start, end), np.maximum(start, end), busdaycal=_compiled(self))
        days = np.where(end < start, -span, span)
        if trade_date is None or self.name != "brazil":
            return days
        old_list = replace(self, name=BRAZIL_BEFORE_2024)
        return np.where(as_dates(trade_date) < BRAZIL_NEW_LIST_FROM, old_list.count(start, end), days)


@cache
def _compiled(calendar: Calendar) -> np.busdaycalendar:
    return np.busdaycalendar(holidays=np.union1d(holiday_list(calendar.name), as_dates(calendar.extra_holidays)))


WEEKDAYS = Calendar("weekdays")
US_GOVERNMENT_BOND = Calendar("us_government_bond")
FED = Calendar("fed")
TARGET = Calendar("target")
BRAZIL = Calendar("brazil")
B3 = Calendar("b3")
COLOMBIA = Calendar("colombia")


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
