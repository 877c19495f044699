"""Which snapshots of a top-level portfolio's tree hold on a date, what they depend on, and their trades."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from ratecore.conventions.dates import Flags, Integers
from ratecore.ingest import inputs
from ratecore.pipeline.context import Context
from ratecore.pipeline.fingerprints import Dates, Hashes, scramble
from ratecore.products.trades import Texts, Trades

_FOR_EVER = np.datetime64("9999-12-31")
_ROWS_AT_A_TIME = 200_000
_TOP = "split_part(portfolio, '/', 1)"
_GROUPS = f"""
    WITH groups AS (
        SELECT portfolio, as_of, coalesce(curve, '') AS curve, coalesce(type, '') AS type,
               coalesce(index_series, '') AS index_series, count(id) AS trades, bit_xor(digest) AS digest
        FROM {inputs.usable("positions")} GROUP BY ALL
    ), spans AS (
        SELECT portfolio, as_of,
               lead(as_of, 1, DATE '{_FOR_EVER}') OVER (PARTITION BY portfolio ORDER BY as_of) AS until
        FROM (SELECT DISTINCT portfolio, as_of FROM groups)
    )
    SELECT {_TOP} AS top, portfolio, as_of, until, curve, type, index_series, trades, digest
    FROM groups JOIN spans USING (portfolio, as_of) WHERE trades > 0 ORDER BY ALL
"""


@dataclass(frozen=True, eq=False)
class Snapshots:
    """A row for each group of like trades in a snapshot. It holds from `as_of` up to, but not on, `until`."""

    portfolio: Texts
    as_of: Dates
    until: Dates
    curve: Texts
    type: Texts
    index_series: Texts
    trades: Integers
    digest: Hashes

    @cached_property
    def curves(self) -> list[str]:
        return sorted(set(self.curve))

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


def all_snapshots(context: Context) -> Mapping[str, Snapshots]:
    """By top-level portfolio, from one query."""

    def load() -> dict[str, Snapshots]:
        found = context.store.columns(_GROUPS)
        tops = found.pop("top")
        starts = [row for row in range(len(tops)) if row == 0 or tops[row] != tops[row - 1]]
        return {
            tops[start]: Snapshots(**{name: column[start:end] for name, column in found.items()})
            for start, end in zip(starts, [*starts[1:], len(tops)], strict=False)
        }

    return context.once("position snapshots", load)


class TradeReader:
    """Reads one tree's trades for ascending dates, many snapshots to a query."""

    def __init__(self, context: Context, top: str, last: np.datetime64) -> None:
        self._store, self._top, self._last = context.store, top, last
        self._snapshots = all_snapshots(context)[top]
        self._loaded: dict[tuple[str, np.datetime64], Trades] = {}

    def on(self, date: np.datetime64) -> Trades:
        keys = self._keys(self._snapshots.holding(date))
        if any(key not in self._loaded for key in keys):
            self._loaded = {key: self._loaded[key] for key in keys if key in self._loaded}
            self._load({*keys, *self._coming(date)} - self._loaded.keys())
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
        sql = f"""SELECT as_of, {trade_columns()} FROM {inputs.usable("positions")}
                  SEMI JOIN (SELECT unnest(?) AS portfolio, unnest(?) AS as_of) USING (portfolio, as_of)
                  WHERE id IS NOT NULL AND as_of BETWEEN ? AND ? ORDER BY portfolio, as_of, id"""
        found = self._store.columns(sql, [names, dates, min(dates), max(dates)])
        trades, as_of = Trades.of(found), found["as_of"]
        changes = (trades.portfolio[1:] != trades.portfolio[:-1]) | (as_of[1:] != as_of[:-1])
        starts = [0, *(np.flatnonzero(changes) + 1).tolist()]
        for start, end in zip(starts, [*starts[1:], len(trades)], strict=True):
            self._loaded[trades.portfolio[start], as_of[start]] = trades.take(slice(start, end))


def trade_columns() -> str:
    return ", ".join(
        field.name if field.name != "is_call" else "is_call::DOUBLE AS is_call" for field in fields(Trades)
    )
