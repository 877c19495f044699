"""The US Treasury's daily par yields, as CSV or as an Atom feed: percent, semi-annual, bond-equivalent."""

import re
from collections.abc import Sequence
from xml.etree.ElementTree import Element

from ratecore.ingest.readers.faults import Unreadable
from ratecore.ingest.readers.layout import Content, Layout, Source, Tables
from ratecore.ingest.readers.markup import local_name, table_of_records
from ratecore.ingest.readers.own.rates import tenor_columns, tenor_heading
from ratecore.ingest.readers.records import Hints
from ratecore.ingest.readers.tabular.table import Table, key_of

_HEADING = re.compile(r"[\d.]+(?:mo|month|yr)")
_ELEMENT = re.compile(r"BC_(\d+(?:_\d+)?)(MONTH|YEAR)")


def read_par_yields(table: Table) -> Tables:
    tenors = filter(None, (tenor_heading(key_of(heading)) for heading in table.headings))
    # The Treasury's real yields come in the same layout, from five years on.
    if table.hints.subject is None and min((years for years, _ in tenors), default=0) >= 5:
        raise Unreadable("with no tenor under five years these may be real yields; if they are not, give --as usd.par")
    return tenor_columns(table, "usd.par", usual_order="mdy")


def read_feed(root: Element, hints: Hints) -> Content:
    records = []
    for entry in root.iterfind(".//{*}properties"):
        fields = {local_name(field): field.text or "" for field in entry}
        tenors = {name: _ELEMENT.fullmatch(name) for name in fields}
        yields = {f"{m[1].replace('_', '.')} {m[2].lower()}": fields[name] for name, m in tenors.items() if m}
        if not yields and any(name.startswith(("TC_", "ROUND_")) for name in fields):
            raise Unreadable("this Treasury feed holds real yields or bill rates, not par yields")
        records.append({"date": fields.get("NEW_DATE", ""), **yields})
    return Content(Source.us_treasury, read_par_yields(table_of_records(records, hints)))


def _matches(keys: Sequence[str], hints: Hints) -> bool:
    tenors = [key for key in keys if key[:1].isdigit()]
    is_other_curve = "curve" in keys or hints.subject not in (None, "usd.par")
    return "date" in keys and bool(tenors) and all(map(_HEADING.fullmatch, tenors)) and not is_other_curve


PAR_YIELDS = Layout(Source.us_treasury, _matches, read_par_yields)
