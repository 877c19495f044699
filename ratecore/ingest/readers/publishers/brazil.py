"""Brazil's central bank and federal bonds. The exchange's files are in b3.py.

The bank's time series (SGS) come as CSV or JSON, and only the file's name tells series and unit. LTN and NTN-F are
priced dirty on a face value of 1,000: in ANBIMA's closes, and in Tesouro Direto's quotes. ANBIMA's also give LFT, by
the price of a unit that was 1,000 in July 2000, and NTN-B, by real yield. Those imply the day's indexed face value.
"""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ratecore.conventions.bonds import Bonds
from ratecore.conventions.dates import Dates, Floats, Texts
from ratecore.conventions.markets import CDI
from ratecore.conventions.yields import complete_prices
from ratecore.ingest.readers import rows
from ratecore.ingest.readers.columns import given_id, published_id
from ratecore.ingest.readers.markup import table_of_records
from ratecore.ingest.readers.records import Content, Hints, Source, Tables, Unreadable, shown
from ratecore.ingest.readers.tabular.grid import Cell
from ratecore.ingest.readers.tabular.numbers import AMOUNT, PERCENT
from ratecore.ingest.readers.tabular.table import Layout, Table, key_of

_DAY, _MONTH, _YEAR = 252, 12, 1
_CODES = {
    12: (CDI, _DAY),
    11: ("brl.selic", _DAY),
    4389: (CDI, _YEAR),
    1178: ("brl.selic", _YEAR),
    433: ("brl.ipca", _MONTH),
}
_CODE_IN_NAME = re.compile(r"sgs[._ -]?(\d{1,6})(?!\d)", re.IGNORECASE)
_STABLE_SINCE = np.datetime64("1995-01-01")
_ANBIMA_NAMES = {"ltn": "LTN", "ntnf": "NTN-F", "ntnb": "NTN-B", "lft": "LFT"}
_TESOURO_DIRETO_NAMES = {"tesouroprefixado": "LTN", "tesouroprefixadocomjurossemestrais": "NTN-F"}
_NTN_F_COUPON, _NTN_B_COUPON = 0.10, 0.06
_NTN_B, _LFT_BASE = "brl.ntnb", np.datetime64("2000-07-01")


def read_series(table: Table) -> Tables:
    table.require("data", "valor")
    codes = _CODE_IN_NAME.findall(table.file_name)
    preset, periods = _CODES.get(int(codes[-1]) if codes else 0, (None, None))
    series = published_id(table.hints, preset) if preset else given_id(table.hints, "series", "BRL")
    quantity = AMOUNT if table.hints.series[series].kind == "level" else PERCENT
    dates, values = table.dates("data", usual="dmy")["data"], table.numbers({"valor": quantity}, "comma")["valor"]
    periods = periods or _periods_a_year(series, dates, values)
    if periods != _YEAR:
        table.refuse_any(np.abs(values) >= 100, "valor is too large for a rate a day or a month")
        values = 100 * ((1 + values / 100) ** periods - 1)
    # CDI and Selic are fixed at two decimals a year; the daily figure is derived from that and rounded.
    return rows.fixings(table, dates, series, np.round(values, 2) if periods == _DAY else values)


def _periods_a_year(series: str, dates: Dates, values: Floats) -> int:
    """Since 1995, CDI and Selic have stayed under 0.35% a day and over 1.5% a year."""
    if series not in (CDI, "brl.selic"):
        return _MONTH if series == "brl.ipca" else _YEAR
    recent = values[(dates >= _STABLE_SINCE) & ~np.isnan(values)]
    if len(recent) and recent.max() < 0.35:
        return _DAY
    if len(recent) and recent.min() > 1.5:
        return _YEAR
    raise Unreadable(
        "the rates may be percent a day or a year; keep the series' code in the name, as bcdata.sgs.12.csv"
    )


def read_json(document: Any, hints: Hints, name: str) -> Content | None:
    if not (isinstance(document, list) and document and isinstance(document[0], dict)):
        return None
    if not {"data", "valor"} <= document[0].keys() or isinstance(document[0]["data"], list):
        return None
    table = table_of_records(document, hints, {"data": "data", "valor": "valor"})
    return Content(Source.bcb, read_series(replace(table, file_name=name)))


def read_anbima(table: Table) -> Tables:
    table.require("Titulo", "Data Referencia", "Data Vencimento", "PU")
    day = table.dates("Data Referencia", "Data Vencimento", usual="dmy")
    value = table.numbers({"PU": AMOUNT, "Tx. Indicativas": PERCENT}, usual="comma")
    bonds = table.mapped("Titulo", lambda cell: _bond_named(cell, _ANBIMA_NAMES, ("lft", "ntn")))
    terms = day["Data Referencia"], day["Data Vencimento"], value["PU"]
    nominal = _nominal_bonds(table, np.where(bonds == "NTN-B", "", bonds), *terms, provisional=False)
    yields = np.where(bonds == "NTN-B", rows.from_percent(value["Tx. Indicativas"]), np.nan)
    return rows.merged([nominal, _linked_bonds(table, *terms, yields)])


def _linked_bonds(table: Table, dates: Dates, maturities: Dates, unit_prices: Floats, yields: Floats) -> Tables:
    """The quotation is truncated to six decimals before it is applied."""
    quoted, market = np.isfinite(yields) & (unit_prices > 0) & (maturities > dates), table.hints.markets.get(_NTN_B)
    if market is None or not (market.reference_series and quoted.any()):
        return {}
    columns: dict[str, rows.Values] = {
        "date": dates,
        "curve": _NTN_B,
        "id": "NTN-B " + maturities.astype(str).astype(object),
        "security_type": "inflation",
        "coupon": _NTN_B_COUPON,
        "maturity": maturities,
        "quoted_as": "quoted_yield",
        "quoted_yield": yields,
        "provisional": False,
    }
    prices = complete_prices(Bonds.of(market, _NTN_B_COUPON, maturities[quoted]), dates[quoted], yields=yields[quoted])[
        1
    ]
    implied = pd.Series(unit_prices[quoted] / (np.floor(prices * 1e4) / 1e6))
    face = implied.groupby(dates[quoted]).transform("median").round(4).to_numpy()
    published = rows.fixings(table.only(quoted), dates[quoted], market.reference_series, face)
    return {"bond_quotes": rows.rows_of(table, quoted, columns), **published}


def read_tesouro_direto(table: Table) -> Tables:
    """Morning retail quotes, so provisional. Takes the base price, the one that settles on the day of the quote."""
    table.require("Tipo Titulo", "Data Base", "Data Vencimento", "PU Base Manha")
    day = table.dates("Data Base", "Data Vencimento", usual="dmy")
    prices = table.numbers({"PU Base Manha": AMOUNT}, usual="comma")["PU Base Manha"]
    bonds = table.mapped("Tipo Titulo", lambda cell: _bond_named(cell, _TESOURO_DIRETO_NAMES, ("tesouro",)))
    return _nominal_bonds(table, bonds, day["Data Base"], day["Data Vencimento"], prices, provisional=True)


def _bond_named(cell: Cell, wanted: Mapping[str, str], other_prefixes: tuple[str, ...]) -> str:
    """Its name if it is wanted, or empty for another federal bond. A damaged name must not pass for another bond."""
    key = key_of(cell)
    if key not in wanted and not key.startswith(other_prefixes):
        raise ValueError(f"{shown(cell)} is not a federal bond")
    return wanted.get(key, "")


def _nominal_bonds(
    table: Table, bonds: Texts, dates: Dates, maturities: Dates, unit_prices: Floats, provisional: bool
) -> Tables:
    """`bonds` is LTN, NTN-F, LFT, or empty for one that is passed over."""
    quoted = (bonds != "") & rows.is_price(table, "the unit price", unit_prices)
    table.refuse_any(quoted & np.isnat(maturities), "the maturity is empty")
    columns: dict[str, rows.Values] = {
        "date": dates,
        "curve": published_id(table.hints, "brl.gov"),
        "id": bonds + " " + maturities.astype(str).astype(object),
        "security_type": np.select([bonds == "LTN", bonds == "LFT"], ["zero", "floating"], "fixed"),
        "coupon": np.where(bonds == "NTN-F", _NTN_F_COUPON, 0.0),
        "issue_date": np.where(bonds == "LFT", _LFT_BASE, np.datetime64("NaT", "D")),
        "frequency": np.where(bonds == "LFT", 0, np.nan),
        "maturity": maturities,
        "quoted_as": "dirty_price",
        "dirty_price": np.round(unit_prices / 10, 10),
        "provisional": provisional,
    }
    return {"bond_quotes": rows.rows_of(table, quoted, columns)}


SGS = Layout(Source.bcb, lambda keys, _: "data" in keys and "valor" in keys, read_series)
ANBIMA = Layout(Source.anbima, lambda keys, _: "titulo" in keys and "datareferencia" in keys, read_anbima)
TESOURO_DIRETO = Layout(
    Source.tesouro_direto, lambda keys, _: "tipotitulo" in keys and "database" in keys, read_tesouro_direto
)
