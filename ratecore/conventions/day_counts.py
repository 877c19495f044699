"""Day counts (ISDA 2006 Definitions, section 4.16), and the names that systems give them."""

import re
from typing import Literal

import numpy as np

from ratecore.conventions.calendars import WEEKDAYS, Calendar
from ratecore.conventions.dates import (
    ONE_DAY,
    DatesLike,
    Flags,
    Floats,
    Integers,
    as_dates,
    day_of_month,
    days_between,
    month_end,
    month_number,
)

DayCount = Literal[
    "ACT/ACT",
    "ACT/ACT ICMA",
    "ACT/ACT ISDA",
    "ACT/360",
    "ACT/365",
    "ACT/365 CANADA",
    "NL/365",
    "30/360",
    "30U/360",
    "30A/360",
    "30E/360",
    "30E/360 ISDA",
    "BUS/252",
]

# Spellings as `_bare` leaves them. "ACT/365 ISDA" is left out: people mean either ACT/ACT ISDA or ACT/365 by it.
_DAY_COUNT_SPELLINGS: dict[DayCount, str] = {
    "ACT/ACT": "aa",
    "ACT/ACT ICMA": "aaicma aaisma aabond aaisma99 aaisma251 icma isma99 isma251 icmaaa ismaaa aaust",
    "ACT/ACT ISDA": "aaisda aahistorical aaswap isdaaa",
    "ACT/360": "a360 french",
    "ACT/365": "a365 a365f a365fixed afixed365 english",
    "ACT/365 CANADA": "a365canada a365canadian a365ca a365cad a365canadianbond aacanadianbond canadian",
    "NL/365": "nl365 a365nl a365noleap a365noleapyear a365jgb a365japan noleap365",
    "30/360": "30360 360360",
    "30U/360": "30u360 30us360 30360us 30360u 30360usa 30360sia us30360",
    "30A/360": "30a360 30360isda 30360bondbasis bondbasis isda30360",
    "30E/360": "30e360 30360e 30360icma 30360isma 30s360 30360european 30360eurobond 30360eurobondbasis "
    "30e360eurobondbasis eurobondbasis isma30360 icma30360 30e360icma",
    "30E/360 ISDA": "30e360isda 30360german german",
    "BUS/252": "bus252 business252 businessdays252 bd252 du252 252",
}
_DAY_COUNTS = {each: name for name, spellings in _DAY_COUNT_SPELLINGS.items() for each in spellings.split()}

THIRTY_360 = ("30/360", "30U/360", "30A/360", "30E/360", "30E/360 ISDA")
_DAYS_A_YEAR = {"ACT/ACT": 365.25, "ACT/ACT ICMA": 365.25, "ACT/360": 360.0, "ACT/365": 365.0, "ACT/365 CANADA": 365.0}


def year_fraction(
    day_count: DayCount,
    start: DatesLike,
    end: DatesLike,
    calendar: Calendar = WEEKDAYS,
    trade_date: DatesLike = None,
    end_of_month: bool | Flags = False,
) -> Floats:
    """Years from `start` to `end`.

    ACT/ACT is defined only within a coupon period (see `bonds`); between any two dates it is days / 365.25 here.
    NL/365 skips 29 February. BUS/252 counts on `calendar` as it was known on `trade_date`, if one is given.
    Plain 30/360 is 30U/360 on a schedule of month ends, and 30A/360 on any other.
    """
    if day_count == "BUS/252":
        return calendar.count(start, end, trade_date) / 252.0
    if day_count == "NL/365":
        return (days_between(start, end) - _leap_days_through(end) + _leap_days_through(start)) / 365.0
    if day_count == "ACT/ACT ISDA":
        return _calendar_years(end) - _calendar_years(start)
    if day_count in THIRTY_360:
        return _days_360(day_count, start, end, end_of_month) / 360.0
    return days_between(start, end) / _DAYS_A_YEAR[day_count]


def _calendar_years(dates: DatesLike) -> Floats:
    year = as_dates(dates).astype("datetime64[Y]")
    return year.astype(np.int64) + days_between(year, dates) / days_between(year, year + 1)


def _leap_days_through(dates: DatesLike) -> Integers:
    """How many 29 Februaries have come, up to and including each date."""
    last_complete_february = 1970 + (month_number(as_dates(dates) + ONE_DAY) - 2) // 12
    return last_complete_february // 4 - last_complete_february // 100 + last_complete_february // 400


def _days_360(day_count: DayCount, start: DatesLike, end: DatesLike, end_of_month: bool | Flags) -> Integers:
    """The rules differ in when a 31st, and February's last day, count as the 30th."""
    first, last = np.minimum(day_of_month(start), 30), day_of_month(end)
    if day_count == "30E/360 ISDA":
        first, last = np.where(_ends_february(start), 30, first), np.where(_ends_february(end), 30, last)
    elif day_count == "30U/360" or (day_count == "30/360" and np.any(end_of_month)):
        february = _ends_february(start) & (end_of_month | (day_count == "30U/360"))
        first, last = np.where(february, 30, first), np.where(february & _ends_february(end), 30, last)
    last = np.where(day_count.startswith("30E") | (first == 30), np.minimum(last, 30), last)
    return 30 * (month_number(end) - month_number(start)) + last - first


def _ends_february(dates: DatesLike) -> Flags:
    return (month_number(dates) % 12 == 1) & (as_dates(dates) == month_end(dates))


def day_count_named(text: str) -> DayCount | None:
    """Our name for a day count as systems write it, such as ``Actual/365 (Fixed)``; None if it is unknown."""
    return _DAY_COUNTS.get(_bare(text))


def _bare(text: str) -> str:
    """In lower case, without punctuation, and with "actual" cut to "a". A plus stays: 30E+/360 is not 30E/360."""
    return re.sub(r"[\W_](?<!\+)", "", re.sub("act(?:ual)?", "a", text.lower().replace("thirty", "30")))
