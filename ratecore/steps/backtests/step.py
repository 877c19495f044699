"""Every backtest of every portfolio, on each day that the risk step has a result for."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from enum import StrEnum, auto
from typing import Any, Self

import numpy as np
import pyarrow as pa

from ratecore.conventions.dates import Dates, Floats, Integers
from ratecore.pipeline.inputs import Context
from ratecore.pipeline.step import Batch, Step, in_groups
from ratecore.risk.backtests.battery import SPANS, compare_methods, run_backtests, span_starts
from ratecore.risk.backtests.exception_tests import ZONES
from ratecore.status import Status
from ratecore.steps.backtests.alerts import backtest_alerts
from ratecore.steps.backtests.track_record import (
    RISK_STEP,
    ActualPnl,
    RiskHistory,
    TrackRecord,
    actual_pnl,
)
from ratecore.steps.risk.holdings import Holdings
from ratecore.store.tables import conform

_SERIES_DAYS_A_BATCH = 100_000
_BITS_KEPT = 37


class BacktestStatus(StrEnum):
    MISSING = auto()  # a day that lacks its VaR or its P&L
    MISSING_DAYS = auto()  # a span with such days


def _day_rows(track: TrackRecord, days: Integers) -> pa.Table:
    record = track.record
    series, column = np.nonzero(record.due[:, days])
    cells = (series, days[column])
    missing, statuses = ~record.tested[cells], (Status.OK, Status.INCOMPLETE, BacktestStatus.MISSING)
    columns = {
        "var": record.var[cells],
        "es": record.es[cells],
        "pnl": record.pnl[cells],
        "exception": pa.array(record.exceptions[cells], mask=missing),
        "status": _text(statuses, np.where(missing, 2, track.incomplete[cells])),
    }
    return conform("backtest_days", _common(track, *cells) | columns)


def _span_rows(track: TrackRecord, days: Integers, span: str) -> pa.Table:
    results = run_backtests(track.record, days, SPANS[span])
    losses, compared = _quantile_losses(track, days, SPANS[span])
    cells = (results.series, np.searchsorted(days, results.day))
    columns = {
        "span": span,
        "days": results.days,
        "missing_days": results.missing,
        "exceptions": results.exceptions,
        "traffic_light": results.light.count,
        "traffic_light_p": _shortened(results.light.p_value),
        "zone": _text(ZONES, results.light.zone),
        "multiplier": results.light.multiplier,
        "quantile_loss": _shortened(losses[cells]),
        "compared_days": compared[cells],
        "status": _text((Status.OK, BacktestStatus.MISSING_DAYS), results.missing > 0),
    }
    for name, outcome in results.tests.items():
        columns |= {name: _shortened(outcome.statistic), f"{name}_p": _shortened(outcome.p_value)}
    return conform("backtests", _common(track, results.series, results.day) | columns)


def _shortened(figures: Floats) -> Floats:
    """To ten significant digits. The rest is rounding noise, which does not compress."""
    fractions, exponents = np.frexp(figures)
    return np.asarray(np.ldexp(np.round(fractions * 2.0**_BITS_KEPT), exponents - _BITS_KEPT))


def _quantile_losses(track: TrackRecord, days: Integers, length: int | None) -> tuple[Floats, Integers]:
    """(series, days): each method's mean loss among those of its confidence and kind of P&L, and over how many days."""
    record, rivals = track.record, defaultdict(list)
    for number, series in enumerate(track.series):
        rivals[series.confidence, series.pnl_kind].append(number)
    losses, compared = np.empty((len(track.series), len(days))), np.empty((len(track.series), len(days)), np.int64)
    for numbers in rivals.values():
        starts = span_starts(np.asarray(record.due[numbers].any(axis=0)), days + 1, length)
        var = np.where(record.tested[numbers], record.var[numbers], np.nan)
        ranking = compare_methods(record.pnl[numbers[0]], var, record.probability[numbers[0]], starts, days + 1)
        losses[numbers], compared[numbers] = ranking.loss, ranking.days
    return losses, compared


def _common(track: TrackRecord, series: Integers, days: Integers) -> dict[str, Any]:
    return {
        "date": track.days[days],
        "portfolio": track.portfolio,
        "method": _text([each.method for each in track.series], series),
        "confidence": np.array([each.confidence for each in track.series])[series],
        "pnl_kind": _text([each.pnl_kind for each in track.series], series),
        "official": track.official[series, days],
        "provisional": track.provisional[series, days],
    }


def _text(words: Sequence[str], numbers: np.ndarray) -> pa.Array:
    return pa.array(words, pa.string()).take(numbers.astype(np.int64))


class Backtests(Step):
    """The span `all` rests on every earlier day."""

    name = "backtests"
    stage = "risk"
    version = 2
    writes = ("backtest_days", "backtests")
    told_as_restatement = True
    dates_a_share = 600

    risk: RiskHistory
    actual: ActualPnl | None

    @classmethod
    def subjects(cls, context: Context) -> Sequence[str]:
        sql = "SELECT DISTINCT subject FROM stored.results WHERE step = ? ORDER BY 1"
        return [top for (top,) in context.store.rows(sql, [RISK_STEP])]

    @classmethod
    def declare(cls, context: Context, subject: str) -> Self:
        risk = RiskHistory(context.store, subject, lambda: Holdings.of(context, subject).days.dates)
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
                "backtest_days": pa.concat_tables(_day_rows(track, days) for track in tracks),
                "backtests": pa.concat_tables(_span_rows(track, days, span) for track in tracks for span in SPANS),
            }
            yield Batch(some, tables, [alert for track in tracks for alert in backtest_alerts(track, days)])


STEPS = (Backtests,)
