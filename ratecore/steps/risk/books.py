"""A tree's trades on each date, read from its snapshots and resolved into books."""

import gc
from collections import defaultdict
from collections.abc import Iterable
from itertools import groupby
from operator import itemgetter

import numpy as np

from ratecore.conventions.dates import Dates, Flags, Integers
from ratecore.ingest.completion import TRADE_COLUMNS
from ratecore.pipeline.inputs import Reader
from ratecore.products.book import Book
from ratecore.products.trades import Conventions, Trades
from ratecore.steps.risk.snapshots import Snapshots
from ratecore.store.snapshot import Snapshot

_ROWS_AT_A_TIME = 200_000
_TRADES_WORTH_COLLECTING = 50_000


class Books:
    """The book on each of some dates, best asked for in order. While the positions stay, it is the same object."""

    def __init__(
        self, store: Snapshot | Reader, snapshots: Snapshots, conventions: Conventions, dates: Dates, tags: bool
    ) -> None:
        self._reader, self._conventions = TradeReader(store, snapshots, dates[-1], tags), conventions
        self._digests = dict(zip(dates, snapshots.digests(dates).tolist(), strict=True))
        self._latest: dict[int, Book] = {}
        self._let_go = 0  # trades, since the last collection

    def on(self, date: np.datetime64) -> Book:
        if self.in_hand(date) is None:
            self.release()
            self._latest[self._digests[date]] = Book.of(self.trades(date), date, self._conventions)
        return self._latest[self._digests[date]]

    def in_hand(self, date: np.datetime64) -> Book | None:
        """The last one asked for, if it holds on this date too."""
        return self._latest.get(self._digests[date])

    def trades(self, date: np.datetime64) -> Trades:
        return self._reader.on(date)

    def release(self) -> None:
        """Free the last one, unless the caller still has it.

        Pricers refer to themselves, and the collector goes by the number of objects and not by the size of their
        arrays. Left to itself it would keep many large books.
        """
        self._let_go += sum(len(book.trades) for book in self._latest.values())
        self._latest.clear()
        if self._let_go >= _TRADES_WORTH_COLLECTING:
            self._let_go = 0
            gc.collect()


class TradeReader:
    """Reads one tree's trades for ascending dates, many snapshots to a query."""

    def __init__(self, store: Snapshot | Reader, snapshots: Snapshots, last: np.datetime64, tags: bool) -> None:
        self._columns = TRADE_COLUMNS if tags else TRADE_COLUMNS.replace(" tags,", "")
        self._store, self._snapshots, self._last = store, snapshots, last
        self._loaded: dict[tuple[str, np.datetime64], Trades] = {}
        self._sizes: defaultdict[tuple[str, np.datetime64], int] = defaultdict(int)
        for name, as_of, count in zip(snapshots.portfolio, snapshots.as_of, snapshots.trades.tolist(), strict=True):
            self._sizes[name, as_of] += count

    def on(self, date: np.datetime64) -> Trades:
        keys = self._keys(self._snapshots.holding(date))
        if any(key not in self._loaded for key in keys):
            self._loaded = {key: self._loaded[key] for key in keys if key in self._loaded}
            wanted = sorted({*keys, *self._coming(date)} - self._loaded.keys())
            queries = np.cumsum([self._sizes[key] for key in wanted]) // _ROWS_AT_A_TIME
            for _, some in groupby(zip(queries.tolist(), wanted, strict=True), itemgetter(0)):
                self._load(key for _, key in some)
        return Trades.joined([self._loaded[key] for key in keys]) if keys else Trades.of({"id": []})

    def _keys(self, groups: Flags | Integers) -> list[tuple[str, np.datetime64]]:
        return sorted(set(zip(self._snapshots.portfolio[groups], self._snapshots.as_of[groups], strict=True)))

    def _coming(self, date: np.datetime64) -> list[tuple[str, np.datetime64]]:
        snapshots = self._snapshots
        later = np.flatnonzero((snapshots.as_of > date) & (snapshots.as_of <= self._last))
        later = later[np.argsort(snapshots.as_of[later], kind="stable")]
        return self._keys(later[np.cumsum(snapshots.trades[later]) <= _ROWS_AT_A_TIME])

    def _load(self, keys: Iterable[tuple[str, np.datetime64]]) -> None:
        names, dates = zip(*keys, strict=True)
        sql = f"""SELECT {self._columns} FROM {self._snapshots.relation}
                  SEMI JOIN (SELECT unnest(?) AS portfolio, unnest(?) AS as_of) USING (portfolio, as_of)
                  WHERE id IS NOT NULL AND as_of BETWEEN ? AND ? ORDER BY portfolio, as_of, id"""
        rows = self._store.columns(sql, [names, dates, min(dates), max(dates)])
        trades, as_of = Trades.of(rows), rows["as_of"]
        changes = (trades["portfolio"][1:] != trades["portfolio"][:-1]) | (as_of[1:] != as_of[:-1])
        starts = [0, *(np.flatnonzero(changes) + 1).tolist()]
        for start, end in zip(starts, [*starts[1:], len(trades)], strict=True):
            self._loaded[trades["portfolio"][start], as_of[start]] = trades.take(slice(start, end))
