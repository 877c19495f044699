"""Business-day calendars. Each method takes one date or many.

The holidays of a named calendar are taken from the `holidays` package when first needed.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from datetime import date
from functools import cache
from typing import Any

import numpy as np

from ratecore.conventions.dates import (
    ONE_DAY,
    Dates,
    DatesLike,
    Flags,
    Integers,
    as_dates,
    day_of_month,
    days_between,
    month_number,
)
from ratecore.errors import RatecoreError

# The first trade date whose prices count future 20 Novembers as holidays.
BRAZIL_NEW_LIST_FROM = np.datetime64("2023-12-26")

YEARS = range(1950, 2101)
BRAZIL_BEFORE_2024 = "brazil_before_2024"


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
        if isinstance(days, int):
            roll: Any = "preceding" if days > 0 else "following"
            return np.busday_offset(as_dates(dates), days, roll, busdaycal=_compiled(self))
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
SOFR = Calendar("sofr")
FED = Calendar("fed")
TARGET = Calendar("target")
BRAZIL = Calendar("brazil")
B3 = Calendar("b3")
COLOMBIA = Calendar("colombia")


def _sorted(days: Iterable[date | str]) -> Dates:
    return as_dates(sorted(days))


def _exchange(code: str, years: range = YEARS) -> Dates:
    import holidays

    return _sorted(holidays.financial_holidays(code, years=years))


def _us_federal(years: range) -> Dates:
    """Federal holidays as banks keep them: Sunday's moves to Monday, and Saturday's is lost."""
    import holidays

    days = _sorted(holidays.country_holidays("US", years=years, observed=False, categories=("government",)))
    return np.where(np.is_busday(days, weekmask="Sun"), days + ONE_DAY, days)


def _fed() -> Dates:
    return np.union1d(_us_federal(range(YEARS.start, 1999)), _exchange("XFED"))


def _us_government_bond() -> Dates:
    """SIFMA's closures. Before its list starts in 1996, those of banks and, from 1971, of the stock exchange."""
    early = [_us_federal(range(YEARS.start, 1996)), _exchange("XNYS", range(1971, 1996))]
    closed = np.concatenate([*early, _exchange("XSIF"), _sorted(["2001-09-11"])])
    return np.setdiff1d(closed, _sorted(["1996-04-05"]))  # a Good Friday for which the Treasury published yields


def _sofr() -> Dates:
    """No SOFR is published for a Good Friday, even one on which bonds trade for half the day."""
    import holidays

    good_fridays = holidays.financial_holidays("XNYS", years=YEARS, language="en_US").get_named("Good Friday")
    return np.union1d(holiday_list("us_government_bond"), _sorted(good_fridays))


def _brazil() -> Dates:
    """ANBIMA's national holidays: the exchange's list without its own year-end closures."""
    days = _exchange("BVMF")
    return days[(month_number(days) % 12 != 11) | (day_of_month(days) == 25)]


def _brazil_before_2024() -> Dates:
    """ANBIMA's list until a law of December 2023 made 20 November a national holiday."""
    return np.setdiff1d(holiday_list("brazil"), _sorted(f"{year}-11-20" for year in YEARS))


def _b3() -> Dates:
    """National holidays, 24 December, the year's last weekday, and São Paulo's holidays until 2021."""
    sao_paulo = [f"{year}-01-25" for year in range(YEARS.start, 2022)]
    sao_paulo += [f"{year}-07-09" for year in range(1997, 2022) if year != 2020]
    sao_paulo += [f"{year}-11-20" for year in range(2006, 2020)]
    sao_paulo += ["2014-06-12"]  # the opening match of the World Cup
    christmas_eves = _sorted(f"{year}-12-24" for year in YEARS)
    return np.unique(np.concatenate([holiday_list("brazil"), _sorted(sao_paulo), _last_weekdays(), christmas_eves]))


def _colombia_market() -> Dates:
    """National holidays and the year's last weekday, on which TES do not trade."""
    return np.union1d(holiday_list("colombia"), _last_weekdays())


def _last_weekdays() -> Dates:
    return np.busday_offset(_sorted(f"{year}-12-31" for year in YEARS), 0, roll="preceding")


def _by_code(name: str) -> Dates:
    """A country (``MX``), one of its regions (``CA-ON``) or an exchange (``XLON``)."""
    import holidays

    country, _, region = name.upper().partition("-")
    try:
        return _sorted(holidays.country_holidays(country, subdiv=region or None, years=YEARS))
    except (NotImplementedError, TypeError):
        raise RatecoreError(
            f"unknown calendar {name!r}: use one of {', '.join(NAMED)}, a country code such as MX, "
            "a region such as CA-ON, or an exchange code such as XLON"
        ) from None


NAMED: dict[str, Callable[[], Dates]] = {
    "weekdays": lambda: _sorted([]),
    "us_government_bond": _us_government_bond,
    "sofr": _sofr,
    "fed": _fed,
    "target": lambda: _exchange("XECB"),
    "brazil": _brazil,
    "b3": _b3,
    "colombia": lambda: _by_code("CO"),
    "colombia_market": _colombia_market,
}


@cache
def holiday_list(name: str) -> Dates:
    """The holidays of a calendar from 1950 to 2100, in order. Some may fall on weekends."""
    if name == BRAZIL_BEFORE_2024:
        return _brazil_before_2024()
    return NAMED[name]() if name in NAMED else _by_code(name)
