"""Why a portfolio's P&L was what it was, and why its VaR moved."""

from collections.abc import Iterator

from ratecore.publish.explanation import var_causes
from ratecore.publish.report import queries
from ratecore.publish.report.day import Day
from ratecore.publish.report.figures import amount, bars, short_date
from ratecore.publish.report.parts import Cell, Exhibit, Line, marks_of

_PNL_PARTS = {
    "level": "Level",
    "slope": "Slope",
    "curvature": "Curvature",
    "spread": "Bonds against the curve",
    "volatility": "Volatility",
    "rest": "Rest",
    "hypothetical": "Hypothetical P&L",
    "carry": "Carry",
    "remarking": "Remarking",
}
_Amounts = list[tuple[str, float | None]]


def explained(day: Day, portfolio: str, currency: str) -> Iterator[Exhibit]:
    if (pnl := day.one(queries.PNL, portfolio)) is None:
        return
    units, style = (
        f"{currency} · {short_date(pnl.previous_date)} to {short_date(pnl.date)}",
        " provisional" * pnl.provisional,
    )
    causes = [(label, getattr(pnl, part)) for part, label in _PNL_PARTS.items()]
    causes += [
        ("Actual P&L, as supplied", row.pnl)
        for row in day.of(queries.TESTED_DAY, portfolio)
        if row.pnl_kind == "actual"
    ]
    yield Exhibit("Explained P&L", units, ("Cause", "", ">P&L"), _lines(causes, style), marks=marks_of(pnl))
    if change := day.one(queries.VAR_CHANGES, portfolio):
        lines = _lines([*var_causes(change._asdict()), ("Total", change.change)], style, "other")
        yield Exhibit("Why VaR moved", units, ("Cause", "", ">Change"), lines, marks=marks_of(change))
    held = (row for name in day.below(portfolio) for row in day.of(queries.LARGEST_PNL, name))
    by_position = [
        (
            row.id + f" ({row.portfolio[len(portfolio) + 1 :]})" * (row.portfolio != portfolio),
            row.hypothetical,
            row.members,
        )
        for row in held
    ]
    by_factor = [(row.factor, row.pnl, 1) for row in day.of(queries.FACTOR_PNL, portfolio) if row.pnl is not None]
    for what, amounts in (("position", by_position), ("risk factor", by_factor)):
        lines = _lines(_largest(amounts), style)
        yield Exhibit(f"P&L by {what}", f"{currency} · hypothetical", (what.capitalize(), "", ">P&L"), lines)


def _largest(amounts: list[tuple[str, float, int]]) -> _Amounts:
    """Each amount has its label, and how many it is the sum of."""
    ranked, most = sorted(amounts, key=lambda each: (each[2] > 1, -abs(each[1]))), queries.MOST_PARTS
    shown, rest = (ranked[:most], ranked[most:]) if len(ranked) > most + 1 else (ranked, [])
    sums = ((f"{sum(members for *_, members in rest):,} others", rest), ("Total", ranked))
    return [*(each[:2] for each in shown), *((label, sum(each[1] for each in part)) for label, part in sums if part)]


def _lines(amounts: _Amounts, style: str, negative: str = "loss") -> list[Line]:
    bar = bars((value for _, value in amounts), negative)
    return [
        Line(
            [Cell(label, "name"), bar(value), amount(value, True)],
            "total" * (label in ("Total", "Hypothetical P&L")) + style,
        )
        for label, value in amounts
    ]
