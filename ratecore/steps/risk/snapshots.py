"""Which snapshots of a top-level portfolio's tree hold on a date, what they depend on, and their trades."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import groupby
from operator import itemgetter
from typing import Any

import numpy as np

from ratecore.conventions.dates import Dates, Flags, Integers, Texts
from ratecore.errors import RatecoreError
from ratecore.ingest import inputs
from ratecore.ingest.completion import TRADE_COLUMNS, completed_positions
from ratecore.market.day import CurveId, MarketId
from ratecore.pipeline.fingerprints import Hashes, scramble
from ratecore.pipeline.inputs import Context, Reader, shared
from ratecore.products.trades import BLOCK_KEY, Conventions, Trades
from ratecore.store.snapshot import Snapshot

_ROWS_AT_A_TIME = 200_000
_GROUPS = f"""
    WITH groups AS (
        SELECT portfolio, as_of, {", ".join(BLOCK_KEY)}, count(id) AS trades, bit_xor(digest) AS digest
        FROM {{positions}} GROUP BY ALL
    ), spans AS (
        SELECT portfolio, as_of,
               lead(as_of, 1, DATE '{inputs.LATEST}') OVER (PARTITION BY portfolio ORDER BY as_of) AS until
        FROM (SELECT DISTINCT portfolio, as_of FROM groups)
    )
    SELECT split_part(portfolio, '/', 1) AS top, until, groups.*, '' AS id
    FROM groups JOIN spans USING (portfolio, as_of) WHERE trades > 0 ORDER BY ALL
"""


@dataclass(frozen=True, eq=False)
class Snapshots:
    """A row for each group of like trades in a snapshot. It holds from `as_of` up to, but not on, `until`."""

    as_of: Dates
    until: Dates
    like: Trades  # with the portfolio, and the terms that a block shares
    trades: Integers
    digest: Hashes
    relation: str  # SQL for the positions

    @property
    def portfolio(self) -> Texts:
        return self.like["portfolio"]

    def holding(self, date: np.datetime64) -> Flags:
        return (self.as_of <= date) & (date < self.until)

    def holds(self, groups: Flags, dates: Dates) -> Flags:
        """On which dates any of these groups holds."""
        starts, ends = np.sort(self.as_of[groups]), np.sort(self.until[groups])
        return starts.searchsorted(dates, side="right") > ends.searchsorted(dates, side="right")

    def digests(self, dates: Dates) -> Hashes:
        """A hash of the positions held on each date."""
        moments = np.concatenate([self.as_of, self.until])
        order = np.argsort(moments, kind="stable")
        hashes = scramble(self.digest)
        steps = np.concatenate([np.zeros(1, np.uint64), np.concatenate([hashes, -hashes])[order]])
        return np.cumsum(steps, dtype=np.uint64)[moments[order].searchsorted(dates, side="right")]


@shared
def all_snapshots(context: Context) -> Mapping[str, Snapshots]:
    """By top-level portfolio, from one query."""
    relation = completed_positions(context)
    rows = context.store.columns(_GROUPS.format(positions=relation))
    tops, like = rows["top"], Trades.of(rows)
    starts = [row for row in range(len(tops)) if row == 0 or tops[row] != tops[row - 1]]
    return {
        tops[own.start]: Snapshots(
            rows["as_of"][own], rows["until"][own], like.take(own), rows["trades"][own], rows["digest"][own], relation
        )
        for own in map(slice, starts, [*starts[1:], len(tops)])
    }


def needs_of(trades: Trades, conventions: Conventions) -> dict[MarketId[Any], Flags]:
    """Each piece of market data that the trades need, and which of them do.

    A trade that cannot be valued still needs its curve, on whose days it is reported.
    """
    needs: dict[MarketId[Any], Flags] = defaultdict(lambda: np.zeros(len(trades), bool))
    for rows in trades.blocks(whole=True):
        if (curve := trades["curve"][rows[0]]) in conventions.markets:
            needs[CurveId(curve)][rows] = True
        with suppress(RatecoreError):
            for name in conventions.needs(conventions.product(trades.take(rows[:1]))):
                needs[name][rows] = True
    return dict(needs)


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
