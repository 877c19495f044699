"""VaR over more than one day, against what the same positions went on to lose.

Overlapping windows share their losses, and a test of them would count one bad week ten times. So each window starts
where the last one ended, counted from the tree's first day.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Self

import numpy as np

from ratecore.conventions.dates import Dates, as_dates
from ratecore.pipeline.fingerprints import Digests, Hashes
from ratecore.pipeline.inputs import Context, Input, Results
from ratecore.pipeline.step import Batch, Rows, Step, in_groups
from ratecore.products.exposure import Portfolio
from ratecore.products.valuation import value
from ratecore.risk.day_change import held_pnl
from ratecore.status import Status
from ratecore.steps.backtests.step import Backtests, BacktestStatus
from ratecore.steps.backtests.track_record import IN_TREE, RISK_STEP
from ratecore.steps.risk.holdings import Holdings
from ratecore.store.snapshot import Columns

_WINDOWS_A_BATCH = 100


class Forecasts(Results):
    steps = (RISK_STEP,)
    tables = ("risk",)

    def made_on(self, dates: Dates, horizon: int) -> Columns:
        sql = f"""SELECT date, portfolio, method, confidence, var, status = 'incomplete' AS incomplete,
                         coalesce(provisional, false) AS provisional
                  FROM stored.risk WHERE {IN_TREE} AND horizon_days = $2 AND date BETWEEN $3 AND $4 AND date IN $5
                  AND var IS NOT NULL ORDER BY ALL"""
        return self._reader.columns(sql, [self.subject, horizon, dates[0], dates[-1], dates])


class Windows(Input):
    """Those of one horizon that start on a day with a forecast. Each is hashed under its last day."""

    horizon: int
    forecasts: Forecasts
    holdings: Holdings

    @cached_property
    def spans(self) -> tuple[Dates, Dates]:
        edges = self.holdings.days.dates[:: self.horizon]
        valued = np.isin(edges[:-1], self.forecasts.digests.dates) & np.isin(edges[1:], self.forecasts.digests.dates)
        return edges[:-1][valued], edges[1:][valued]

    def hashes(self, dates: Dates) -> Hashes:
        starts, ends = self.spans
        parts = self.forecasts.digests.at(starts), self.forecasts.digests.at(ends), np.uint64(self.horizon)
        return Digests.combine(ends, *parts, self.holdings.later_market(starts, ends)).at(dates)


class HorizonBacktests(Step):
    name = "horizon_backtests"
    stage = "risk"
    writes = ("_horizon_windows",)
    dates_a_share = 25

    windows: tuple[Windows, ...]

    @classmethod
    def subjects(cls, context: Context) -> Sequence[str]:
        return Backtests.subjects(context) if context.settings.risk.rules.horizons[1:] else []

    @classmethod
    def declare(cls, context: Context, subject: str) -> Self:
        forecasts, holdings = Forecasts(context.store, subject), Holdings.of(context, subject)
        return cls(
            subject, tuple(Windows(days, forecasts, holdings) for days in context.settings.risk.rules.horizons[1:])
        )

    def dates(self) -> Dates:
        return np.unique(np.concatenate([as_dates([]), *(each.spans[1] for each in self.windows)]))

    def compute(self, dates: Dates) -> Iterator[Batch]:
        for group in in_groups(dates, _WINDOWS_A_BATCH):
            rows = Rows()
            for windows in self.windows:
                if (due := np.isin(windows.spans[1], group)).any():
                    _add_windows(rows, windows, windows.spans[0][due], windows.spans[1][due])
            yield Batch(group, rows.tables())


def _add_windows(rows: Rows, windows: Windows, starts: Dates, ends: Dates) -> None:
    holdings, forecasts = windows.holdings, windows.forecasts.made_on(starts, windows.horizon)
    market, books = holdings.market, holdings.books(np.union1d(starts, ends))
    history = market.history(starts)
    for start, end in zip(starts, ends, strict=True):
        own = {name: column[forecasts["date"] == start] for name, column in forecasts.items()}
        if not len(own["var"]):
            continue
        before = value(books.on(start), market.day(start), holdings.doubts.on(start))
        held = value(books.in_hand(end) or before.book.with_marks_of(books.trades(end), start), market.day(end))
        pnl = held_pnl([Portfolio.of(before, name) for name in set(own["portfolio"])], before, held, history)
        each = [pnl[name] for name in own["portfolio"]]
        losses = np.array([one.hypothetical for one in each])
        incomplete = own["incomplete"] | [one.status == Status.INCOMPLETE for one in each]
        rows.add(
            "_horizon_windows",
            len(each),
            date=end,
            **{name: own[name] for name in ("portfolio", "method", "confidence", "var")},
            horizon_days=windows.horizon,
            start_date=start,
            pnl=losses,
            status=np.select([np.isnan(losses), incomplete], [BacktestStatus.MISSING, Status.INCOMPLETE], Status.OK),
            provisional=own["provisional"] | [one.provisional for one in each],
        )
        del before, held  # so that the book can be freed before the next is read
    books.release()


STEPS = (HorizonBacktests,)
