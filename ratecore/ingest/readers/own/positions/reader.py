"""Snapshots of portfolios, checked by the type of each position."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from ratecore.conventions.dates import Flags, Texts
from ratecore.ingest.readers import rows
from ratecore.ingest.readers.columns import dated, ids_in, is_call, known_id, portfolios, refuse_misspelt
from ratecore.ingest.readers.own.positions import words
from ratecore.ingest.readers.records import Hints, Source, Tables, Unreadable, nearest, shown
from ratecore.ingest.readers.tabular.grid import Cell
from ratecore.ingest.readers.tabular.numbers import AMOUNT, PERCENT, SMALL, is_missing
from ratecore.ingest.readers.tabular.table import Layout, Table
from ratecore.products.registry import PRODUCTS, TERMS
from ratecore.products.terms import Term, Unit
from ratecore.products.trades import Conventions, Trades

_NUMBERS = {Unit.AMOUNT: AMOUNT, Unit.PERCENT: PERCENT, Unit.BASIS_POINTS: SMALL, Unit.PRICE: AMOUNT}
_NUMBERS |= {Unit.COUNT: SMALL}
_WORDS = {Unit.TENOR: words.months, Unit.RIGHT: is_call, Unit.FREQUENCY: words.frequency, Unit.FLAG: words.flag}
_STORED_AS = {Unit.TENOR: pa.int32(), Unit.RIGHT: pa.bool_(), Unit.FLAG: pa.bool_()}
_STORED_AS |= dict.fromkeys((Unit.FREQUENCY, Unit.COUNT), pa.int32())


def read_positions(table: Table) -> Tables:
    table = dated(table, "as_of")
    table.require("as_of", "portfolio")
    for term in TERMS:
        for spelling in (each for each in term.spellings if each in table and term.heading not in table):
            table = table.with_column(term.heading, table.column(spelling))
    held = _is_position(table)
    ids, types = np.full(len(table), None, object), np.full(len(table), None, object)
    if held.any():
        positions = table.only(held)
        positions.require("id", "type", "notional")
        for name in ("spread_bp", "security_id"):
            refuse_misspelt(table, name)
        ids[held], types[held] = positions.texts("id"), positions.mapped("type", _type)
    columns = {"portfolio": portfolios(table), "id": ids, "type": types, **read_terms(table, types)}
    columns["notional"] = _signs(table, types, columns["notional"])
    undated = ~np.isnan(columns["clean_price"]) & np.isnat(columns["price_date"])
    columns["price_date"] = np.where(undated, columns["as_of"], columns["price_date"])
    named = table.texts("security_id", required=False)
    columns["security_id"] = np.where(held & (named != ""), named, ids)
    _check(table.only(held), Trades.of(columns).take(held))
    result = rows.rows_of(table, np.ones(len(table), bool), columns)
    for term in (term for term in TERMS if term.unit in _STORED_AS):
        at = result.column_names.index(term.column)
        result = result.set_column(at, term.column, result[term.column].cast(_STORED_AS[term.unit]))
    check_snapshots(result, table.hints)
    return {"positions": result}


def _is_position(table: Table) -> Flags:
    """False for a row with only `as_of` and `portfolio`, which closes the portfolio."""
    held = np.zeros(len(table), bool)
    for name in {"id", "type", *(term.heading for term in TERMS if term.unit is not Unit.CURRENCY)}:
        held |= table.column(name).filled()
    # Otherwise a file whose columns are all misnamed would close every portfolio in it.
    absent = [name for name in ("id", "type", "notional") if name not in table]
    if absent and sum(map(bool, table.headings)) > 2:
        raise Unreadable(f"the header lacks {', '.join(absent)}")
    return held


def _type(cell: Cell) -> str:
    name = re.sub(r"[\s-]+", "_", str(cell).lower())
    if name not in PRODUCTS:
        raise ValueError(f"{shown(cell)} is unknown; {nearest(name, PRODUCTS)}" if name else "is empty")
    return name


def read_terms(table: Table, types: Texts) -> dict[str, np.ndarray]:
    """The stored columns. A cell is read only if its row's type has that term."""
    of_type = {kind: types == kind for kind in set(types) - {None}}
    has = {term: np.zeros(len(table), bool) for term in TERMS}
    for kind, own in of_type.items():
        for field in PRODUCTS[kind].fields():
            has[field.term] |= own
        for heading, advice in PRODUCTS[kind].refuses.items():
            refused = table.with_column(heading, table.masked(heading, own)).numbers({heading: PERCENT})
            table.refuse_any(np.abs(refused[heading]) > 0, advice)

    def cells(*units: Unit) -> tuple[Table, list[Term]]:
        terms, own = [term for term in TERMS if term.unit in units], table
        for term in terms:
            stated = has[term] & ~table.column(term.heading).where(is_missing)
            own = own.with_column(term.heading, table.masked(term.heading, stated))
        return own, terms

    own, terms = cells(Unit.DATE)
    days = own.dates("as_of", *(term.heading for term in terms))
    values: dict[Term, np.ndarray] = {term: days[term.heading] for term in terms}
    own, terms = cells(*_NUMBERS)
    numbers = own.numbers({term.heading: _NUMBERS[term.unit] for term in terms})
    values |= {term: _decimal(numbers[term.heading], term.unit) for term in terms}
    values |= {term: _named(cells(term.unit)[0], term, has[term]) for term in TERMS if term not in values}
    columns: dict[str, np.ndarray] = {"as_of": days["as_of"]}
    for term, column in values.items():
        columns[term.column] = np.where(has[term], column, columns.get(term.column, column))
    return columns


def _decimal(numbers: np.ndarray, unit: Unit) -> np.ndarray:
    return (
        numbers
        if unit not in (Unit.PERCENT, Unit.BASIS_POINTS)
        else rows.from_percent(numbers / (100 if unit is Unit.BASIS_POINTS else 1))
    )


def _named(table: Table, term: Term, has: Flags) -> np.ndarray:
    """A term that is written as a word."""
    if term.unit is Unit.CURVE:
        curves = np.full(len(table), None, object)
        if has.any():
            stated = term.heading if table.column(term.heading).filled().any() else "(absent)"
            curves[has] = ids_in(table.only(has), stated, "curve")
        return curves
    if word := _WORDS.get(term.unit):
        return table.mapped(term.heading, lambda cell: word(cell) if cell != "" else np.nan, np.float64)
    if term.unit in (Unit.TEXT, Unit.DAY_COUNT):
        texts = table.texts(term.heading, required=False)
        return np.where(texts == "", np.array(None), texts)
    meaning = (
        words.currency if term.unit is Unit.CURRENCY else lambda cell: known_id(cell, table.hints.series, "series")
    )
    return table.mapped(term.heading, lambda cell: meaning(cell) if cell != "" else None)


def _signs(table: Table, types: Texts, notional: np.ndarray) -> np.ndarray:
    heading = next((name for name in ("side", "pay/receive", "buy/sell") if name in table), "side")
    stated = table.mapped(heading, lambda cell: "|".join(words.sides(cell, heading)) if cell != "" else "")
    signed = notional.copy()
    for row in np.flatnonzero(stated != "").tolist():
        sides = PRODUCTS[types[row]].sides
        signs = {sides[side] for side in stated[row].split("|") if side in sides}
        if len(signs) != 1 or (signs == {1} and notional[row] < 0):
            table.refuse(row, f"{heading} does not suit the type {types[row]}, or contradicts the notional")
        signed[row] = signs.pop() * abs(notional[row])
    return signed


def _check(table: Table, trades: Trades) -> None:
    """Each product's own checks. A `currency` column, if the file has one, must agree with the curve."""
    table.refuse_any(trades.lacks("notional"), "notional is empty")
    conventions = Conventions(table.hints.markets, table.hints.series)
    stated = table.mapped("currency", lambda cell: str(cell).upper())
    faults: dict[int, str] = {}
    for block in trades.blocks(whole=True):
        curve = trades["curve"][block[0]]
        faults |= {int(block[row]): reason for row, reason in conventions.faults(trades.take(block)).items()}
        own = conventions.currency(curve, trades["currency"][block[0]])
        for row in block[(stated[block] != "") & (stated[block] != own)][:1].tolist():
            faults[row] = f"currency is {shown(stated[row])}, but the curve {curve} is in {own}"
    if faults:
        table.refuse(min(faults), faults[min(faults)])


def check_snapshots(positions: pa.Table, hints: Hints) -> None:
    """Ids are unique in a snapshot, a closing row stands alone, and a portfolio tree has one currency."""
    snapshots: dict[tuple[object, str], dict[str | None, int]] = {}
    currencies: dict[str, tuple[str, int]] = {}
    names = ("as_of", "portfolio", "id", "curve", "currency", "file_row")
    columns = (positions[name].to_pylist() for name in names)
    for as_of, portfolio, position, curve, stated, row in zip(*columns, strict=True):
        seen = snapshots.setdefault((as_of, portfolio), {})
        if position in seen and position is not None:
            raise Unreadable(f"id {shown(position)} is already in row {seen[position]} of {portfolio} on {as_of}", row)
        if seen and (position is None) != (None in seen):
            raise Unreadable(f"{portfolio} is both closed and given positions on {as_of}", row)
        seen[position] = row
        if position is not None:
            root, currency = portfolio.split("/")[0], stated or hints.markets[curve].currency
            first, first_row = currencies.setdefault(root, (currency, row))
            if currency != first:
                raise Unreadable(
                    f"the portfolio {root} mixes currencies: {currency} here, {first} in row {first_row}", row
                )


def _matches(keys: Sequence[str], _: Hints) -> bool:
    return len({"asof", "portfolio", "notional"}.intersection(keys)) >= 2


POSITIONS = Layout(Source.own_layout, _matches, read_positions)
