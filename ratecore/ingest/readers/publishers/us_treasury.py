"""The files of the US Treasury.

FedInvest's daily prices of securities are clean, per 100, in a file with neither header nor date. The daily par yields
come as CSV or as an Atom feed: percent, semi-annual, bond-equivalent.
"""

import datetime as dt
import re
from collections.abc import Sequence
from xml.etree.ElementTree import Element

import numpy as np

from ratecore.conventions.identifiers import security_key
from ratecore.ingest.readers import rows
from ratecore.ingest.readers.columns import published_id
from ratecore.ingest.readers.markup import local_name, table_of_records
from ratecore.ingest.readers.own.quotes import tenor_columns, tenor_heading
from ratecore.ingest.readers.records import Content, Hints, Source, Tables, Unreadable, shown
from ratecore.ingest.readers.tabular.dates import date_in_name
from ratecore.ingest.readers.tabular.grid import Cell
from ratecore.ingest.readers.tabular.numbers import PERCENT, SMALL
from ratecore.ingest.readers.tabular.table import Layout, Table, key_of

_COLUMNS = ("CUSIP", "security type", "rate", "maturity date", "call date", "buy", "sell", "end of day")
_TYPES = {"bill": "bill", "note": "fixed", "bond": "fixed", "frn": "floating", "tips": "inflation"}
_CUSIP = re.compile(r"912[0-9a-z]{6}")
_HEADING = re.compile(r"[\d.]+(?:mo|month|yr)")
_ELEMENT = re.compile(r"BC_(\d+(?:_\d+)?)(MONTH|YEAR)")


def read_prices(table: Table) -> Tables:
    table.require(*_COLUMNS)
    value = table.numbers({"rate": PERCENT, "buy": SMALL, "sell": SMALL, "end of day": SMALL})
    day = table.dates("maturity date", "call date", usual="mdy", century_from=2000)
    types = table.mapped("security type", _security_type)
    table.refuse_any(np.isnan(value["rate"]) & (types == "fixed"), "the coupon is empty")
    buy, sell, close = (rows.is_price(table, name, value[name]) for name in ("buy", "sell", "end of day"))
    # The closes are added to the whole file at once. A lone zero among them is no price, and will never become one.
    provisional = bool(close.sum() * 2 < (buy | sell | close).sum())
    midday = (np.where(buy, value["buy"], 0) + np.where(sell, value["sell"], 0)) / np.maximum(1, buy.astype(int) + sell)
    price = np.where(close, value["end of day"], midday if provisional else 0)
    in_percent = table.column("rate").where(lambda cell: str(cell).endswith("%"))
    columns: dict[str, rows.Values] = {
        "date": np.full(len(table), _price_date(table), "datetime64[D]"),
        "curve": published_id(table.hints, "usd.treasury"),
        "id": table.texts("CUSIP"),
        "security_type": np.where(np.isnat(day["call date"]), types, "callable"),
        "coupon": np.nan_to_num(np.where(in_percent, rows.from_percent(value["rate"]), value["rate"])),
        "maturity": day["maturity date"],
        "quoted_as": "clean_price",
        "clean_price": price,
        "provisional": ~close,
    }
    return {"bond_quotes": rows.rows_of(table, price > 0, columns)}


def _price_date(table: Table) -> dt.date:
    date = table.hints.date or date_in_name(table.file_name, table.hints.date_order)
    if date is None:
        raise Unreadable(
            "a FedInvest file holds no date: put it in the name, as securityprice_2024-06-26.csv, or give --date"
        )
    return date


def _security_type(cell: Cell) -> str:
    kind = _TYPES.get(key_of(cell).removeprefix("marketbased"))
    if kind is None:
        raise ValueError(f"{shown(cell)} is not a bill, note, bond, FRN or TIPS")
    return kind


def _is_price_row(keys: Sequence[str], _: Hints) -> bool:
    """Loose, so that a damaged first row is refused rather than taken for a title."""
    return len(keys) > 1 and (
        keys[1].startswith("marketbased") or keys[1] == "tips" or (len(keys) == 8 and bool(_CUSIP.fullmatch(keys[0])))
    )


def read_tips(table: Table) -> Tables:
    """The list of TIPS, whose coupons are decimals. One that is announced, and has no coupon yet, is passed over."""
    table.require("cusip", "maturity", "datedDate", "coupon", "baseCpi")
    value, day = table.numbers({"coupon": SMALL, "baseCpi": SMALL}), table.dates("datedDate", "maturity")
    table.refuse_any(value["coupon"] > 0.1, "coupon is not a decimal, as the Treasury's list has it")
    ids = table.texts("cusip")
    columns: dict[str, rows.Values] = {
        "security_key": np.array(list(map(security_key, ids)), object),
        "security_id": ids,
        "type": "inflation_linked_bond",
        "currency": "USD",
        "coupon": value["coupon"],
        "maturity": day["maturity"],
        "dated_date": day["datedDate"],
        "base_index": value["baseCpi"],
    }
    return {"securities": rows.rows_of(table, np.isfinite(value["coupon"]), columns)}


def read_par_yields(table: Table) -> Tables:
    tenors = filter(None, (tenor_heading(key_of(heading)) for heading in table.headings))
    # The Treasury's real yields come in the same layout, from five years on.
    if table.hints.subject is None and min((years for years, _ in tenors), default=0) >= 5:
        raise Unreadable("with no tenor under five years these may be real yields; give --as usd.tips or --as usd.par")
    return tenor_columns(table, table.hints.subject or "usd.par", usual_order="mdy", bare="par")


def read_feed(root: Element, hints: Hints) -> Content:
    records = []
    for entry in root.iterfind(".//{*}properties"):
        fields = {local_name(field): field.text or "" for field in entry}
        tenors = {name: _ELEMENT.fullmatch(name) for name in fields}
        yields = {f"{m[1].replace('_', '.')} {m[2].lower()}": fields[name] for name, m in tenors.items() if m}
        if not yields and any(name.startswith(("TC_", "ROUND_")) for name in fields):
            raise Unreadable("this Treasury feed holds real yields or bill rates, not par yields")
        records.append({"date": fields.get("NEW_DATE", ""), **yields})
    return Content(Source.us_treasury, read_par_yields(table_of_records(records, hints)))


def _is_par_yields(keys: Sequence[str], hints: Hints) -> bool:
    tenors = [key for key in keys if key[:1].isdigit()]
    is_other_curve = "curve" in keys or hints.subject not in (None, "usd.par", "usd.tips")
    return "date" in keys and bool(tenors) and all(map(_HEADING.fullmatch, tenors)) and not is_other_curve


PRICES = Layout(Source.fedinvest, _is_price_row, read_prices, _COLUMNS)
PRICES_WITH_HEADER = Layout(Source.fedinvest, lambda keys, _: "cusip" in keys and "endofday" in keys, read_prices)
TIPS = Layout(
    Source.us_treasury,
    lambda keys, _: (
        {"cusip", "maturity", "dateddate", "coupon", "basecpi"} <= set(keys)
        and not {"portfolio", "notional", "asof", "type"} & set(keys)
    ),
    read_tips,
    anchors=lambda keys: (keys.index("dateddate"), None),
)
PAR_YIELDS = Layout(Source.us_treasury, _is_par_yields, read_par_yields)
