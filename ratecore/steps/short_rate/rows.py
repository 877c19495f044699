"""A short-rate study as rows of the store's tables."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ratecore.settings.models import ShortRateSettings
from ratecore.status import Status

if TYPE_CHECKING:
    from ratecore.models.short_rate.study import Study

Columns = dict[str, Any]


def tables_of(study: Study, date: np.datetime64, series: str, settings: ShortRateSettings) -> dict[str, Columns]:
    tables = {
        "short_rate_studies": _summary(study),
        "short_rate_models": _columns("model loglik aic bic selected message status", model_rows(study)),
        "short_rate_tests": _tests(study, settings.significance),
        "model_parameters": _columns("model name value std_error status", parameter_rows(study)),
    }
    if study.chosen:
        made_by = {"model": study.chosen.model.name, "status": _status(passes=study.status == Status.OK)}
        forecasts = {
            "short_rate_forecasts": _forecasts(study, settings.confidence),
            "short_rate_forecast_errors": _forecast_errors(study),
            "short_rate_deposits": _deposits(study),
        }
        tables |= {name: columns | made_by for name, columns in forecasts.items() if columns}
    return {
        name: columns | {"date": date, "subject" if name == "model_parameters" else "series": series}
        for name, columns in tables.items()
        if columns
    }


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
    return Status.OK if passes else "fails_checks"


def _columns(names: str, rows: Iterable[Sequence[Any]]) -> Columns:
    """Rows turned into columns; nothing at all if there are no rows."""
    return dict(zip(names.split(), map(list, zip(*rows, strict=True)), strict=False))


def _summary(study: Study) -> Columns:
    return {
        "first_fixing": study.dates[:1],
        "last_fixing": study.dates[-1:],
        "fixings": len(study.dates),
        "selected_model": [study.selected],
        "message": study.message,
        "status": study.status,
    }


def _tests(study: Study, significance: float) -> Columns:
    rows = (
        (
            model,
            test.name,
            test.statistic,
            test.degrees_of_freedom,
            test.p_value,
            test.p_value < significance,
            Status.OK,
        )
        for model, test in study.tests()
    )
    return _columns("model test statistic degrees_of_freedom p_value rejected status", rows)


def _forecasts(study: Study, confidence: float) -> Columns:
    if study.forecast is None:
        return {}
    dates = study.forecast.dates
    columns = {"horizon_days": np.arange(1, len(dates) + 1), "fixing_date": dates, "confidence": confidence}
    for name, band in (("rate", study.forecast.rate), ("volatility", study.forecast.volatility)):
        columns |= {name: band.centre, f"{name}_low": band.low, f"{name}_high": band.high}
    return columns


def _forecast_errors(study: Study) -> Columns:
    rows = (
        (each.quantity, each.horizon_days, each.method, each.forecast, each.observed, each.error, each.rmse)
        for each in study.comparisons
    )
    columns = _columns("quantity horizon_days method forecast observed error rmse", rows)
    return columns and columns | {"origin": study.holdout_origin}


def _deposits(study: Study) -> Columns:
    columns = _columns("term_days price", ((deposit.term_days, deposit.price) for deposit in study.deposits))
    return columns and columns | {"start": study.deposits[0].start}
