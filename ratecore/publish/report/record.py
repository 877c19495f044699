"""The record on the page: who signed, and what has changed since the date was reported."""

from collections.abc import Iterator

from ratecore.publish.report import queries, standing
from ratecore.publish.report.day import Day, grouped
from ratecore.publish.report.figures import amount
from ratecore.publish.report.parts import Cell, Exhibit, Line, Mark, anchor_of, mark

_A_CENT = 0.005


def signatures(day: Day) -> list[str]:
    """A sentence for each, or one that says there is none."""
    tops = {row.portfolio for row in day.all(queries.REPORTED) if "/" not in row.portfolio}
    sentences = []
    for (at, by, note), rows in sorted(
        grouped(day.all(queries.SIGN_OFFS), lambda r: (r.signed_at, r.signed_by, r.note or "")).items()
    ):
        names = [row.portfolio for row in rows]
        what = "" if set(names) == tops else f" for {', '.join(names)}"
        sentences.append(f"Signed{what} by {by} on {at:%Y-%m-%d at %H:%M} UTC{f': {note}' if note else '.'}")
    if sentences or not day.top_dates:
        return sentences
    return ["Not signed."] if tops else ["This date was backfilled, so it has no record."]


def changes_since(day: Day) -> Exhibit:
    lines, is_signed = [], bool(day.all(queries.SIGN_OFFS))
    for portfolio in sorted({row.portfolio for row in day.all(queries.REPORTED)}):
        for name, was, now, marks in _figures(day, portfolio):
            if (was is None) != (now is None) or abs((was or 0) - (now or 0)) > _A_CENT:
                change = None if was is None or now is None else now - was
                subject = Cell(portfolio, "name", link=anchor_of("portfolio", portfolio))
                cells = [subject, Cell(name, "when", marks), amount(was), amount(now), amount(change, signed=True)]
                lines.append(Line(cells, portfolio=portfolio))
    what = "signed" if is_signed else "reported"
    headings = ("Portfolio", "Figure", f">As {what}", ">Now", ">Change")
    units = "the record stands; the rest of this page is as computed now"
    return Exhibit(
        f"Changed since it was {what}", units, headings, lines, marks=(Mark("restated"),), wide=True, anchor="restated"
    )


def _figures(day: Day, portfolio: str) -> Iterator[tuple[str, float | None, float | None, tuple[Mark, ...]]]:
    was, now = day.of(queries.REPORTED, portfolio)[0], standing.official_risk(day, portfolio)
    yield "VaR", was.var, now and now.var, ()
    yield "ES", was.es, now and now.es, ()
    if was.pnl is not None:
        yield (
            "P&L",
            was.pnl,
            (pnl := day.one(queries.PNL, portfolio)) and pnl.hypothetical,
            (mark("exception"),) * bool(was.exception),
        )
    limits = {check.measure: check.limit_value for check in day.of(queries.LIMITS, portfolio)}
    for check in day.of(queries.REPORTED_LIMITS, portfolio):
        yield f"{standing.measure_of(check)} limit", check.limit_value, limits.get(check.measure), (mark(check.state),)
