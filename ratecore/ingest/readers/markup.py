"""JSON and XML documents, parsed safely, and their records as tables."""

import json
from collections.abc import Mapping
from typing import Any
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from ratecore.ingest.readers import limits
from ratecore.ingest.readers.records import Hints, NoQuotes, Unreadable, shown
from ratecore.ingest.readers.tabular.grid import as_cell, build_grid
from ratecore.ingest.readers.tabular.table import Table


def parse_json(text: bytes) -> Any:
    limits.check_bytes(len(text), limits.MARKUP_BYTES, "the JSON")
    try:
        return json.loads(text, parse_constant=str)
    except json.JSONDecodeError as error:
        raise Unreadable(
            f"the JSON is cut off or malformed: {error.msg} at column {error.colno}", error.lineno
        ) from None
    except (RecursionError, ValueError):
        raise Unreadable("the JSON is nested too deeply or holds an endless number") from None


def parse_xml(text: bytes) -> Element:
    """`text` is already UTF-8, whatever it declares. Entities are refused, not expanded."""
    limits.check_bytes(len(text), limits.MARKUP_BYTES, "the XML")
    try:
        return ElementTree.fromstring(text.decode().lstrip())
    except DefusedXmlException:
        raise Unreadable("the XML declares entities, which are not followed") from None
    except ParseError as error:
        raise Unreadable(f"the XML is cut off or malformed: {error}") from None


def local_name(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def table_of_records(
    records: Any, hints: Hints, fields: Mapping[str, str] | None = None, row_field: str | None = None
) -> Table:
    """One row a record. `fields` maps fields to headings; rows count from 1 unless `row_field` numbers them."""
    if not isinstance(records, list):
        raise Unreadable(f"{shown(records)} is not a list of records")
    if not records:
        raise NoQuotes("the publisher's reply holds no rows")
    for row, record in enumerate(records, 1):
        if not isinstance(record, dict):
            raise Unreadable(f"{shown(record)} is not a record", row)
    fields = fields or {name: name for record in records for name in record}
    grid = build_grid(
        (record[row_field] if row_field else row, [as_cell(record.get(name)) for name in fields])
        for row, record in enumerate(records, 1)
    )
    columns = [column.compact() for column in grid.columns]
    return Table(list(fields.values()), columns, grid.lines, grid.widths, hints, separator=",")
