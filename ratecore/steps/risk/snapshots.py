"""Which snapshots of a top-level portfolio's tree hold on a date, and what they depend on."""

from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from ratecore.conventions.dates import Dates, Flags, Integers, Texts
from ratecore.errors import RatecoreError
from ratecore.ingest import inputs
from ratecore.ingest.completion import completed_positions
from ratecore.market.day import CurveId, MarketId
from ratecore.pipeline.fingerprints import Hashes, scramble
from ratecore.pipeline.inputs import Context, shared
from ratecore.products.trades import BLOCK_KEY, Conventions, Trades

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
