"""Business-day calendars. Every method takes one date or an array of them."""

from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from ratecore.conventions.dates import ONE_DAY, Dates, DatesLike, Flags, Integers, as_dates, days_between
from ratecore.conventions.holiday_lists import BRAZIL_BEFORE_2024, holiday_list

# The first trade date whose prices count future 20 Novembers as holidays.
BRAZIL_NEW_LIST_FROM = np.datetime64("2023-12-26")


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
