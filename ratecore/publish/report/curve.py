"""One curve's screen: the curve over its quotes, rich and cheap bonds, volatilities and correlations."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any, get_args

import numpy as np

from ratecore.conventions.bonds import Bonds
from ratecore.conventions.compounding import Compounding, from_continuous, to_continuous
from ratecore.conventions.dates import Floats, tenor_label
from ratecore.conventions.markets import Market
from ratecore.curves.curve import Curve, Interpolation, ParametricCurve, PillarCurve, spliced
from ratecore.curves.fitting import bond_prices
from ratecore.ingest.inputs import BOND_TERMS
from ratecore.publish.report import alerts, charts, queries, standing
from ratecore.publish.report.curve_models import gaussian_exhibits, option_exhibits, premium_exhibits
from ratecore.publish.report.day import Day, Row, grouped
from ratecore.publish.report.figures import MISSING, bars, basis_points, figure, number, percent, short_date, words
from ratecore.publish.report.parts import (
    Cell,
    Exhibit,
    Line,
    View,
    anchor_of,
    excerpt,
    failed_view,
    gravest,
    joined,
    marks_of,
    noted,
    table,
)
from ratecore.status import Status

_EXTREMES, _MOST_FLAGS = 5, 20
_PUBLISHED_YEARS = 30.0


def curve_views(day: Day) -> list[View]:
    return [
        day.section(curve, partial(_view, day, curve), partial(failed_view, "curve"))
        for curve in sorted(day.curve_dates)
    ]


def _view(day: Day, curve: str) -> View:
    built, marks = day.of(queries.CURVES, curve)[0], standing.curve_marks(day, curve)
    exhibits = [
        *alerts.subject_exhibits(day, curve),
        curve_chart(day, curve),
        _zero_rates(day, curve),
        *(_rich_and_cheap(day, curve) if built.input == "bond_prices" else ()),
        *_flags(day.of(queries.QUOTE_FLAGS, curve)),
        *_covariances(day.of(queries.COVARIANCES, curve)),
        *premium_exhibits(day, curve),
        *gaussian_exhibits(day, curve),
        *option_exhibits(day, curve),
    ]
    subtitle = f"As of {short_date(built.date)} · {model_name(built.model)} curve from {words(built.input)}"
    tone = gravest((each.tone for each in marks), "quiet")
    return View(anchor_of("curve", curve), curve, subtitle, marks, (), exhibits, tone)


def model_name(model: str) -> str:
    return "Nelson-Siegel" if model == "nelson_siegel" else words(model).capitalize()


def _pricing_curve(built: Row, fit: Row) -> Curve:
    if built.model in get_args(Interpolation):
        return PillarCurve(tuple(built.pillar_years), tuple(built.pillar_rates), built.model)
    decays = 2 if built.model == "svensson" else 1
    betas, taus = (fit.beta0, fit.beta1, fit.beta2, fit.beta3)[: 2 + decays], (fit.tau1, fit.tau2)[:decays]
    fitted = ParametricCurve(betas, taus, built.last_tenor_years or math.inf, fit.compounding)
    return spliced(fitted, built.pillar_years or (), built.pillar_rates or ())


def curve_chart(day: Day, curve: str) -> Exhibit:
    """All in one compounding, so that the quotes and the curve can be compared by eye."""
    built, fits = day.of(queries.CURVES, curve)[0], day.of(queries.FITS, curve)
    market, pricing = day.settings.all_markets.get(curve), _pricing_curve(built, fits[0])
    compounding: Compounding = market.compounding if market else "continuous"
    last = built.last_tenor_years or _PUBLISHED_YEARS
    years = np.union1d(last * np.linspace(0.07, 1, 100) ** 2, built.pillar_years or [])

    def shown(rates: Floats, tenors: Floats) -> list[float | None]:
        return charts.in_percent(from_continuous(rates, tenors, compounding))

    traces = [charts.line("Zero curve", charts.scaled(years), shown(pricing.zero_rate(years), years), charts.INK)]
    errors = day.of(queries.FIT_ERRORS, curve)
    if market and errors:
        tenors, used = np.array([row.tenor_years for row in errors]), np.array([row.used for row in errors])
        quoted, ids = _quoted_rates(day, market, built, pricing), np.array([row.id for row in errors])
        name = {"bond_prices": "Bond yields", "par_yields": "Par yields"}.get(built.input, "Quotes")
        for label, keep, colour, symbol in (
            (name, used, charts.BLUE, "circle"),
            ("Left out", ~used, charts.AMBER, "x"),
        ):
            x, y = charts.scaled(tenors[keep]), shown(quoted[keep], tenors[keep])
            traces.append(charts.dots(label, x, y, colour, symbol, labels=ids[keep].tolist()))
        if built.input == "bond_prices":
            fitted = quoted - np.array([row.error_bp for row in errors], float) / 1e4
            x, y = charts.scaled(tenors[used]), shown(fitted[used], tenors[used])
            traces.insert(1, charts.line("Fitted yields", x, y, charts.PALE_BLUE))
    return Exhibit(
        "The curve over its quotes" if errors else "The curve",
        f"{short_date(built.date)} · {compounding} compounding",
        chart=charts.chart(traces, "Years to maturity", "% a year", ".3f"),
        marks=marks_of(built),
        notes=[" ".join(map(_fit_text, fits))],
    )


def _quoted_rates(day: Day, market: Market, built: Row, pricing: Curve) -> Floats:
    """Each quote as a continuous yield, in the order of its fit error."""
    errors = day.of(queries.FIT_ERRORS, market.id)
    tenors = np.array([row.tenor_years for row in errors])
    if built.input == "bond_prices":
        by_id = {row.id: row for row in day.of(queries.BOND_QUOTES, market.id)}
        bonds = [by_id[row.id] for row in errors if row.id in by_id]
        if not bonds:
            return np.full(len(errors), np.nan)
        terms: dict[str, Any] = {name: [getattr(bond, name) for bond in bonds] for name in BOND_TERMS}
        ids, prices = [bond.id for bond in bonds], [bond.dirty_price for bond in bonds]
        priced = bond_prices(Bonds.of(market, **terms), built.date, ids, prices)
        yields = dict(zip(ids, priced.yields, strict=True))
        return np.array([yields.get(row.id, np.nan) for row in errors])
    if built.input == "par_yields":
        rates = {tenor_label(row.tenor_years): row.rate for row in day.of(queries.RATE_QUOTES, market.id)}
        return to_continuous([rates.get(row.id, np.nan) for row in errors], tenors, market.yield_compounding)
    return pricing.zero_rate(tenors) + np.array([row.error_bp for row in errors], float) / 1e4


def _fit_text(fit: Row) -> str:
    name = model_name(fit.model) + (" (used for pricing)" if fit.pricing else "")
    facts = [f"RMSE {fit.rmse_bp:.2f} bp on {fit.quotes:,} quotes"] if fit.quotes and fit.rmse_bp is not None else []
    facts += [] if fit.status == Status.OK else [words(fit.status)]
    return f"{name}: {', '.join(facts) or 'as published'}."


def _zero_rates(day: Day, curve: str) -> Exhibit:
    moves = {row.tenor_years: row for row in day.of(queries.ZERO_MOVES, curve)}
    rates = [row for row in day.of(queries.ZERO_RATES, curve) if not moves or row.tenor_years in moves]
    bar = bars(row.move for row in moves.values())

    def cells(row: Row) -> list[Cell]:
        move = moves.get(row.tenor_years)
        own = tuple(each for each in marks_of(move) if each not in marks_of(row))
        change = replace(figure(basis_points(move and move.move, signed=True)), marks=own)
        tenor = Cell(tenor_label(row.tenor_years), "when")
        return [tenor, figure(percent(row.rate, 3)), bar(move and move.move), change]

    first = next(iter(moves.values()), None)
    since = f" · moves since {short_date(first.previous_date)}" if first else ""
    exhibit = table("Zero rates", f"continuous compounding{since}", ("Tenor", ">Rate", "", ">Move, bp"), rates, cells)
    note = "The quotes or the model changed, so the moves are measured on what the two days share."
    return noted(exhibit, note if first and first.like_for_like else None)


def _rich_and_cheap(day: Day, curve: str) -> Iterator[Exhibit]:
    errors = [row for row in day.of(queries.FIT_ERRORS, curve) if row.error_bp is not None]
    bonds = {row.id: row for row in day.of(queries.BOND_QUOTES, curve)}
    groups = grouped(errors, lambda row: row.status)

    def dots(name: str, status: str, colour: str, symbol: str) -> charts.Trace:
        rows = groups.get(status, [])
        x, y = charts.scaled(row.tenor_years for row in rows), charts.scaled(row.error_bp for row in rows)
        return charts.dots(name, x, y, colour, symbol, 6, (row.id for row in rows))

    traces = [dots("In the fit", "ok", charts.BLUE, "circle"), dots("Outlier", "outlier", charts.AMBER, "x")]
    units = "yield less the curve's · positive is cheap"
    provisional = marks_of(*groups.get("ok", []))
    yield Exhibit("Rich and cheap", units, chart=charts.chart(traces, "Years to maturity", "bp"), marks=provisional)
    ranked = sorted(groups.get("ok", []) + groups.get("outlier", []), key=lambda row: -row.error_bp)
    extremes = ranked if len(ranked) <= 2 * _EXTREMES else ranked[:_EXTREMES] + ranked[-_EXTREMES:]
    bar = bars(row.error_bp for row in extremes)

    def cells(row: Row) -> list[Cell]:
        bond = bonds.get(row.id)
        terms = [figure(percent(bond and bond.coupon, 3)), figure(short_date(bond and bond.maturity), "when")]
        return [Cell(row.id, "name"), *terms, bar(row.error_bp), figure(number(row.error_bp, 1, signed=True))]

    yield table(
        "Cheapest and richest bonds", "", ("Bond", ">Coupon", ">Maturity", "", ">Cheap by, bp"), extremes, cells
    )


def _flags(flags: list[Row]) -> Iterator[Exhibit]:
    def cells(flag: Row) -> list[Cell]:
        fate = Cell("kept out" if flag.kept_out else "used", "when")
        return [Cell(flag.item or MISSING, "name"), fate, Cell(flag.reason, "prose")]

    if flags:
        exhibit = table("Flagged quotes", short_date(flags[0].date), ("Quote", "", "Why"), flags[:_MOST_FLAGS], cells)
        yield excerpt(exhibit, len(flags))


def _covariances(rows: list[Row]) -> Iterator[Exhibit]:
    if not rows:
        return
    methods = grouped(rows, lambda row: row.method)
    usable = {method: own for method, own in methods.items() if own[0].covariance is not None}
    notes = [f"{method}: {words(own[0].status)}." for method, own in methods.items() if own[0].status != Status.OK]
    if not usable:
        yield Exhibit("Volatilities and correlations", marks=marks_of(*rows), notes=notes, wide=True)
        return
    traces = []
    for (method, own), colour in zip(usable.items(), charts.SERIES_COLOURS, strict=False):
        diagonal = [row for row in own if row.tenor_years == row.other_tenor_years]
        volatilities = charts.scaled((math.sqrt(max(row.covariance, 0)) for row in diagonal), 1e4, 2)
        traces.append(charts.line(method, [tenor_label(row.tenor_years) for row in diagonal], volatilities, colour))
    marks = joined(*(marks_of(own[0]) for own in usable.values()))
    chart = charts.chart(traces, "Tenor", "bp a day")
    yield Exhibit(
        "Volatilities", "forecast of the next day's move in zero rates", chart=chart, marks=marks, notes=notes
    )
    method, own = next(iter(usable.items()))
    by_tenor = grouped(own, lambda row: row.tenor_years)
    lines = []
    for tenor, pairs in by_tenor.items():
        cells = [Cell(number(pair.correlation, 0, 100), "n", shade=pair.correlation) for pair in pairs]
        lines.append(Line([Cell(tenor_label(tenor)), *cells], "heat"))
    headings = ("", *(f">{tenor_label(tenor)}" for tenor in by_tenor))
    yield Exhibit("Correlations", f"% · {method}", headings, lines, marks=marks_of(own[0]))
