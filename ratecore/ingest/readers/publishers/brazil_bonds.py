"""What ANBIMA's and Tesouro Direto's files share: the LTN and the NTN-F, priced dirty on a face value of 1,000."""

from collections.abc import Mapping

import numpy as np

from ratecore.ingest.readers import rows
from ratecore.ingest.readers.faults import shown
from ratecore.ingest.readers.layout import Tables
from ratecore.ingest.readers.subjects import published_id
from ratecore.ingest.readers.tabular.grid import Cell
from ratecore.ingest.readers.tabular.table import Dates, Floats, Table, Texts, key_of

_NTN_F_COUPON = 0.10


def bond_named(cell: Cell, wanted: Mapping[str, str], other_prefixes: tuple[str, ...]) -> str:
    """LTN, NTN-F, or empty for another federal bond. A damaged name must not pass for another bond."""
    key = key_of(cell)
    if key not in wanted and not key.startswith(other_prefixes):
        raise ValueError(f"{shown(cell)} is not a federal bond")
    return wanted.get(key, "")


def fixed_rate_bonds(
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
