"""The stored market. A provider for each kind of id hashes its values by date, and gives them as known on an evening.

A new kind of market data is a class with `provides`, `of` and `on`, and its name in `Provider`.
"""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import field
from functools import cache, cached_property, partial, reduce
from typing import Any, ClassVar, Self, get_args

import numpy as np

from ratecore.conventions.dates import ONE_DAY, Dates, Floats
from ratecore.conventions.futures import Contract, read_code
from ratecore.conventions.markets import Market, Series
from ratecore.curves.curve import Curve
from ratecore.curves.from_swaps import CurveFuture, ParSwaps, QuoteShifts
from ratecore.errors import RatecoreError
from ratecore.ingest import inputs
from ratecore.market.credit import CreditIndex, CreditIndicesId
from ratecore.market.day import (
    BondQuotes,
    BondQuotesId,
    CurveId,
    DatedCurve,
    MarketDay,
    MarketId,
    PastCurvesId,
    SecurityPrices,
    SecurityPricesId,
)
from ratecore.market.exchange_rates import ExchangeRate, ExchangeRateId, RateHistory, ways
from ratecore.market.fixings import FixingsId, Index
from ratecore.market.history import MarketHistory
from ratecore.models.covariance.forecast import USABLE, Covariances
from ratecore.pipeline.fingerprints import Digests, Hashes
from ratecore.pipeline.inputs import Context, Input, ReadAhead, Stored, shared
from ratecore.steps.covariances.history import StoredCovariances, joint_forecasts, stored_covariances
from ratecore.steps.curves.history import CurveHistory, curve_history
from ratecore.steps.curves.quotes import contracts_on, swap_index
from ratecore.steps.curves.spreads import SpreadsProvider
from ratecore.steps.gaussian.history import IdiProvider
from ratecore.steps.real_rate import RealRatesProvider
from ratecore.steps.risk.deliverables import DeliverablesProvider
from ratecore.steps.risk.surfaces import SurfaceProvider

STALE_FOR_BUSINESS_DAYS = 3


class CurveProvider(Input):
    """A recent curve stands in for a missing one. A date rests on all earlier curves, since stress searches them."""

    provides: ClassVar = CurveId

    market: Market
    history: CurveHistory
    swap_index: Series | None = None
    _contracts: dict[str, Contract] = field(default_factory=dict)  # another contract would give another curve

    @classmethod
    def of(cls, context: Context, name: CurveId) -> Self:
        market = context.markets[name.curve]
        return cls(
            market, curve_history(context, name.curve), swap_index(context, market), contracts_on(context, market)
        )

    def on(self, date: np.datetime64) -> DatedCurve:
        dates = self.history.dates
        row = int(dates.searchsorted(date, side="right")) - 1
        stale = bool(row < 0 or dates[row] != date)
        if stale and (row < 0 or self.market.calendar.count(dates[row], date) > STALE_FOR_BUSINESS_DAYS):
            raise CurveId(self.market.id).missing(date)
        curve, provisional = self.history.at(row), bool(self.history.provisional[row])
        closed = stale and bool(self.market.trading_calendar.preceding(date) == dates[row])
        shifts = cache(partial(self._quote_shifts, row, curve)) if self.history.inputs[row] == "swap_rates" else None
        return DatedCurve(date, self.market, curve, provisional, stale, closed, shifts)

    def _quote_shifts(self, row: int, curve: Curve) -> QuoteShifts:
        assert self.swap_index is not None
        (ids, tenors), date = self.history.used_quotes(row), self.history.dates[row]
        is_future = np.array([read_code(name, self._contracts, date) is not None for name in ids], bool)
        futures = [CurveFuture.of(code, self._contracts, self.swap_index, date) for code in ids[is_future]]
        return ParSwaps.of(self.market, self.swap_index, date, tenors[~is_future], futures).shifts(curve)


class PastCurvesProvider(Input):
    provides: ClassVar = PastCurvesId

    curves: CurveProvider

    @classmethod
    def of(cls, context: Context, name: PastCurvesId) -> Self:
        return cls(CurveProvider.of(context, CurveId(name.curve)))

    def on(self, today: np.datetime64) -> Callable[[np.datetime64], DatedCurve | None]:
        def curve_on(date: np.datetime64) -> DatedCurve | None:
            with suppress(RatecoreError):
                return self.curves.on(date)
            dates = self.curves.history.dates
            since = dates[(dates > date) & (dates <= today)]
            return self.curves.on(since[0]) if len(since) else None

        return curve_on


class FixingsProvider(Input):
    provides: ClassVar = FixingsId

    fixings: inputs.Fixings

    @classmethod
    def of(cls, context: Context, name: FixingsId) -> Self:
        return cls(inputs.fixings(context, name.series))

    def on(self, date: np.datetime64) -> Index:
        return self._index

    @cached_property
    def _index(self) -> Index:
        return Index.of(self.fixings.series, self.fixings.dates, self.fixings.values)


class BondQuotesProvider(Input):
    """While their market is closed, the last day's hold."""

    provides: ClassVar = BondQuotesId

    market: Market
    quotes: inputs.Quotes
    _ahead: ReadAhead

    @classmethod
    def of(cls, context: Context, name: BondQuotesId) -> Self:
        market, quotes = context.markets[name.curve], inputs.quotes(context, "bond_quotes", name.curve)
        quotes = quotes.within(lambda days, dates: days.at(market.trading_calendar.preceding(dates)))
        unfixed = "'floating'" if market.index_series else "'floating', 'inflation'"
        columns = f"""date, id, dirty_price, clean_price, coalesce(coupon, 0) AS coupon, maturity,
                      coalesce(security_type NOT IN ({unfixed}), true) AS nominal,
                      coalesce(provisional, false) AS provisional"""
        return cls(market, quotes, ReadAhead(partial(quotes.rows, columns), 183 * ONE_DAY))

    def on(self, date: np.datetime64) -> BondQuotes | None:
        if not self.quotes.has_rows:
            return None
        rows = self._ahead.on(self.market.trading_calendar.preceding([date])[0])
        kept = np.fmax(rows["dirty_price"], rows["clean_price"]) > 0
        return BondQuotes(**{name: rows[name][kept] for name in rows if name != "date"}) if kept.any() else None


class SecurityPricesProvider(Stored):
    """An old price still marks its bond, so a date rests on all earlier ones."""

    provides: ClassVar = SecurityPricesId
    tables = ("security_prices",)

    @classmethod
    def of(cls, context: Context, name: SecurityPricesId) -> Self:
        return cls(context.store)

    def on(self, date: np.datetime64) -> SecurityPrices | None:
        return self._prices

    def _by_date(self) -> Digests:
        if self._reader.is_empty("security_prices"):
            return Digests.none()
        rows = self._reader.columns("SELECT date, bit_xor(digest) AS digest FROM stored.security_prices GROUP BY date")
        return Digests.of_rows(rows["date"], rows["digest"])

    @cached_property
    def _prices(self) -> SecurityPrices | None:
        if not len(self.digests):
            return None
        keys = self._reader.rows("SELECT DISTINCT security_key FROM stored.security_prices ORDER BY 1")
        rows = self._reader.columns(
            """SELECT dense_rank() OVER (ORDER BY security_key) - 1 AS security, date, clean_price
               FROM stored.security_prices ORDER BY security_key, date"""
        )
        return SecurityPrices({key: number for number, (key,) in enumerate(keys)}, **rows)


class ExchangeRateProvider(Input):
    provides: ClassVar = ExchangeRateId

    name: ExchangeRateId
    pairs: tuple[inputs.Fixings, ...]  # those on any way between the two currencies

    @classmethod
    def of(cls, context: Context, name: ExchangeRateId) -> Self:
        quoted = {series for series in inputs.subjects(context, "fixings") if "/" in series}
        pairs = {pair for way in ways(name.base, name.quote, quoted) for pair, _ in way}
        return cls(name, tuple(inputs.fixings(context, pair) for pair in sorted(pairs)))

    def hashes(self, dates: Dates) -> Hashes:
        return sum((pair.hashes(dates) for pair in self.pairs), np.zeros(len(dates), np.uint64))

    def on(self, date: np.datetime64) -> ExchangeRate:
        return self._history.on(date)

    @cached_property
    def _history(self) -> RateHistory:
        base, quote = self.name.base, self.name.quote
        fixings = {pair.series.id: (pair.dates, pair.values) for pair in self.pairs}
        return RateHistory.of(base, quote, ways(base, quote, fixings), fixings)


class CreditIndicesProvider(Input):
    provides: ClassVar = CreditIndicesId

    indices: tuple[FixingsProvider, ...]

    @classmethod
    def of(cls, context: Context, name: CreditIndicesId) -> Self:
        known = filter(None, map(context.series.get, inputs.subjects(context, "fixings")))
        own = (series.id for series in known if (series.kind, series.currency) == ("spread", name.currency))
        return cls(tuple(FixingsProvider.of(context, FixingsId(series)) for series in own))

    def on(self, date: np.datetime64) -> list[CreditIndex]:
        return list(filter(None, (CreditIndex.on(each.on(date), date) for each in self.indices)))


Provider = (
    CurveProvider
    | PastCurvesProvider
    | FixingsProvider
    | BondQuotesProvider
    | SecurityPricesProvider
    | SpreadsProvider
    | CreditIndicesProvider
    | ExchangeRateProvider
    | SurfaceProvider
    | DeliverablesProvider
    | IdiProvider
    | RealRatesProvider
)


@shared
def provider(context: Context, name: MarketId[Any]) -> Provider:
    return next(kind.of(context, name) for kind in get_args(Provider) if isinstance(name, kind.provides))


class StoredMarket(Input):
    """What some trades need. Nothing else can be read from it."""

    providers: dict[MarketId[Any], Provider]
    covariances: dict[str, StoredCovariances]  # by curve

    @classmethod
    def of(cls, context: Context, needs: Iterable[MarketId[Any]]) -> Self:
        providers = {name: provider(context, name) for name in needs}
        curves = (name.curve for name in providers if isinstance(name, CurveId))
        return cls(providers, {curve: stored_covariances(context, curve).latest(1) for curve in curves})

    def curves(self, curve: str) -> CurveHistory:
        return self.covariances[curve].curves

    def day(self, date: np.datetime64, has_curves: bool = True) -> MarketDay:
        """On a day when none of a book's curves was built, no earlier one stands in."""

        def source(name: MarketId[Any], date: np.datetime64) -> Any:
            if isinstance(name, CurveId) and not has_curves:
                raise name.missing(date)
            return self.providers[name].on(date)

        return MarketDay(date, source)

    def history(self, dates: Dates) -> MarketHistory:
        """For valuation on these ascending dates."""

        @cache
        def forecasts(curves: tuple[str, ...], method: str) -> Covariances:
            built = reduce(np.intersect1d, (self.curves(curve).digests.dates for curve in curves))
            rows = built.searchsorted(dates, side="right") - 1
            last_built = np.where(rows >= 0, built[rows], dates) if len(built) else dates
            return joint_forecasts([self.covariances[curve] for curve in curves], method, last_built)

        def covariance(curves: tuple[str, ...], method: str, date: np.datetime64) -> tuple[Floats | None, str]:
            stored, row = forecasts(curves, method), dates.searchsorted(date)
            return stored.matrices[row] if stored.status[row] in USABLE else None, stored.status[row]

        return MarketHistory(lambda curve: self.curves(curve).moves, covariance)
