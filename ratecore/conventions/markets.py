"""The conventions of each curve and each series, and the presets."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ratecore.conventions.calendars import (
    B3,
    BRAZIL,
    COLOMBIA,
    FED,
    SOFR,
    TARGET,
    US_GOVERNMENT_BOND,
    WEEKDAYS,
    Calendar,
)
from ratecore.conventions.compounding import COMPOUNDING_AT_FREQUENCY, PERIODS_A_YEAR, Compounding
from ratecore.conventions.dates import (
    ONE_DAY,
    Dates,
    DatesLike,
    Floats,
    as_dates,
    first_of_month,
    month_end,
    month_number,
)
from ratecore.conventions.day_counts import DayCount, year_fraction

YieldConvention = Literal["compound", "simple_last_period", "simple_last_year", "simple"]
SeriesKind = Literal["rate", "level"]
SeriesFrequency = Literal["daily", "weekly", "monthly"]


@dataclass(frozen=True)
class Market:
    """How one curve's instruments are dated, accrued and quoted."""

    id: str
    currency: str
    calendar: Calendar = WEEKDAYS  # days that accrue and settle
    trading_calendar: Calendar = WEEKDAYS  # days on which prices are expected
    day_count: DayCount = "ACT/ACT"
    frequency: int = 1  # coupons a year
    settlement_lag: int = 0  # business days
    compounding: Compounding = "annual"  # of quoted zero rates
    end_of_month: bool = False  # a bond that matures on a month's last day pays on last days
    time_zone: str = "UTC"
    overnight_series: str | None = None
    fixed_tau: float | None = None  # the publisher's Nelson-Siegel decay, by which three zero rates give its curve
    index_series: str | None = None  # the unit of account of an inflation-linked curve
    yield_convention: YieldConvention = "compound"  # see `yields`
    ex_dividend_days: int = 0  # business days before a coupon, after which a buyer goes without it
    corporate_day_count: DayCount | None = None  # of a bond whose CUSIP or ISIN is not the government's

    def curve_time(self, trade_date: DatesLike, dates: DatesLike) -> Floats:
        """The time, in years, at which the curve of `trade_date` discounts `dates`. Both may be arrays."""
        return year_fraction(self.day_count, trade_date, dates, self.calendar, trade_date)

    def settlement_date(self, trade_dates: DatesLike) -> Dates:
        if self.settlement_lag == 0:
            return as_dates(trade_dates)
        return self.calendar.add(trade_dates, self.settlement_lag)

    @property
    def yield_compounding(self) -> Compounding:
        """A bond's yield compounds like the zero rates where those are periodic, and otherwise with its coupons."""
        return self.compounding if self.compounding in PERIODS_A_YEAR else COMPOUNDING_AT_FREQUENCY[self.frequency]


@dataclass(frozen=True)
class Series:
    """A published rate or index level, and when each value becomes known."""

    id: str
    kind: SeriesKind = "rate"
    frequency: SeriesFrequency = "daily"
    calendar: Calendar = WEEKDAYS
    day_count: DayCount = "ACT/360"
    compounding: Compounding = "simple"
    publication_lag: int = 1  # business days after the date; for a monthly series, calendar days after the month
    published_ahead: bool = False  # the values from a 16th to the next 15th are all known by the 15th before
    currency: str | None = None
    time_zone: str = "UTC"
    swap_payment_lag: int = 0  # business days from the end of a swap's period to its payment

    def available_on(self, dates: DatesLike) -> Dates:
        """The first evening on which the value for each date is known."""
        dates = as_dates(dates)
        if self.published_ahead:
            return first_of_month(month_number(dates - 15 * ONE_DAY)) + 14 * ONE_DAY
        if self.frequency == "monthly":
            return month_end(dates) + self.publication_lag * ONE_DAY
        return self.calendar.add(dates, self.publication_lag) if self.publication_lag else dates

    def year_fraction(self, start: DatesLike, end: DatesLike, trade_date: DatesLike = None) -> Floats:
        """The years over which this rate accrues from `start` to `end`."""
        return np.asarray(year_fraction(self.day_count, start, end, self.calendar, trade_date))


DI_CURVE, CDI = "brl.di", "brl.cdi"  # the curve of DI futures, on which IDI options are written, and its overnight rate

_TREASURY = Market(
    "usd.treasury",
    "USD",
    calendar=US_GOVERNMENT_BOND,
    trading_calendar=US_GOVERNMENT_BOND,
    frequency=2,
    settlement_lag=1,
    compounding="semiannual",
    end_of_month=True,
    time_zone="America/New_York",
    overnight_series="usd.effr",
    yield_convention="simple_last_period",
    corporate_day_count="30/360",
)
_BRAZIL = Market(
    "brl.gov",
    "BRL",
    calendar=BRAZIL,
    trading_calendar=BRAZIL,
    day_count="BUS/252",
    frequency=2,
    time_zone="America/Sao_Paulo",
    overnight_series="brl.selic",
)
_TES = Market(
    "cop.tes",
    "COP",
    calendar=COLOMBIA,
    trading_calendar=Calendar("colombia_market"),
    day_count="NL/365",
    time_zone="America/Bogota",
    overnight_series="cop.tib",
    fixed_tau=3.7,
)
_EURO = Market(
    "eur.aaa",
    "EUR",
    calendar=TARGET,
    trading_calendar=TARGET,
    settlement_lag=2,
    compounding="continuous",
    time_zone="Europe/Berlin",
    overnight_series="eur.estr",
)
_GILT = Market(
    "gbp.gilt",
    "GBP",
    calendar=Calendar("GB-ENG"),
    trading_calendar=Calendar("GB-ENG"),
    frequency=2,
    settlement_lag=1,
    compounding="semiannual",
    time_zone="Europe/London",
    yield_convention="simple_last_year",
    ex_dividend_days=7,
)
_JGB = Market(
    "jpy.gov",
    "JPY",
    calendar=Calendar("XJPX"),
    trading_calendar=Calendar("XJPX"),
    day_count="NL/365",
    frequency=2,
    settlement_lag=1,
    compounding="semiannual",
    time_zone="Asia/Tokyo",
    yield_convention="simple",
)
# A user may have defined these names before they became presets.
LATER_PRESETS = frozenset({_GILT.id, _JGB.id})

MARKETS: dict[str, Market] = {
    market.id: market
    for market in (
        _TREASURY,
        replace(_TREASURY, id="usd.par"),
        replace(_TREASURY, id="usd.gsw", compounding="continuous"),
        _BRAZIL,
        replace(_BRAZIL, id=DI_CURVE, trading_calendar=B3, overnight_series=CDI),
        _TES,
        replace(_TES, id="cop.tes_uvr", overnight_series=None, fixed_tau=2.3, index_series="cop.uvr"),
        _EURO,
        _GILT,
        _JGB,
    )
}

_EFFR = Series("usd.effr", calendar=FED, currency="USD", time_zone=_TREASURY.time_zone)
_CDI = Series(CDI, "rate", "daily", BRAZIL, "BUS/252", "annual", currency="BRL", time_zone=_BRAZIL.time_zone)
_TIB = Series("cop.tib", "rate", "daily", COLOMBIA, "ACT/365", "annual", currency="COP", time_zone=_TES.time_zone)

SERIES: dict[str, Series] = {
    series.id: series
    for series in (
        _EFFR,
        replace(_EFFR, id="usd.fedfunds", frequency="monthly"),
        replace(_EFFR, id="usd.sofr", calendar=SOFR, swap_payment_lag=2),
        replace(_EFFR, id="usd.cpi", kind="level", frequency="monthly", publication_lag=20),
        _CDI,
        replace(_CDI, id="brl.selic"),
        replace(_CDI, id="brl.ipca", frequency="monthly", day_count="30/360", publication_lag=15),
        replace(_CDI, id="brl.idi2003", kind="level", publication_lag=0),
        replace(_CDI, id="brl.idi2009", kind="level", publication_lag=0),
        _TIB,
        replace(_TIB, id="cop.ibr", day_count="ACT/360", compounding="simple"),
        replace(_TIB, id="cop.dtf", frequency="weekly", publication_lag=0),
        replace(_TIB, id="cop.dtf_monthly", frequency="monthly"),
        replace(_TIB, id="cop.uvr", kind="level", publication_lag=0, published_ahead=True),
        replace(_TIB, id="cop.cpi", kind="level", frequency="monthly", publication_lag=10),
        Series("eur.estr", calendar=TARGET, currency="EUR", time_zone=_EURO.time_zone, swap_payment_lag=1),
    )
}
