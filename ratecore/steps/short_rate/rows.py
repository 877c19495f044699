"""A short-rate study as rows of the store's tables."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import numpy as np

from ratecore.models.short_rate.fit import ShortRateStatus
from ratecore.models.short_rate.study import Study
from ratecore.pipeline.rows import Rows
from ratecore.settings.models import ShortRateSettings
from ratecore.status import Status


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
