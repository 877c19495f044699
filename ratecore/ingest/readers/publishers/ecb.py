"""The ECB's AAA spot rates (percent, continuous) and the euro short-term rate, from its portal or its API."""

import re
from collections.abc import Sequence

from ratecore.conventions.dates import Dates, Floats
from ratecore.ingest.readers import rows
from ratecore.ingest.readers.columns import published_id
from ratecore.ingest.readers.records import Hints, Source, Tables, Unreadable
from ratecore.ingest.readers.tabular.numbers import PERCENT
from ratecore.ingest.readers.tabular.table import Layout, Table, key_of

SPOT_RATES = "YC.B.U2.EUR.4F.G_N_A.SV_C_YM.SR_"
SHORT_TERM_RATE = "EST.B.EU000A2X2A25.WT"

_KEY = re.compile(rf"(?:{key_of(SPOT_RATES)}(?=\d)(?:(\d+)y)?(?:(\d+)m)?|({key_of(SHORT_TERM_RATE)}))$")
_NOTHING_KNOWN = f"the ECB's file holds neither {SPOT_RATES}<tenor> nor {SHORT_TERM_RATE}"


def read_portal(table: Table) -> Tables:
    """One column a series, with its key at the end of the heading."""
    keys = {heading: match for heading in table.headings if (match := _KEY.search(key_of(heading)))}
    if not keys:
        raise Unreadable(_NOTHING_KNOWN)
    table.require("date", *keys)
    dates, percent = table.dates("date")["date"], table.numbers(dict.fromkeys(keys, PERCENT))
    return rows.merged(_quotes(table, dates, key, percent[heading]) for heading, key in keys.items())


def read_api(table: Table) -> Tables:
    """One row an observation."""
    table.require("KEY", "TIME_PERIOD", "OBS_VALUE")
    known = table.column("KEY").where(lambda cell: bool(_KEY.search(key_of(cell))))
    if not known.any():
        raise Unreadable(_NOTHING_KNOWN)
    table = table.only(known)
    dates, percent = table.dates("TIME_PERIOD")["TIME_PERIOD"], table.numbers({"OBS_VALUE": PERCENT})["OBS_VALUE"]
    column, parts = table.column("KEY"), []
    for code, cell in enumerate(column.cells):
        own = column.codes == code
        if key := _KEY.search(key_of(cell)):
            parts.append(_quotes(table.only(own), dates[own], key, percent[own]))
    return rows.merged(parts)


def _quotes(table: Table, dates: Dates, key: re.Match[str], percent: Floats) -> Tables:
    if key[3]:
        return rows.fixings(table, dates, published_id(table.hints, "eur.estr"), percent)
    months = 12 * int(key[1] or 0) + int(key[2] or 0)
    return rows.rate_quotes(table, dates, published_id(table.hints, "eur.aaa"), "zero", months / 12, percent)


def _is_portal(keys: Sequence[str], _: Hints) -> bool:
    return "date" in keys and ("timeperiod" in keys or any(map(_KEY.search, keys)))


PORTAL = Layout(Source.ecb, _is_portal, read_portal)
API = Layout(Source.ecb, lambda keys, _: {"timeperiod", "obsvalue", "key"} <= set(keys), read_api)
