"""A portfolio's P&L against its VaR, and the tests of each method."""

from collections.abc import Iterator

from ratecore.publish.report import charts, queries
from ratecore.publish.report.day import Day, Row, grouped
from ratecore.publish.report.figures import MISSING, figure, level, number, short_date
from ratecore.publish.report.parts import Cell, Exhibit, Line, Mark, joined, mark, marks_of
from ratecore.publish.report.standing import official_risk
from ratecore.text import count

_TESTS = {
    "binomial": "Binomial",
    "kupiec": "Kupiec",
    "z": "Z",
    "independence": "Indep.",
    "conditional_coverage": "Cond. cover",
    "ljung_box_4": "LB 4",
    "ljung_box_8": "LB 8",
    "time_until_first_failure": "First failure",
    "time_between_failures": "Between failures",
    "es_z2": "ES Z2",
}
_SPANS = {"250d": "last 250 business days", "all": "since the first forecast"}


def track_record(day: Day, portfolio: str) -> Iterator[Exhibit]:
    records = {row.pnl_kind: row for row in day.of(queries.TRACK_RECORD, portfolio)}
    held, risk = records.get("hypothetical"), official_risk(day, portfolio)
    if held is None or risk is None or all(value is None for value in (*held.var, *held.pnl)):
        return
    traces = [
        charts.daily_columns("Hypothetical P&L", held.dates, held.pnl, charts.PALE_BLUE),
        charts.line("VaR, as a loss", None, [None if var is None else -var for var in held.var], charts.INK),
        _exceptions("Exception", held, "circle"),
    ]
    if actual := records.get("actual"):
        dates = None if actual.dates == held.dates else actual.dates
        traces += [
            charts.dots("Actual P&L", dates, actual.pnl, charts.GREY, size=3),
            _exceptions("Exception, actual", actual, "diamond-open"),
        ]
    doubtful = {"missing": held.missing, "incomplete": held.incomplete, "provisional": held.provisional}
    yield Exhibit(
        "P&L against VaR",
        f"{risk.method} {level(risk.confidence)} · {count(len(held.dates), 'day')} to {short_date(held.date)}",
        chart=charts.chart(traces, None, risk.currency or "", ",.0f"),
        marks=tuple(Mark(f"{count(days, 'day')} {what}", "quiet") for what, days in doubtful.items() if days),
        wide=True,
    )


def _exceptions(name: str, record: Row, symbol: str) -> charts.Trace:
    days = [at for at, exception in enumerate(record.exceptions) if exception]
    return charts.dots(name, [record.dates[at] for at in days], [record.pnl[at] for at in days], charts.RED, symbol, 8)


def tests_by_method(day: Day, portfolio: str) -> Iterator[Exhibit]:
    rows = day.of(queries.BACKTESTS, portfolio)
    if not rows:
        return
    confidence = rows[0].confidence
    ranks = {row.method: row.rank for row in day.of(queries.RANKING, portfolio) if row.confidence == confidence}
    lines = []
    for at, ((span, kind), group) in enumerate(grouped(rows, lambda row: (row.span, row.pnl_kind)).items()):
        lines.append(Line([Cell(f"{kind.capitalize()} P&L, {_SPANS[span]}")], "group"))
        for method, tests in grouped(group, lambda row: row.method).items():
            lines.append(_line(tests, None if at else ranks.get(method)))
    note = (
        "A p-value under 5% fails and is in red; a dash is a test that cannot be made. The traffic light counts "
        "exceptions and missing days, on whichever P&L has more. Rank is by quantile loss, 1 the best."
    )
    headings = ("Method", ">Days", ">Exceptions", "Light", ">Rank", *(f">{name}" for name in _TESTS.values()))
    yield Exhibit(
        "Backtests", f"one-day VaR at {level(confidence)} · p-values", headings, lines, notes=[note], wide=True
    )


def _line(rows: list[Row], rank: int | None) -> Line:
    tests, first = {row.test: row for row in rows}, rows[0]
    zone = tests["traffic_light"].verdict
    cells = [
        Cell(first.method, "when", joined([mark("official")] if first.official else [], marks_of(first))),
        figure(number(first.days)),
        figure(number(first.exceptions)),
        Cell(marks=(mark(zone),)) if zone else Cell(MISSING, "missing"),
        figure(number(rank) if rank else ""),
        *(_p_value(tests[name]) for name in _TESTS),
    ]
    return Line(cells, "provisional" if first.provisional else "")


def _p_value(test: Row) -> Cell:
    is_tiny = test.p_value is not None and test.p_value < 0.001
    return figure("<0.001" if is_tiny else number(test.p_value, 3), "fail" if test.verdict == "fail" else "")
