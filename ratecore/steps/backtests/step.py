"""Every backtest of every portfolio, on each day that the risk step has a result for.

Alerts are on the official figure: an exception, a change of zone, and a newly failed test.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from enum import StrEnum, auto
from typing import Any, Self

import numpy as np
import pyarrow as pa

from ratecore.conventions.dates import Dates, Flags, Floats, Integers
from ratecore.pipeline.inputs import Context
from ratecore.pipeline.step import Alert, Batch, Severity, Step, in_groups
from ratecore.risk.backtests.battery import SIGNIFICANCE, SPANS, Results, compare_methods, run_backtests, span_starts
from ratecore.risk.backtests.exception_tests import ZONES
from ratecore.status import Status
from ratecore.steps.backtests.track_record import (
    PNL_PARTS,
    RISK_STEP,
    ActualPnl,
    RiskHistory,
    Series,
    TrackRecord,
    actual_pnl,
)
from ratecore.steps.risk.holdings import Holdings
from ratecore.store.tables import conform
from ratecore.text import count

_SERIES_DAYS_A_BATCH = 100_000

# A p-value near 5% crosses it back and forth, so a failure is new only after this many days without one.
_QUIET_DAYS = 20
_DRIVERS = {
    "level": "the level of rates",
    "slope": "the slope of the curve",
    "curvature": "the curvature of the curve",
    "spread": "bond spreads to the curve",
    "volatility": "option volatility",
    "rest": "moves that level, slope and curvature do not explain",
    "fx": "exchange rates",
    "inflation": "breakeven inflation",
}
_SPAN_WORDS = {"250d": "the last 250 days", "all": "the whole history"}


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
        "traffic_light_p": results.light.p_value,
        "zone": _text(ZONES, results.light.zone),
        "multiplier": results.light.multiplier,
        "quantile_loss": losses[cells],
        "compared_days": compared[cells],
        "status": _text((Status.OK, BacktestStatus.MISSING_DAYS), results.missing > 0),
    }
    for name, outcome in results.tests.items():
        columns |= {name: outcome.statistic, f"{name}_p": outcome.p_value}
    return conform("backtests", _common(track, results.series, results.day) | columns)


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
    writes = ("backtest_days", "backtests")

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


def backtest_alerts(track: TrackRecord, days: Integers) -> Iterator[Alert]:
    """Each day's alerts. Changes are found by testing the days before it again, not from what an earlier run stored."""
    record = track.record
    for number, column in zip(*np.nonzero((record.exceptions & track.official)[:, days]), strict=True):
        yield _exception(track, number, days[column])

    ever_official = np.asarray(track.official[:, days].any(axis=1))
    if not ever_official.any():
        return
    numbers = np.flatnonzero(ever_official)
    around = np.arange(max(days[0] - _QUIET_DAYS, 0), days[-1] + 1)
    failures = defaultdict(list)
    for span, length in SPANS.items():
        results = run_backtests(record.only(ever_official), around, length)
        reported = np.isin(results.day, days) & track.official[numbers[results.series], results.day]
        if span == "250d":
            yield from _zone_changes(track, numbers, results, reported)
        for row, words in _new_failures(results, reported, rolling=length is not None):
            failures[numbers[results.series[row]], results.day[row]].append(f"Over {_SPAN_WORDS[span]}: {words}")
    for (number, day), sentences in failures.items():
        series = track.series[number]
        message = f"The {_figure(series)} of {track.portfolio} newly fails a backtest on {series.pnl_kind} P&L. "
        message += f"{' '.join(sentences)} See the views backtests and method_ranking."
        yield Alert(track.days[day], "backtest_failed", "warning", track.portfolio, message, series.pnl_kind)


def _exception(track: TrackRecord, number: int, day: int) -> Alert:
    series, loss, var = track.series[number], -track.record.pnl[number, day], track.record.var[number, day]
    times = f" ({loss / var:.2f} times)" if var > 0 else ""
    message = (
        f"{track.portfolio} lost {_money(loss)} {track.currency} on {track.days[day]} ({series.pnl_kind} P&L), "
        f"past its {_figure(series)} of {_money(var)}{times}. {_cause(track, series, day, loss)}"
    )
    if track.incomplete[number, day]:
        message += " The figures lack a position that could not be valued."
    message += " See the views daily_pnl and backtest_days, and the day before in position_contributions."
    severity: Severity = "critical"
    if track.provisional[number, day]:
        severity, message = "warning", f"Unconfirmed, as it rests on provisional prices: {message}"
    return Alert(track.days[day], "var_exception", severity, track.portfolio, message, series.pnl_kind)


def _cause(track: TrackRecord, series: Series, day: int, loss: float) -> str:
    parts = track.explained[day]
    if not np.isfinite(parts).any():
        return "There is no explained P&L for the day."
    worst = int(np.nanargmin(parts))
    unexplained = -loss - np.nansum(parts)
    if series.pnl_kind == "actual" and unexplained < parts[worst]:
        return f"The main driver lies outside the hypothetical P&L ({_money(unexplained)}), such as the day's trading."
    return f"The main driver was {_DRIVERS[PNL_PARTS[worst]]} ({_money(parts[worst])})."


def _zone_changes(track: TrackRecord, numbers: Integers, results: Results, reported: Flags) -> Iterator[Alert]:
    """Both kinds of P&L share one zone, so only the hypothetical series reports it. A first day starts from green."""
    light = results.light
    follows = (np.diff(results.series, prepend=-1) == 0) & (np.diff(results.day, prepend=0) <= _QUIET_DAYS)
    before = np.where(follows, np.roll(light.zone, 1), 0)
    for row in np.flatnonzero(reported & (light.zone != before)):
        series, zone = track.series[numbers[results.series[row]]], light.zone[row]
        if series.pnl_kind != "hypothetical":
            continue
        same_day = np.flatnonzero(results.day == results.day[row])
        held = same_day[np.argmax((results.exceptions + results.missing)[same_day])]
        message = (
            f"The {_figure(series)} of {track.portfolio} moved from the {ZONES[before[row]]} zone to {ZONES[zone]}: "
            f"{count(results.exceptions[held], 'exception')}"
        )
        if results.missing[held]:
            message += f" and {count(results.missing[held], 'day')} with no VaR or no P&L"
        message += f" on {track.series[numbers[results.series[held]]].pnl_kind} P&L"
        message += f" in the last {count(results.days[row] + results.missing[row], 'day')}."
        if np.isfinite(light.multiplier[row]):
            message += f" The multiplier is {light.multiplier[row]:.2f}."
        if track.provisional[numbers[results.series[row]], results.day[row]]:
            message += " The last day rests on provisional prices."
        severity: Severity = "info" if zone < before[row] else "critical" if ZONES[zone] == "red" else "warning"
        message += " See the view backtest_days."
        yield Alert(track.days[results.day[row]], "zone_change", severity, track.portfolio, message)


def _new_failures(results: Results, reported: Flags, rolling: bool) -> Iterator[tuple[int, str]]:
    """A sentence for each row with tests that fail, and did not in the days before."""
    fresh = defaultdict(list)
    for name, outcome in results.tests.items():
        if rolling and name == "time_until_first_failure":
            continue  # it fails whenever an old exception is about to leave the window
        failing = np.flatnonzero(outcome.p_value < SIGNIFICANCE)
        first = np.diff(results.series[failing], prepend=-1) != 0
        for row in failing[(first | (np.diff(results.day[failing], prepend=0) > _QUIET_DAYS)) & reported[failing]]:
            fresh[row].append(f"{name} (p = {outcome.p_value[row]:.2g})")
    for row, names in fresh.items():
        counts = f"{count(results.exceptions[row], 'exception')} in {count(results.days[row], 'day')}"
        yield row, f"{', '.join(names)}, with {counts} where {results.expected[row]:.1f} are expected."


def _figure(series: Series) -> str:
    return f"{series.confidence * 100:g}% {series.method} VaR"


def _money(amount: float) -> str:
    return f"{amount:,.0f}" if abs(amount) >= 1000 else f"{amount:.2f}"
