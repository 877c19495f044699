"""What a row is called, and which security it holds."""

import re

import numpy as np

from ratecore.conventions.dates import Flags, Texts
from ratecore.conventions.identifiers import is_cusip_or_isin, security_key
from ratecore.ingest.readers.own.positions.export import CUSIP, ID, ISIN, NAME, SECURITY_ID, Export, Headings
from ratecore.ingest.readers.tabular.grid import Cell
from ratecore.ingest.readers.tabular.numbers import is_missing
from ratecore.ingest.readers.tabular.table import as_text

NAMING = (ID, SECURITY_ID, CUSIP, ISIN, NAME)
_GUARDED = re.compile(r"""=?"(\w+)"|'(\w+)'?""")  # against a spreadsheet that would make a number of it


def identifiers(export: Export) -> tuple[Texts, Texts]:
    """Each row's security, empty if it names none, and another identifier of it that does not follow from the first."""
    stated, cusip, isin = (_column(export, wanted) for wanted in (SECURITY_ID, CUSIP, ISIN))
    for row in np.flatnonzero((cusip != "") & (isin != "")).tolist():
        if len(key := security_key(isin[row])) == 9 and key != security_key(cusip[row]):
            if is_cusip_or_isin(cusip[row]):
                export.problems.setdefault(row, f"its CUSIP {cusip[row]} and its ISIN {isin[row]} are two securities")
            else:
                cusip[row] = ""
    public = np.where(cusip != "", cusip, isin)
    for row in np.flatnonzero((cusip != "") & (isin != "")).tolist():
        public[row] = cusip[row] if security_key(isin[row]) == security_key(cusip[row]) else isin[row]
    first = np.where(stated != "", stated, public)
    return first, np.where(stated != "", public, np.where(public == cusip, "", cusip))


def position_ids(export: Export, securities: Texts) -> Texts:
    """A row's own id, else its security's. Empty where it has neither."""
    ids = np.full(len(export), "", object)
    for heading in export.headings(ID)[:1]:
        export.take(heading, "id")
        ids = export.table.mapped(heading, lambda cell: _unguarded(as_text(cell, required=False)))
    return np.where(ids != "", ids, securities)


def described(export: Export, rows: Flags, coupon: np.ndarray, maturity: np.ndarray) -> Texts:
    """Ids for rows that have none: the name, with the coupon and maturity that tell an issuer's bonds apart."""
    names = np.full(len(export), "", object)
    for heading in export.headings(NAME)[:1] if rows.any() else ():
        names = export.table.mapped(heading, lambda cell: " ".join(str(cell).split()))
    ids = []
    for row in np.flatnonzero(rows).tolist():
        terms = [f"{100 * coupon[row]:g}%"] * bool(coupon[row] > 0) + [str(maturity[row])] * (
            not np.isnat(maturity[row])
        )
        ids.append(" ".join([names[row], *terms]) if names[row] else f"row {export.table.lines[row]}")
    return np.array(ids, object)


def _column(export: Export, wanted: Headings) -> Texts:
    for heading in export.headings(wanted)[:1]:
        export.take(heading, "security_id")
        return export.table.mapped(heading, _cusip if wanted is CUSIP else _identifier)
    return np.full(len(export), "", object)


def _identifier(cell: Cell) -> str:
    return "" if is_missing(cell) else _unguarded(as_text(cell))


def _cusip(cell: Cell) -> str:
    """A spreadsheet drops the leading zeros of one that is all digits, and makes nonsense of one that holds an E."""
    try:
        name = _identifier(cell)
    except ValueError:
        return ""
    return name.zfill(9) if name.isdigit() and is_cusip_or_isin(name.zfill(9)) else name


def _unguarded(text: str) -> str:
    guarded = text[:1] in "='\"" and _GUARDED.fullmatch(text)
    return bare if guarded and is_cusip_or_isin(bare := guarded[1] or guarded[2]) else text
