"""FRED's downloads: a date column, then one column a series, named by its FRED id."""

from collections.abc import Sequence

from ratecore.ingest.readers import rows
from ratecore.ingest.readers.faults import Unreadable, shown
from ratecore.ingest.readers.layout import Layout, Source, Tables
from ratecore.ingest.readers.records import Hints
from ratecore.ingest.readers.subjects import given_id, published_id
from ratecore.ingest.readers.tabular.numbers import AMOUNT, PERCENT
from ratecore.ingest.readers.tabular.table import Table, key_of

SERIES = {"dff": "usd.effr", "effr": "usd.effr", "fedfunds": "usd.fedfunds", "sofr": "usd.sofr", "cpiaucsl": "usd.cpi"}


def read_series(table: Table) -> Tables:
    date = "observation_date" if "observation_date" in table else "date"
    others = [heading for heading in table.headings if heading and key_of(heading) != key_of(date)]
    series = {name: published_id(table.hints, SERIES[key_of(name)]) for name in others if key_of(name) in SERIES}
    if not series:
        if len(others) != 1 or not table.hints.subject:
            raise Unreadable(
                f"no preset is FRED's {shown(', '.join(others))}; download one series a file and name it with --as"
            )
        series = {others[0]: given_id(table.hints, "series")}
    table.require(date, *series)
    known = table.hints.series
    quantities = {name: AMOUNT if known[subject].kind == "level" else PERCENT for name, subject in series.items()}
    values, dates = table.numbers(quantities), table.dates(date)[date]
    return rows.merged(rows.fixings(table, dates, subject, values[name]) for name, subject in series.items())


def _matches(keys: Sequence[str], _: Hints) -> bool:
    return ("observationdate" in keys and len(keys) > 1) or ("date" in keys and any(key in SERIES for key in keys))


LAYOUT = Layout(Source.fred, _matches, read_series)
