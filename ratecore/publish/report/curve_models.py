"""The models estimated on a curve: its term premium, and the Gaussian model's option prices."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import dropwhile
from typing import Any

from ratecore.publish.report import charts, queries
from ratecore.publish.report.day import Day, Row, grouped
from ratecore.publish.report.figures import basis_points, figure, number, percent, short_date, words
from ratecore.publish.report.parts import Cell, Exhibit, Line, marks_of, noted, table
from ratecore.status import Status

_STATISTICS = {
    "mean_relative_error": ("Mean pricing error, %", 100, 1),
    "mean_absolute_relative_error": ("Mean absolute pricing error, %", 100, 1),
    "pricing_slope": ("Slope of the pricing regression", 1, 3),
    "pricing_r_squared": ("Its R²", 1, 3),
    "pricing_days": ("Days priced", 1, 0),
    "hedge_correlation": ("Correlation of hedge and rolled call", 1, 3),
    "held_hedge_correlation": ("Correlation of hedge and held call", 1, 3),
}


def _without_figures(title: str, result: Row | None) -> Iterator[Exhibit]:
    if result and result.status != Status.OK:
        yield noted(Exhibit(title, short_date(result.date), marks=marks_of(result), wide=True), result.message)


def premium_exhibits(day: Day, curve: str) -> Iterator[Exhibit]:
    rows, result = day.of(queries.TERM_PREMIA, curve), day.result("term_premia", curve)
    if all(row.premium is None for row in rows):
        yield from _without_figures("Term premium", result)
        return
    history = list(dropwhile(lambda row: row.premium is None, day.of(queries.PREMIUM_HISTORY, curve)))
    dates = [str(row.date) for row in history]
    low, high = (charts.in_percent(getattr(row, edge) for row in history) for edge in ("premium_low", "premium_high"))
    traces = [
        charts.line("Yield", dates, charts.in_percent(row.fitted for row in history), charts.INK),
        charts.line("Expected short rates", None, charts.in_percent(row.risk_neutral for row in history), charts.TEAL),
        charts.line("Term premium", None, charts.in_percent(row.premium for row in history), charts.AMBER),
        *charts.band("Premium's 95% band", None, low, high),
    ]
    chart = charts.chart(traces, None, "% a year")
    yield Exhibit("Ten-year term premium", "as estimated on each date", chart=chart, marks=marks_of(*history))
    if sample := [row for row in day.of(queries.PREMIUM_SAMPLE, curve) if row.premium is not None]:
        parts = {"Yield": "fitted", "Expected short rates": "risk_neutral", "Term premium": "premium"}
        traces = _lines(sample, [str(row.date) for row in sample], parts, (charts.INK, charts.TEAL, charts.AMBER))
        units = f"the whole sample, by the estimate of {short_date(sample[0].estimated_on)}"
        yield Exhibit("The ten-year yield taken apart", units, chart=charts.chart(traces, None, "% a year"))

    def cells(row: Row) -> list[Cell]:
        tenor = f"{row.tenor_months // 12}Y" + (" (extrapolated)" if row.extrapolated else "")
        split = (percent(row.fitted), percent(row.risk_neutral), basis_points(row.premium, signed=True))
        band = " to ".join(basis_points(edge, signed=True) for edge in (row.premium_low, row.premium_high))
        return [Cell(tenor, "when"), *map(figure, (*split, band))]

    units = f"continuous compounding · sample to {short_date(rows[0].estimated_through)}"
    headings = ("Tenor", ">Model yield", ">Expected short rates", ">Premium, bp", ">95% band, bp")
    yield noted(table("Term premium by tenor", units, headings, rows, cells), result and result.message)


def gaussian_exhibits(day: Day, curve: str) -> Iterator[Exhibit]:
    """Of the bond version if there is one, else of the option version."""
    factors = {"Level": "level", "Slope": "slope", "Curvature": "curvature"}
    for version, rows in list(grouped(day.of(queries.GAUSSIAN_STATES, curve), lambda row: row.version).items())[:1]:
        traces = _lines(rows, [str(row.date) for row in rows], factors, charts.SERIES_COLOURS)
        yield Exhibit("Gaussian factors", f"{version} version · weekly", chart=charts.chart(traces, None, "% a year"))
        if premia := [row for row in day.of(queries.GAUSSIAN_PREMIA, curve) if row.version == version]:
            parts, colours = {"Premium": "premium", **factors}, (charts.INK, *charts.SERIES_COLOURS)
            chart = charts.chart(
                _lines(premia, [row.days for row in premia], parts, colours), "Business days", "% a year"
            )
            yield Exhibit(
                "Gaussian risk premia", f"{version} version · by factor", chart=chart, marks=marks_of(*premia)
            )


def _lines(rows: list[Row], x: list[Any], columns: dict[str, str], colours: Sequence[str]) -> list[charts.Trace]:
    return [
        charts.line(name, None if at else x, charts.in_percent(getattr(row, column) for row in rows), colours[at])
        for at, (name, column) in enumerate(columns.items())
    ]


def option_exhibits(day: Day, curve: str) -> Iterator[Exhibit]:
    prices, quotes = day.of(queries.OPTION_PRICES, curve), day.of(queries.IMPLIED_VOLATILITIES, curve)
    statuses = Counter(row.status for row in quotes if row.status != Status.OK)
    listed = ", ".join(f"{words(status)} ({premia:,})" for status, premia in sorted(statuses.items()))
    unusable = f"Of the day's {len(quotes):,} premia, some are not usable closes: {listed}." if statuses else None
    if not prices:
        for exhibit in _without_figures("Option prices", day.result("gaussian_daily", curve) if quotes else None):
            yield noted(exhibit, unusable)
        return
    versions = grouped(prices, lambda row: row.version)
    top = round(max(row.premium for row in prices), 2)
    traces = [charts.line("Model equals market", [0, top], [0, top], charts.GREY, "dot")]
    for (version, rows), colour in zip(versions.items(), charts.SERIES_COLOURS, strict=False):
        x, y = charts.scaled(row.premium for row in rows), charts.scaled(row.model_premium for row in rows)
        labels = (f"{'Call' if r.is_call else 'Put'} {r.strike:,.0f}, {short_date(r.expiry)}" for r in rows)
        traces.append(charts.dots(f"{version.capitalize()} version", x, y, colour, labels=labels))
    chart = charts.chart(traces, "Market premium, index points", "Model premium, index points")
    exhibit = Exhibit(
        "Model against market", "IDI options, Gaussian model", chart=chart, marks=marks_of(*prices), wide=True
    )
    yield noted(exhibit, unusable)
    yield _by_expiry(versions)
    yield from _comparison(day.of(queries.OPTION_COMPARISON, curve))


def _by_expiry(versions: dict[str, list[Row]]) -> Exhibit:
    expiries = [grouped(rows, lambda row: row.expiry) for rows in versions.values()]

    def cells(first: Row) -> list[Cell]:
        errors = [[row.relative_error for row in each.get(first.expiry, [])] for each in expiries]
        means = [sum(each) / len(each) if each and None not in each else None for each in errors]
        shown = [number(len(errors[0])), *(number(mean, 1, 100, signed=True, unit="%") for mean in means)]
        return [Cell(short_date(first.expiry), "when"), *map(figure, shown)]

    headings = ("Expiry", ">Options", *(f">{version.capitalize()} version" for version in versions))
    firsts = [rows[0] for rows in expiries[0].values()]
    return table("Pricing errors by expiry", "mean of model less market, over market", headings, firsts, cells)


def _comparison(rows: list[Row]) -> Iterator[Exhibit]:
    values = {(row.name, row.version): row.value for row in rows}
    versions = sorted({row.version for row in rows})
    lines = [
        Line([Cell(label), *(figure(number(values.get((name, version)), decimals, scale)) for version in versions)])
        for name, (label, scale, decimals) in _STATISTICS.items()
    ]
    if rows:
        headings = ("", *(f">{version.capitalize()} version" for version in versions))
        units = f"over the window of the estimate of {short_date(rows[0].date)}"
        yield Exhibit("The versions compared", units, headings, lines, marks=marks_of(*rows))
