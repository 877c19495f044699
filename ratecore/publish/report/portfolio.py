"""One portfolio's screen: its risk, where that comes from, and what it made."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from ratecore.conventions.dates import tenor_label
from ratecore.publish.explanation import var_causes
from ratecore.publish.report import alerts, queries, standing
from ratecore.publish.report.answers import limit_marks
from ratecore.publish.report.backtest import tests_by_method, track_record
from ratecore.publish.report.day import Day, Row, grouped, top_of
from ratecore.publish.report.explained import explained
from ratecore.publish.report.figures import (
    MISSING,
    amount,
    bars,
    figure,
    level,
    money,
    number,
    percent,
    short_date,
    words,
)
from ratecore.publish.report.parts import (
    Cell,
    Exhibit,
    Line,
    Tile,
    View,
    anchor_of,
    excerpt,
    failed_view,
    gravest,
    joined,
    mark,
    marks_of,
    table,
)
from ratecore.publish.report.queries import MOST_NOT_VALUED, MOST_PARTS
from ratecore.status import Status
from ratecore.text import count


def portfolio_views(day: Day) -> list[View]:
    views = {name: partial(_view, day, name) for name in day.portfolios}
    return [day.section(name, make, partial(failed_view, "portfolio")) for name, make in views.items()]


def _view(day: Day, portfolio: str) -> View:
    anchor, marks = anchor_of("portfolio", portfolio), standing.portfolio_marks(day, portfolio)
    totals, result = day.one(queries.TOTALS, portfolio), day.result("risk", top_of(portfolio))
    exhibits = alerts.subject_exhibits(day, portfolio)
    if result and result.status == Status.FAILED:
        exhibits.append(
            Exhibit("Risk", short_date(result.date), marks=marks_of(result), notes=[result.message], wide=True)
        )
    if totals is None:
        why = "It holds positions but has no result by this date. `ratecore run` computes what is due."
        return View(anchor, portfolio, why, marks, (), exhibits, "bad")
    currency = totals.currency or "mixed currencies"
    tables = [
        _not_valued([row for name in day.below(portfolio) for row in day.of(queries.NOT_VALUED, name)], totals),
        *track_record(day, portfolio),
        *explained(day, portfolio, currency),
        _by_position(day, portfolio, currency),
        _by_class(day.of(queries.CLASS_PARTS, portfolio), currency),
        _by_currency(day.of(queries.CURRENCY_PARTS, portfolio), currency),
        _parts("risk factor", day.of(queries.FACTOR_PARTS, portfolio), currency, lambda row: Cell(row.factor, "name")),
        _key_rates(day.of(queries.KEY_RATES, portfolio), currency),
        _stress(day.of(queries.STRESS, portfolio), currency),
        _worst_days(day.of(queries.WORST_SCENARIOS, portfolio)[:MOST_PARTS], currency),
        _by_child(day, portfolio, currency),
        _hedges(day.of(queries.HEDGES, portfolio)),
        _methods(day.of(queries.RISK, portfolio), currency),
        *tests_by_method(day, portfolio),
    ]
    exhibits += [exhibit for exhibit in tables if exhibit.lines or exhibit.chart]
    tiles = list(_tiles(day, portfolio, totals))
    tone = gravest((each.tone for each in joined(marks, *(tile.marks for tile in tiles))), "quiet")
    subtitle = f"As of {short_date(totals.date)} · amounts in {currency} · {count(totals.positions, 'position')}"
    return View(anchor, portfolio, subtitle, marks, tiles, exhibits, tone)


def _tiles(day: Day, portfolio: str, totals: Row) -> Iterator[Tile]:
    risk, change = standing.official_risk(day, portfolio), day.one(queries.VAR_CHANGES, portfolio)
    if risk:
        basis, marks = f"{risk.method} {level(risk.confidence)}, 1 day", marks_of(risk, change)
        var_detail = es_detail = "No earlier figure"
        if change and change.change is not None:
            since = f"since {short_date(change.previous_date)}"
            cause, size = max(var_causes(change._asdict()), key=lambda each: abs(each[1] or 0))
            causes = f"{cause.lower()} {money(size, True)}"
            var_detail = f"{money(change.change, True)} {since}: {causes}"
            es_detail = f"{money(standing.es_change(day, portfolio), True)} {since}"
        yield Tile(f"VaR · {basis}", money(risk.var), var_detail, marks)
        yield Tile(f"ES · {basis}", money(risk.es), es_detail, marks)
    pnl, tested = day.one(queries.PNL, portfolio), day.one(queries.TESTED_DAY, portfolio)
    against = f"against a VaR of {money(tested.var)}" if tested and tested.var is not None else "No VaR to test"
    pnl_marks = joined(standing.pnl_marks(day, portfolio), marks_of(pnl))
    yield Tile("Hypothetical P&L", money(pnl and pnl.hypothetical, True), against, pnl_marks)
    lacking = f"lacks {count(totals.not_valued, 'position')}" if totals.not_valued else ""
    yield Tile("Value", money(totals.pv), lacking, marks_of(totals))
    yield Tile(
        "DV01",
        money(totals.dv01),
        "negative: it gains as rates rise" if (totals.dv01 or 0) < 0 else "loss for +1 bp",
        marks_of(totals),
    )
    if light := standing.traffic_light(day, portfolio):
        multiplier = f"; multiplier {light.multiplier:.2f}" if light.multiplier else ""
        detail = f"exceptions and missing days in {light.days:,}{multiplier}"
        yield Tile("Traffic light", number(light.exceptions), detail, (mark(light.zone),))
    for check in day.of(queries.LIMITS, portfolio):
        detail = f"{money(check.value)} of {money(check.limit_value)}"
        yield Tile(f"{standing.measure_of(check)} limit", percent(check.usage, 0), detail, limit_marks(day, check))


def _not_valued(rows: list[Row], totals: Row) -> Exhibit:
    def cells(row: Row) -> list[Cell]:
        return [Cell(row.id, "name"), Cell(row.portfolio, "name"), Cell(row.message or MISSING, "prose")]

    headings = ("Position", "Portfolio", "Why")
    exhibit = table("Positions without a value", "left out of every figure", headings, rows[:MOST_NOT_VALUED], cells)
    return excerpt(exhibit, totals.not_valued)


def _by_position(day: Day, portfolio: str, currency: str) -> Exhibit:
    def position(row: Row) -> Cell:
        below = row.held_in.removeprefix(portfolio).removeprefix("/")
        return Cell(f"{row.id} ({below})" if below else row.id, "name")

    return _parts("position", day.of(queries.LARGEST_PARTS, portfolio), currency, position)


def _by_child(day: Day, portfolio: str, currency: str) -> Exhibit:
    def child(row: Row) -> Cell:
        if row.child == portfolio:
            return Cell("Held directly")
        return Cell(row.child, "name", link=anchor_of("portfolio", row.child))

    children = day.of(queries.CHILD_PARTS, portfolio)
    return _parts("subportfolio", children if any(row.child != portfolio for row in children) else [], currency, child)


def _by_class(rows: list[Row], currency: str) -> Exhibit:
    def cells(row: Row) -> list[Cell]:
        return [Cell(row.risk_class), amount(row.var), amount(row.var_contribution), amount(row.es_contribution)]

    headings = ("Risk class", ">VaR alone", ">Part of VaR", ">Part of ES")
    return table("VaR by risk class", currency, headings, rows if len(rows) > 1 else [], cells)


def _by_currency(rows: list[Row], currency: str) -> Exhibit:
    def cells(row: Row) -> list[Cell]:
        return [Cell(row.local_currency), amount(row.pv), amount(row.var_contribution), amount(row.es_contribution)]

    headings, is_foreign = (
        ("Currency", ">Value", ">Part of VaR", ">Part of ES"),
        any(row.local_currency != currency for row in rows),
    )
    return table("VaR by currency", currency, headings, rows if is_foreign else [], cells)


def _parts(what: str, rows: list[Row], currency: str, name: Callable[[Row], Cell]) -> Exhibit:
    """The largest contributions to VaR, then the rest on one line, so that the lines still add up."""
    shown, rest = (rows[:MOST_PARTS], rows[MOST_PARTS:]) if len(rows) > MOST_PARTS + 1 else (rows, [])
    bar, headings = bars(row.var for row in shown), (what.capitalize(), "", ">VaR", ">ES")
    title, units = f"VaR by {what}", f"{currency} · negative for a hedge"
    exhibit = table(title, units, headings, shown, lambda r: [name(r), bar(r.var), amount(r.var), amount(r.es)])
    others = sum(getattr(row, "members", 1) for row in rest)
    sums = [_sum(f"{others:,} others", rest, "var", "es", style="settled")] if rest else []
    return replace(exhibit, lines=[*exhibit.lines, *sums, _sum("Total", rows, "var", "es")]) if rows else exhibit


def _sum(label: str, rows: list[Row], *columns: str, style: str = "total") -> Line:
    values = [[getattr(row, column) for row in rows] for column in columns]
    style += " provisional" if any(row.provisional for row in rows) else ""
    return Line([Cell(label), Cell(), *(amount(None if None in each else sum(each)) for each in values)], style)


def _key_rates(rows: list[Row], currency: str) -> Exhibit:
    def cells(row: Row) -> list[Cell]:
        return [Cell(f"{row.curve} {tenor_label(row.tenor_years)}", "when"), bar(row.dv01), amount(row.dv01)]

    bar = bars(row.dv01 for row in rows)
    exhibit = table(
        "Key rates",
        f"{currency} · positive for a loss when the rate rises by 1 bp",
        ("Tenor", "", ">DV01"),
        rows,
        cells,
    )
    return replace(exhibit, lines=[*exhibit.lines, _sum("Total", rows, "dv01")]) if rows else exhibit


def _stress(rows: list[Row], currency: str) -> Exhibit:
    def name(row: Row) -> str:
        if row.kind == "historical":
            return f"{short_date(row.window_start)} to {short_date(row.window_end)}"
        return f"Basel {words(row.scenario)}" if row.kind == "basel" else str(row.scenario)

    bar, units = bars((row.pnl for row in rows), "loss"), f"{currency} · instant shocks, fully revalued"
    headings = ("Scenario", "", ">P&L")
    return table("Stress", units, headings, rows, lambda r: [Cell(name(r), "name"), bar(r.pnl), amount(r.pnl, True)])


def _worst_days(rows: list[Row], currency: str) -> Exhibit:
    def cells(row: Row) -> list[Cell]:
        date = Cell(short_date(row.scenario_date), "when")
        return [date, bar(row.pnl), figure(number(row.scale, 2)), amount(row.pnl, True)]

    bar, units = bars((row.pnl for row in rows), "loss"), f"{currency} · past moves on today's positions"
    return table("Worst scenarios behind the VaR", units, ("Move of", "", ">Scaled by", ">P&L"), rows, cells)


def _hedges(rows: list[Row]) -> Exhibit:
    def cells(row: Row) -> list[Cell]:
        contracts = (number(row.hedge, 1), number(row.held), number(row.trade, signed=True))
        return [Cell(f"{row.curve} {short_date(row.expiry)}", "when"), *map(figure, contracts)]

    headings = ("Expiry", ">Hedge", ">Held", ">To trade")
    return table("Futures that hedge the IDI options", "contracts, long the price", headings, rows, cells)


def _methods(rows: list[Row], currency: str) -> Exhibit:
    """Every confidence at one day, and the official one at longer horizons. The workbook has the rest."""
    official = next((row.confidence for row in rows if row.official), None)
    rows = [row for row in rows if row.horizon_days == 1 or row.confidence == official]
    bases = sorted({(row.horizon_days, row.confidence) for row in rows})
    headings = [f">{what} {level(c)} {days}d" for days, c in bases for what in ("VaR", "ES")]
    lines = []
    for method, own in grouped(sorted(rows, key=lambda row: not row.official), lambda row: row.method).items():
        by_basis = {(row.horizon_days, row.confidence): row for row in own}
        cells = [Cell(method, "when", joined([mark("official")] if own[0].official else [], marks_of(*own)))]
        for row in map(by_basis.get, bases):
            style = "strong" if row and row.official else ""
            cells += [figure(money(row and row.var), style), figure(money(row and row.es), style)]
        lines.append(Line(cells, "provisional" if own[0].provisional else ""))
    return Exhibit("VaR and ES by method", f"{currency} · positive for a loss", ("Method", *headings), lines, wide=True)
