"""Alerts of the curves step."""

import math
from collections.abc import Iterator

import numpy as np

from ratecore.conventions.compounding import BASIS_POINT
from ratecore.conventions.dates import tenor_label
from ratecore.curves.build import Build, CurveDay, FitStatus, Move, TooFewQuotes
from ratecore.curves.fitting import FitRules
from ratecore.curves.plausibility import kink, largest_change
from ratecore.pipeline.step import Alert, Severity
from ratecore.status import Status

_MOST_NAMED = 10


def closed_day_alert(curve: str, date: np.datetime64) -> Alert:
    message = (
        f"{curve} has quotes dated {date}, when its market was closed, so no curve was built. "
        f'If it did trade, set trading_calendar in [markets."{curve}"].'
    )
    return Alert(date, "market_closed", "info", curve, message)


def day_alerts(curve: str, date: np.datetime64, day: CurveDay, before: CurveDay | None) -> Iterator[Alert]:
    best = day.best
    outcome = f"It was built from {_words(best.input)} instead." if best else "The day has no curve."
    severity: Severity = "warning" if best else "critical"
    for name, error in day.passed_over.items():
        # A few prices beside a published curve are there to mark positions, and are no fault.
        if not (best and isinstance(error, TooFewQuotes)):
            message = f"{curve} on {date} could not be built from {_words(name)}: {error}. {outcome}"
            yield Alert(date, "curve_failed", severity, curve, message, key=name)
    if best is None:
        return
    if best.fits[0].status == Status.POOR_FIT:
        message = (
            f"{curve} on {date} misses its {best.fits[0].quotes} bonds by {best.fits[0].rmse_bp:.0f} bp "
            "(root mean square), and is used all the same. See the view fit_errors."
        )
        yield Alert(date, "poor_fit", "warning", curve, message)
    if named := _new_outliers(best, before.best if before else None):
        more = f" and {len(named) - _MOST_NAMED} more" if len(named) > _MOST_NAMED else ""
        message = (
            f"Left out of {curve} on {date}, for a yield far from the other bonds' curve: "
            f"{', '.join(named[:_MOST_NAMED])}{more}. See the view fit_errors."
        )
        yield Alert(date, "outlier", "warning", curve, message)


def shape_alerts(curve: str, date: np.datetime64, build: Build) -> Iterator[Alert]:
    """For a day that has none before it, against which the data checks could hold it."""
    if gap := kink(build):
        message = (
            f"{curve} on {date} has a {tenor_label(gap.tenor)} zero rate that lies {gap.size / BASIS_POINT:+,.0f} bp "
            "from its neighbours. It is used as given; if wrong, ingest a correction or see `ratecore exclude`."
        )
        yield Alert(date, "curve_shape", "warning", curve, message)


def jump_alerts(
    curve: str,
    date: np.datetime64,
    before: Build | None,
    after: Build,
    move: Move | None,
    business_days: int,
    rules: FitRules,
) -> Iterator[Alert]:
    if before is None or (whole := largest_change(before, after)) is None:
        return
    scale, unexplained = math.sqrt(business_days) * BASIS_POINT, largest_change(before, after, move) or whole
    if abs(unexplained.size) > rules.break_bp * (BASIS_POINT if move else scale):
        gap, why = unexplained, "with the change in its quotes"
        if before.input != after.input:
            why = f"as it went from {_words(before.input)} to {_words(after.input)}"
        advice = "If a file was given as the wrong curve, see `ratecore withdraw`."
        if after.input == "bond_prices":
            advice += " Other issuers' bonds belong in a file of security prices, which leaves the curve alone."
    elif abs(whole.size) > rules.jump_bp * scale:
        gap, why, advice = whole, "from the day before", "If its quotes are wrong, see `ratecore exclude`."
    else:
        return
    message = (
        f"{curve} on {date} jumped by {gap.size / BASIS_POINT:+,.0f} bp at {tenor_label(gap.tenor)}, {why}. "
        f"Positions are valued on it as it is. {advice}"
    )
    yield Alert(date, "curve_jump", "critical", curve, message)


def not_comparable_alert(curve: str, date: np.datetime64, previous: np.datetime64) -> Alert:
    message = (
        f"{curve} on {date} shares too few quotes with {previous} for a move to be measured between them, "
        "so VaR's history leaves this day out. See the view curves for what each was built from."
    )
    return Alert(date, "move_not_comparable", "warning", curve, message)


def _new_outliers(build: Build, before: Build | None) -> list[str]:
    """Worst first. A bond that stays out day after day is told of once."""
    errors = build.errors
    left_out = np.flatnonzero(errors.statuses == FitStatus.OUTLIER)
    if before is not None and len(left_out):
        told = before.errors.ids[before.errors.statuses == FitStatus.OUTLIER]
        left_out = left_out[~np.isin(errors.ids[left_out], told)]
    worst_first = sorted(left_out, key=lambda i: -abs(errors.errors[i]))
    return [f"{errors.ids[i]} ({errors.errors[i] / BASIS_POINT:+.0f} bp)" for i in worst_first]


def _words(name: str) -> str:
    return name.replace("_", " ")
