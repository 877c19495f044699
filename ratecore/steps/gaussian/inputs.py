"""The Gaussian model's raw material, from the store: DI settlements with their CDI, and IDI option premia."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ratecore.conventions.dates import Dates, Flags, Floats, add_months, as_dates, month_number
from ratecore.conventions.markets import DI_CURVE
from ratecore.ingest import inputs
from ratecore.ingest.index_levels import index_levels, is_published
from ratecore.models.gaussian.futures import FutureQuotes
from ratecore.models.gaussian.panel import LONGEST_STEP_DAYS, DiPanel, Version
from ratecore.models.gaussian.quotes import OptionQuotes, at_the_money_call, index_by_parity, screen
from ratecore.pipeline.fingerprints import Digests, Hashes, digest_of
from ratecore.pipeline.step import Context
from ratecore.store.snapshot import Columns

if TYPE_CHECKING:
    from ratecore.settings.gaussian import GaussianSettings

# B3's price report has no reference premia, only each option's last trade of the day.
_LAST_TRADES = "b3_price_report"


def versions(settings: GaussianSettings) -> tuple[Version, Version]:
    return (
        Version("bond", tuple(sorted(settings.bond_exact_days)), tuple(sorted(settings.bond_noisy_days))),
        Version(
            "option",
            tuple(sorted(settings.option_exact_days)),
            tuple(sorted(settings.option_noisy_days)),
            settings.call_days,
        ),
    )


def panel_days(settings: GaussianSettings) -> tuple[int, ...]:
    return tuple(sorted({day for version in versions(settings) for day in version.state_days + version.noisy_days}))


def trading_days(context: Context) -> Dates:
    """The business days that have usable DI settlements."""
    dates = inputs.digests(context, "future_quotes", DI_CURVE).dates
    return dates[context.markets[DI_CURVE].calendar.is_business_day(dates)]


def estimate_dates(context: Context) -> Dates:
    """Each month's first trading day, or all of them."""
    dates = trading_days(context)
    if context.settings.gaussian.refit == "daily":
        return dates
    return dates[np.unique(month_number(dates), return_index=True)[1]]


def window_start(context: Context, dates: Dates | np.datetime64) -> Dates:
    return add_months(dates, -12 * context.settings.gaussian.window_years)


def overnight_rates(context: Context, dates: Dates, *, same_evening: bool) -> Floats:
    """The CDI that stands for each day: the last known by its evening, or by the next. NaN if none is recent.

    A day's own CDI is published the next morning. So a day's state rests on the CDI of the day before, and an estimate,
    whose sample ends the day before it is made, on each day's own.
    """
    market = context.markets[DI_CURVE]
    if market.overnight_series is None or not len((cdi := inputs.fixings(context, market.overnight_series)).dates):
        return np.full(len(dates), np.nan)
    evenings = dates if same_evening else market.calendar.add(dates, 1)
    row = np.minimum(np.searchsorted(cdi.available, evenings, "right"), np.searchsorted(cdi.dates, dates, "right")) - 1
    recent = (row >= 0) & (market.calendar.count(cdi.dates[row], dates) <= LONGEST_STEP_DAYS)
    return np.where(recent, cdi.values[row], np.nan)


def yield_digests(context: Context, *, same_evening: bool) -> Digests:
    """A hash of all that each trading day's yields rest on."""
    dates = trading_days(context)
    return Digests.combine(
        dates,
        inputs.digests(context, "future_quotes", DI_CURVE).at(dates),
        overnight_rates(context, dates, same_evening=same_evening).view(np.uint64),
        digest_of(context.markets[DI_CURVE]),
    )


def futures(context: Context, dates: Dates) -> FutureQuotes:
    """The usable settlements of these ascending dates."""
    first, last = (dates[0], dates[-1]) if len(dates) else as_dates(["2000-01-02", "2000-01-01"])
    found = inputs.rows(context, "future_quotes", DI_CURVE, first, last, "date, expiry, price")
    days = context.markets[DI_CURVE].calendar.count(found["date"], found["expiry"], found["date"])
    return FutureQuotes(found["date"], found["expiry"], days, found["price"]).take(np.isin(found["date"], dates))


def yield_panel(context: Context, dates: Dates, *, same_evening: bool) -> DiPanel:
    """The panel of these trading days, with no call yet."""
    rates = overnight_rates(context, dates, same_evening=same_evening)
    return futures(context, dates).panel(
        rates, panel_days(context.settings.gaussian), context.markets[DI_CURVE].calendar
    )


def with_call(panel: DiPanel, dates: Dates, volatilities: Floats, days: int) -> DiPanel:
    """The panel with the at-the-money call that these Black volatilities price."""
    call = np.full(len(panel.dates), np.nan)
    call[np.isin(panel.dates, dates)] = at_the_money_call(volatilities[np.isin(dates, panel.dates)], days)
    return replace(panel, call=call)


def underlyings(context: Context) -> list[str]:
    """The indices in reais that have option quotes."""
    currency, known = context.markets[DI_CURVE].currency, context.series
    quoted = inputs.subjects(context, "option_quotes")
    return [
        name for name in quoted if name in known and (known[name].kind, known[name].currency) == ("level", currency)
    ]


def option_digests(context: Context) -> Digests:
    """For each day with usable option quotes, a hash of all that `screened_options` reads for it."""
    return context.once("option_digests", lambda: _option_digests(context))


def _option_digests(context: Context) -> Digests:
    each = {name: inputs.digests(context, "option_quotes", name) for name in underlyings(context)}
    if not each:
        return Digests.none()
    levels: list[Hashes] = []
    for name, quotes in each.items():
        level = index_levels(context, name, quotes.dates).view(np.uint64)
        published = is_published(context, name, quotes.dates).astype(np.uint64)
        levels.append(Digests.combine(quotes.dates, quotes.values, level, published).values)
    days = Digests.of_rows(np.concatenate([quotes.dates for quotes in each.values()]), np.concatenate(levels))
    settlements = inputs.digests(context, "future_quotes", DI_CURVE).at(days.dates)
    rules = digest_of(context.markets[DI_CURVE], context.settings.checks.parity_tolerance_bp)
    return Digests.combine(days.dates, days.window(days.dates, 2), settlements, rules)


@dataclass(frozen=True, eq=False)
class ScreenedOptions:
    """Quotes with the status and Black volatility of each, and where its index level came from."""

    quotes: OptionQuotes
    statuses: NDArray[Any]
    volatilities: Floats
    index_sources: NDArray[Any]
    last_trades: Flags

    @property
    def usable_volatilities(self) -> Floats:
        """A last trade was not made at the futures' closing prices: its volatility serves only its own mark."""
        return np.where(self.statuses == "ok", self.volatilities, np.nan)


def screened_options(context: Context, dates: Dates) -> ScreenedOptions:
    """The premia of these days, all of which have some. The day of quotes before each is read to tell stale ones."""
    quoted = option_digests(context).dates
    read = np.union1d(dates, quoted[np.maximum(np.searchsorted(quoted, dates) - 1, 0)])
    found = context.store.columns(
        f"""SELECT date, underlying, expiry, strike, is_call, premium, volume, open_interest, source = ? AS last_trade
            FROM {inputs.usable("option_quotes")} WHERE underlying IN ? AND date BETWEEN ? AND ? AND date IN ?
            ORDER BY date, underlying, expiry, strike, is_call""",
        [_LAST_TRADES, underlyings(context), read[0], read[-1], read],
    )
    days = context.markets[DI_CURVE].calendar.count(found["date"], found["expiry"], found["date"])
    index, published = np.full(len(days), np.nan), np.zeros(len(days), dtype=bool)
    for name in underlyings(context):
        own = found["underlying"] == name
        index[own] = index_levels(context, name, found["date"][own])
        published[own] = is_published(context, name, found["date"][own])
    discounts = futures(context, read).discounts(found["date"], days)
    quotes = as_quotes({**found, "days": days, "index_level": index, "discount": discounts})
    quotes = replace(quotes, index=np.where(np.isnan(index), index_by_parity(quotes), index))
    sources = np.select(
        [published, np.isfinite(index), np.isfinite(quotes.index)], ["published", "cdi", "parity"], "none"
    )
    statuses, volatilities = screen(quotes, context.settings.checks.parity_tolerance_bp * 1e-4)
    statuses[found["last_trade"] & (statuses == "ok")] = "last_trade"
    due = np.isin(quotes.dates, dates)
    return ScreenedOptions(quotes.take(due), statuses[due], volatilities[due], sources[due], found["last_trade"][due])


def as_quotes(columns: Columns) -> OptionQuotes:
    """Quotes from columns named as in implied_volatilities."""
    names = "date underlying expiry days strike is_call premium volume open_interest index_level discount"
    return OptionQuotes(*(columns[name] for name in names.split()))


def in_groups(dates: Dates, size: int) -> list[Dates]:
    return [dates[start : start + size] for start in range(0, len(dates), size)]
