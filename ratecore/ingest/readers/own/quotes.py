"""Bond prices, futures, options, fixings and actual P&L in our own layouts."""

from collections.abc import Sequence

import numpy as np

from ratecore.ingest.readers import rows
from ratecore.ingest.readers.layout import Layout, Source, Tables
from ratecore.ingest.readers.own.columns import dated, is_call, portfolios, refuse_misspelt
from ratecore.ingest.readers.subjects import ids_in
from ratecore.ingest.readers.tabular.dates import month_of
from ratecore.ingest.readers.tabular.grid import Column
from ratecore.ingest.readers.tabular.numbers import AMOUNT, PERCENT, SMALL
from ratecore.ingest.readers.tabular.table import Table, Texts

_ACTIVITY = {"open_interest": AMOUNT, "volume": AMOUNT}


def read_bonds(table: Table) -> Tables:
    table = dated(table, "date")
    quotes = [name for name in ("dirty_price", "clean_price", "yield_pct") if name in table]
    table.require("date", "id", "coupon_pct", "maturity", *(quotes[:1] or ["dirty_price, clean_price or yield_pct"]))
    refuse_misspelt(table, "issue_date")
    value = table.numbers({"coupon_pct": PERCENT, "dirty_price": SMALL, "clean_price": SMALL, "yield_pct": PERCENT})
    day = table.dates("date", "maturity", "issue_date")
    dirty = rows.is_price(table, "dirty_price", value["dirty_price"])
    clean = rows.is_price(table, "clean_price", value["clean_price"]) & ~dirty
    zero_filled = (value["yield_pct"] == 0) & ((value["dirty_price"] == 0) | (value["clean_price"] == 0))
    by_yield = ~(dirty | clean | zero_filled | np.isnan(value["yield_pct"]))
    quoted = dirty | clean | by_yield
    table.refuse_any(quoted & np.isnan(value["coupon_pct"]), "coupon_pct is empty; write 0 for a bond without coupons")
    table.refuse_any(quoted & np.isnat(day["maturity"]), "maturity is empty")
    table.refuse_any(day["issue_date"] >= day["maturity"], "issue_date is not before maturity")
    columns: dict[str, rows.Values] = {
        **day,
        "curve": ids_in(table, "curve", "curve"),
        "id": table.texts("id"),
        "security_type": np.array(["fixed", "zero"], object)[(value["coupon_pct"] == 0).astype(int)],
        "coupon": rows.from_percent(value["coupon_pct"]),
        "quoted_as": np.array(["dirty_price", "clean_price", "quoted_yield"], object)[clean + 2 * by_yield],
        "dirty_price": np.where(dirty, value["dirty_price"], np.nan),
        "clean_price": np.where(clean, value["clean_price"], np.nan),
        "quoted_yield": np.where(by_yield, rows.from_percent(value["yield_pct"]), np.nan),
        "provisional": False,
    }
    return {"bond_quotes": rows.rows_of(table, quoted, columns)}


def read_futures(table: Table) -> Tables:
    table = dated(table, "date")
    table.require("date", "expiry", "price")
    value = table.numbers({"price": AMOUNT} | _ACTIVITY)
    day = table.dates("date", "expiry")
    quoted = rows.is_price(table, "price", value["price"])
    table.refuse_any(quoted & np.isnat(day["expiry"]), "expiry is empty")
    return {"future_quotes": rows.rows_of(table, quoted, {**day, "curve": ids_in(table, "curve", "curve"), **value})}


def read_options(table: Table) -> Tables:
    table = dated(table, "date")
    table.require("date", "expiry", "strike", "right", "premium")
    value = table.numbers({"strike": AMOUNT, "premium": AMOUNT} | _ACTIVITY)
    day = table.dates("date", "expiry")
    quoted = rows.is_price(table, "premium", value["premium"])
    table.refuse_any(quoted & np.isnat(day["expiry"]), "expiry is empty")
    table.refuse_any(quoted & ~(value["strike"] > 0), "strike is empty or not positive")
    underlying, calls = ids_in(table, "underlying", "series"), table.mapped("right", is_call, bool)
    return {"option_quotes": rows.rows_of(table, quoted, {**day, "underlying": underlying, "is_call": calls, **value})}


def read_fixings(table: Table) -> Tables:
    table = dated(table, "date")
    table.require("date", *([name for name in ("rate_pct", "level") if name in table][:1] or ["rate_pct or level"]))
    series = ids_in(table, "series", "series")
    value = table.numbers({"rate_pct": PERCENT, "level": AMOUNT})
    is_level = np.isin(series, [name for name, known in table.hints.series.items() if known.kind == "level"])
    values = np.where(is_level, value["level"], value["rate_pct"])
    table.refuse_any(
        ~np.isnan(np.where(is_level, value["rate_pct"], value["level"])),
        lambda row: f"{series[row]} belongs in the column {'level' if is_level[row] else 'rate_pct'}",
    )
    return rows.fixings(table, _with_months_dated(table, series).dates("date")["date"], series, values)


def _with_months_dated(table: Table, series: Texts) -> Table:
    """A monthly series may be dated by its month alone."""
    column = table.column("date")
    is_monthly = np.isin(series, [name for name, known in table.hints.series.items() if known.frequency == "monthly"])
    if not is_monthly.any():
        return table
    cells = column.cells + [month_of(cell) or cell for cell in column.cells]
    return table.with_column("date", Column(cells, column.codes + is_monthly * np.int32(len(column.cells))).compact())


def read_actual_pnl(table: Table) -> Tables:
    table = dated(table, "date")
    table.require("date", "portfolio", "pnl")
    pnl = table.numbers({"pnl": AMOUNT})["pnl"]
    columns = {**table.dates("date"), "portfolio": portfolios(table), "pnl": pnl}
    return {"actual_pnl": rows.rows_of(table, ~np.isnan(pnl), columns)}


def _has(keys: Sequence[str], *groups: str) -> bool:
    """Whether the header has a column from each group. A loose match lets a refusal name what is lacking."""
    return all(any(key in keys for key in group.split()) for group in groups)


ACTUAL_PNL = Layout(Source.own_layout, lambda keys, _: _has(keys, "pnl", "date portfolio"), read_actual_pnl)
BONDS = Layout(
    Source.own_layout,
    lambda keys, _: _has(keys, "dirtyprice cleanprice yieldpct couponpct", "maturity id"),
    read_bonds,
)
OPTIONS = Layout(Source.own_layout, lambda keys, _: _has(keys, "strike premium", "expiry underlying"), read_options)
FUTURES = Layout(Source.own_layout, lambda keys, _: _has(keys, "expiry", "price curve"), read_futures)
FIXINGS = Layout(
    Source.own_layout,
    lambda keys, _: _has(keys, "ratepct level", "date series") or _has(keys, "date", "series"),
    read_fixings,
)
