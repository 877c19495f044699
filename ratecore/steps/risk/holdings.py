"""A tree of portfolios as an input: the days on which it is valued, its trades, and the market data that they need."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np

from ratecore.conventions.dates import Dates, Flags, as_dates
from ratecore.ingest import completion
from ratecore.market.day import CurveId, MarketId
from ratecore.pipeline.fingerprints import Digests, Hashes, digest_of, scramble
from ratecore.pipeline.inputs import Context, Input, Reader
from ratecore.products.trades import Conventions
from ratecore.steps.curves.history import CurveHistory, curve_history
from ratecore.steps.risk.books import Books
from ratecore.steps.risk.overdue import SnapshotDoubts
from ratecore.steps.risk.providers import StoredMarket
from ratecore.steps.risk.snapshots import Snapshots, all_snapshots, needs_of
from ratecore.store.snapshot import Snapshot

_NO_DATE = np.datetime64("NaT", "D")


@dataclass(frozen=True, eq=False)
class ValuationDays:
    """`previous` is, for each date, the last earlier one that has a market, or NaT."""

    dates: Dates
    previous: Dates
    has_market: Flags  # a curve that the tree holds was built


class Holdings(Input):
    """A date's P&L needs the positions and market of the day before, so a date rests on both days.

    Market data counts only on the days when a trade needs it. Buying on a new curve today leaves the past as it is.
    """

    tables = completion.TABLES

    market: StoredMarket
    doubts: SnapshotDoubts
    _store: Snapshot | Reader
    _snapshots: Snapshots
    _conventions: Conventions
    _needs: dict[MarketId[Any], Flags]
    _pacing: tuple[CurveHistory, ...]  # on their days, positions that have no curve are valued
    _reads_covariances: bool

    @classmethod
    def of(cls, context: Context, top: str, reads_covariances: bool = False) -> Holdings:
        snapshots, conventions = all_snapshots(context)[top], context.settings.conventions(top)
        needs, currencies = needs_of(snapshots.like, conventions), {*snapshots.like["currency"], conventions.reporting}
        pacing = tuple(
            curve_history(context, name) for name, each in context.markets.items() if each.currency in currencies
        )
        market, doubts = StoredMarket.of(context, needs), SnapshotDoubts.of(context, top)
        return cls(market, doubts, context.store, snapshots, conventions, needs, pacing, reads_covariances)

    @cached_property
    def days(self) -> ValuationDays:
        """Each curve's trading days from its first to its last, while it is held; and one more, for the last P&L."""
        snapshots, built, expected = self._snapshots, [as_dates([])], [as_dates([])]
        curveless = snapshots.like.lacks("curve")
        quoted = np.zeros(len(curveless), bool)
        for name, groups in self._needs.items():
            if isinstance(name, CurveId) and len(dates := self.market.curves(name.curve).digests.dates):
                calendar = self._conventions.markets[name.curve].trading_calendar
                days = np.union1d(dates, calendar.business_days(dates[0], dates[-1]))
                built.append(_and_the_next(dates, snapshots.holds(groups, dates)))
                expected.append(days[snapshots.holds(groups, days)])
                quoted |= groups
        for curve in set(snapshots.like["curve"][~quoted & ~curveless]):
            first = snapshots.as_of[snapshots.like["curve"] == curve].min()
            if not quoted[snapshots.holding(first)].any():
                expected.append(as_dates([first]))  # with no other day on which the lack would be seen
        if curveless.any():
            dates = reduce(np.union1d, (each.digests.dates for each in self._pacing), as_dates([]))
            dates = dates if len(dates) else np.unique(snapshots.as_of[curveless])
            built.append(_and_the_next(dates, snapshots.holds(curveless, dates) & ~snapshots.holds(quoted, dates)))
        with_market, dates = np.unique(np.concatenate(built)), np.unique(np.concatenate(built + expected))
        previous = np.concatenate([[_NO_DATE], with_market])[with_market.searchsorted(dates)]
        return ValuationDays(dates, previous, np.isin(dates, with_market))

    @property
    def most_positions(self) -> int:
        """That the tree has held at once."""
        snapshots = self._snapshots
        return max(int(snapshots.trades[snapshots.holding(date)].sum()) for date in np.unique(snapshots.as_of))

    def hashes(self, dates: Dates) -> Hashes:
        snapshots, previous = self._snapshots, self.days.previous[self.days.dates.searchsorted(dates)]
        previous = np.where(np.isnat(previous), dates, previous)
        both = np.union1d(dates, previous)
        now, then = both.searchsorted(dates), both.searchsorted(previous)
        today, before = np.zeros((2, len(dates)), np.uint64)
        for groups, hashes in self._dependencies(both):
            held = snapshots.holds(groups, both)
            today += np.where(held[now] | held[then], hashes[now], np.uint64(0))
            before += np.where(held[then], hashes[then], np.uint64(0))
        positions = snapshots.digests(both) + self.doubts.hashes(both)
        return Digests.combine(dates, previous.astype(np.int64), positions[now], positions[then], today, before).values

    def later_market(self, held_on: Dates, dates: Dates) -> Hashes:
        """For each date, a hash of the market data that the trades of an earlier one need."""
        total = np.zeros(len(dates), np.uint64)
        for groups, hashes in self._dependencies(dates):
            total += np.where(self._snapshots.holds(groups, held_on), hashes, np.uint64(0))
        return total

    def books(self, dates: Dates, tags: bool = False) -> Books:
        return Books(self._store, self._snapshots, self._conventions, dates, tags)

    def _dependencies(self, dates: Dates) -> Iterator[tuple[Flags, Hashes]]:
        """Groups of trades, and the hashes of something that they need."""
        like, (markets, series) = self._snapshots.like, (self._conventions.markets, self._conventions.series)
        for name, groups in self._needs.items():
            yield groups, scramble(self.market.providers[name].hashes(dates) ^ digest_of(name))
            if isinstance(name, CurveId) and self._reads_covariances:
                yield groups, self.market.covariances[name.curve].hashes(dates)
        for curve, index in set(zip(like["curve"], like["index_series"], strict=True)):
            overnight = markets[curve].overnight_series if curve in markets else None
            rules = digest_of(
                markets.get(curve), series.get(index), series.get(overnight or ""), self._conventions.reporting
            )
            yield (like["curve"] == curve) & (like["index_series"] == index), np.full(len(dates), rules)
        for name in set(like["contract"]) - {""}:
            yield like["contract"] == name, np.full(len(dates), digest_of(self._conventions.contracts.get(name)))


def _and_the_next(dates: Dates, held: Flags) -> Dates:
    return dates[held | np.concatenate([[False], held[:-1]])]
