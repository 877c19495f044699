"""Reads an export. What is wrong with one row is stored as its `problem`; a fault of the whole refuses the file."""

import datetime as dt
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from ratecore.conventions.dates import Flags, Texts, add_months, month_number
from ratecore.ingest.readers import rows
from ratecore.ingest.readers.columns import given_id, portfolios
from ratecore.ingest.readers.own.positions import kinds, names, sides, snapshots
from ratecore.ingest.readers.own.positions.export import AS_OF, CUSIP, ISIN, PORTFOLIO, TYPE, Export, keys_in
from ratecore.ingest.readers.own.positions.futures import TYPES as FUTURES
from ratecore.ingest.readers.own.positions.futures import Futures
from ratecore.ingest.readers.own.positions.terms import CURRENT_FACE, FILE_TERMS, NOTIONAL, read_terms
from ratecore.ingest.readers.records import Hints, Source, Tables, Unreadable
from ratecore.ingest.readers.tabular import dates
from ratecore.ingest.readers.tabular.grid import Cell, Column
from ratecore.ingest.readers.tabular.table import Layout, Table
from ratecore.products.registry import PRODUCTS
from ratecore.text import count

_TITLED = re.compile(r"as (?:of|at)(?: date)?:? +(\w+\.? \d\d?,? \d{4}|\d\d? \w+ \d{4}|[-/.\w]{8,11})", re.IGNORECASE)
_MISCOUNTED = 5  # times, or a part of, the market value


def read_positions(table: Table) -> Tables:
    if (totals := snapshots.subtotals(Export(table))).any():
        table.hints.note(
            f"{count(int(totals.sum()), 'row')} of totals, the first at row {table.lines[totals][0]}, passed over."
        )
        table = table.only(~totals)
    export = Export(table)
    if not len(export):
        return {}
    dated, portfolio = _as_of(export), _portfolio(export)
    try:
        return {"positions": _positions(export, dated, portfolio)}
    except Unreadable as fault:
        fault.portfolios = tuple(sorted(set(portfolio)))
        with suppress(Unreadable):
            fault.as_of = table.with_column("as_of", dated).dates("as_of")["as_of"].max().item()
        raise


def _positions(export: Export, dated: Column, portfolio: Texts) -> Any:
    held, table = _held(export), export.table
    securities, _ = names.identifiers(export)
    ids, types = names.position_ids(export, securities), kinds.read_types(export)
    futures = Futures(export, types, securities, ids)
    columns = {"portfolio": portfolio, "type": futures.types, **read_terms(export, futures.types, dated)}
    futures.settle(columns)
    kinds.fault_features(export, futures.types, columns)
    _settle_amounts(export, columns, held)
    unnamed = held & (ids == "")
    ids[unnamed] = names.described(export, unnamed, columns["coupon"], columns["maturity"])
    columns["id"] = np.where(held, ids, np.array(None))
    columns["security_id"] = np.where(held & (securities != ""), securities, columns["id"])
    marked = np.isfinite(np.fmin(columns["clean_price"], columns["dirty_price"]))
    columns["price_date"] = np.where(marked & np.isnat(columns["price_date"]), columns["as_of"], columns["price_date"])
    export.fault(marked & (columns["price_date"] > columns["as_of"]), "its price_date is after its as_of")
    _note_odd_starts(table.hints, columns)
    _fill_curves(table.hints, columns, held)
    columns["problem"] = np.array([export.problems.get(row) if held[row] else None for row in range(len(held))], object)
    columns["tags"] = np.where(held, export.tags(), np.array(None))
    positions = rows.rows_of(table, snapshots.summed_lots(columns, table.lines, table.hints), columns)
    snapshots.check_snapshots(positions)
    return positions


def _as_of(export: Export) -> Column:
    table = export.table
    for heading in export.headings(AS_OF)[:1]:
        table.require(heading)
        export.take(heading, "as_of")
        return table.column(heading)
    titled = _TITLED.search(table.title)
    date: Cell | None = table.hints.date or (titled[1] if titled and any(dates.readings(titled[1])) else None)
    if date is None:
        raise Unreadable("the header lacks as_of; give --date if the file does not say")
    if not isinstance(date, dt.date):
        table.hints.note(f"Its date, {date}, is taken from its title.")
    return Column([date], np.zeros(len(table), np.int32))


def _portfolio(export: Export) -> Texts:
    table, given = export.table, export.table.hints.portfolio
    headings = export.headings(PORTFOLIO)[:1]
    if headings and not (given and export.keys[table.headings.index(headings[0])] in keys_in(PORTFOLIO.vague)):
        table.require(*headings)
        export.take(headings[0], "portfolio")
        column = table.column(headings[0])
        if given:
            table.hints.note("The file names its portfolios, so --portfolio counts only where that cell is empty.")
            column = Column([given if cell == "" else cell for cell in column.cells], column.codes)
    elif given:
        column = Column([given], np.zeros(len(table), np.int32))
    else:
        raise Unreadable("the header lacks portfolio; give --portfolio if the file does not say")
    return portfolios(table.with_column("portfolio", column))


def _held(export: Export) -> Flags:
    """False for a row with only `as_of` and `portfolio`, which closes the portfolio."""
    amounts = export.headings(NOTIONAL)[:1] + export.headings(CURRENT_FACE)[:1]
    naming = [heading for wanted in names.NAMING for heading in export.headings(wanted)[:1]]
    # Otherwise a file whose columns are all misnamed would close every portfolio in it.
    if not (amounts and naming) and sum(map(bool, export.table.headings)) > 2:
        lacking = ", ".join(["id"] * (not naming) + ["notional"] * (not amounts))
        raise Unreadable(
            f"the header lacks {lacking}; a layout in the settings can name the columns (docs/positions.md)"
        )
    terms = export.named(
        keys_in(",".join(term.heading for term in FILE_TERMS if term.binding and term.column != "curve"))
    )
    held = np.zeros(len(export), bool)
    for heading in {*amounts, *naming, *export.headings(TYPE), *terms}:
        held |= export.table.column(heading).filled()
    if held.any():
        export.table.only(held).require(*amounts[:1], *naming[:1])
    return held


def _settle_amounts(export: Export, columns: dict[str, Any], held: Flags) -> None:
    """The notional with its sign, and the factor that a current face value implies."""
    notional, factor = columns["notional"], columns["factor"]
    current, market_value = columns.pop("current_face"), columns.pop("market_value")
    with np.errstate(all="ignore"):
        implied = np.abs(np.where(np.isnan(notional), 1.0, current / notional))
        contradicts = ~np.isnan(notional) & (np.abs(implied - factor) > 1e-4)
        export.fault(contradicts, "its current face value is not its notional times its factor")
        columns["factor"] = factor = np.where(np.isfinite(current + implied), implied, factor)
        notional = sides.signed(export, columns["type"], np.where(np.isnan(notional), current, notional))
        sides.fault_unread_directions(export, notional)
        sides.fault_unsigned_repos(export, columns["type"], notional)
        unlike = np.isin(columns["type"], ["cash", *FUTURES])
        price = np.where(unlike, np.nan, np.fmin(columns["clean_price"], columns["dirty_price"]))
        ratio = np.abs(market_value / (notional * np.nan_to_num(factor, nan=1.0) * price / 100))
        miscounted = np.isfinite(ratio) & (ratio > 0) & (np.abs(np.log(ratio)) > np.log(_MISCOUNTED))
    export.fault(held & np.isnan(notional), "its notional is empty")
    export.fault(
        miscounted,
        lambda row: (
            f"its market value is {ratio[row]:.3g} times its notional at its price. Are those face value, and per 100?"
        ),
    )
    export.fault((market_value < 0) & (notional > 0) & (price > 0), "its market value is negative, but it is not short")
    columns["notional"] = notional


def _note_odd_starts(hints: Hints, columns: dict[str, Any]) -> None:
    """Nothing in such a row shows whether its first coupon is short or long."""
    start, maturity = (
        np.where(np.isnat(columns["dated_date"]), columns["start"], columns["dated_date"]),
        columns["maturity"],
    )
    young = (
        (columns["type"] == "bond")
        & np.isnat(columns["first_coupon"])
        & (start > columns["as_of"] - 270)
        & ~np.isnat(maturity)
    )
    months = month_number(start[young]) - month_number(maturity[young])
    if odd := np.count_nonzero((months % 3 > 0) | (add_months(maturity[young], months, True) != start[young])):
        hints.note(f"Without first_coupon, a short one is assumed for {count(int(odd), 'new bond')} with an odd start.")


def _fill_curves(hints: Hints, columns: dict[str, Any], held: Flags) -> None:
    """From `--as`, or the product. Any that is still empty is found when the position is valued. Cash has none."""
    for row in np.flatnonzero(columns["type"] == "cash").tolist():
        if market := hints.markets.get(columns["curve"][row] or hints.subject or ""):
            columns["currency"][row], columns["curve"][row] = columns["currency"][row] or market.currency, None
    for kind in set(columns["type"][held]) - {"cash"}:
        usual = given_id(hints, "curve") if hints.subject else PRODUCTS[kind].usual_curve if kind in PRODUCTS else None
        columns["curve"][held & (columns["type"] == kind) & np.equal(columns["curve"], np.array(None))] = usual


def _matches(keys: Sequence[str], hints: Hints) -> bool:
    if len({"asof", "portfolio", "notional"}.intersection(keys)) >= 2:
        return True
    if not (NOTIONAL.among(keys) or CURRENT_FACE.among(keys)) or not any(each.among(keys) for each in names.NAMING):
        return False
    if PORTFOLIO.among(keys) or hints.portfolio:
        return (
            "pnl" not in keys or "date" not in keys or bool(CUSIP.among(keys) or ISIN.among(keys) or "maturity" in keys)
        )
    is_quotes = {"id", "couponpct", "maturity"} <= set(keys) and {"cleanprice", "dirtyprice", "yieldpct"} & set(keys)
    return not is_quotes and bool(
        CUSIP.among(keys) or ISIN.among(keys) or {"maturity", "maturitydate", "securityid"} & set(keys)
    )


def _anchors(keys: Sequence[str]) -> tuple[int | None, int | None]:
    counted_by = NOTIONAL.first(keys) if NOTIONAL.among(keys) else CURRENT_FACE.first(keys)
    return AS_OF.first(keys), counted_by


POSITIONS = Layout(Source.own_layout, _matches, read_positions, anchors=_anchors)
