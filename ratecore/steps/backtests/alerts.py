"""Alerts on the official VaR: an exception, a change of zone, and evidence that the VaR is wrong."""

from collections.abc import Iterator

import numpy as np

from ratecore.conventions.dates import Flags, Integers
from ratecore.pipeline.step import Alert, Severity
from ratecore.risk.backtests.battery import Results, run_backtests
from ratecore.risk.backtests.exception_tests import BASEL_DAYS, ZONES
from ratecore.risk.backtests.monitor import TOO_FEW, TOO_MANY, alarms
from ratecore.steps.backtests.track_record import PNL_PARTS, Series, TrackRecord
from ratecore.text import count

_LONGEST_GAP = 20  # days without a test, after which a zone starts from green again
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


def backtest_alerts(track: TrackRecord, days: Integers) -> Iterator[Alert]:
    """Each day's alerts. Changes are found by testing the days before it again, not from what an earlier run stored."""
    record = track.record
    for number, column in zip(*np.nonzero((record.exceptions & track.official)[:, days]), strict=True):
        yield _exception(track, number, days[column])

    ever_official = np.asarray(track.official[:, days].any(axis=1))
    if not ever_official.any():
        return
    numbers = np.flatnonzero(ever_official)
    around = np.arange(max(days[0] - _LONGEST_GAP, 0), days[-1] + 1)
    results = run_backtests(record.only(ever_official), around, BASEL_DAYS)
    reported = np.isin(results.day, days) & track.official[numbers[results.series], results.day]
    yield from _zone_changes(track, numbers, results, reported)
    yield from _failures(track, days)


def _failures(track: TrackRecord, days: Integers) -> Iterator[Alert]:
    """Each kind of P&L is watched against whichever VaR was official on the day."""
    record = track.record
    for kind in dict.fromkeys(each.pnl_kind for each in track.series):
        own = np.array([each.pnl_kind == kind for each in track.series])[:, None]
        tested, number = np.nonzero((record.tested & track.official & own).T)
        for times in (TOO_MANY, TOO_FEW) if len(tested) else ():
            probability = record.probability[number[-1]]
            for alarm in alarms(record.exceptions[number, tested], probability, times):
                if tested[alarm.day] in days:
                    message = (
                        f"The {_figure(track.series[number[alarm.day]])} of {track.portfolio} looks too "
                        f"{'low' if times > 1 else 'high'}: {count(alarm.exceptions, 'exception')} on {kind} P&L in "
                        f"{count(alarm.days, 'day')}, where {alarm.days * probability:.1f} are expected. "
                        "See the views backtests and method_ranking."
                    )
                    severity: Severity = "warning" if times > 1 else "info"
                    yield Alert(
                        track.days[tested[alarm.day]], "backtest_failed", severity, track.portfolio, message, kind
                    )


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
    follows = (np.diff(results.series, prepend=-1) == 0) & (np.diff(results.day, prepend=0) <= _LONGEST_GAP)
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


def _figure(series: Series) -> str:
    return f"{series.confidence * 100:g}% {series.method} VaR"


def _money(amount: float) -> str:
    return f"{amount:,.0f}" if abs(amount) >= 1000 else f"{amount:.2f}"
