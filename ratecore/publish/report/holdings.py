"""Every position on one screen, to be searched."""

import json

from ratecore.ingest.readers.own.positions.export import NAME, keys_in
from ratecore.ingest.readers.tabular.table import key_of
from ratecore.publish.report import queries
from ratecore.publish.report.day import Day, Row
from ratecore.publish.report.figures import amount, short_date, words
from ratecore.publish.report.parts import Cell, Exhibit, Line, View, anchor_of, excerpt, marks_of
from ratecore.text import count

_MOST = 2000
_NAMES = keys_in(f"{NAME.ours},{NAME.spellings},{NAME.vague}")


def holdings_views(day: Day) -> list[View]:
    if not (rows := day.all(queries.VALUATIONS)):
        return []
    shown = sorted(rows, key=lambda row: (row.pv is not None, -abs(row.dv01 or 0), -abs(row.pv or 0)))[:_MOST]
    terms = {(row.portfolio, row.id): row for row in day.all(queries.DESCRIPTIONS)}
    pnl = {(row.portfolio, row.id): row.hypothetical for row in day.all(queries.POSITION_PNL)}
    lines = []
    for row in sorted(shown, key=lambda row: (row.portfolio, row.id)):
        own = terms.get((row.portfolio, row.id))
        cells = [
            Cell(row.id, "name", marks_of(row)),
            Cell(" · ".join(filter(None, (_description(row, own), row.message))), "about"),
            Cell(row.portfolio, "name", link=anchor_of("portfolio", row.portfolio)),
            amount(row.notional),
            amount(row.pv),
            Cell(row.currency or "", "unit"),
            amount(row.dv01),
            amount(pnl.get((row.portfolio, row.id)), signed=True),
            Cell(short_date(own and own.as_of), "when"),
        ]
        lines.append(Line(cells, "provisional" if row.provisional else ""))
    headings = ("Position", "Description", "Portfolio", ">Notional", ">Value", "", ">DV01", ">P&L", "Snapshot of")
    units = "those with the largest DV01" if len(rows) > _MOST else ""
    exhibit = excerpt(Exhibit("Positions", units, headings, lines, searchable=True), len(rows))
    return [View("holdings", "All positions", count(len(rows), "position"), (), (), [exhibit])]


def _description(row: Row, terms: Row | None) -> str:
    """The name that its file gave it, or else its terms."""
    tags = {key_of(name): value for name, value in json.loads((terms and terms.tags) or "{}").items()}
    name = next((tags[key] for key in _NAMES if key in tags), terms and terms.issuer) or words(row.type or "")
    coupon = f"{100 * terms.coupon:g}%" if terms and terms.coupon else ""
    return " ".join(filter(None, (name, coupon, short_date(terms.maturity) if terms and terms.maturity else "")))
