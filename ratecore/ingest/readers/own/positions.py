"""Snapshots of portfolios, checked by the type of each position."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from ratecore.ingest.readers import rows
from ratecore.ingest.readers.faults import Unreadable, nearest, shown
from ratecore.ingest.readers.layout import Layout, Source, Tables
from ratecore.ingest.readers.own.columns import dated, is_call, portfolios, refuse_misspelt
from ratecore.ingest.readers.own.rates import years_of
from ratecore.ingest.readers.records import Hints
from ratecore.ingest.readers.subjects import ids_in, known_id
from ratecore.ingest.readers.tabular.grid import Cell
from ratecore.ingest.readers.tabular.numbers import AMOUNT, PERCENT, SMALL, is_missing
from ratecore.ingest.readers.tabular.table import Dates, Floats, Mask, Table, Texts


@dataclass(frozen=True)
class Terms:
    """The columns that a type of position needs, and those it may have."""

    needed: tuple[str, ...]
    optional: tuple[str, ...] = ()


_CAP = ("start", "maturity", "index", "strike_pct", "vol_bp")
_REAL_RATE_CAP = ("start", "maturity", "strike_pct")
TYPES = {
    "bond": Terms(("maturity", "coupon_pct"), ("start",)),
    "zero": Terms(("maturity",), ("coupon_pct",)),
    "constant_maturity_bond": Terms(("maturity", "coupon_pct")),
    "deposit": Terms(("start", "maturity", "coupon_pct")),
    "floater": Terms(("maturity", "index"), ("start", "spread_bp")),
    "swap": Terms(("start", "maturity", "coupon_pct", "index"), ("spread_bp",)),
    "di_future": Terms(("maturity",)),
    "idi_option": Terms(("maturity", "strike", "right", "index")),
    "cap": Terms(_CAP),
    "floor": Terms(_CAP),
    "collar": Terms((*_CAP, "floor_pct")),
    "real_rate_cap": Terms(_REAL_RATE_CAP, ("fund", "index")),
    "real_rate_floor": Terms(_REAL_RATE_CAP, ("fund", "index")),
    "real_rate_collar": Terms((*_REAL_RATE_CAP, "floor_pct"), ("fund", "index")),
}
_TERM_COLUMNS = tuple(dict.fromkeys(name for terms in TYPES.values() for name in terms.needed + terms.optional))
_NUMBERS = {
    "notional": AMOUNT,
    "coupon_pct": PERCENT,
    "spread_bp": SMALL,
    "strike": AMOUNT,
    "strike_pct": PERCENT,
    "floor_pct": PERCENT,
    "vol_bp": SMALL,
    "fund": AMOUNT,
}


def read_positions(table: Table) -> Tables:
    table = dated(table, "as_of")
    table.require("as_of", "portfolio")
    held = _is_position(table)
    types, curves = np.full(len(table), None, object), np.full(len(table), None, object)
    ids, security_ids = types.copy(), types.copy()
    if held.any():
        positions = table.only(held)
        positions.require("id", "type", "notional")
        for name in ("spread_bp", "security_id"):
            refuse_misspelt(table, name)
        types[held], curves[held] = positions.mapped("type", _type), ids_in(positions, "curve", "curve")
        ids[held], named = positions.texts("id"), positions.texts("security_id", required=False)
        security_ids[held] = np.where(named == "", ids[held], named)
    columns = {"portfolio": portfolios(table), "id": ids, "type": types, "curve": curves}
    table = _without_foreign_terms(table, types)
    terms = _terms(table, types, held)
    _check_currencies(table, curves, terms["index_series"], types)
    result = rows.rows_of(table, np.ones(len(table), bool), {**columns, "security_id": security_ids, **terms})
    result = _set_type(result, "maturity_months", pa.int32())
    result = _set_type(result, "is_call", pa.bool_())
    check_snapshots(result, table.hints)
    return {"positions": result}


def _is_position(table: Table) -> Mask:
    """False for a row with only `as_of` and `portfolio`, which closes the portfolio."""
    held = np.zeros(len(table), bool)
    for name in ("id", "type", "curve", "notional", "security_id", *_TERM_COLUMNS):
        held |= table.column(name).filled()
    # Otherwise a file whose columns are all misnamed would close every portfolio in it.
    absent = [name for name in ("id", "type", "notional") if name not in table]
    if absent and sum(map(bool, table.headings)) > 2:
        raise Unreadable(f"the header lacks {', '.join(absent)}")
    return held


def _type(cell: Cell) -> str:
    name = re.sub(r"[\s-]+", "_", str(cell).lower())
    if name not in TYPES:
        raise ValueError(f"{shown(cell)} is unknown; {nearest(name, TYPES)}" if name else "is empty")
    return name


def _without_foreign_terms(table: Table, types: Texts) -> Table:
    """Refuses a position that lacks a term of its type, and blanks the terms that its type does not have."""
    for name in _TERM_COLUMNS:
        needed = np.isin(types, [kind for kind, terms in TYPES.items() if name in terms.needed])
        optional = np.isin(types, [kind for kind, terms in TYPES.items() if name in terms.optional])
        missing = table.column(name).where(is_missing)
        if (lacking := needed & missing).any():
            row = int(np.argmax(lacking))
            table.refuse(row, f"a position of type {types[row]} needs {name}")
        table = table.with_column(name, table.masked(name, (needed | optional) & ~missing))
    return table


def _terms(table: Table, types: Texts, held: Mask) -> dict[str, np.ndarray]:
    ageless = types == "constant_maturity_bond"
    months = table.with_column("maturity", table.masked("maturity", ageless)).mapped("maturity", _months, np.float64)
    day = table.with_column("maturity", table.masked("maturity", ~ageless)).dates("as_of", "start", "maturity")
    value = table.numbers(_NUMBERS)
    table.refuse_any(held & np.isnan(value["notional"]), "notional is empty")
    _check_terms(table, types, day, value)
    return {
        **day,
        "notional": value["notional"],
        "coupon": np.where(types == "zero", np.nan, rows.from_percent(value["coupon_pct"])),
        "maturity_months": months,
        "index_series": table.mapped("index", lambda c: known_id(c, table.hints.series, "series") if c != "" else None),
        "spread": rows.from_percent(value["spread_bp"] / 100),
        "strike": np.where(types == "idi_option", value["strike"], rows.from_percent(value["strike_pct"])),
        "floor_strike": rows.from_percent(value["floor_pct"]),
        "is_call": table.mapped("right", lambda cell: is_call(cell) if cell != "" else np.nan, np.float64),
        "volatility": rows.from_percent(value["vol_bp"] / 100),
        "fund": value["fund"],
    }


def _months(cell: Cell) -> float:
    months = 12 * years_of(cell) if cell != "" else np.nan
    if abs(months - np.round(months)) > 1e-9:
        raise ValueError(f"{shown(cell)} is not a whole number of months")
    return float(np.round(months))


def _check_terms(table: Table, types: Texts, day: dict[str, Dates], value: dict[str, Floats]) -> None:
    table.refuse_any(day["start"] >= day["maturity"], "start is not before maturity")
    table.refuse_any((types == "zero") & (np.abs(value["coupon_pct"]) > 0), "a zero has no coupon; use the type bond")
    table.refuse_any(value["floor_pct"] > value["strike_pct"], "floor_pct is above strike_pct, the collar's cap")
    table.refuse_any(value["strike"] <= 0, "strike is not positive")
    for name in ("vol_bp", "fund"):
        table.refuse_any(value[name] < 0, f"{name} is negative")


def _check_currencies(table: Table, curves: Texts, indices: Texts, types: Texts) -> None:
    """A position's index, and a `currency` column if the file has one, must agree with its curve."""
    stated = table.mapped("currency", lambda cell: str(cell).upper())
    for row, (curve, index, kind, currency) in enumerate(zip(curves, indices, types, stated, strict=True)):
        if curve is None:
            continue
        own = table.hints.markets[curve].currency
        if currency not in ("", own):
            table.refuse(row, f"currency is {shown(currency)}, but the curve {curve} is in {own}")
        if index is not None:
            series = table.hints.series[index]
            if series.currency not in (None, own):
                table.refuse(row, f"the index {index} is in {series.currency}, but the curve {curve} is in {own}")
            if (series.kind == "level") != (kind == "idi_option"):
                table.refuse(row, f"the index {index} is a {series.kind}, which a position of type {kind} cannot use")


def _set_type(table: pa.Table, name: str, kind: pa.DataType) -> pa.Table:
    return table.set_column(table.column_names.index(name), name, table[name].cast(kind))


def check_snapshots(positions: pa.Table, hints: Hints) -> None:
    """Ids are unique in a snapshot, a closing row stands alone, and a portfolio tree has one currency."""
    snapshots: dict[tuple[object, str], dict[str | None, int]] = {}
    currencies: dict[str, tuple[str, int]] = {}
    names = ("as_of", "portfolio", "id", "curve", "file_row")
    for as_of, portfolio, position, curve, row in zip(*(positions[name].to_pylist() for name in names), strict=True):
        seen = snapshots.setdefault((as_of, portfolio), {})
        if position in seen and position is not None:
            raise Unreadable(f"id {shown(position)} is already in row {seen[position]} of {portfolio} on {as_of}", row)
        if seen and (position is None) != (None in seen):
            raise Unreadable(f"{portfolio} is both closed and given positions on {as_of}", row)
        seen[position] = row
        if curve is not None:
            root, currency = portfolio.split("/")[0], hints.markets[curve].currency
            first, first_row = currencies.setdefault(root, (currency, row))
            if currency != first:
                raise Unreadable(
                    f"the portfolio {root} mixes currencies: {currency} here, {first} in row {first_row}", row
                )


def _matches(keys: Sequence[str], _: Hints) -> bool:
    return len({"asof", "portfolio", "notional"}.intersection(keys)) >= 2


POSITIONS = Layout(Source.own_layout, _matches, read_positions)
