"""Bond prices, futures, options, fixings, actual P&L, zero rates and par yields in our own layouts.

Rates come with one row a tenor, or one column a tenor.
"""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ratecore.conventions.bonds import Bonds
from ratecore.conventions.dates import Dates, Flags, Floats, Texts
from ratecore.ingest.readers import rows
from ratecore.ingest.readers.columns import dated, given_id, ids_in, is_call, portfolios, published_id, refuse_misspelt
from ratecore.ingest.readers.own import words
from ratecore.ingest.readers.records import Hints, Source, Tables, Unreadable, shown
from ratecore.ingest.readers.tabular.dates import month_of
from ratecore.ingest.readers.tabular.grid import Column
from ratecore.ingest.readers.tabular.numbers import AMOUNT, PERCENT, PRICE, is_missing
from ratecore.ingest.readers.tabular.table import Layout, Table, key_of

_ACTIVITY = {"open_interest": AMOUNT, "volume": AMOUNT}
_HEADING = re.compile(r"(zero|par)?(?:pct)?(\d[a-z0-9.]*?|on|overnight)(zero|par)?(?:pct)?")
_DATES, _VALUES = ("date", "referencedate"), ("value", "rate", "index", "refcpi", "vna")
_NAMED_BY_HEADING = {"refcpi": "usd.cpi_reference", "vna": "brl.vna"}
_LEAST_DI_PRICE = 200.0
_JAPANS_TITLE = key_of("Interest Rate (Unit : %)")


def read_bonds(table: Table) -> Tables:
    table = dated(table, "date")
    quotes = [name for name in ("dirty_price", "clean_price", "yield_pct") if name in table]
    table.require("date", "id", "coupon_pct", "maturity", *(quotes[:1] or ["dirty_price, clean_price or yield_pct"]))
    for name in ("issue_date", "dated_date", "first_coupon", "last_coupon"):
        refuse_misspelt(table, name)
    value = table.numbers({"coupon_pct": PERCENT, "dirty_price": PRICE, "clean_price": PRICE, "yield_pct": PERCENT})
    day = table.dates("date", "maturity", "issue_date", "dated_date", "first_coupon", "last_coupon")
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
    schedule = {
        "frequency": table.mapped(
            "frequency", lambda cell: np.nan if is_missing(cell) else words.frequency(cell), float
        ),
        "day_count": table.mapped("day_count", lambda cell: None if is_missing(cell) else words.day_count(cell)),
    }
    _check_schedules(table, quoted, value["coupon_pct"], columns["curve"], day, schedule)
    return {"bond_quotes": rows.rows_of(table, quoted, columns | schedule)}


def _check_schedules(
    table: Table, quoted: Flags, coupons: Floats, curves: Any, day: Mapping[str, Dates], schedule: Mapping[str, Any]
) -> None:
    odd = (
        quoted
        & (coupons != 0)
        & (
            ~np.isnat([day["dated_date"], day["first_coupon"], day["last_coupon"]]).all(axis=0)
            | (schedule["frequency"] == 0)
        )
    )
    for curve in set(curves[odd]):
        own = odd & (curves == curve)
        terms = {name: column[own] for name, column in {**day, **schedule}.items() if name != "date"}
        bonds, those = Bonds.of(table.hints.markets[curve], 0.0, **terms), table.only(own)
        for faulty, reason in bonds.faults():
            those.refuse_any(faulty, reason)
        unstarted = np.isnat(bonds.dated_date) & (bonds.first_coupon > day["date"][own])
        those.refuse_any(unstarted, "its first coupon is to come, so it needs issue_date or dated_date")


def read_futures(table: Table) -> Tables:
    table = dated(table, "date")
    table.require("date", "expiry", "price")
    value = table.numbers({"price": AMOUNT} | _ACTIVITY)
    day = table.dates("date", "expiry")
    quoted = rows.is_price(table, "price", value["price"])
    table.refuse_any(quoted & np.isnat(day["expiry"]), "expiry is empty")
    curves = ids_in(table, "curve", "curve")
    on_swaps = np.isin(curves, _quoted_at_par(table.hints)) & (value["price"] < _LEAST_DI_PRICE)
    table.refuse_any(quoted & on_swaps, "a rate future is named by `contract`, such as SR3H6, in the place of expiry")
    return {"future_quotes": rows.rows_of(table, quoted, {**day, "curve": curves, **value})}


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


def read_one_series(table: Table) -> Tables:
    """A date and a value, of the series that `--as` or the value's heading names."""
    date, value = (next(each for each in table.headings if key_of(each) in keys) for keys in (_DATES, _VALUES))
    table.require(date, value)
    named = _NAMED_BY_HEADING.get(key_of(value))
    series = published_id(table.hints, named) if named else given_id(table.hints, "series")
    values = table.numbers({value: AMOUNT if table.hints.series[series].kind == "level" else PERCENT})[value]
    return rows.fixings(table, table.dates(date)[date], series, values)


def read_actual_pnl(table: Table) -> Tables:
    table = dated(table, "date")
    table.require("date", "portfolio", "pnl")
    pnl = table.numbers({"pnl": AMOUNT})["pnl"]
    columns = {**table.dates("date"), "portfolio": portfolios(table), "pnl": pnl}
    supplied = {"actual_pnl": rows.rows_of(table, ~np.isnan(pnl), columns)}
    return supplied | (read_net_assets(table) if "nav" in table else {})


def read_net_assets(table: Table) -> Tables:
    table = dated(table, "date")
    table.require("date", "portfolio", "nav")
    nav = table.numbers({"nav": AMOUNT})["nav"]
    table.refuse_any(nav <= 0, "nav is not positive")
    columns = {**table.dates("date"), "portfolio": portfolios(table), "nav": nav}
    return {"net_assets": rows.rows_of(table, ~np.isnan(nav), columns)}


def tenor_heading(key: str) -> tuple[float, str | None] | None:
    """The years and, if it is named, the kind of a heading such as `10Y` or `par_10Y_pct`."""
    match = _HEADING.fullmatch(key)
    try:
        return (words.years_of(match[2]), match[1] or match[3]) if match else None
    except ValueError:
        return None


def read_tenor_rows(table: Table) -> Tables:
    table = dated(table, "date")
    names = [name for name in ("zero_pct", "par_pct") if name in table]
    table.require("date", "tenor", *(names[:1] or ["zero_pct or par_pct"]))
    dates, curves = table.dates("date")["date"], ids_in(table, "curve", "curve")
    tenors = table.mapped("tenor", words.years_of, np.float64)
    percent = table.numbers(dict.fromkeys(names, PERCENT))
    return rows.merged(
        rows.rate_quotes(table, dates, curves, name.removesuffix("_pct"), tenors, percent[name]) for name in names
    )


def read_tenor_columns(table: Table) -> Tables:
    table = dated(table, "date")
    if key_of(table.title) == _JAPANS_TITLE and "curve" not in table:
        curve = given_id(table.hints, "curve", "JPY") if table.hints.subject else "jpy.gov"
        table.hints.note(
            "It has the title of the Japanese Ministry of Finance's yields, so they are read as par yields."
        )
        return tenor_columns(table, curve, bare="par")
    curves = ids_in(table, "curve", "curve")
    if any((tenor := tenor_heading(key_of(heading))) and not tenor[1] for heading in table.headings):
        for curve in sorted(set(curves) - set(_quoted_at_par(table.hints))):
            table.hints.note(
                f"Bare tenors of {curve} are read as zero rates. Head a column par_10Y if it holds par yields."
            )
    return tenor_columns(table, curves)


def tenor_columns(table: Table, curves: Texts | str, usual_order: str | None = None, bare: str | None = None) -> Tables:
    """Unless `bare` says, a bare tenor holds par rates for `usd.par` and swap curves, and else zero rates."""
    tenors = {}
    for heading in table.headings:
        if tenor := tenor_heading(key_of(heading)):
            tenors[heading] = tenor
        elif key_of(heading)[:1].isdigit():
            raise Unreadable(f"the column {shown(heading)} is not a tenor such as 3M or 10Y")
    table.require("date", *tenors)
    dates = table.dates("date", usual=usual_order)["date"]
    percent = table.numbers(dict.fromkeys(tenors, PERCENT))
    at_par = np.broadcast_to(np.isin(np.asarray(curves, object), _quoted_at_par(table.hints)), len(table))
    usual_kind = np.array(["zero", "par"], object)[at_par.astype(int)]
    return rows.merged(
        rows.rate_quotes(table, dates, curves, kind or bare or usual_kind, years, percent[heading])
        for heading, (years, kind) in tenors.items()
    )


def _quoted_at_par(hints: Hints) -> list[str]:
    return ["usd.par", *(name for name, market in hints.markets.items() if market.swap_curve)]


def _has_tenor_columns(keys: Sequence[str], _: Hints) -> bool:
    return ("date" in keys or "curve" in keys) and any(tenor_heading(key) for key in keys if key != "on")


def _has(keys: Sequence[str], *groups: str) -> bool:
    """Whether the header has a column from each group. A loose match lets a refusal name what is lacking."""
    return all(any(key in keys for key in group.split()) for group in groups)


ACTUAL_PNL = Layout(Source.own_layout, lambda keys, _: _has(keys, "pnl", "date portfolio"), read_actual_pnl)
NET_ASSETS = Layout(Source.own_layout, lambda keys, _: _has(keys, "nav", "date portfolio"), read_net_assets)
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
ONE_SERIES = Layout(
    Source.own_layout,
    lambda keys, _: (
        sum(map(bool, keys)) <= 3 and _has(keys, " ".join(_DATES)) and sum(key in _VALUES for key in keys) == 1
    ),
    read_one_series,
)
TENOR_ROWS = Layout(
    Source.own_layout,
    lambda keys, _: "tenor" in keys and not {"date", "curve", "zeropct", "parpct"}.isdisjoint(keys),
    read_tenor_rows,
)
TENOR_COLUMNS = Layout(Source.own_layout, _has_tenor_columns, read_tenor_columns)
