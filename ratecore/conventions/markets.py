"""The conventions of each curve and each series, and the presets."""

import re
from dataclasses import dataclass, replace
from typing import Any, Literal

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
Linking = Literal["daily", "three_months", "fifteenths"]
SeriesKind = Literal["rate", "level", "spread", "volatility"]
Grade = Literal["AAA", "AA", "A", "BBB", "BB", "B", "CCC"]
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
    swap_curve: bool = False  # its par rates are those of swaps on `overnight_series`, which start on settlement
    floater_index: str | None = None  # of the floating-rate notes that it quotes
    currency_basis: bool = False  # it is implied by exchange forwards, or includes their basis otherwise
    # Of a real curve, which is one with an `index_series`:
    nominal_curve: str | None = None  # a real rate is its rate less the breakeven
    quoted_with: str | None = None  # a nominal curve whose inflation-linked quotes are this one's
    linking: Linking = "daily"  # how the index gives a day's reference level; see `market.inflation`
    reference_series: str | None = None  # that level as published, which holds over the rule
    base_index: float | None = None  # of all its bonds, if they share one
    deflation_floor: bool = False  # a bond repays at least its face value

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
    """A published rate, index level or volatility surface, and when each value becomes known."""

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
    term_months: int | None = None  # a term rate, such as Euribor, is set once for each period
    fixing_lag: int = 0  # business days from a term rate's fixing to its period
    averaged: bool = False  # its interest adds up day by day, without compounding
    grade: Grade | None = None  # the rating that a credit spread index stands for

    @property
    def is_exchange_rate(self) -> bool:
        return "/" in self.id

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


def currency_pair(base: str, quote: str) -> str:
    """The id of the series that gives units of `quote` for one `base`. No id of a user's own can be one."""
    return f"{base}/{quote}"


def usual_surface(currency: str) -> str:
    """The id of the series whose volatilities a position takes, unless it names another."""
    return f"{currency.lower()}.swaption"


def spelt(name: str) -> str:
    """An id in its own letter case."""
    return name.upper() if "/" in name else name.lower()


class SeriesTable(dict[str, Series]):
    """Series by id. Every pair of currencies is one, whether it is listed or not."""

    def __missing__(self, name: str) -> Series:
        if name not in self:
            raise KeyError(name)
        return Series(name, "level", publication_lag=0, time_zone="Pacific/Auckland")

    def __contains__(self, name: object) -> bool:
        return super().__contains__(name) or bool(re.fullmatch("[A-Z]{3}/[A-Z]{3}", str(name)))

    def get(self, name: str, default: Any = None) -> Any:
        return self[name] if name in self else default  # noqa: SIM401


NON_DELIVERABLE = frozenset({"ARS", "BRL", "CLP", "CNY", "COP", "IDR", "INR", "KRW", "PEN", "PHP", "TWD"})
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
    floater_index="usd.tbill13w",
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
    floater_index="brl.selic",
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
_OIS: dict[str, Any] = {"day_count": "ACT/365", "settlement_lag": 2, "end_of_month": True, "swap_curve": True}
_TIPS = replace(
    _TREASURY,
    id="usd.tips",
    overnight_series=None,
    floater_index=None,
    index_series="usd.cpi_nsa",
    nominal_curve=_TREASURY.id,
    quoted_with=_TREASURY.id,
    linking="three_months",
    reference_series="usd.cpi_reference",
    deflation_floor=True,
)
_NTN_B = replace(
    _BRAZIL,
    id="brl.ntnb",
    overnight_series=None,
    floater_index=None,
    index_series="brl.ipca",
    nominal_curve=_BRAZIL.id,
    linking="fifteenths",
    reference_series="brl.vna",
    base_index=1000.0,
)
_TES_UVR = replace(
    _TES,
    id="cop.tes_uvr",
    overnight_series=None,
    fixed_tau=2.3,
    index_series="cop.uvr",
    nominal_curve=_TES.id,
    base_index=1.0,
)

MARKETS: dict[str, Market] = {
    market.id: market
    for market in (
        _TREASURY,
        replace(_TREASURY, id="usd.par"),
        replace(_TREASURY, id="usd.gsw", compounding="continuous"),
        _BRAZIL,
        replace(_BRAZIL, id=DI_CURVE, trading_calendar=B3, overnight_series=CDI),
        _TES,
        _TES_UVR,
        _EURO,
        _GILT,
        _JGB,
        Market(
            "usd.ois",
            "USD",
            SOFR,
            US_GOVERNMENT_BOND,
            time_zone=_TREASURY.time_zone,
            overnight_series="usd.sofr",
            **_OIS,
        ),
        Market("eur.ois", "EUR", TARGET, TARGET, time_zone=_EURO.time_zone, overnight_series="eur.estr", **_OIS),
        _TIPS,
        _NTN_B,
    )
}

_EFFR = Series("usd.effr", calendar=FED, currency="USD", time_zone=_TREASURY.time_zone)
_CDI = Series(CDI, "rate", "daily", BRAZIL, "BUS/252", "annual", currency="BRL", time_zone=_BRAZIL.time_zone)
_TIB = Series("cop.tib", "rate", "daily", COLOMBIA, "ACT/365", "annual", currency="COP", time_zone=_TES.time_zone)

_EURIBOR = Series("", calendar=TARGET, publication_lag=0, currency="EUR", time_zone=_EURO.time_zone, fixing_lag=2)
_CREDIT = replace(_EFFR, kind="spread", calendar=US_GOVERNMENT_BOND)
_LATER_SERIES = (
    replace(_EFFR, id="usd.cpi_nsa", kind="level", frequency="monthly", publication_lag=20),
    replace(_EFFR, id="usd.cpi_reference", kind="level", publication_lag=0, published_ahead=True),
    replace(_EFFR, id="usd.tbill13w", frequency="weekly", publication_lag=0, averaged=True),
    replace(_CDI, id="brl.vna", kind="level", publication_lag=0),
    replace(_EURIBOR, id="eur.euribor3m", term_months=3),
    replace(_EURIBOR, id="eur.euribor6m", term_months=6),
    replace(_CREDIT, id="usd.credit_aaa", grade="AAA"),
    replace(_CREDIT, id="usd.credit_ig", grade="A"),
    replace(_CREDIT, id="usd.credit_bbb", grade="BBB"),
    replace(_CREDIT, id="usd.credit_hy", grade="BB"),
    replace(_CREDIT, id=usual_surface("USD"), kind="volatility", publication_lag=0),
    replace(_EURIBOR, id=usual_surface("EUR"), kind="volatility", fixing_lag=0),
    *(
        Series(currency_pair(*pair), "level", calendar=market.calendar, publication_lag=0, time_zone=market.time_zone)
        for pair, market in ((("EUR", "USD"), _EURO), (("USD", "BRL"), _BRAZIL), (("USD", "COP"), _TES))
    ),
)
# A user may have defined these names before they became presets.
LATER_PRESETS = frozenset(
    {_GILT.id, _JGB.id, "usd.ois", "eur.ois", _TIPS.id, _NTN_B.id, *(each.id for each in _LATER_SERIES)}
)

SERIES = SeriesTable(
    (series.id, series)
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
        *_LATER_SERIES,
    )
)
