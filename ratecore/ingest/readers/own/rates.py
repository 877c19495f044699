"""Zero rates and par yields: one row a tenor, or one column a tenor."""

import re
from collections.abc import Sequence

import numpy as np

from ratecore.conventions.dates import tenor_years
from ratecore.errors import RatecoreError
from ratecore.ingest.readers import rows
from ratecore.ingest.readers.faults import Unreadable, shown
from ratecore.ingest.readers.layout import Layout, Source, Tables
from ratecore.ingest.readers.own.columns import dated
from ratecore.ingest.readers.subjects import ids_in
from ratecore.ingest.readers.tabular.grid import Cell
from ratecore.ingest.readers.tabular.numbers import PERCENT
from ratecore.ingest.readers.tabular.table import Table, Texts, key_of

_HEADING = re.compile(r"(zero|par)?(?:pct)?(\d[a-z0-9.]*?|on|overnight)(zero|par)?(?:pct)?")
_QUOTED_AT_PAR = ("usd.par",)


def years_of(cell: Cell) -> float:
    try:
        years = tenor_years(str(cell).replace(",", "."))
    except (RatecoreError, ValueError):
        years = 0
    if not 0 < years <= 100:
        raise ValueError(f"{shown(cell)} is not a tenor such as 3M or 10Y")
    return years


def tenor_heading(key: str) -> tuple[float, str | None] | None:
    """The years and, if it is named, the kind of a heading such as `10Y` or `par_10Y_pct`."""
    match = _HEADING.fullmatch(key)
    try:
        return (years_of(match[2]), match[1] or match[3]) if match else None
    except ValueError:
        return None


def read_tenor_rows(table: Table) -> Tables:
    table = dated(table, "date")
    names = [name for name in ("zero_pct", "par_pct") if name in table]
    table.require("date", "tenor", *(names[:1] or ["zero_pct or par_pct"]))
    dates, curves = table.dates("date")["date"], ids_in(table, "curve", "curve")
    tenors = table.mapped("tenor", years_of, np.float64)
    percent = table.numbers(dict.fromkeys(names, PERCENT))
    return rows.merged(
        rows.rate_quotes(table, dates, curves, name.removesuffix("_pct"), tenors, percent[name]) for name in names
    )


def read_tenor_columns(table: Table) -> Tables:
    table = dated(table, "date")
    return tenor_columns(table, ids_in(table, "curve", "curve"))


def tenor_columns(table: Table, curves: Texts | str, usual_order: str | None = None) -> Tables:
    """A bare tenor holds par yields for `usd.par` and zero rates for any other curve."""
    tenors = {}
    for heading in table.headings:
        if tenor := tenor_heading(key_of(heading)):
            tenors[heading] = tenor
        elif key_of(heading)[:1].isdigit():
            raise Unreadable(f"the column {shown(heading)} is not a tenor such as 3M or 10Y")
    table.require("date", *tenors)
    dates = table.dates("date", usual=usual_order)["date"]
    percent = table.numbers(dict.fromkeys(tenors, PERCENT))
    at_par = np.broadcast_to(np.isin(np.asarray(curves, object), _QUOTED_AT_PAR), len(table))
    usual_kind = np.array(["zero", "par"], object)[at_par.astype(int)]
    return rows.merged(
        rows.rate_quotes(table, dates, curves, kind or usual_kind, years, percent[heading])
        for heading, (years, kind) in tenors.items()
    )


def _has_tenor_columns(keys: Sequence[str]) -> bool:
    return ("date" in keys or "curve" in keys) and any(tenor_heading(key) for key in keys if key != "on")


TENOR_ROWS = Layout(
    Source.own_layout,
    lambda keys, _: "tenor" in keys and not {"date", "curve", "zeropct", "parpct"}.isdisjoint(keys),
    read_tenor_rows,
)
TENOR_COLUMNS = Layout(Source.own_layout, lambda keys, _: _has_tenor_columns(keys), read_tenor_columns)
