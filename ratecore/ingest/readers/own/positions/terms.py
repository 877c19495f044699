"""The terms of each row, from whichever columns state them. A cell that cannot be read costs only its own row."""

import difflib
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ratecore.conventions.dates import Dates, Flags, Floats, Texts
from ratecore.ingest.readers import rows as table_rows
from ratecore.ingest.readers.columns import is_call, known_id
from ratecore.ingest.readers.own import words
from ratecore.ingest.readers.own.positions import futures
from ratecore.ingest.readers.own.positions.export import Export, Headings, keys_in
from ratecore.ingest.readers.records import Hints, shown
from ratecore.ingest.readers.tabular.grid import Cell, Column
from ratecore.ingest.readers.tabular.numbers import AMOUNT, PERCENT, PRICE, SMALL
from ratecore.ingest.readers.tabular.table import PAST_DATES, Table, as_text, key_of
from ratecore.products.registry import PRODUCTS, TERMS
from ratecore.products.terms import Term, Unit

FILE_TERMS = tuple(term for term in TERMS if not term.derived and term.column != "security_id")
NOTIONAL = next(Headings.of(term) for term in TERMS if term.column == "notional")
CURRENT_FACE = Headings(
    "current_face", "current face value, current par, current notional, curr face, outstanding face"
)
MARKET_VALUE = Headings("market_value", "market value local, local market value, mkt value, mkt val, mv, fair value")
_BESIDE_THE_TERMS = tuple(
    Term(each.ours, Unit.AMOUNT, each.ours, "", each.spellings) for each in (CURRENT_FACE, MARKET_VALUE)
)
_NUMBERS = {Unit.AMOUNT: AMOUNT, Unit.PERCENT: PERCENT, Unit.BASIS_POINTS: SMALL, Unit.PRICE: PRICE, Unit.COUNT: SMALL}
_WORDS: Mapping[Unit, Callable[[Cell], Any]] = {
    Unit.TENOR: words.months,
    Unit.RIGHT: is_call,
    Unit.SWAP_RIGHT: words.is_payer,
    Unit.DELIVERY: words.is_delivered,
    Unit.EXERCISES: words.exercises,
    Unit.FREQUENCY: words.frequency,
    Unit.FLAG: words.flag,
    Unit.DAY_COUNT: words.day_count,
    Unit.AMORTISATION: words.amortisation,
    Unit.CURRENCY: words.currency,
    Unit.SECOND_CURRENCY: words.currency,
    Unit.TEXT: as_text,
}
_INDEX_NAMES = {"fedfunds": "effr", "federalfunds": "effr", "ff": "effr", "str": "estr", "ester": "estr", "di": "cdi"}
_INDEX_NAMES |= {"3meuribor": "euribor3m", "6meuribor": "euribor6m", "003m": "euribor3m", "006m": "euribor6m"}
_A_RATE = re.compile(r"ibor|sofr|sonia|tona|saron|corra|eonia|prime|cpi|rpi|hicp|ipca|bill|cmt|cms")
_TRADE_DATES = "trade date, purchase date, acquisition date, deal date"
_COSTS = "cost, cost price, purchase price, trade price, book price, average price, avg price, unit cost, market value"
_MONTHS = ("maturity", "contract_month")  # a future may give only the month
_ALIKE = 0.88  # of a heading to one of ours that the file lacks


@dataclass(frozen=True, eq=False)
class _Source:
    """The rows in which a column states a term."""

    term: Term
    heading: str
    rows: Flags


def read_terms(export: Export, types: Texts, dated: Column, terms: Collection[Term] = FILE_TERMS) -> dict[str, Any]:
    """The stored columns, with `as_of` from `dated`, and `current_face` and `market_value` beside them."""
    sources = _sources(export, types, [*terms, *_BESIDE_THE_TERMS])
    as_of, values = _dates(
        export, dated, np.isin(types, futures.TYPES), [source for source in sources if source.term.unit is Unit.DATE]
    )
    values |= _numbers(export, [source for source in sources if source.term.unit in _NUMBERS])
    values |= {source: _words(export, source, types) for source in sources if source not in values}
    columns = {term.column: _unstated(term.unit, len(export)) for term in (*terms, *_BESIDE_THE_TERMS)}
    first: dict[str, str] = {}
    for source in sources:
        name, new = source.term.column, values[source]
        if source.term.unit is Unit.PRICE:
            new = np.where(new == 0, np.nan, new)  # as in every layout, a price of zero is none
        old, heading = columns[name], export.written(source.heading)
        differs = _is_stated(old) & _is_stated(new) & ((abs(old) != abs(new)) if name == "notional" else old != new)
        if source.term.unit is not Unit.TEXT:
            export.fault(differs, f"{first.setdefault(name, heading)} and {heading} contradict each other")
        elif differs.any():
            export.release(source.heading, differs)
        columns[name] = np.where(_is_stated(old), old, new)
    _fault_misspelt(export, types, {source.term.heading for source in sources})
    columns["call_price"] = np.where(columns["call_date"] >= columns["maturity"], np.nan, columns["call_price"])
    columns["call_date"][columns["call_date"] >= columns["maturity"]] = "NaT"
    columns["discount_curve"][columns["discount_curve"] == columns["curve"]] = None
    return {**columns, "as_of": as_of}


def _sources(export: Export, types: Texts, terms: list[Term]) -> list[_Source]:
    """A row's cell is read if its type has the term, or if the term would make it another trade."""
    of_type = {kind: types == kind for kind in set(types)}
    sources = []
    for term in terms:
        rows = np.any([own for kind, own in of_type.items() if _reads(kind, term)] or [[False] * len(export)], axis=0)
        for heading in _headings(export, term):
            sources.append(_Source(term, heading, rows & export.left(heading)))
            if term.heading != MARKET_VALUE.ours:  # it is only held against the others, and stays a tag
                export.take(heading, term.heading, rows)
    return sources


def _reads(kind: str | None, term: Term) -> bool:
    """A type that is not stated, or not a product, is read as a bond would be. Any bond may turn out to be callable."""
    product = PRODUCTS[kind if kind in PRODUCTS and kind != "bond" else "callable_bond"]
    has = any(term == field.term for field in product.fields())
    return has or product.lacks(term) or term.unit is Unit.CURRENCY


def _headings(export: Export, term: Term) -> list[str]:
    headings = export.headings(Headings.of(term))
    if term.column == "notional" and term.heading in export.table:
        return headings[:1]
    if term.column == "notional" and export.headings(CURRENT_FACE):
        return [heading for heading in headings if key_of(heading) not in keys_in(term.vague)]
    is_vague = bool(headings) and key_of(headings[0]) in keys_in(term.vague)
    is_blotter = export.named(keys_in(_TRADE_DATES)) and not export.named(keys_in(_COSTS))
    if term.column == "clean_price" and is_vague and is_blotter:
        export.table.hints.note(
            f"Beside a trade date, {shown(headings[0])} may be a cost. Head it clean_price if it is a mark."
        )
        return []
    return headings


def _working_table(export: Export, sources: list[_Source], **more: Column) -> tuple[Table, dict[_Source, str]]:
    """A column for each source, empty outside its rows. One heading may be read in two units, and so be there twice."""
    columns, names = dict(more), {}
    for source in sources:
        name = export.written(source.heading)
        names[source] = f"{name} as {source.term.unit.name.lower()}" if key_of(name) in map(key_of, columns) else name
        columns[names[source]] = export.table.masked(source.heading, source.rows)
    scales = {key_of(names[source]): export.table.scales.get(key_of(source.heading), 1) for source in sources}
    return replace(export.table, headings=list(columns), columns=list(columns.values()), scales=scales), names


def _dates(export: Export, dated: Column, is_future: Flags, sources: list[_Source]) -> tuple[Dates, dict[_Source, Any]]:
    sources = [source for source in sources if source.rows.any()] + [each for each in sources if not each.rows.any()]
    table, names = _working_table(export, sources, as_of=dated)
    past = [name for source, name in names.items() if source.term.column in PAST_DATES]
    for name in [name for source, name in names.items() if source.term.column in _MONTHS] if is_future.any() else ():
        column = table.column(name)
        cells, codes = column.cells + list(map(futures.as_month, column.cells)), column.codes
        table = table.with_column(name, Column(cells, codes + is_future * np.int32(len(column.cells))).compact())
    _fault_cut_dates(export, table)
    days = table.dates("as_of", *names.values(), past=past, excuse=export.fault)
    return days["as_of"], {source: days[name] for source, name in names.items()}


def _fault_cut_dates(export: Export, table: Table) -> None:
    """2025-11-1 and 11/15/20 are dates, but not in a file whose other dates are written 2016-02-23 and 02/23/2016."""
    written = "\n".join(cell for column in table.columns for cell in column.cells if isinstance(cell, str))
    cut = []
    if re.search(r"(?m)^\d{4}[-/](?:0\d|\d\d[-/]0\d)", written) and not re.search(r"(?m)^\d{4}[-/]\d[-/]", written):
        cut.append(r"\d{4}[-/]\d\d[-/][123]")
    years = re.findall(r"(?m)^\w{1,3}[-/. ]\w{1,3}[-/., ]+(\d\d|\d{4})$", written)
    if any(len(year) == 4 for year in years) and all(len(year) == 4 or year in ("19", "20") for year in years):
        cut.append(r"\w{1,3}[-/. ]\w{1,3}[-/., ]+(?:19|20)")
    pattern = re.compile("|".join(cut))
    for at, (name, column) in enumerate(zip(table.headings, table.columns, strict=True)) if cut else ():
        is_cut = column.where(lambda cell: bool(pattern.fullmatch(str(cell))))
        reason = partial(_cut_short, name, column)
        if at == 0:
            table.refuse_any(is_cut, reason)
        export.fault(is_cut, reason)
        table.columns[at] = table.masked(name, ~is_cut)


def _cut_short(name: str, column: Column, row: int) -> str:
    return f"{name} {shown(column[row])} looks cut short, beside the file's other dates"


def _numbers(export: Export, sources: list[_Source]) -> dict[_Source, Any]:
    sources = [source for source in sources if source.rows.any()] + [each for each in sources if not each.rows.any()]
    table, names = _working_table(export, sources)
    in_percent = {source for source in sources if source.term.unit is Unit.PERCENT or _is_bp_in_percent(source)}
    quantities = {names[source]: PERCENT if source in in_percent else _NUMBERS[source.term.unit] for source in sources}
    values = table.numbers(quantities, excuse=export.fault) if sources else {}

    def decimal(source: _Source) -> Floats:
        numbers = values[names[source]]
        if source.term.unit is Unit.COUNT:
            export.fault_cells(
                source.heading, odd := (numbers % 1 > 0) | (abs(numbers) > 366), "is not a number of days"
            )
            return np.where(odd, np.nan, numbers)
        if source in in_percent:
            return table_rows.from_percent(numbers)
        return table_rows.from_percent(numbers / 100) if source.term.unit is Unit.BASIS_POINTS else numbers

    return {source: decimal(source) for source in sources}


def _is_bp_in_percent(source: _Source) -> bool:
    return source.term.unit is Unit.BASIS_POINTS and key_of(source.heading).endswith("pct")


def _words(export: Export, source: _Source, types: Texts) -> np.ndarray:
    hints, unit = export.table.hints, source.term.unit
    if unit in (Unit.CURVE, Unit.SECOND_CURVE):
        return export.words(source.heading, source.rows, lambda cell: known_id(cell, hints.markets, "curve"))
    if unit is Unit.SURFACE:
        return export.words(source.heading, source.rows, lambda cell: known_id(cell, hints.series, "series"))
    if unit is Unit.CONTRACT:
        return export.words(source.heading, source.rows, partial(futures.contract_id, hints))
    if unit in (Unit.RATE_INDEX, Unit.LEVEL_INDEX):
        # Where a type has no index, the heading may stand over a benchmark or a row number.
        has = np.isin(types, [kind for kind, product in PRODUCTS.items() if not product.lacks(source.term)])
        other = source.rows & ~has & ~export.table.column(source.heading).where(partial(_names_a_rate, hints))
        export.release(source.heading, other)
        return export.words(source.heading, source.rows & ~other, partial(_index, hints))
    meanings = export.words(source.heading, source.rows, _WORDS[unit])
    return meanings if unit.sql_type == "VARCHAR" else meanings.astype(float)


def _index(hints: Hints, cell: Cell) -> str:
    """Its id, or its name as the market writes it: SOFR, USD-SOFR-COMPOUND or Fed Funds."""
    name = re.sub(
        r"^(?:usd|eur(?!ibor)|brl|cop)|(?:ois|compound(?:ed)?|overnight|on|1d|index|rate|effective)+$", "", key_of(cell)
    )
    named = [each for each in hints.series if each.partition(".")[2] == _INDEX_NAMES.get(name, name)]
    if len(named) == 1 and str(cell).lower() not in hints.series and "." not in str(cell):
        return named[0]
    return known_id(cell, hints.series, "series")


def _names_a_rate(hints: Hints, cell: Cell) -> bool:
    try:
        return bool(_A_RATE.search(key_of(cell)) or _index(hints, cell))
    except ValueError:
        return False


def _fault_misspelt(export: Export, types: Texts, read: set[str]) -> None:
    """An optional term under a heading that is nearly ours, or that lacks its unit, would take its default."""
    wanted = {key_of(term.heading): term.heading for term in FILE_TERMS if term.binding and term.heading not in read}
    floats = np.isin(types, ["floater", "swap"])
    for heading, key in zip(export.table.headings, export.keys, strict=True):
        if heading in export.table.renamed or export.keys.count(key) > 1:
            continue
        if key in keys_in("spread, margin, quoted margin, float spread, floating spread") and "spreadbp" in wanted:
            nonzero = export.table.column(heading).where(lambda cell: bool(str(cell).strip("0.,")))
            export.fault_cells(
                heading, floats & nonzero & export.left(heading), "has no unit; head it spread_bp or spread_pct"
            )
        elif len(key) > 5 and (near := difflib.get_close_matches(key, wanted, 1, _ALIKE)):
            export.fault_cells(
                heading, export.left(heading), f"is under an unknown heading; did you mean {wanted[near[0]]}?"
            )


def _unstated(unit: Unit, count: int) -> np.ndarray:
    return np.full(count, None) if unit.sql_type == "VARCHAR" else unit.unstated(count)


def _is_stated(values: np.ndarray) -> Flags:
    return np.asarray(np.not_equal(values, np.array(None)) if values.dtype == object else ~np.isnan(values))
