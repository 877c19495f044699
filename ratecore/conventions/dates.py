"""Dates as numpy ``datetime64[D]``, month arithmetic, and tenors as the market writes them."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ratecore.errors import RatecoreError

Dates = NDArray[np.datetime64]
Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]
Texts = NDArray[np.object_]
# One date or many: datetime64, datetime.date or ISO text.
DatesLike = Any

ONE_DAY = np.timedelta64(1, "D")

_PART = r"(\d{1,5}(?:\.\d{1,9})?)[ -]?(d(?:ays?)?|w(?:eeks?|ks?)?|m(?:onths?|ths?|os?)?|y(?:ears?|rs?)?) ?"
_MONTHS = {"m": 1, "y": 12}
_DAYS = {"d": 1, "w": 7}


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


def roll_day(dates: DatesLike, end_of_month: bool | Flags) -> Integers:
    """The day of the month that a schedule through these dates keeps: 31 for a month's end under the month-end rule."""
    return np.where(end_of_month & (as_dates(dates) == month_end(dates)), 31, day_of_month(dates))


def add_months(dates: DatesLike, months: Any, end_of_month: bool | Flags = False) -> Dates:
    """Dates whole months away. Under the month-end rule a month's last day leads to a month's last day."""
    return date_in_month(month_number(dates) + np.asarray(months), roll_day(dates, end_of_month))


@dataclass(frozen=True)
class Tenor:
    months: float = 0.0
    days: float = 0.0

    @property
    def years(self) -> float:
        return self.months / 12 + self.days / 365

    def after(self, dates: DatesLike, end_of_month: bool = False) -> Dates:
        """The unadjusted dates this tenor later. A fraction of a month counts at 30 days to the month."""
        whole_months, fraction = divmod(round(self.months, 6), 1)
        return add_months(dates, int(whole_months), end_of_month) + round(self.days + 30 * fraction) * ONE_DAY


def parse_tenor(text: str) -> Tenor:
    spelled = " ".join(text.lower().split())
    if spelled in ("on", "o/n", "overnight"):
        return Tenor(days=1)
    parts = re.findall(_PART, spelled) if re.fullmatch(f"(?:{_PART}){{1,3}}", spelled) else []
    tenor = Tenor(
        months=sum(float(count) * _MONTHS.get(unit[0], 0) for count, unit in parts),
        days=sum(float(count) * _DAYS.get(unit[0], 0) for count, unit in parts),
    )
    if tenor.years <= 0:
        raise RatecoreError(f"{text!r} is not a tenor such as 1W, 3M or 10Y")
    return tenor


def tenor_years(text: str) -> float:
    return parse_tenor(text).years


def tenor_of(years: float) -> Tenor:
    """In whole months if it is within a day of them, and else in days."""
    months = round(years * 12)
    return Tenor(months=months) if months and abs(years - months / 12) < 1 / 365 else Tenor(days=round(years * 365))


def tenor_label(years: float) -> str:
    """A short name for a tenor in years: 0.25 is ``3M``."""
    if years >= 1:
        return f"{years:.4g}Y"
    half_months = round(years * 24)
    if half_months >= 2 and abs(years * 24 - half_months) < 1e-3:
        return f"{half_months / 2:g}M"
    return f"{round(years * 365)}D"
