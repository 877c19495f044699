"""The stored market as the instruments and the VaR methods see it, for a list of dates."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from ratecore.conventions.dates import Floats
from ratecore.errors import RatecoreError
from ratecore.ingest import inputs
from ratecore.models.covariance.forecast import USABLE, Covariances
from ratecore.pipeline.context import Context
from ratecore.pipeline.fingerprints import Dates
from ratecore.products.book import Book
from ratecore.products.fixings import Index
from ratecore.products.market import BondQuotes, MarketDay
from ratecore.risk.past import Past, PastMoves
from ratecore.steps.curves.history import curve_history, curve_ids
from ratecore.steps.risk.extras import LOADERS, extra_for
from ratecore.steps.risk.plan import last_built
from ratecore.steps.undeclared import load_covariances

STALE_FOR_BUSINESS_DAYS = 3
_QUOTE_DAYS_AT_A_TIME = 250


@dataclass(frozen=True)
class Needs:
    """What some books need of the market."""

    curves: frozenset[str] = frozenset()
    quoted: frozenset[str] = frozenset()  # curves on which bonds are held
    indices: frozenset[str] = frozenset()
    extras: frozenset[tuple[str, str]] = frozenset()  # instrument type and curve

    @staticmethod
    def of(book: Book) -> Needs:
        return Needs(
            frozenset(block.curve for block in book.blocks),
            frozenset(block.curve for block in book.blocks if block.type in ("bond", "zero")),
            frozenset({book.trades.index_series[block.rows[0]] for block in book.blocks} & book.series.keys()),
            frozenset((block.type, block.curve) for block in book.blocks if block.type in LOADERS),
        )

    def __or__(self, other: Needs) -> Needs:
        return Needs(
            self.curves | other.curves,
            self.quoted | other.quoted,
            self.indices | other.indices,
            self.extras | other.extras,
        )


class StoredMarket:
    """Whatever does not depend on the dates is loaded once for all portfolios."""

    def __init__(self, context: Context, dates: Dates) -> None:
        self._context, self._dates = context, dates
        self._covariances: dict[tuple[tuple[str, ...], str], Covariances] = {}
        self._quotes: dict[str, Mapping[np.datetime64, BondQuotes | None]] = {}
        self.past = context.once("past moves", lambda: Past(_StoredMoves(context)))

    def days(self, date: np.datetime64, needs: Needs) -> dict[str, MarketDay]:
        """Each needed curve that there is. A recent one stands in for a missing one."""
        indices = {series: self._index(series) for series in needs.indices}
        days = {}
        for curve in needs.curves & set(curve_ids(self._context)):
            history, market = curve_history(self._context, curve), self._context.markets[curve]
            row = int(history.dates.searchsorted(date, side="right")) - 1
            stale = bool(row < 0 or history.dates[row] != date)
            if stale and (row < 0 or market.calendar.count(history.dates[row], date) > STALE_FOR_BUSINESS_DAYS):
                continue
            quotes = self._bond_quotes(curve, date) if curve in needs.quoted else None
            extras = {kind: self._extra(kind, curve, date) for kind, on in needs.extras if on == curve}
            provisional = bool(history.provisional[row])
            days[curve] = MarketDay(date, market, history.at(row), quotes, indices, extras, provisional, stale)
        return days

    def covariance(self, curves: tuple[str, ...], method: str, date: np.datetime64) -> tuple[Floats | None, str]:
        if (curves, method) not in self._covariances:
            dates = last_built(self._context, curves, self._dates)
            self._covariances[curves, method] = load_covariances(self._context, curves, method, dates)
        found, row = self._covariances[curves, method], self._dates.searchsorted(date)
        return found.matrices[row] if found.status[row] in USABLE else None, found.status[row]

    def _extra(self, kind: str, curve: str, date: np.datetime64) -> object:
        try:
            return extra_for(self._context, kind, curve).on(date)
        except RatecoreError as refusal:
            return refusal

    def _index(self, series: str) -> Index:
        def load() -> Index:
            fixings = inputs.fixings(self._context, series)
            return Index.of(self._context.series[series], fixings.dates, fixings.values)

        return self._context.once(("index", series), load)

    def _bond_quotes(self, curve: str, date: np.datetime64) -> BondQuotes | None:
        if curve not in inputs.subjects(self._context, "bond_quotes"):
            return None
        if date not in self._quotes.get(curve, {}):
            dates = self._dates[self._dates.searchsorted(date) :][:_QUOTE_DAYS_AT_A_TIME]
            self._quotes[curve] = _read_quotes(self._context, curve, dates)
        return self._quotes[curve][date]


def _read_quotes(context: Context, curve: str, dates: Dates) -> dict[np.datetime64, BondQuotes | None]:
    sql = f"""SELECT date, id, dirty_price, coalesce(coupon, 0) AS coupon, maturity,
                     coalesce(security_type NOT IN ('floating', 'inflation'), true) AS nominal,
                     coalesce(provisional, false) AS provisional
              FROM {inputs.usable("bond_quotes")}
              WHERE curve = ? AND date BETWEEN ? AND ? AND date IN ? AND (dirty_price > 0 OR NOT nominal)
              ORDER BY date, id"""
    found = context.store.columns(sql, [curve, dates[0], dates[-1], dates])
    days = found.pop("date")
    return {
        date: BondQuotes(**{name: column[start:end] for name, column in found.items()}) if end > start else None
        for date, start, end in zip(dates, days.searchsorted(dates), days.searchsorted(dates, "right"), strict=True)
    }


class _StoredMoves(Mapping[str, PastMoves]):
    """Each curve's moves, read when first asked for."""

    def __init__(self, context: Context) -> None:
        self._context = context

    def __getitem__(self, curve: str) -> PastMoves:
        moves = curve_history(self._context, curve).moves
        return PastMoves(moves.dates, moves.previous_dates, moves.business_days, moves.changes, moves.like_for_like)

    def __iter__(self) -> Iterator[str]:
        return iter(curve_ids(self._context))

    def __len__(self) -> int:
        return len(curve_ids(self._context))
