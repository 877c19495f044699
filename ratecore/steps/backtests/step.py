"""Every backtest of every portfolio, on each day that the risk step has a result for."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa

from ratecore.pipeline.fingerprints import Dates, Digests
from ratecore.pipeline.step import Batch, Context, Step
from ratecore.risk.backtests.battery import SPANS
from ratecore.steps.backtests.actual_pnl import actual_digests
from ratecore.steps.backtests.alerts import backtest_alerts
from ratecore.steps.backtests.rows import day_rows, span_rows
from ratecore.steps.backtests.track_record import RISK_STEP, track_records

_SERIES_DAYS_A_BATCH = 100_000


class Backtests(Step):
    name = "backtests"

    def subjects(self, context: Context) -> Sequence[str]:
        sql = "SELECT DISTINCT subject FROM stored.results WHERE step = ? ORDER BY 1"
        return [top for (top,) in context.store.rows(sql, [RISK_STEP])]

    def wanted(self, context: Context, subject: str) -> Digests:
        """The span `all` rests on every earlier day."""
        risk = context.results(RISK_STEP, subject)
        return Digests.combine(risk.dates, risk.upto(risk.dates), actual_digests(context, subject).upto(risk.dates))

    def compute(self, context: Context, subject: str, dates: Dates) -> Iterator[Batch]:
        tracks = list(track_records(context, subject, dates[-1]))
        if not tracks:
            yield Batch(dates)
            return
        size = max(_SERIES_DAYS_A_BATCH // sum(len(track.series) for track in tracks), 1)
        for start in range(0, len(dates), size):
            some = dates[start : start + size]
            days = np.searchsorted(tracks[0].days, some)
            tables = {
                "backtest_days": pa.concat_tables(day_rows(track, days) for track in tracks),
                "backtests": pa.concat_tables(span_rows(track, days, span) for track in tracks for span in SPANS),
            }
            yield Batch(some, tables, [alert for track in tracks for alert in backtest_alerts(track, days)])


STEPS = (Backtests(),)
