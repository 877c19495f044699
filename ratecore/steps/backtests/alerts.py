"""Alerts on the official figure: an exception, a change of zone, and a newly failed test."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from ratecore.conventions.dates import Flags, Integers
from ratecore.pipeline.step import Alert, Severity
from ratecore.risk.backtests.battery import SIGNIFICANCE, SPANS, Results, run_backtests
from ratecore.risk.backtests.coverage import ZONES
from ratecore.steps.backtests.track_record import PNL_PARTS, Series, TrackRecord
from ratecore.text import count

# A p-value near 5% crosses it back and forth, so a failure is new only after this many days without one.
_QUIET_DAYS = 20
_DRIVERS = {
    "level": "the level of rates",
    "slope": "the slope of the curve",
    "curvature": "the curvature of the curve",
    "spread": "bond spreads to the curve",
    "volatility": "option volatility",
    "rest": "moves that level, slope and curvature do not explain",
}
_SPAN_WORDS = {"250d": "the last 250 days", "all": "the whole history"}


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
    if track.provisional[number, day]:
        message = f"Unconfirmed, as it rests on provisional prices: {message}"
        return Alert(track.days[day], "var_exception", "warning", track.portfolio, message, series.pnl_kind)
    return Alert(track.days[day], "var_exception", "critical", track.portfolio, message, series.pnl_kind)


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
