"""One series' screen: the short-rate forecast, or the real rate and the contracts written on it."""

import datetime as dt
from collections.abc import Iterator
from functools import partial

import numpy as np

from ratecore.conventions.dates import add_months
from ratecore.models.real_rate.series import Process
from ratecore.publish.report import alerts, charts, queries
from ratecore.publish.report.day import Day, Row
from ratecore.publish.report.figures import (
    amount,
    basis_points,
    figure,
    level,
    month,
    number,
    percent,
    short_date,
    words,
)
from ratecore.publish.report.parts import (
    Cell,
    Exhibit,
    Line,
    Mark,
    View,
    anchor_of,
    excerpt,
    failed_view,
    joined,
    mark,
    marks_of,
    noted,
    table,
)
from ratecore.status import Status
from ratecore.text import count

_HORIZONS = (1, 5, 21, 42, 63, 126)
_MOST_MODELS, _MOST_CONTRACTS = 8, 30
_PAST_MONTHS, _MONTHS_AHEAD = 240, 60
_MONTHLY_GAP = dt.timedelta(days=35)
_NORMAL_95 = 1.645
_PROCESS = {
    "mean": ("Long-run mean, %", 100, 2),
    "lambda": ("Reversion a month", 1, 4),
    "sigma": ("Volatility a month, bp", 1e4, 1),
    "half_life_months": ("Half-life, months", 1, 1),
    "months": ("Months in the sample", 1, 0),
}
_ESTIMATORS = {"ou_smm": "Simulated moments", "ou_ml": "Likelihood"}


def known_fixings(day: Day, series: str) -> list[Row]:
    """An earlier date's report shows only what had been published by its evening."""
    rows, conventions = day.of(queries.FIXINGS, series), day.settings.all_series.get(series)
    if day.is_newest or conventions is None or not rows:
        return rows
    known = conventions.available_on([row.date for row in rows]) <= np.datetime64(day.date)
    return [row for row, is_known in zip(rows, known, strict=True) if is_known]


def fixing_text(day: Day, fixing: Row) -> tuple[str, str]:
    """A fixing's date and value as the report writes them."""
    conventions = day.settings.all_series.get(fixing.series)
    date = month(fixing.date) if conventions and conventions.frequency == "monthly" else short_date(fixing.date)
    return date, percent(fixing.value, 3) if conventions and conventions.kind != "level" else number(fixing.value, 2)


def series_views(day: Day) -> list[View]:
    return [
        day.section(series, partial(_view, day, series), partial(failed_view, "series"))
        for series in day.studied_series
    ]


def _view(day: Day, series: str) -> View:
    study, real_rates = day.one(queries.SHORT_RATE_STUDIES, series), day.of(queries.REAL_RATES, series)
    exhibits, facts, marks = alerts.subject_exhibits(day, series), [], marks_of(study, *real_rates[-1:])
    if study:
        sample = f"{count(study.fixings or 0, 'fixing')} to {short_date(study.last_fixing)}"
        facts.append(f"Short-rate study of {short_date(study.date)}, on {sample}")
        exhibits += _short_rate(day, study)
        if study.date < day.date:
            marks = joined([Mark(f"as of {short_date(study.date)}")], marks)
    if real_rates:
        facts.append(f"Real rate to {month(real_rates[-1].month)}, estimated on {short_date(real_rates[-1].date)}")
        exhibits += _real_rate(day, real_rates)
        if day.date - real_rates[-1].date > _MONTHLY_GAP:
            marks = joined([Mark(f"real rate as of {short_date(real_rates[-1].date)}")], marks)
    return View(anchor_of("series", series), series, " · ".join(facts), marks, (), exhibits)


def _short_rate(day: Day, study: Row) -> Iterator[Exhibit]:
    past = [row for row in day.of(queries.FIXINGS, study.series) if row.date <= (study.last_fixing or study.date)]
    ahead = day.of(queries.SHORT_RATE_FORECASTS, study.series)
    dates, coverage = [str(row.fixing_date) for row in ahead], level(ahead[0].confidence) if ahead else ""
    low, high = charts.in_percent(row.rate_low for row in ahead), charts.in_percent(row.rate_high for row in ahead)
    traces = [
        charts.line("Fixings", [str(row.date) for row in past], charts.in_percent(r.value for r in past), charts.INK),
        *charts.band(f"{coverage} band", dates, low, high),
        charts.line("Forecast", dates, charts.in_percent(row.rate for row in ahead), charts.BLUE),
    ]
    chart, units = charts.chart(traces, None, "% a year", ".3f"), ahead[0].model if ahead else "no forecast"
    yield noted(
        Exhibit("Short-rate forecast", units, chart=chart, marks=marks_of(study, *ahead), wide=True), study.message
    )

    def forecast(row: Row) -> list[Cell]:
        rates = [figure(percent(rate, 3)) for rate in (row.rate, row.rate_low, row.rate_high)]
        return [Cell(short_date(row.fixing_date), "when"), *rates, figure(basis_points(row.volatility))]

    def model(row: Row) -> list[Cell]:
        name = Cell(row.model, "when", (mark("selected"),) if row.selected else ())
        return [name, figure(number(row.bic, 1)), Cell(row.message or "")]

    if ahead:
        headings = ("For", ">Rate", ">Low", ">High", ">Daily shock, bp")
        yield table(
            "Forecast", f"{coverage} band", headings, [r for r in ahead if r.horizon_days in _HORIZONS], forecast
        )
    if models := day.of(queries.SHORT_RATE_MODELS, study.series):
        shown = [row for at, row in enumerate(models) if at < _MOST_MODELS or row.selected]
        units = f"{len(shown)} of {len(models)}, the lowest BIC first"
        yield table("Models", units, ("Model", ">BIC", "Checks that fail"), shown, model)


def _real_rate(day: Day, rates: list[Row]) -> Iterator[Exhibit]:
    last, shown = rates[-1], rates[-_PAST_MONTHS:]
    estimates = [row for row in day.of(queries.REAL_RATE_PROCESSES, last.series) if row.date == last.date]
    values = {(row.model, row.name): row.value for row in estimates}
    months, result = [str(row.month) for row in shown], day.result("real_rate", last.series)
    traces = [
        charts.line("Real", months, charts.in_percent(row.real_rate for row in shown), charts.INK),
        charts.line("Nominal", None, charts.in_percent(row.nominal_rate for row in shown), charts.PALE_BLUE),
        charts.line("Inflation", None, charts.in_percent(row.inflation for row in shown), charts.AMBER, "dot"),
    ]
    parameters = [values.get(("ou_smm", name)) for name in ("lambda", "mean", "sigma")]
    if last.status == Status.OK and None not in parameters:
        traces += _outlook(Process(*parameters), last)  # type: ignore[arg-type]
    units, chart = f"monthly, deflated by {last.price_index}", charts.chart(traces, None, "% a year, effective")
    yield noted(Exhibit("Real rate", units, chart=chart, marks=marks_of(last), wide=True), result and result.message)
    yield from _contracts(day, last.series)
    if estimates:
        lines = [
            Line([Cell(label), *(figure(number(values.get((model, name)), decimals, scale)) for model in _ESTIMATORS)])
            for name, (label, scale, decimals) in _PROCESS.items()
        ]
        headings = ("", *(f">{name}" for name in _ESTIMATORS.values()))
        units = "Ornstein-Uhlenbeck · contracts are valued on simulated moments"
        yield Exhibit("The process fitted", units, headings, lines, marks=marks_of(*estimates))


def _outlook(process: Process, last: Row) -> list[charts.Trace]:
    steps = np.arange(_MONTHS_AHEAD + 1)
    dates = np.datetime_as_string(add_months(last.month, steps)).tolist()
    mean, width = process.expected(last.real_rate, steps), _NORMAL_95 * process.deviation(steps)
    return [
        *charts.band("90% band", dates, charts.in_percent(mean - width), charts.in_percent(mean + width)),
        charts.line("Expected", dates, charts.in_percent(mean), charts.BLUE),
    ]


def _contracts(day: Day, series: str) -> Iterator[Exhibit]:
    def cells(row: Row) -> list[Cell]:
        strikes = " / ".join(percent(strike) for strike in (row.floor_strike, row.strike) if strike is not None)
        return [
            Cell(row.id, "name"),
            Cell(row.portfolio, "name", link=anchor_of("portfolio", row.portfolio)),
            Cell(words(row.type.removeprefix("real_rate_"))),
            figure(strikes),
            figure(short_date(row.maturity)),
            amount(row.notional),
            amount(row.pv),
            Cell(row.currency, "unit"),
            Cell(short_date(row.date), "when"),
        ]

    rows = [row for row in day.all(queries.REAL_RATE_CONTRACTS) if row.pv is None or series in row.mark.split()]
    if rows:
        headings = ("Position", "Portfolio", "Type", ">Strike", ">Maturity", ">Notional", ">Value", "", "As of")
        exhibit = table("Real-rate caps, floors and collars", "", headings, rows[:_MOST_CONTRACTS], cells)
        yield excerpt(exhibit, len(rows))
