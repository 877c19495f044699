"""What is news in a short-rate study: another model, a fit that newly fails, a fixing far from its forecast.

Only these alerts look at the study before; no stored figure depends on it.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ratecore.pipeline.inputs import OwnRows
from ratecore.pipeline.step import Alert, Severity
from ratecore.settings.models import ShortRateSettings
from ratecore.status import Status

if TYPE_CHECKING:
    from ratecore.models.short_rate.study import Study


@dataclass(frozen=True)
class Previous:
    """The last stored study of a series."""

    date: np.datetime64
    last_fixing: np.datetime64
    selected: str | None
    statuses: dict[str, str]  # by model


class EarlierStudies(OwnRows):
    tables = ("short_rate_studies", "short_rate_models")

    def last_before(self, date: np.datetime64) -> Previous | None:
        sql = """SELECT date, last_fixing, any_value(selected_model), list([model, models.status])
                 FROM stored.short_rate_studies LEFT JOIN stored.short_rate_models AS models USING (series, date)
                 WHERE series = ? AND date < ? GROUP BY date, last_fixing ORDER BY date DESC LIMIT 1"""
        for day, last_fixing, selected, models in self._reader.rows(sql, [self.subject, date]):
            return Previous(np.datetime64(day), np.datetime64(last_fixing), selected, dict(models))
        return None


def alerts_of(
    study: Study, previous: Previous | None, date: np.datetime64, series: str, settings: ShortRateSettings
) -> list[Alert]:
    return [
        *_model_changed(study, previous, date, series),
        *_fits_failed(study, previous, date, series),
        *_outliers(study, previous, date, series, settings),
    ]


def _model_changed(study: Study, previous: Previous | None, date: np.datetime64, series: str) -> list[Alert]:
    if previous is None or previous.selected == study.selected:
        return []
    message = (
        f"The model selected for {series} was {previous.selected or 'none'} on {previous.date} and is now"
        f" {study.selected or 'none'}. {study.reason} See short_rate_models."
    )
    return [Alert(date, "short_rate_model_changed", "info" if study.selected else "warning", series, message)]


def _fits_failed(study: Study, previous: Previous | None, date: np.datetime64, series: str) -> list[Alert]:
    from ratecore.models.short_rate.fit import ShortRateStatus

    faults, before = (Status.NOT_CONVERGED, ShortRateStatus.NOT_IDENTIFIED), previous.statuses if previous else {}
    failed = [each for each in study.unfitted if each.status in faults and before.get(each.model.name) not in faults]
    if not failed:
        return []
    was_in_use = previous is not None and previous.selected in [each.model.name for each in failed]
    severity: Severity = "warning" if was_in_use or not study.candidates else "info"
    names_by_reason: dict[str, list[str]] = {}
    for each in failed:
        names_by_reason.setdefault(each.reason, []).append(each.model.name)
    causes = " ".join(f"{', '.join(names)}: {reason}." for reason, names in names_by_reason.items())
    message = f"Fits failed on {series}. {causes} {len(study.candidates)} others stand. See short_rate_models."
    return [Alert(date, "short_rate_fit_failed", severity, series, message)]


def _outliers(
    study: Study, previous: Previous | None, date: np.datetime64, series: str, settings: ShortRateSettings
) -> list[Alert]:
    """Of the fixings that came since the last study; in a first study, of the newest."""
    new = [each for each in study.surprises if each.date > previous.last_fixing] if previous else study.surprises[-1:]
    caveat = "" if study.selected else ", which fails its checks"
    alerts = []
    for surprise in new:
        miss_bp = 1e4 * abs(surprise.fixing - surprise.expected)
        if abs(surprise.deviations) > settings.outlier_deviations and miss_bp >= settings.outlier_min_bp:
            side = "above" if surprise.deviations > 0 else "below"
            message = (
                f"{series} fixed at {surprise.fixing:.3%} on {surprise.date}: {miss_bp:.1f} bp, or"
                f" {abs(surprise.deviations):.1f} standard deviations, {side} the forecast of {surprise.expected:.3%}"
                f" by {surprise.model}{caveat}. Unless the policy rate moved, check it in the view fixings."
            )
            alerts.append(Alert(date, "short_rate_outlier", "warning", series, message, key=str(surprise.date)))
    return alerts
