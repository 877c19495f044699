"""Every backtest of every portfolio, on each day that the risk step has a result for."""

from collections.abc import Iterator, Sequence
from typing import Self

import numpy as np
import pyarrow as pa

from ratecore.pipeline.context import Context
from ratecore.pipeline.fingerprints import Dates
from ratecore.pipeline.step import Batch, Step, in_groups
from ratecore.risk.backtests.battery import SPANS
from ratecore.steps.backtests.actual_pnl import ActualPnl, actual_pnl
from ratecore.steps.backtests.alerts import backtest_alerts
from ratecore.steps.backtests.rows import day_rows, span_rows
from ratecore.steps.backtests.track_record import RISK_STEP, RiskHistory
from ratecore.steps.risk.plan import plan_of

_SERIES_DAYS_A_BATCH = 100_000


class Backtests(Step):
    """The span `all` rests on every earlier day."""

    name = "backtests"
    stage = "risk"
    writes = ("backtest_days", "backtests")

    risk: RiskHistory
    actual: ActualPnl | None

    @classmethod
    def subjects(cls, context: Context) -> Sequence[str]:
        sql = "SELECT DISTINCT subject FROM stored.results WHERE step = ? ORDER BY 1"
        return [top for (top,) in context.store.rows(sql, [RISK_STEP])]

    @classmethod
    def declare(cls, context: Context, subject: str) -> Self:
        risk = RiskHistory(context.store, subject, lambda: plan_of(context, subject).dates)
        return cls(subject, risk, actual_pnl(context, subject))

    def dates(self) -> Dates:
        return self.risk.digests.dates

    def compute(self, dates: Dates) -> Iterator[Batch]:
        tracks = list(self.risk.track_records(self.actual, dates[-1]))
        if not tracks:
            yield Batch(dates)
            return
        size = max(_SERIES_DAYS_A_BATCH // sum(len(track.series) for track in tracks), 1)
        for some in in_groups(dates, size):
            days = np.searchsorted(tracks[0].days, some)
            tables = {
                "backtest_days": pa.concat_tables(day_rows(track, days) for track in tracks),
                "backtests": pa.concat_tables(span_rows(track, days, span) for track in tracks for span in SPANS),
            }
            yield Batch(some, tables, [alert for track in tracks for alert in backtest_alerts(track, days)])


STEPS = (Backtests,)
