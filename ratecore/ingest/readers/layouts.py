"""Every layout that is read, in the order in which they are tried. A new publisher is one line here."""

from collections.abc import Sequence
from difflib import SequenceMatcher

from ratecore.ingest.readers.own import positions, quotes, rate_futures, securities, volatilities
from ratecore.ingest.readers.publishers import (
    b3,
    banrep,
    brazil,
    ecb,
    exchange_rates,
    federal_reserve,
    united_kingdom,
    us_treasury,
)
from ratecore.ingest.readers.records import NoQuotes, Unreadable, shown
from ratecore.ingest.readers.tabular.grid import Row, tidy
from ratecore.ingest.readers.tabular.table import key_of

LAYOUTS = (
    us_treasury.PRICES,
    us_treasury.PRICES_WITH_HEADER,
    federal_reserve.NEW_YORK_FED,
    federal_reserve.H15,
    us_treasury.TIPS,
    united_kingdom.SPOT_CURVE,
    united_kingdom.CLOSES,
    exchange_rates.ECB,
    exchange_rates.PTAX,
    exchange_rates.TRM,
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
    quotes.NET_ASSETS,
    exchange_rates.OWN,
    volatilities.VOLATILITIES,
    quotes.BONDS,
    quotes.OPTIONS,
    rate_futures.RATE_FUTURES,
    quotes.FUTURES,
    quotes.TENOR_ROWS,
    quotes.TENOR_COLUMNS,
    quotes.FIXINGS,
    federal_reserve.FRED,
    banrep.BETAS,
    banrep.EXPORT,
    quotes.ONE_SERIES,
)
JSON_READERS = (federal_reserve.read_json, exchange_rates.read_json, banrep.read_json, brazil.read_json)
XML_READERS = {
    "feed": us_treasury.read_feed,
    "Document": b3.read_price_report,
    "Data": united_kingdom.read_gilts_in_issue,
}


OUR_LAYOUTS = {
    "bond prices": "date, curve, id, coupon_pct, maturity, clean_price",
    "curve rates": "date, curve, tenor, zero_pct",
    "futures": "date, curve, expiry, price",
    "rate futures": "date, curve, contract, price",
    "options": "date, underlying, expiry, strike, right, premium",
    "fixings": "date, series, rate_pct",
    "volatilities": "date, surface, expiry, tenor, vol_bp",
    "exchange rates": "date, base, quote, rate",
    "positions": "as_of, portfolio, id, type, curve, notional, coupon_pct, maturity",
    "securities": "security_id, type, currency, coupon_pct, maturity",
    "security prices": "date, security_id, clean_price",
    "net assets": "date, portfolio, nav",
    "actual P&L": "date, portfolio, pnl",
}


def unrecognised(head: Sequence[Row]) -> Unreadable:
    filled = [[str(cell) for cell in tidy(row) if cell != ""] for row in head]
    widest = max(filled, key=len, default=[])
    if not widest:
        return NoQuotes("the file is empty")
    return Unreadable(f"no known header in {shown(', '.join(widest))}. {nearest_layout(widest)}")


def nearest_layout(headings: Sequence[str]) -> str:
    """A sentence that names it. Each of its columns counts for how well the likeliest heading spells it."""
    keys = [key_of(heading) for heading in headings[:100] if heading]

    def likeness(name: str) -> float:
        columns = [key_of(column) for column in OUR_LAYOUTS[name].split(",")]
        best = (max((_likeness(column, key) for key in keys), default=0.0) for column in columns)
        return sum(ratio for ratio in best if ratio > 0.6) / max(len(columns), min(len(keys), 8))

    name = max(OUR_LAYOUTS, key=likeness)
    return (
        f"The nearest of our layouts is {name}: {OUR_LAYOUTS[name]}. "
        "Rename the columns, or map them under [layouts] in ratecore.toml (see docs/data.md)"
    )


def _likeness(column: str, key: str) -> float:
    is_part = len(key) > 3 and (key in column or column in key)
    return max(SequenceMatcher(None, column, key[:40]).ratio(), 0.8 * is_part)
