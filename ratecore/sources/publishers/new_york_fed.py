"""The New York Fed's reference rates, as JSON or CSV. Rates other than SOFR and EFFR are passed over."""

from typing import Any

from ratecore.sources import rows
from ratecore.sources.faults import Unreadable
from ratecore.sources.layout import Content, Layout, Source, Tables
from ratecore.sources.markup import table_of_records
from ratecore.sources.records import Hints
from ratecore.sources.subjects import published_id
from ratecore.sources.tabular.numbers import PERCENT
from ratecore.sources.tabular.table import Table

_SERIES = {"SOFR": "usd.sofr", "EFFR": "usd.effr"}
_FIELDS = {"effectiveDate": "effective date", "type": "rate type", "percentRate": "rate (%)"}


def read_rates(table: Table) -> Tables:
    table.require(*_FIELDS.values())
    dates = table.dates("effective date", usual="mdy")["effective date"]
    wanted = table.column("rate type").where(lambda cell: str(cell).upper() in _SERIES)
    if not wanted.any():
        raise Unreadable("the New York Fed's file holds neither SOFR nor EFFR")
    table = table.only(wanted)
    series = table.mapped("rate type", lambda cell: published_id(table.hints, _SERIES[str(cell).upper()]))
    return rows.fixings(table, dates[wanted], series, table.numbers({"rate (%)": PERCENT})["rate (%)"])


def read_json(document: Any, hints: Hints, _name: str) -> Content | None:
    if not (isinstance(document, dict) and "refRates" in document):
        return None
    table = table_of_records(document["refRates"], hints, _FIELDS)
    return Content(Source.new_york_fed, read_rates(table))


LAYOUT = Layout(Source.new_york_fed, lambda keys, _: "effectivedate" in keys and "ratetype" in keys, read_rates)
