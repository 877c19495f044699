"""The terms of securities, and prices that mark positions without entering a curve."""

import datetime as dt
from collections.abc import Sequence

import numpy as np

from ratecore.conventions.identifiers import security_key
from ratecore.ingest.readers import rows
from ratecore.ingest.readers.columns import dated
from ratecore.ingest.readers.own.positions import kinds, names, snapshots
from ratecore.ingest.readers.own.positions.export import (
    AS_OF,
    CUSIP,
    ISIN,
    PORTFOLIO,
    SECURITY_ID,
    TYPE,
    Export,
    Headings,
)
from ratecore.ingest.readers.own.positions.futures import Futures
from ratecore.ingest.readers.own.positions.terms import FILE_TERMS, read_terms
from ratecore.ingest.readers.records import Hints, Source, Tables, shown
from ratecore.ingest.readers.tabular.grid import Column
from ratecore.ingest.readers.tabular.numbers import PRICE
from ratecore.ingest.readers.tabular.table import Layout, Table
from ratecore.products.registry import SECURITY_TERMS

_HEADINGS = {term.column: Headings.of(term) for term in reversed(FILE_TERMS)}
_DATE = Headings("date", "price date, pricing date, close date, close of business date, as of, " + AS_OF.spellings)


def read_securities(table: Table) -> Tables:
    table = table.only(~snapshots.subtotals(Export(table)))
    export, today = Export(table), Column([table.hints.date or dt.date.today()], np.zeros(len(table), np.int32))
    ids, others = _identifiers(export)
    futures = Futures(export, kinds.read_types(export), ids)
    types, terms = futures.types, read_terms(export, futures.types, today, SECURITY_TERMS)
    futures.settle(terms)
    kinds.fault_features(export, types, terms)
    columns = {"type": types, **{term.column: terms[term.column] for term in SECURITY_TERMS}}
    columns |= {"problem": np.array(list(map(export.problems.get, range(len(table)))), object), "tags": export.tags()}
    if export.problems:
        row = min(export.problems)
        table.hints.note(
            f"{len(export.problems):,} of these cannot be valued. Row {table.lines[row]}: {export.problems[row]}."
        )
    first_rows: dict[str, int] = {}
    parts = []
    for named in (ids, others):
        keys, kept = np.array(list(map(security_key, named)), object), named != ""
        for row in np.flatnonzero(kept).tolist():
            if (first := first_rows.setdefault(keys[row], row)) != row or (
                named is others and keys[row] == security_key(ids[row])
            ):
                kept[row] = False
                if any(str(column[row]) != str(column[first]) for name, column in columns.items() if name != "tags"):
                    table.refuse(row, f"{shown(named[row])} has other terms in row {table.lines[first]}")
        parts.append({"securities": rows.rows_of(table, kept, {"security_key": keys, "security_id": named, **columns})})
    return rows.merged(parts)


def read_security_prices(table: Table) -> Tables:
    export = Export(table)
    date, price = (export.headings(_DATE) or ["date"])[0], export.headings(_HEADINGS["clean_price"])[0]
    table, (ids, others) = dated(table, date), _identifiers(export)
    table.require(date, price)
    table.hints.columns.update(
        {export.written(price): "clean_price"} | ({export.written(date): "date"} if date in export.table else {})
    )
    dates, prices = table.dates(date)[date], table.numbers({price: PRICE})[price]
    priced = rows.is_price(table, price, prices)
    parts = []
    for named in (ids, others):
        keys = np.array(list(map(security_key, named)), object)
        columns = {"date": dates, "security_key": keys, "security_id": named, "clean_price": prices}
        parts.append({"security_prices": rows.rows_of(table, priced & (named != ""), columns)})
    return rows.merged(parts)


def _identifiers(export: Export) -> tuple[np.ndarray, np.ndarray]:
    ids, others = names.identifiers(export)
    export.table.refuse_any(ids == "", "security_id is empty")
    for row, problem in export.problems.items():
        export.table.refuse(row, problem)
    return ids, others


def _names_securities(keys: Sequence[str], hints: Hints) -> bool:
    named = any(wanted.among(keys) for wanted in (SECURITY_ID, CUSIP, ISIN))
    return named and not ("portfolio" in keys or {"id", "couponpct", "maturity"} <= set(keys))


def _are_securities(keys: Sequence[str], hints: Hints) -> bool:
    has_terms = TYPE.among(keys) or _HEADINGS["maturity"].among(keys)
    is_dated = _DATE.among(keys) or PORTFOLIO.among(keys) or hints.portfolio
    return _names_securities(keys, hints) and bool(has_terms) and not is_dated


def _are_prices(keys: Sequence[str], hints: Hints) -> bool:
    is_dated = _DATE.among(keys) or hints.date or not _HEADINGS["maturity"].among(keys)
    return _names_securities(keys, hints) and bool(_HEADINGS["clean_price"].among(keys) and is_dated)


PRICES = Layout(Source.own_layout, _are_prices, read_security_prices, anchors=lambda keys: (_DATE.first(keys), None))
SECURITIES = Layout(Source.own_layout, _are_securities, read_securities, anchors=lambda keys: (None, None))
