"""What a person should hear of a curve's day."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ratecore.curves.build import Build, FitStatus, TooFewQuotes
from ratecore.curves.day import CurveDay
from ratecore.curves.fit_rules import BASIS_POINT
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
        left_out = left_out[
            ~np.isin(errors.ids[left_out], before.errors.ids[before.errors.statuses == FitStatus.OUTLIER])
        ]
    worst_first = sorted(left_out, key=lambda i: -abs(errors.errors[i]))
    return [f"{errors.ids[i]} ({errors.errors[i] / BASIS_POINT:+.0f} bp)" for i in worst_first]


def _words(name: str) -> str:
    return name.replace("_", " ")
