"""The Gaussian model's raw material, from the store: DI settlements with their CDI, and IDI option premia."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ratecore.conventions.dates import Dates, Flags, Floats, add_months, as_dates
from ratecore.conventions.markets import DI_CURVE, Market
from ratecore.ingest import inputs
from ratecore.ingest.index_levels import IndexLevels, index_levels
from ratecore.models.gaussian.estimate import GaussianStatus
from ratecore.models.gaussian.panel import LONGEST_STEP_DAYS, DiPanel, FutureQuotes, Version
from ratecore.models.gaussian.quotes import OptionQuotes, at_the_money_call, index_by_parity, screen
from ratecore.pipeline.fingerprints import Digests
from ratecore.pipeline.inputs import Context, History, Input, Stored, shared
from ratecore.settings.models import GaussianSettings
from ratecore.status import Status
from ratecore.store.snapshot import Columns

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


def panel_days(*versions: Version) -> tuple[int, ...]:
    return tuple(sorted({day for version in versions for day in version.state_days + version.noisy_days}))


def window_start(dates: Dates | np.datetime64, years: int) -> Dates:
    return add_months(dates, -12 * years)


class DiFutures(Input):
    """A date rests on its own settlements."""

    market: Market
    settlements: inputs.Quotes

    @cached_property
    def trading_days(self) -> Dates:
        """The business days that have usable settlements."""
        dates = self.settlements.digests.dates
        return dates[self.market.calendar.is_business_day(dates)]

    def on(self, dates: Dates) -> FutureQuotes:
        """The settlements of these ascending dates."""
        first, last = (dates[0], dates[-1]) if len(dates) else (inputs.LATEST, inputs.EARLIEST)
        rows = self.settlements.rows("date, expiry, price", first, last)
        days = self.market.calendar.count(rows["date"], rows["expiry"], rows["date"])
        return FutureQuotes(rows["date"], rows["expiry"], days, rows["price"]).take(np.isin(rows["date"], dates))


@shared
def di_futures(context: Context) -> DiFutures:
    return DiFutures(context.markets[DI_CURVE], inputs.quotes(context, "future_quotes", DI_CURVE).same_day())


class DiYields(History):
    """Each trading day's yields, from its futures and the CDI last known by its own evening, or by the next.

    A day's own CDI is published the next morning. So a day's state rests on the CDI of the day before, and an estimate,
    whose sample ends the day before it is made, on each day's own.
    """

    futures: DiFutures
    same_evening: bool
    _cdi: inputs.Fixings | None

    def _by_date(self) -> Digests:
        dates = self.futures.trading_days
        return Digests.combine(dates, self.overnight_rates(dates).view(np.uint64))

    def overnight_rates(self, dates: Dates) -> Floats:
        """NaN where none is recent."""
        cdi, calendar = self._cdi, self.futures.market.calendar
        if cdi is None or not len(cdi.dates):
            return np.full(len(dates), np.nan)
        evenings = dates if self.same_evening else calendar.add(dates, 1)
        row = np.minimum(cdi.available.searchsorted(evenings, "right"), cdi.dates.searchsorted(dates, "right")) - 1
        recent = (row >= 0) & (calendar.count(cdi.dates[row], dates) <= LONGEST_STEP_DAYS)
        return np.where(recent, cdi.values[row], np.nan)

    def panel(self, dates: Dates, *versions: Version) -> DiPanel:
        """The yields that these versions need on these trading days, with no call yet."""
        calendar = self.futures.market.calendar
        return self.futures.on(dates).panel(self.overnight_rates(dates), panel_days(*versions), calendar)


def di_yields(context: Context, *, same_evening: bool) -> DiYields:
    overnight = context.markets[DI_CURVE].overnight_series
    return DiYields(di_futures(context), same_evening, inputs.fixings(context, overnight) if overnight else None)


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
        """A last trade was not made at the futures' closing prices: its volatility serves only for marks."""
        return np.where(self.statuses == Status.OK, self.volatilities, np.nan)


class IdiPremia(Stored):
    """The options on all those indices. A day also rests on the day of quotes before it, which tells stale ones."""

    tables = ("option_quotes", "quote_flags")

    futures: DiFutures
    parity_tolerance_bp: float
    _indices: list[tuple[inputs.Quotes, IndexLevels]]

    def _by_date(self) -> Digests:
        dates, hashes = [as_dates([])], [np.zeros(0, np.uint64)]
        for quotes, levels in self._indices:
            dates.append(quotes.digests.dates)
            hashes.append(Digests.combine(dates[-1], quotes.digests.values, levels.hashes(dates[-1])).values)
        days = Digests.of_rows(np.concatenate(dates), np.concatenate(hashes))
        return Digests(days.dates, days.window(days.dates, 2))

    def screened(self, dates: Dates) -> ScreenedOptions:
        """The premia of these days, all of which have some."""
        quoted = self.digests.dates
        read = np.union1d(dates, quoted[np.maximum(np.searchsorted(quoted, dates) - 1, 0)])
        rows = self._reader.columns(
            f"""SELECT date, underlying, expiry, strike, is_call, premium, volume, open_interest, source = ? AS traded
                FROM {inputs.usable("option_quotes")} WHERE underlying IN ? AND date BETWEEN ? AND ? AND date IN ?
                ORDER BY date, underlying, expiry, strike, is_call""",
            [_LAST_TRADES, [options.subject for options, _ in self._indices], read[0], read[-1], read],
        )
        days = self.futures.market.calendar.count(rows["date"], rows["expiry"], rows["date"])
        index, published = np.full(len(days), np.nan), np.zeros(len(days), dtype=bool)
        for options, levels in self._indices:
            own = rows["underlying"] == options.subject
            index[own], published[own] = levels.on(rows["date"][own]), levels.is_published(rows["date"][own])
        discounts = self.futures.on(read).discounts(rows["date"], days)
        quotes = as_quotes({**rows, "days": days, "index_level": index, "discount": discounts})
        quotes = replace(quotes, index=np.where(np.isnan(index), index_by_parity(quotes), index))
        sources = np.select(
            [published, np.isfinite(index), np.isfinite(quotes.index)], ["published", "cdi", "parity"], "none"
        )
        # B3's price reports give no volume, but a last trade shows that there was some.
        traded = replace(quotes, volumes=np.where(rows["traded"], np.fmax(quotes.volumes, 1), quotes.volumes))
        statuses, volatilities = screen(traded, self.parity_tolerance_bp * 1e-4)
        statuses[rows["traded"] & (statuses == Status.OK)] = GaussianStatus.LAST_TRADE
        due = np.isin(quotes.dates, dates)
        return ScreenedOptions(quotes.take(due), statuses[due], volatilities[due], sources[due], rows["traded"][due])


def idi_premia(context: Context) -> IdiPremia:
    names = underlyings(context)
    indices = [(inputs.quotes(context, "option_quotes", name), index_levels(context, name)) for name in names]
    return IdiPremia(context.store, di_futures(context), context.settings.checks.parity_tolerance_bp, indices)


def as_quotes(columns: Columns) -> OptionQuotes:
    """Quotes from columns named as in implied_volatilities."""
    names = "date underlying expiry days strike is_call premium volume open_interest index_level discount"
    return OptionQuotes(*(columns[name] for name in names.split()))
