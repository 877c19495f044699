"""Brazil's LTN and NTN-F, priced dirty on a face value of 1,000: ANBIMA's closes, and Tesouro Direto's quotes."""

from collections.abc import Mapping

import numpy as np

from ratecore.ingest.readers import rows
from ratecore.ingest.readers.faults import shown
from ratecore.ingest.readers.layout import Layout, Source, Tables
from ratecore.ingest.readers.subjects import published_id
from ratecore.ingest.readers.tabular.grid import Cell
from ratecore.ingest.readers.tabular.numbers import AMOUNT, PERCENT
from ratecore.ingest.readers.tabular.table import Dates, Floats, Table, Texts, key_of

_ANBIMA_NAMES = {"ltn": "LTN", "ntnf": "NTN-F"}
_TESOURO_DIRETO_NAMES = {"tesouroprefixado": "LTN", "tesouroprefixadocomjurossemestrais": "NTN-F"}
_NTN_F_COUPON = 0.10


def read_anbima(table: Table) -> Tables:
    table.require("Titulo", "Data Referencia", "Data Vencimento", "PU")
    day = table.dates("Data Referencia", "Data Vencimento", usual="dmy")
    prices = table.numbers({"PU": AMOUNT, "Tx. Indicativas": PERCENT}, usual="comma")["PU"]
    bonds = table.mapped("Titulo", lambda cell: _bond_named(cell, _ANBIMA_NAMES, ("lft", "ntn")))
    return _fixed_rate_bonds(table, bonds, day["Data Referencia"], day["Data Vencimento"], prices, provisional=False)


def read_tesouro_direto(table: Table) -> Tables:
    """Morning retail quotes, so provisional. Takes the base price, the one that settles on the day of the quote."""
    table.require("Tipo Titulo", "Data Base", "Data Vencimento", "PU Base Manha")
    day = table.dates("Data Base", "Data Vencimento", usual="dmy")
    prices = table.numbers({"PU Base Manha": AMOUNT}, usual="comma")["PU Base Manha"]
    bonds = table.mapped("Tipo Titulo", lambda cell: _bond_named(cell, _TESOURO_DIRETO_NAMES, ("tesouro",)))
    return _fixed_rate_bonds(table, bonds, day["Data Base"], day["Data Vencimento"], prices, provisional=True)


def _bond_named(cell: Cell, wanted: Mapping[str, str], other_prefixes: tuple[str, ...]) -> str:
    """LTN, NTN-F, or empty for another federal bond. A damaged name must not pass for another bond."""
    key = key_of(cell)
    if key not in wanted and not key.startswith(other_prefixes):
        raise ValueError(f"{shown(cell)} is not a federal bond")
    return wanted.get(key, "")


def _fixed_rate_bonds(
    table: Table, bonds: Texts, dates: Dates, maturities: Dates, unit_prices: Floats, provisional: bool
) -> Tables:
    """`bonds` is LTN, NTN-F, or empty for a linked or floating bond, which is passed over."""
    quoted = (bonds != "") & rows.is_price(table, "the unit price", unit_prices)
    table.refuse_any(quoted & np.isnat(maturities), "the maturity is empty")
    columns: dict[str, rows.Values] = {
        "date": dates,
        "curve": published_id(table.hints, "brl.gov"),
        "id": bonds + " " + maturities.astype(str).astype(object),
        "security_type": np.where(bonds == "LTN", "zero", "fixed"),
        "coupon": np.where(bonds == "LTN", 0.0, _NTN_F_COUPON),
        "maturity": maturities,
        "quoted_as": "dirty_price",
        "dirty_price": np.round(unit_prices / 10, 10),
        "provisional": provisional,
    }
    return {"bond_quotes": rows.rows_of(table, quoted, columns)}


ANBIMA = Layout(Source.anbima, lambda keys, _: "titulo" in keys and "datareferencia" in keys, read_anbima)
TESOURO_DIRETO = Layout(
    Source.tesouro_direto, lambda keys, _: "tipotitulo" in keys and "database" in keys, read_tesouro_direto
)
