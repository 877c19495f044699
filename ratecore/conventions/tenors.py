"""Tenors as the market writes them: ``3M``, ``10Y``, ``1.5 Month``, ``1Y6M``."""

import re
from dataclasses import dataclass

from ratecore.conventions.dates import ONE_DAY, Dates, DatesLike, add_months
from ratecore.errors import RatecoreError

_PART = r"(\d{1,5}(?:\.\d{1,9})?)[ -]?(d(?:ays?)?|w(?:eeks?|ks?)?|m(?:onths?|ths?|os?)?|y(?:ears?|rs?)?) ?"
_MONTHS = {"m": 1, "y": 12}
_DAYS = {"d": 1, "w": 7}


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


def tenor_label(years: float) -> str:
    """A short name for a tenor in years: 0.25 is ``3M``."""
    if years >= 1:
        return f"{years:.4g}Y"
    half_months = round(years * 24)
    if half_months >= 2 and abs(years * 24 - half_months) < 1e-3:
        return f"{half_months / 2:g}M"
    return f"{round(years * 365)}D"
