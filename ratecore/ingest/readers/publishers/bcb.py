"""Time series of Brazil's central bank (SGS), as CSV or JSON. Only the file's name tells series and unit."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from ratecore.conventions.markets import CDI
from ratecore.ingest.readers import rows
from ratecore.ingest.readers.faults import Unreadable
from ratecore.ingest.readers.layout import Content, Layout, Source, Tables
from ratecore.ingest.readers.markup import table_of_records
from ratecore.ingest.readers.records import Hints
from ratecore.ingest.readers.subjects import given_id, published_id
from ratecore.ingest.readers.tabular.numbers import AMOUNT, PERCENT
from ratecore.ingest.readers.tabular.table import Dates, Floats, Table

_DAY, _MONTH, _YEAR = 252, 12, 1
_CODES = {
    12: (CDI, _DAY),
    11: ("brl.selic", _DAY),
    4389: (CDI, _YEAR),
    1178: ("brl.selic", _YEAR),
    433: ("brl.ipca", _MONTH),
}
_CODE_IN_NAME = re.compile(r"sgs[._ -]?(\d{1,6})(?!\d)", re.IGNORECASE)
_STABLE_SINCE = np.datetime64("1995-01-01")


def read_series(table: Table) -> Tables:
    table.require("data", "valor")
    codes = _CODE_IN_NAME.findall(table.file_name)
    preset, periods = _CODES.get(int(codes[-1]) if codes else 0, (None, None))
    series = published_id(table.hints, preset) if preset else given_id(table.hints, "series", "BRL")
    quantity = AMOUNT if table.hints.series[series].kind == "level" else PERCENT
    dates, values = table.dates("data", usual="dmy")["data"], table.numbers({"valor": quantity}, "comma")["valor"]
    periods = periods or _periods_a_year(series, dates, values)
    if periods != _YEAR:
        table.refuse_any(np.abs(values) >= 100, "valor is too large for a rate a day or a month")
        values = 100 * ((1 + values / 100) ** periods - 1)
    # CDI and Selic are fixed at two decimals a year; the daily figure is derived from that and rounded.
    return rows.fixings(table, dates, series, np.round(values, 2) if periods == _DAY else values)


def _periods_a_year(series: str, dates: Dates, values: Floats) -> int:
    """Since 1995, CDI and Selic have stayed under 0.35% a day and over 1.5% a year."""
    if series not in (CDI, "brl.selic"):
        return _MONTH if series == "brl.ipca" else _YEAR
    recent = values[(dates >= _STABLE_SINCE) & ~np.isnan(values)]
    if len(recent) and recent.max() < 0.35:
        return _DAY
    if len(recent) and recent.min() > 1.5:
        return _YEAR
    raise Unreadable(
        "the rates may be percent a day or a year; keep the series' code in the name, as bcdata.sgs.12.csv"
    )


def read_json(document: Any, hints: Hints, name: str) -> Content | None:
    if not (isinstance(document, list) and document and isinstance(document[0], dict)):
        return None
    if not {"data", "valor"} <= document[0].keys() or isinstance(document[0]["data"], list):
        return None
    table = table_of_records(document, hints, {"data": "data", "valor": "valor"})
    return Content(Source.bcb, read_series(replace(table, file_name=name)))


LAYOUT = Layout(Source.bcb, lambda keys, _: "data" in keys and "valor" in keys, read_series)
