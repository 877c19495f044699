"""The rows of a snapshot taken together: lots of one security, and subtotals."""

import json
import re
from collections import defaultdict
from typing import Any

import numpy as np
import pyarrow as pa

from ratecore.conventions.dates import Flags, Texts
from ratecore.conventions.identifiers import is_cusip_or_isin
from ratecore.ingest.readers.own.positions.export import PORTFOLIO, Export, Headings
from ratecore.ingest.readers.own.positions.names import NAMING
from ratecore.ingest.readers.own.positions.terms import FILE_TERMS
from ratecore.ingest.readers.records import Hints, Unreadable, shown
from ratecore.ingest.readers.tabular.dates import plain
from ratecore.ingest.readers.tabular.grid import Cell
from ratecore.products.registry import PRODUCTS
from ratecore.text import count

_TOTAL = re.compile(r"(?:grand |sub-? ?)?(?:totals?|totales|sum)\b.*|.*\b(?:sub-? ?)?totals?:?")
_MATURITY = next(Headings.of(term) for term in FILE_TERMS if term.column == "maturity")
_FUNGIBLE = (
    None,
    "bond",
    "zero",
    "floater",
    "cash",
    "di_future",
    "idi_option",
    "callable_bond",
    "rate_future",
    "bond_future",
)
_MARKS = ("clean_price", "dirty_price", "price_date")


def subtotals(export: Export) -> Flags:
    """Rows labelled as totals. An issuer called Total has a maturity, and a fund called Total Return has ids."""
    table, none = export.table, np.zeros(len(export), bool)
    undated = ~np.any([none, *map(export.stated, export.headings(_MATURITY))], axis=0)
    naming = [heading for wanted in NAMING for heading in export.headings(wanted)[:1]]
    unnamed = ~np.any([none, *map(export.stated, naming)], axis=0)
    if not undated.any():
        return none
    labelled, is_security = none.copy(), none.copy()
    for heading, column in zip(table.headings, table.columns, strict=True):
        some = column.take(np.flatnonzero(undated))
        if heading in naming:
            labelled[undated] |= some.where(_is_total)
            is_security[undated] |= some.where(lambda cell: is_cusip_or_isin(str(cell)))
        else:
            bare = heading not in export.headings(PORTFOLIO) and some.where(
                lambda cell: _is_total(cell) and len(str(cell).split()) == 1
            )
            labelled[undated] |= (some.where(_is_total) & unnamed[undated]) | bare
    return labelled & ~is_security


def _is_total(cell: Cell) -> bool:
    return (
        isinstance(cell, str)
        and ("tot" in (text := cell.lower()) or "sum" in text)
        and bool(_TOTAL.fullmatch(plain(cell)))
    )


def summed_lots(columns: dict[str, Any], lines: np.ndarray, hints: Hints) -> Flags:
    """Add each position's later rows into its first, and return which rows remain."""
    rows_of = defaultdict(list)
    for row, key in enumerate(zip(columns["as_of"].tolist(), columns["portfolio"], columns["id"], strict=True)):
        rows_of[key].append(row)
    kept, repeated = np.ones(len(lines), bool), [rows for key, rows in rows_of.items() if len(rows) > 1 and key[2]]
    if len(repeated) == len(rows_of) > 2 and all(len(set(columns["notional"][rows])) == 1 for rows in repeated):
        raise Unreadable(
            "every position is there again with the same amount: is the export in the file twice?",
            lines[repeated[0][1]],
        )
    if not repeated:
        return kept
    first = np.arange(len(lines))
    for rows in repeated:
        first[rows], kept[rows[1:]] = rows[0], False
    differing: dict[int, str] = {}
    for name in (
        "type",
        "security_id",
        *dict.fromkeys(term.column for term in FILE_TERMS if term.binding or term.column == "currency"),
    ):
        if name != "notional":
            differing |= dict.fromkeys(first[_differs(columns[name], first)].tolist(), name)
    unmarked = np.unique(first[np.any([_differs(columns[name], first) for name in _MARKS[:2]], axis=0)])
    for rows in repeated:
        row, where = rows[0], f"rows {lines[rows[0]]} and {lines[rows[1]]}" if len(rows) == 2 else f"{len(rows)} rows"
        problem = next(filter(None, columns["problem"][rows]), None)
        if row in differing:
            problem = problem or f"{where} have this id, and differ in {differing[row]}"
        elif columns["type"][row] in PRODUCTS and columns["type"][row] not in _FUNGIBLE:
            problem = problem or f"{where} have this id, and only lots of a security are added up"
        columns["problem"][row], columns["notional"][row] = problem, columns["notional"][rows].sum()
        columns["tags"][row] = _joined_tags(columns["tags"][rows])
    hints.note(f"{count(sum(map(len, repeated)), 'lot')} were added up into {count(len(repeated), 'position')}.")
    if len(unmarked):
        hints.note(f"The lots of {count(len(unmarked), 'position')} differ in price, so that is a cost and no mark.")
        for name in _MARKS:
            columns[name][unmarked] = None if name == "price_date" else np.nan
    return kept


def _differs(values: np.ndarray, first: np.ndarray) -> Flags:
    differs = values != values[first]
    return np.asarray(differs if values.dtype == object else differs & ~(np.isnan(values) & np.isnan(values[first])))


def _joined_tags(lots: Texts) -> str | None:
    values = defaultdict[str, dict[str, None]](dict)
    for tags in filter(None, dict.fromkeys(lots)):
        for name, value in json.loads(tags).items():
            values[name][value] = None
    return json.dumps({name: "; ".join(each) for name, each in values.items()}) if values else None


def check_snapshots(positions: pa.Table) -> None:
    """Ids are unique in a snapshot, and a closing row stands alone."""
    snapshots: dict[tuple[object, str], dict[str | None, int]] = {}
    columns = (positions[name].to_numpy().tolist() for name in ("as_of", "portfolio", "id", "file_row"))
    for as_of, portfolio, position, row in zip(*columns, strict=True):
        seen = snapshots.setdefault((as_of, portfolio), {})
        if position in seen and position is not None:
            raise Unreadable(f"id {shown(position)} is already in row {seen[position]} of {portfolio} on {as_of}", row)
        if seen and (position is None) != (None in seen):
            raise Unreadable(f"{portfolio} is both closed and given positions on {as_of}", row)
        seen[position] = row
