"""Sterling: the Bank of England's spot curve, the gilts' closing prices, and the Debt Management Office's list of them.

The Bank's rates are continuously compounded. Its workbook has forward curves too, and two grids of tenors.
"""

import re
import unicodedata
from collections.abc import Sequence
from fractions import Fraction
from xml.etree.ElementTree import Element

import numpy as np

from ratecore.conventions.bonds import Bonds
from ratecore.conventions.compounding import from_continuous
from ratecore.conventions.dates import Dates, Flags, Floats, as_dates
from ratecore.conventions.markets import Market
from ratecore.curves.fitting import NELSON_SIEGEL_PARAMETERS
from ratecore.ingest.readers import rows
from ratecore.ingest.readers.columns import given_id, published_id
from ratecore.ingest.readers.markup import table_of_records
from ratecore.ingest.readers.own.securities import read_securities
from ratecore.ingest.readers.records import Content, Hints, NoQuotes, Source, Tables, Unreadable, shown
from ratecore.ingest.readers.tabular.numbers import PERCENT, PRICE, SMALL
from ratecore.ingest.readers.tabular.table import Layout, Table, as_text, key_of

_DATE = "Close of Business Date"
_SHORTEST_LONG_TENOR = 0.5
_SAME_ACCRUED = 1e-5


def read_spot_curve(table: Table) -> Tables:
    title, hints = key_of(table.title), table.hints
    if "spot" not in title:
        raise NoQuotes("this is not the Bank of England's spot curve")
    if "nominal" not in title and hints.subject in (None, "gbp.gilt"):
        raise Unreadable("this is not the Bank of England's nominal curve; define a curve for it and give --as")
    curve = published_id(hints, "gbp.gilt") if "nominal" in title else given_id(hints, "curve", "GBP")
    date, *headings = table.headings
    try:
        tenors = {heading: float(heading.replace(",", ".")) for heading in headings if heading}
    except ValueError:
        raise Unreadable("the row of years holds something that is not a number") from None
    if "months" in title:  # the short end, whose other tenors the main sheet covers
        tenors = {
            heading: round(12 * years) / 12 for heading, years in tenors.items() if years < _SHORTEST_LONG_TENOR - 0.01
        }
    dates, percent = table.dates(date)[date], table.numbers(dict.fromkeys(tenors, PERCENT))
    compounding = hints.markets[curve].compounding
    return rows.merged(
        rows.rate_quotes(
            table, dates, curve, "zero", years, 100 * from_continuous(percent[name] / 100, years, compounding)
        )
        for name, years in tenors.items()
    )


def read_closes(table: Table) -> Tables:
    """Conventional gilts and bills are quotes of the curve, if a day has enough for one. All else only marks."""
    table.require(_DATE, "ISIN", "Type", "Coupon", "Maturity", "Clean Price", "Accrued Interest")
    value = table.numbers({"Coupon": PERCENT, "Clean Price": PRICE, "Accrued Interest": SMALL})
    day, ids = table.dates(_DATE, "Maturity", usual="dmy"), table.mapped("ISIN", lambda cell: as_text(cell).upper())
    dates, clean, kinds = day[_DATE], value["Clean Price"], table.mapped("Type", key_of)
    priced, is_bill = rows.is_price(table, "Clean Price", clean), kinds == "bills"
    quoted = priced & (is_bill | (kinds == "conventional"))
    days, counts = np.unique(dates[quoted], return_counts=True)
    quoted &= np.isin(dates, days[counts >= NELSON_SIEGEL_PARAMETERS])
    table.refuse_any(quoted & np.isnat(day["Maturity"]), "Maturity is empty")
    table.refuse_any(quoted & ~is_bill & np.isnan(value["Coupon"]), "Coupon is empty")
    curve, coupon = published_id(table.hints, "gbp.gilt"), np.nan_to_num(rows.from_percent(value["Coupon"]))
    dated_date, first_coupon = np.full((2, len(table)), np.datetime64("NaT", "D"))
    terms = (each[quoted] for each in (dates, coupon, day["Maturity"], value["Accrued Interest"]))
    dated_date[quoted], first_coupon[quoted] = _first_periods(table.hints.markets[curve], *terms)
    columns: dict[str, rows.Values] = {
        "date": dates,
        "curve": curve,
        "id": ids,
        "security_type": np.where(is_bill, "bill", "fixed"),
        "coupon": coupon,
        "maturity": day["Maturity"],
        "dated_date": dated_date,
        "first_coupon": first_coupon,
        "quoted_as": "clean_price",
        "clean_price": clean,
        "provisional": False,
    }
    marks: dict[str, rows.Values] = {"date": dates, "security_key": ids, "security_id": ids, "clean_price": clean}
    return {
        "bond_quotes": rows.rows_of(table, quoted, columns),
        "security_prices": rows.rows_of(table, priced & ~quoted, marks),
    }


def _first_periods(
    market: Market, dates: Dates, coupon: Floats, maturity: Dates, accrued: Floats
) -> tuple[Dates, Dates]:
    """A gilt whose accrued interest is not the regular one is in its first period. That gives its start and its end."""
    regular, starts, ends = Bonds.of(market, coupon, maturity), *np.full((2, len(dates)), np.datetime64("NaT", "D"))
    odd: Flags = (accrued >= 0) & (np.abs(accrued - regular.accrued(dates)) > _SAME_ACCRUED)
    for row in np.flatnonzero(odd & (regular.settlement(dates) < maturity)).tolist():
        settlement = regular.settlement(dates)[row : row + 1]
        ends[row], tried = regular.take(np.array([row])).flows(settlement).date[0], settlement - np.arange(366)
        new = Bonds.of(market, coupon[row], maturity[row], dated_date=tried, first_coupon=ends[row])
        starts[row] = tried[np.abs(new.accrued(dates[row]) - accrued[row]).argmin()]
    return as_dates(starts), as_dates(ends)


def read_gilts_in_issue(root: Element, hints: Hints) -> Content:
    """Index-linked gilts of the old kind, with a lag of eight months, are named as what cannot be valued."""
    records = []
    for row, gilt in enumerate(root.iterfind("View_GILTS_IN_ISSUE"), 1):
        kind = key_of(gilt.get("INSTRUMENT_TYPE", ""))
        types = {"conventional": "bond", "indexlinked3months": "inflation_linked_bond"}
        records.append(
            {
                "security_id": gilt.get("ISIN_CODE"),
                "type": types.get(kind, "eight_month_lag_stock"),
                "currency": "GBP",
                "coupon_pct": _coupon_in(gilt.get("INSTRUMENT_NAME", ""), row),
                "start": gilt.get("FIRST_ISSUE_DATE"),
                "maturity": gilt.get("REDEMPTION_DATE"),
                "base_index": gilt.get("BASE_RPI_87"),
                "name": gilt.get("INSTRUMENT_NAME"),
            }
        )
    if not records:
        raise Unreadable("this XML is not the Debt Management Office's list of gilts in issue (D1A)")
    return Content(Source.dmo, read_securities(table_of_records(records, hints)))


def _coupon_in(name: str, row: int) -> float:
    """As in `0 1/8% Treasury Gilt 2024` or `2¾% Treasury Gilt 2024`."""
    spelt = unicodedata.normalize("NFKC", re.sub("(?=[¼-¾⅛-⅞])", " ", name)).replace("\u2044", "/")
    if not (match := re.match(r"\s*(\d+(?:\.\d+)?(?!/))?\s*(\d/[1-9])?\s*%", spelt)) or not any(match.groups()):
        raise Unreadable(f"the name {shown(name)} does not start with a coupon", row)
    return float(sum(Fraction(part) for part in match.groups() if part))


def _is_closes(keys: Sequence[str], _: Hints) -> bool:
    return {"giltname", key_of(_DATE), "isin"} <= set(keys)


SPOT_CURVE = Layout(
    Source.bank_of_england, lambda keys, _: keys[:1] == ["years"], read_spot_curve, anchors=lambda _: (0, None)
)
CLOSES = Layout(Source.tradeweb, _is_closes, read_closes, anchors=lambda keys: (keys.index(key_of(_DATE)), None))
