"""The study of each overnight rate on the newest date of a run, with its rows and alerts.

The alerts are on another model, a fit that newly fails, and a fixing far from its forecast.
Only these alerts look at the study before; no stored figure depends on it.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from ratecore.conventions.dates import Dates, Flags, as_dates
from ratecore.conventions.markets import Series
from ratecore.ingest import inputs
from ratecore.models.short_rate.catalogue import ShortRateStatus
from ratecore.pipeline.fingerprints import repr_hash
from ratecore.pipeline.inputs import Context, OwnRows
from ratecore.pipeline.step import Alert, Batch, Rows, Severity, Step
from ratecore.settings.models import ShortRateSettings
from ratecore.status import Status
from ratecore.store.snapshot import Columns

if TYPE_CHECKING:
    from ratecore.models.short_rate.study import Study


def is_overnight(series: Series) -> bool:
    return series.kind == "rate" and series.frequency == "daily" and not series.term_months


class BusinessFixings(inputs.Fixings):
    """The fixings for business days only. Some publishers repeat Friday's over the weekend."""

    @cached_property
    def _rows(self) -> Columns:
        rows = super()._rows
        return {name: column[self.series.calendar.is_business_day(rows["date"])] for name, column in rows.items()}


class ShortRate(Step):
    """A study is dated the evening its last fixing became known, so a series with no news is not studied again."""

    name = "short_rate"
    stage = "models"
    writes = (
        *("short_rate_studies", "short_rate_models", "short_rate_tests", "model_parameters"),
        *("short_rate_forecasts", "short_rate_forecast_errors", "short_rate_deposits"),
    )
    study = True

    settings: ShortRateSettings
    fixings: BusinessFixings
    earlier: EarlierStudies

    @classmethod
    def subjects(cls, context: Context) -> Sequence[str]:
        with_data = inputs.subjects(context, "fixings") if context.settings.short_rate.enabled else []
        return [name for name in with_data if name in context.series and is_overnight(context.series[name])]

    @classmethod
    def declare(cls, context: Context, subject: str) -> Self:
        settings, fixings = context.settings.short_rate, BusinessFixings(context.store, context.series[subject])
        return cls(subject, settings, fixings.latest(settings.window_days), EarlierStudies(context.store, subject))

    def dates(self) -> Dates:
        return self.fixings.digests.dates

    def compute(self, dates: Dates) -> Iterator[Batch]:
        fixings, series, settings = self.fixings, self.subject, self.settings
        for date in dates:
            last = fixings.dates[fixings.available <= date][-1]
            first = fixings.series.calendar.add(last, 1 - settings.window_days)
            study = self.study_of((fixings.dates >= first) & (fixings.dates <= last))
            previous = self.earlier.last_before(date)
            alerts = _model_changed(study, previous, date, series) + _fits_failed(study, previous, date, series)
            alerts += _outliers(study, previous, date, series, settings)
            reason = None if study.status == Status.OK else study.reason
            yield Batch(as_dates([date]), tables_of(study, date, series, settings), alerts, [study.status], [reason])

    def study_of(self, sample: Flags) -> Study:
        """The study of some of the fixings. The same ones always give the same study."""
        from ratecore.models.short_rate.study import Rules, run_study

        settings, dates = self.settings, self.fixings.dates[sample]
        rules = Rules(**{each.name: getattr(settings, each.name) for each in fields(Rules)})
        seed = int(repr_hash(self.name, self.subject, str(dates[-1])))
        return run_study(self.fixings.series, dates, self.fixings.values[sample], rules, seed)


STEPS = (ShortRate,)


def tables_of(study: Study, date: np.datetime64, series: str, settings: ShortRateSettings) -> dict[str, dict[str, Any]]:
    rows, parameters = Rows(date=date, series=series), Rows(date=date, subject=series)
    sample = {"first_fixing": study.dates[0], "last_fixing": study.dates[-1], "fixings": len(study.dates)}
    rows.add_row(
        "short_rate_studies", **sample, selected_model=study.selected, message=study.message, status=study.status
    )
    for model, loglik, aic, bic, selected, message, status in model_rows(study):
        fit = {"loglik": loglik, "aic": aic, "bic": bic}
        rows.add_row("short_rate_models", model=model, **fit, selected=selected, message=message, status=status)
    for model, name, value, std_error, status in parameter_rows(study):
        parameters.add_row("model_parameters", model=model, name=name, value=value, std_error=std_error, status=status)
    for model, test in study.tests():
        figures = {name: getattr(test, name) for name in ("statistic", "degrees_of_freedom", "p_value")}
        rejected = test.p_value < settings.significance
        rows.add_row("short_rate_tests", model=model, test=test.name, **figures, rejected=rejected, status=Status.OK)
    if study.chosen:
        made_by = {"model": study.chosen.model.name, "status": _status(passes=study.status == Status.OK)}
        _add_forecasts(rows, study, settings.confidence, made_by)
    return rows.tables() | parameters.tables()


def _add_forecasts(rows: Rows, study: Study, confidence: float, made_by: dict[str, str]) -> None:
    if study.forecast is not None:
        dates = study.forecast.dates
        columns = {"horizon_days": np.arange(1, len(dates) + 1), "fixing_date": dates, "confidence": confidence}
        for name, band in (("rate", study.forecast.rate), ("volatility", study.forecast.volatility)):
            columns |= {name: band.centre, f"{name}_low": band.low, f"{name}_high": band.high}
        rows.add("short_rate_forecasts", len(dates), **columns, **made_by)
    for each in study.comparisons:
        rows.add_row(
            "short_rate_forecast_errors", **asdict(each) | {"error": each.error}, origin=study.holdout_origin, **made_by
        )
    for deposit in study.deposits:
        rows.add_row(
            "short_rate_deposits", start=deposit.start, term_days=deposit.term_days, price=deposit.price, **made_by
        )


def model_rows(study: Study) -> Iterator[tuple[Any, ...]]:
    """Model, loglik, aic, bic, selected, message and status."""
    for candidate in study.candidates:
        fit, message = candidate.fit, "; ".join(candidate.objections) or None
        selected = candidate.name == study.selected
        yield candidate.name, fit.loglik, fit.aic, fit.bic, selected, message, _status(passes=not message)
    for outcome in study.unfitted:
        yield outcome.model.name, None, None, None, False, outcome.reason, outcome.status


def parameter_rows(study: Study) -> Iterator[tuple[str, str, float, float | None, str]]:
    """Model, name, value, standard error and status."""
    for description in study.descriptions:
        for figure in description.statistics:
            yield description.name, figure.name, figure.value, None, Status.OK
    for candidate in study.candidates:
        for figure in candidate.fit.estimates():
            yield candidate.name, figure.name, figure.value, figure.std_error, _status(passes=not candidate.objections)


def _status(passes: bool) -> str:
    return Status.OK if passes else ShortRateStatus.FAILS_CHECKS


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


def _model_changed(study: Study, previous: Previous | None, date: np.datetime64, series: str) -> list[Alert]:
    if previous is None or previous.selected == study.selected:
        return []
    message = (
        f"The model selected for {series} was {previous.selected or 'none'} on {previous.date} and is now"
        f" {study.selected or 'none'}. {study.reason} See short_rate_models."
    )
    return [Alert(date, "short_rate_model_changed", "info" if study.selected else "warning", series, message)]


def _fits_failed(study: Study, previous: Previous | None, date: np.datetime64, series: str) -> list[Alert]:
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
