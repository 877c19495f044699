"""Every position on one screen, to be searched."""

import json

from ratecore.ingest.readers.own.positions.export import NAME, keys_in
from ratecore.ingest.readers.tabular.table import key_of
from ratecore.publish.report import queries
from ratecore.publish.report.day import Day, Row
from ratecore.publish.report.figures import amount, short_date, words
from ratecore.publish.report.parts import Cell, Exhibit, Line, View, anchor_of, excerpt, marks_of
from ratecore.text import count

_NAMES = keys_in(f"{NAME.ours},{NAME.spellings},{NAME.vague}")


def holdings_views(day: Day) -> list[View]:
    if not (rows := day.all(queries.LARGEST_HOLDINGS)):
        return []
    held, lines = sum(row.positions for row in day.all(queries.TOTALS) if row.parent is None), []
    for row in rows:
        cells = [
            Cell(row.id, "name", marks_of(row)),
            Cell(" · ".join(filter(None, (_description(row), row.message))), "about"),
            Cell(row.portfolio, "name", link=anchor_of("portfolio", row.portfolio)),
            amount(row.notional),
            amount(row.pv),
            Cell(row.currency or "", "unit"),
            amount(row.dv01),
            amount(row.hypothetical, signed=True),
            Cell(short_date(row.as_of), "when"),
        ]
        lines.append(Line(cells, "provisional" if row.provisional else ""))
    headings = ("Position", "Description", "Portfolio", ">Notional", ">Value", "", ">DV01", ">P&L", "Snapshot of")
    units = "those with the largest DV01" if held > len(rows) else ""
    exhibit = excerpt(Exhibit("Positions", units, headings, lines, searchable=True), held)
    return [View("holdings", "All positions", count(held, "position"), (), (), [exhibit])]


def _description(row: Row) -> str:
    """The name that its file gave it, or else its terms."""
    tags = {key_of(name): value for name, value in json.loads(row.tags or "{}").items()}
    name = next((tags[key] for key in _NAMES if key in tags), row.issuer) or words(row.type or "")
    coupon = f"{100 * row.coupon:g}%" if row.coupon else ""
    return " ".join(filter(None, (name, coupon, short_date(row.maturity) if row.maturity else "")))
