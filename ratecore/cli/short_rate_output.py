"""A short-rate study for the terminal, and as rows of model, name, value and standard error."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from ratecore.cli.output import Estimate, print_rows
from ratecore.models.short_rate.study import Study
from ratecore.steps.short_rate import model_rows, parameter_rows

_HORIZONS = (1, 5, 21, 42, 63, 126)
_FORECAST = ("rate", "rate_low", "rate_high", "volatility", "volatility_low", "volatility_high")


def flat_rows(study: Study) -> Iterator[Estimate]:
    """Every figure. Values are numbers, so a status is the name of a row, such as `status_pinned`, with value 1."""
    yield "study", f"status_{study.status}", 1, None
    for model, *_, selected, _, status in model_rows(study):
        yield model, f"status_{status}", 1, None
        yield model, "selected", int(selected), None
    for model, name, value, std_error, _ in parameter_rows(study):
        yield model, name, value, std_error
    for model, test in study.tests():
        yield model, test.name, test.statistic, None
        yield model, f"{test.name}_p_value", test.p_value, None
    if study.chosen is None:
        return
    model = study.chosen.model.name
    for days, _, *values in _forecast_rows(study):
        for name, value in zip(_FORECAST, values, strict=True):
            yield model, f"forecast_{name}_{days}d", value, None
    for deposit in study.deposits:
        yield model, f"forecast_deposit_price_{deposit.term_days}d", deposit.price, None
    for each in study.comparisons:
        stem = f"holdout_{each.quantity}_{each.horizon_days}d"
        if each.method == "model":
            yield model, f"{stem}_observed", each.observed, None
        yield model, f"{stem}_{each.method}", each.forecast, None
        if each.rmse is not None:
            yield model, f"{stem}_{each.method}_rmse", each.rmse, None


def _forecast_rows(study: Study) -> Iterator[tuple[Any, ...]]:
    if forecast := study.forecast:
        paths = [path for band in (forecast.rate, forecast.volatility) for path in (band.centre, band.low, band.high)]
        for days in _HORIZONS:
            yield days, forecast.dates[days - 1], *(path[days - 1] for path in paths)


def print_study(study: Study) -> None:
    """The series, how every model fared, and the chosen model in full."""
    chosen = study.chosen.model.name if study.chosen else None
    described = [description.name for description in study.descriptions]
    figures = [row[:4] for row in parameter_rows(study)]
    _section("The series", ("of", "name", "value"), (row[:3] for row in figures if row[0] in described))
    _section(
        "Models (--format csv gives the estimates and tests of each)",
        ("model", "loglik", "aic", "bic", "status", "why"),
        ((*row[:4], "selected" if row[4] else row[6], row[5]) for row in model_rows(study)),
    )
    _section(f"Estimates of {chosen}", ("name", "value", "std_error"), (row[1:] for row in figures if row[0] == chosen))
    _section(
        "Tests",
        ("of", "test", "statistic", "p_value"),
        ((of, test.name, test.statistic, test.p_value) for of, test in study.tests() if of in (*described, chosen)),
    )
    _section(f"Forecasts of {chosen}", ("days", "date", *_FORECAST), _forecast_rows(study))
    _section("Deposits, per 100", ("days", "price"), ((each.term_days, each.price) for each in study.deposits))
    _section(
        f"Out of sample, from {study.holdout_origin}",
        ("quantity", "days", "method", "forecast", "observed", "error", "rmse"),
        ((c.quantity, c.horizon_days, c.method, c.forecast, c.observed, c.error, c.rmse) for c in study.comparisons),
    )
    if study.candidates:
        print(study.message)


def _section(title: str, names: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    if body := list(rows):
        print(title)
        print_rows(names, body)
        print()
