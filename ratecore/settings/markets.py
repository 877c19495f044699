"""[markets."id"] and [series."id"]: users' own markets and series, and changes to the presets."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from datetime import date
from typing import Annotated, Any, Literal, get_args
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, Field

from ratecore.conventions.calendars import NAMED, Calendar, holiday_list
from ratecore.conventions.compounding import COMPOUNDING_AT_FREQUENCY, Compounding
from ratecore.conventions.day_counts import DayCount
from ratecore.conventions.markets import (
    LATER_PRESETS,
    MARKETS,
    SERIES,
    Grade,
    Linking,
    Market,
    Series,
    SeriesFrequency,
    SeriesKind,
    SeriesTable,
    YieldConvention,
)
from ratecore.errors import RatecoreError, UsageError
from ratecore.settings.section import Section


def _known_calendar(name: str) -> str:
    if name.lower() in NAMED:
        return name.lower()
    try:
        holiday_list(name)
    except RatecoreError as error:
        raise ValueError(str(error)) from None
    return name.upper()


def _known_time_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(f"unknown time zone {name!r}: use a name such as America/Mexico_City") from None
    return name


CalendarName = Annotated[str, AfterValidator(_known_calendar)]
TimeZone = Annotated[str, AfterValidator(_known_time_zone)]
Currency = Annotated[str, Field(pattern="^[A-Za-z]{3}$"), AfterValidator(str.upper)]

_CALENDARS = f"{', '.join(NAMED)}, or a country (MX), region (CA-ON) or exchange (XLON) code"
_DAY_COUNTS = ", ".join(get_args(DayCount))
_COMPOUNDINGS = "continuous, simple, annual, semiannual, quarterly or monthly"


class MarketSettings(Section):
    """A curve of your own, or changes to a preset. A key left out keeps the preset's value or the default named."""

    currency: Currency | None = Field(None, description="Three-letter code. A new market needs it.")
    calendar: CalendarName | None = Field(
        None, description=f"Days that accrue and settle: {_CALENDARS}. Default weekdays."
    )
    trading_calendar: CalendarName | None = Field(
        None, description="Days on which prices are expected. Default: the same as calendar."
    )
    holidays: tuple[date, ...] = Field((), description="Further holidays, added to both calendars.")
    day_count: DayCount | None = Field(None, description=f"{_DAY_COUNTS}. Default ACT/ACT.")
    frequency: Literal[1, 2, 4, 12] | None = Field(None, description="Coupons a year. Default 1.")
    settlement_lag: int | None = Field(
        None, ge=0, le=10, description="Business days from trade to settlement. Default 0."
    )
    compounding: Compounding | None = Field(
        None, description=f"Of quoted rates: {_COMPOUNDINGS}. Default: as often as coupons, or annual under BUS/252."
    )
    end_of_month: bool | None = Field(
        None, description="A bond that matures on a month's last day pays on last days. Default false."
    )
    time_zone: TimeZone | None = Field(None, description="Where the market closes. Default UTC.")
    overnight_series: str | None = Field(None, description="The series that is this market's overnight rate.")
    fixed_tau: float | None = Field(
        None, gt=0, description="The Nelson-Siegel decay, in years, by which exactly three zero rates give the curve."
    )
    yield_convention: YieldConvention | None = Field(
        None, description="Of bond yields: compound, simple_last_period, simple_last_year or simple. Default compound."
    )
    ex_dividend_days: int | None = Field(
        None,
        ge=0,
        le=20,
        description="A trade that settles under so many business days before a coupon goes without it. Default 0.",
    )
    swap_curve: bool | None = Field(
        None, description="Its par rates are those of swaps on overnight_series, from settlement. Default false."
    )
    currency_basis: bool | None = Field(
        None, description="It includes the currency basis, which exchange forwards on it then say. Default false."
    )
    index_series: str | None = Field(None, description="Makes it a real curve, whose bonds are linked to this series.")
    nominal_curve: str | None = Field(None, description="Of a real curve: the one that its breakeven is taken against.")
    linking: Linking | None = Field(
        None, description="How the index gives a day's level: daily, three_months or fifteenths. Default daily."
    )
    deflation_floor: bool | None = Field(None, description="Its linked bonds repay at least par. Default false.")


class SeriesSettings(Section):
    """A series of your own, or changes to a preset. A key left out keeps the preset's value or the default named."""

    kind: SeriesKind | None = Field(
        None, description="rate, level for an index, spread for credit, or volatility for a surface. Default rate."
    )
    frequency: SeriesFrequency | None = Field(None, description="daily, weekly or monthly. Default daily.")
    currency: Currency | None = Field(None, description="Three-letter code.")
    calendar: CalendarName | None = Field(None, description=f"Days with a fixing: {_CALENDARS}. Default weekdays.")
    holidays: tuple[date, ...] = Field((), description="Further holidays.")
    day_count: DayCount | None = Field(None, description=f"{_DAY_COUNTS}. Default ACT/360.")
    compounding: Compounding | None = Field(
        None, description=f"{_COMPOUNDINGS}. Default simple, or annual under BUS/252."
    )
    publication_lag: int | None = Field(
        None,
        ge=0,
        le=366,
        description="Business days until a value is known; for a monthly series, days after its month. Default 1.",
    )
    time_zone: TimeZone | None = Field(None, description="Where it is published. Default UTC.")
    swap_payment_lag: int | None = Field(
        None, ge=0, le=10, description="Business days from the end of a swap's period to its payment. Default 0."
    )
    term_months: Literal[1, 3, 6, 12] | None = Field(None, description="Makes it a term rate, set once a period.")
    fixing_lag: int | None = Field(
        None, ge=0, le=10, description="Business days from a term rate's fixing to its period. Default 0."
    )
    grade: Grade | None = Field(None, description="The rating that a spread index stands for, AAA to CCC. Default A.")


def markets_of(sections: Mapping[str, MarketSettings], series: Collection[str] = ()) -> dict[str, Market]:
    """The presets, with the users' markets and changes. A later preset gives way to a series of its name."""
    presets = {name: each for name, each in MARKETS.items() if not (name in LATER_PRESETS and name in series)}
    return presets | {name: _market(name, section) for name, section in sections.items()}


def series_of(sections: Mapping[str, SeriesSettings], markets: Collection[str] = ()) -> SeriesTable:
    """The same for series."""
    presets = {name: each for name, each in SERIES.items() if not (name in LATER_PRESETS and name in markets)}
    return SeriesTable(presets | {name: _series(name, section) for name, section in sections.items()})


def check_links(sections: Mapping[str, MarketSettings], markets: Mapping[str, Market], series: SeriesTable) -> None:
    """What a market of the user's names must exist, and be of its currency."""
    for market in map(markets.__getitem__, sections):
        heading, nominal = f'[markets."{market.id}"]', markets.get(market.nominal_curve or "")
        if market.swap_curve and market.overnight_series not in series:
            raise UsageError(f"{heading} is a swap curve, so it needs a known overnight_series")
        if market.index_series and market.index_series not in series:
            raise UsageError(f"{heading} has the index_series {market.index_series}, which is not a known series")
        is_sound = nominal is not None and nominal.currency == market.currency and not nominal.index_series
        if (market.index_series or market.nominal_curve) and not (market.index_series and is_sound):
            raise UsageError(f"{heading}: a real curve needs index_series, and a nominal_curve in {market.currency}")


def _market(name: str, section: MarketSettings) -> Market:
    _check_id("markets", name, taken=SERIES)
    is_own = name not in MARKETS or (name in LATER_PRESETS and section.currency is not None)
    base = _new_market(name, section) if is_own else MARKETS[name]
    return replace(
        base,
        calendar=_calendar(section.calendar or base.calendar.name, section.holidays),
        trading_calendar=_calendar(
            section.trading_calendar or section.calendar or base.trading_calendar.name, section.holidays
        ),
        **_plain_keys(section),
    )


def _new_market(name: str, section: MarketSettings) -> Market:
    if section.currency is None:
        raise UsageError(f'[markets."{name}"] needs a currency, as it is none of the presets: {", ".join(MARKETS)}')
    periods = 1 if section.day_count == "BUS/252" else section.frequency or 1
    return Market(name, section.currency, compounding=COMPOUNDING_AT_FREQUENCY[periods])


def _series(name: str, section: SeriesSettings) -> Series:
    _check_id("series", name, taken=MARKETS)
    is_own = name not in SERIES or (name in LATER_PRESETS and section.currency is not None)
    base = (
        Series(name, compounding="annual" if section.day_count == "BUS/252" else "simple") if is_own else SERIES[name]
    )
    calendar = _calendar(section.calendar or base.calendar.name, section.holidays)
    return replace(base, calendar=calendar, **_plain_keys(section))


def _check_id(table: str, name: str, taken: Mapping[str, object]) -> None:
    """An id names a folder of the inbox and part of a report's address, so it is kept plain."""
    if not re.fullmatch(r"[a-z0-9][a-z0-9_.-]{0,63}", name):
        raise UsageError(f"[{table}] has the id {name!r}: use lower-case letters, digits, '.', '_' and '-'")
    if name in taken and name not in LATER_PRESETS:
        raise UsageError(f'[{table}."{name}"]: a curve and a series cannot share an id, and this one is a preset')


def _calendar(name: str, holidays: tuple[date, ...]) -> Calendar:
    return Calendar(name, tuple(sorted({day.isoformat() for day in holidays})))


def _plain_keys(section: Section) -> dict[str, Any]:
    return section.model_dump(exclude_none=True, exclude={"calendar", "trading_calendar", "holidays"})
