"""The New York Fed's reference rates, as JSON or CSV. Rates other than SOFR and EFFR are passed over."""

from typing import Any

from ratecore.ingest.readers import rows
from ratecore.ingest.readers.faults import Unreadable, shown
from ratecore.ingest.readers.layout import Content, Layout, Source, Tables
from ratecore.ingest.readers.markup import table_of_records
from ratecore.ingest.readers.records import Hints
from ratecore.ingest.readers.subjects import published_id
from ratecore.ingest.readers.tabular.grid import Cell
from ratecore.ingest.readers.tabular.numbers import PERCENT
from ratecore.ingest.readers.tabular.table import Table, key_of

_SERIES = {"sofr": "usd.sofr", "effr": "usd.effr", "obfr": "", "tgcr": "", "bgcr": "", "sofrai": ""}
_FIELDS = {"effectiveDate": "effective date", "type": "rate type", "percentRate": "rate (%)"}


def read_rates(table: Table, usual_order: str | None = "mdy") -> Tables:
    table.require(*_FIELDS.values())
    dates = table.dates("effective date", usual=usual_order)["effective date"]
    presets = table.mapped("rate type", _preset)
    wanted = presets != ""
    if not wanted.any():
        raise Unreadable("the New York Fed's file holds neither SOFR nor EFFR")
    table = table.only(wanted)
    series = table.mapped("rate type", lambda cell: published_id(table.hints, _preset(cell)))
    return rows.fixings(table, dates[wanted], series, table.numbers({"rate (%)": PERCENT})["rate (%)"])


def _preset(cell: Cell) -> str:
    if key_of(cell) not in _SERIES:
        raise ValueError(f"{shown(cell)} is none of the New York Fed's rates")
    return _SERIES[key_of(cell)]


def read_json(document: Any, hints: Hints, _name: str) -> Content | None:
    if not (isinstance(document, dict) and "refRates" in document):
        return None
    table = table_of_records(document["refRates"], hints, _FIELDS)
    return Content(Source.new_york_fed, read_rates(table, usual_order=None))


LAYOUT = Layout(Source.new_york_fed, lambda keys, _: "effectivedate" in keys and "ratetype" in keys, read_rates)
