"""Every layout that is read, in the order in which they are tried. A new publisher is one line here."""

from collections.abc import Sequence

from ratecore.ingest.readers.own import positions, quotes, securities
from ratecore.ingest.readers.publishers import b3, banrep, brazil, ecb, federal_reserve, us_treasury
from ratecore.ingest.readers.records import NoQuotes, Unreadable, shown
from ratecore.ingest.readers.tabular.grid import Row, tidy

LAYOUTS = (
    us_treasury.PRICES,
    us_treasury.PRICES_WITH_HEADER,
    federal_reserve.NEW_YORK_FED,
    ecb.API,
    ecb.PORTAL,
    brazil.ANBIMA,
    brazil.TESOURO_DIRETO,
    brazil.SGS,
    federal_reserve.BOARD_CURVE,
    us_treasury.PAR_YIELDS,
    positions.POSITIONS,
    securities.PRICES,
    securities.SECURITIES,
    quotes.ACTUAL_PNL,
    quotes.BONDS,
    quotes.OPTIONS,
    quotes.FUTURES,
    quotes.TENOR_ROWS,
    quotes.TENOR_COLUMNS,
    quotes.FIXINGS,
    federal_reserve.FRED,
    banrep.BETAS,
    banrep.EXPORT,
)
JSON_READERS = (federal_reserve.read_json, banrep.read_json, brazil.read_json)
XML_READERS = {"feed": us_treasury.read_feed, "Document": b3.read_price_report}


def unrecognised(head: Sequence[Row]) -> Unreadable:
    filled = [[str(cell) for cell in tidy(row) if cell != ""] for row in head]
    widest = max(filled, key=len, default=[])
    if not widest:
        return NoQuotes("the file is empty")
    return Unreadable(
        f"no known header in {shown(', '.join(widest))}; our layouts' columns carry their unit, "
        "as in date, series, rate_pct (see docs/data.md)"
    )
