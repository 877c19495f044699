"""The tables under the three answers: every portfolio, alert, limit and market on a line."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from ratecore.publish.report import alerts, answers, queries, record, standing
from ratecore.publish.report.backtest import track_record
from ratecore.publish.report.curve import curve_chart, model_name
from ratecore.publish.report.day import Day, Row, grouped
from ratecore.publish.report.figures import (
    MISSING,
    amount,
    basis_points,
    figure,
    level,
    number,
    percent,
    short_date,
    words,
)
from ratecore.publish.report.parts import (
    PROVISIONAL,
    Cell,
    Exhibit,
    Line,
    Mark,
    anchor_of,
    failed_exhibit,
    joined,
    mark,
    marks_of,
)
from ratecore.publish.report.series import fixing_text, known_fixings
from ratecore.status import Status

_CHARTS, _EARLIER_ALERTS = 4, 5
_EARLIER = "Earlier alerts still open"
_DEEPEST_INDENT = 4
_TENORS = (2, 10)


def overview(day: Day) -> list[Exhibit]:
    sections: dict[str, Callable[[], list[Exhibit]]] = {
        "Since sign-off": lambda: [record.changes_since(day)],
        "Portfolios": lambda: [_portfolios(day)],
        "Charts": lambda: _charts(day),
        "Alerts": lambda: [alerts.alert_table(day, "Alerts", alerts.current_alerts(day), "alerts")],
        "Limits": lambda: [_limits(day)],
        "Markets": lambda: [_markets(day)],
        "Latest fixings": lambda: [_fixings(day)],
        _EARLIER: lambda: [alerts.alert_table(day, _EARLIER, alerts.earlier_alerts(day), "earlier", _EARLIER_ALERTS)],
    }
    exhibits = [exhibit for title, make in sections.items() for exhibit in day.section(title, make, failed_exhibit)]
    return [exhibit for exhibit in exhibits if exhibit.lines or exhibit.chart or exhibit.title in day.failures]


def _style(marks: tuple[Mark, ...], lag: int) -> str:
    return ("stale " if lag else "") + ("provisional " if PROVISIONAL in marks else "")


def _portfolios(day: Day) -> Exhibit:
    official = sorted({f"{row.method} {level(row.confidence)}" for row in day.all(queries.RISK) if row.official})
    units = "in each portfolio's currency" + (f" · one-day VaR and ES, {' or '.join(official)}" if official else "")
    headings = (
        "Portfolio", "", ">VaR", ">Change", ">ES", ">Change", ">P&L", ">Limit used", "Backtest", ">Worst stress",
        ">Value", ">DV01", ">As of",
    )  # fmt: skip
    lines = [_portfolio_line(day, portfolio) for portfolio in day.portfolios] + list(_firm_lines(day))
    note = (
        "VaR and ES are positive for a loss. P&L is hypothetical: the previous day's positions under the day's market "
        "move. Limit used is the highest of a portfolio's limits. Backtest is the traffic light with its count. "
        "The firm's line adds up the top-level portfolios of one currency, so its VaR allows for no hedge between them."
    )
    return Exhibit("Portfolios", units, headings, lines, notes=[note], wide=True, anchor="portfolios")


def _portfolio_line(day: Day, portfolio: str) -> Line:
    totals, risk = day.one(queries.TOTALS, portfolio), standing.official_risk(day, portfolio)
    change, pnl = day.one(queries.VAR_CHANGES, portfolio), day.one(queries.PNL, portfolio)
    light, marks = standing.traffic_light(day, portfolio), standing.portfolio_marks(day, portfolio)
    depth = min(portfolio.count("/"), _DEEPEST_INDENT)

    def qualified(cell: Cell, row: Row | None, more: tuple[Mark, ...] = ()) -> Cell:
        return replace(cell, marks=joined(more, (each for each in marks_of(row) if each not in marks)))

    cells = [
        Cell(portfolio, f"name depth-{depth}", marks, anchor_of("portfolio", portfolio)),
        Cell((totals and totals.currency) or "", "unit"),
        figure(amount(risk and risk.var).text, "strong"),
        qualified(amount(change and change.change, signed=True), change),
        amount(risk and risk.es),
        amount(standing.es_change(day, portfolio), signed=True),
        qualified(amount(pnl and pnl.hypothetical, signed=True), pnl, standing.pnl_marks(day, portfolio)),
        _usage(day.of(queries.LIMITS, portfolio)),
        Cell(marks=(Mark(f"{light.zone} · {number(light.exceptions)}", mark(light.zone).tone),))
        if light
        else Cell(MISSING, "missing"),
        amount(worst.pnl if (worst := standing.worst_stress(day, portfolio)) else None, signed=True),
        amount(totals and totals.pv),
        amount(totals and totals.dv01),
        figure(short_date(totals and totals.date), "when"),
    ]
    style = _style(marks, standing.portfolio_lag(day, portfolio)) + ("" if depth else "top")
    return Line(cells, style, portfolio)


def _firm_lines(day: Day) -> Iterator[Line]:
    """A sum is left out if any of its parts is missing. Its stress is the worst of those that all portfolios share."""
    tops = [row for row in day.all(queries.TOTALS) if row.parent is None]
    for currency, rows in grouped(tops, lambda row: row.currency).items() if len(tops) > 1 else ():
        names = [row.portfolio for row in rows]
        risks = [standing.official_risk(day, name) for name in names]
        changes, pnl = ([day.one(query, name) for name in names] for query in (queries.VAR_CHANGES, queries.PNL))
        shared = (row for name in names for row in day.of(queries.STRESS, name) if row.kind != "historical")
        stresses = [
            _added(each, "pnl")
            for each in grouped(shared, lambda row: row.scenario).values()
            if len(each) == len(names)
        ]
        cells = [
            Cell("Firm", "name", marks_of(*rows, *risks)),
            Cell(currency or "", "unit"),
            amount(_added(risks, "var")),
            amount(_added(changes, "change"), signed=True),
            amount(_added(risks, "es")),
            Cell(),
            amount(_added(pnl, "hypothetical"), signed=True),
            Cell(),
            Cell(),
            amount(min((each for each in stresses if each is not None), default=None), signed=True),
            amount(_added(rows, "pv")),
            amount(_added(rows, "dv01")),
            Cell(),
        ]
        yield Line(cells, "total firm")


def _added(rows: list[Row], column: str) -> float | None:
    values = [row and getattr(row, column) for row in rows]
    return None if None in values else float(sum(values))


def _usage(checks: list[Row]) -> Cell:
    if not checks:
        return Cell(style="n")
    states = {check.state for check in checks}
    worst = next((state for state in ("breach", "unknown", "warning") if state in states), None)
    usage = max((check.usage for check in checks if check.usage is not None), default=None)
    return replace(figure(percent(usage, 0)), marks=(mark(worst),) if worst else ())


def _charts(day: Day) -> list[Exhibit]:
    """Top-level portfolios, those with an exception first; a desk with none sees its curves."""
    tops = sorted(day.top_dates, key=lambda top: (not standing.exception_marks(day, top), top))[:_CHARTS]
    exhibits = [
        _titled(exhibit, top, standing.portfolio_marks(day, top)) for top in tops for exhibit in track_record(day, top)
    ]
    curves = [] if exhibits else sorted(day.curve_dates)[:_CHARTS]
    exhibits += [_titled(curve_chart(day, curve), curve, standing.curve_marks(day, curve)) for curve in curves]
    return [replace(exhibit, wide=at == len(exhibits) - 1 and at % 2 == 0) for at, exhibit in enumerate(exhibits)]


def _titled(exhibit: Exhibit, subject: str, marks: tuple[Mark, ...]) -> Exhibit:
    return replace(exhibit, title=f"{subject}: {exhibit.title}", marks=joined(marks, exhibit.marks))


def _limits(day: Day) -> Exhibit:
    lines = []
    for check in answers.ranked_limits(day):
        totals, marks = day.one(queries.TOTALS, check.portfolio), answers.limit_marks(day, check)
        cells = [
            Cell(check.portfolio, "name", link=anchor_of("portfolio", check.portfolio)),
            Cell(standing.measure_of(check), "when"),
            Cell((totals and totals.currency) or "", "unit"),
            amount(check.value),
            amount(check.limit_value),
            figure(percent(check.usage, 1)),
            Cell(style="bar gauge", bar=answers.limit_bar(check)),
            Cell(marks=joined([mark(check.state)], marks)),
        ]
        lines.append(Line(cells, _style(marks, standing.portfolio_lag(day, check.portfolio)), check.portfolio))
    headings = ("Portfolio", "Measure", "", ">Figure", ">Limit", ">Used", "", "State")
    return Exhibit("Limits", "the fullest first", headings, lines, wide=True, anchor="limits")


def _markets(day: Day) -> Exhibit:
    headings = ["Curve", "As of", "Built from", "Model", ">Quotes used", ">RMSE, bp"]
    headings += [heading for tenor in _TENORS for heading in (f">{tenor}Y", ">Move, bp")]
    lines, notes = [], []
    for curve in day.curves:
        built, fit = day.one(queries.CURVES, curve), day.one(queries.FITS, curve)
        marks = standing.curve_marks(day, curve)
        quotes = len(day.of(queries.FIT_ERRORS, curve))
        cells = [
            Cell(curve, "name", marks, alerts.link_to(day, curve)),
            Cell(short_date(built and built.date), "when"),
            Cell(words(built.input) if built else MISSING, "when"),
            Cell(model_name(built.model) if built else MISSING, "when"),
            figure(f"{fit.quotes:,} of {quotes:,}" if fit and quotes else MISSING),
            figure(number(fit.rmse_bp if fit and quotes else None, 2)),
            *_rates(day, curve),
        ]
        lines.append(Line(cells, _style(marks, standing.curve_lag(day, curve))))
        if (result := day.result("curves", curve)) and result.message:
            notes.append(f"{curve}, {short_date(result.date)}: {result.message}")
    units = "zero rates, continuously compounded"
    return Exhibit("Markets", units, headings, lines, notes=notes, wide=True, anchor="markets")


def _rates(day: Day, curve: str) -> Iterator[Cell]:
    for tenor in _TENORS:
        rate = next((row for row in day.of(queries.ZERO_RATES, curve) if row.tenor_years == tenor), None)
        move = next((row for row in day.of(queries.ZERO_MOVES, curve) if row.tenor_years == tenor), None)
        status = (mark(rate.status),) if rate and rate.status != Status.OK else ()
        yield replace(figure(percent(rate and rate.rate, 3)), marks=status)
        gap = (Mark(f"{move.business_days:,} days", "quiet"),) if move and move.business_days > 1 else ()
        yield replace(figure(basis_points(move and move.move, signed=True)), marks=gap)


def _fixings(day: Day) -> Exhibit:
    lines = []
    for series in sorted({row.series for row in day.all(queries.FIXINGS)}):
        if known := known_fixings(day, series):
            last, link = known[-1], alerts.link_to(day, series)
            date, value = fixing_text(day, last)
            lines.append(Line([Cell(series, "name", marks_of(last), link), Cell(date, "when"), figure(value)]))
    return Exhibit("Latest fixings", "rates a year, in their own convention", ("Series", "For", ">Value"), lines)
