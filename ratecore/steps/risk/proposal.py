"""Proposed trades laid on top of the stored books, on the newest evening, by the rules of the nightly run."""

from __future__ import annotations

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ratecore.conventions.dates import Integers
from ratecore.errors import RatecoreError
from ratecore.ingest.readers.read import read_path
from ratecore.ingest.readers.records import Hints, Refusal
from ratecore.pipeline.context import Context
from ratecore.pipeline.fingerprints import as_dates
from ratecore.products.book import Book, lineage
from ratecore.products.trades import Trades
from ratecore.products.valuation import value
from ratecore.risk.assessment import Assessor
from ratecore.risk.day_change import Evening
from ratecore.steps.risk.markets import Needs, StoredMarket
from ratecore.steps.risk.plan import rules_for
from ratecore.steps.risk.snapshots import TradeReader, all_snapshots
from ratecore.steps.undeclared import curve_digests

_ANY_DATE = dt.date(2000, 1, 1)


@dataclass(frozen=True, eq=False)
class Proposal:
    """One top-level portfolio without and with the trades."""

    before: Evening
    after: Evening
    rows: Integers  # of the proposed trades in the later book
    portfolios: list[str]  # that they change, parents first


def read_trades(context: Context, path: Path) -> Trades:
    """A file in the layout of positions. Its `as_of` may be left out, and plays no part."""
    parts = []
    for item in read_path(path, Hints(context.markets, context.series, date=_ANY_DATE)):
        if isinstance(item, Refusal):
            raise RatecoreError(f"{item.name}: {item.reason}")
        if item.tables.keys() != {"positions"}:
            raise RatecoreError(f"{item.name} holds {', '.join(item.tables)}, not trades in the layout of positions")
        table = item.tables["positions"]
        parts.append(Trades.of({name: table[name].to_numpy() for name in table.column_names}))
    if not parts or (trades := Trades.joined(parts)).lacks("id").any():
        raise RatecoreError(f"{path.name} must hold a trade on every row; to unwind one, propose its opposite")
    return trades


def proposals(context: Context, trades: Trades, last: np.datetime64 | None = None) -> Iterator[Proposal]:
    tops = np.array([portfolio.split("/")[0] for portfolio in trades.portfolio], dtype=object)
    for top in sorted(set(tops)):
        yield _proposal(context, top, trades.take(tops == top), last)


def _proposal(context: Context, top: str, proposed: Trades, last: np.datetime64 | None) -> Proposal:
    snapshots = all_snapshots(context).get(top)
    date = _newest(context, {*proposed.curve, *(snapshots.curves if snapshots else ())}, last)
    if snapshots is not None:
        date = _newest(context, {*proposed.curve, *snapshots.curve[snapshots.holding(date)]}, last)
    held = Trades.of({"id": []}) if snapshots is None else TradeReader(context, top, date).on(date)
    books = [Book.of(each, date, context.markets, context.series) for each in (held, Trades.joined([held, proposed]))]
    market = StoredMarket(context, as_dates([date]))
    days = market.days(date, Needs.of(books[1]))
    assessor = Assessor(market.past, market.covariance, rules_for(context, top)).official_only()
    valuations = (value(book, date, days) for book in books)
    before, after = (Evening(valuation, assessor.assess(valuation)) for valuation in valuations)
    if len(currencies := after.valuation.currencies(books[1].spans[top])) > 1:
        raise RatecoreError(f"the trades would mix {' and '.join(sorted(currencies))} in {top}")
    rows = np.flatnonzero(books[1].given_order >= len(held))
    changed = {name for portfolio in proposed.portfolio for name in lineage(portfolio)}
    return Proposal(before, after, rows, [name for name in after.portfolios if name in changed])


def _newest(context: Context, curves: set[str], last: np.datetime64 | None) -> np.datetime64:
    dates = np.concatenate([curve_digests(context, curve).dates for curve in curves])
    dates = dates if last is None else dates[dates <= last]
    if not len(dates):
        when = "" if last is None else f" on or before {last}"
        raise RatecoreError(f"there is no {' or '.join(sorted(curves))} curve{when}; ingest its quotes and run first")
    return np.datetime64(dates.max(), "D")
