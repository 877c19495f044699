"""Tells what a file is from its content, and hands it to the reader of that layout."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from ratecore.ingest.readers import markup, rows
from ratecore.ingest.readers.layouts import JSON_READERS, LAYOUTS, XML_READERS, nearest_layout, unrecognised
from ratecore.ingest.readers.mapping import Mapped
from ratecore.ingest.readers.own import positions
from ratecore.ingest.readers.publishers import b3
from ratecore.ingest.readers.records import Content, Hints, NoQuotes, Source, Unreadable, shown
from ratecore.ingest.readers.tabular import dates, text, workbook
from ratecore.ingest.readers.tabular.grid import Grid, Row
from ratecore.ingest.readers.tabular.table import Layout, Table, key_of, table_under

_DATE_HEADINGS = re.compile(
    r"date|asof|observationdate|effectivedate|timeperiod|referencedate|data|datareferencia|database|maturitydate|fecha(?:dd|mm|aaaa|yyyy)*"
)
_FREE_LAYOUTS = (Source.own_layout, Source.fred, Source.banrep)
_HTML = re.compile(rb"<(?:!doctype\s+html|html|head|body|title>|h1|div|script|meta|table|p>|br)", re.IGNORECASE)
_KNOWN_ROOT = re.compile(rf"<(?:\w+:)?(?:{'|'.join(XML_READERS)})\b".encode())
_UNREAD_FORMATS = {b"%PDF": "PDF", b"Rar!": "RAR", b"7z\xbc\xaf": "7z", b"\xfd7zXZ": "xz", b"BZh9": "bzip2"}


def read_content(name: str, content: bytes, hints: Hints) -> Content:
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return read_sheets(workbook.read_workbook(content), name, hints)
    if content.startswith(b"PAR1"):
        return read_sheets([("", workbook.read_parquet(content))], name, hints)
    for mark, kind in _UNREAD_FORMATS.items():
        if content.startswith(mark):
            raise Unreadable(f"{kind} files are not read; give CSV, Excel or Parquet, bare or in zip, gzip or tar")
    body = text.as_utf8(content)
    opening = body[:4096].lstrip()
    if not opening and not body.strip():
        raise NoQuotes("the file is empty")
    if opening.startswith(b"<"):
        return _read_xml(body, opening, hints)
    if re.match(rb"\{|\[\s*(?:[\[{\]\"]|$)", opening):
        return _read_json(body, name, hints)
    return b3.read_fixed_width(body, hints) or _read_text(body, name, hints)


def is_html(content: bytes) -> bool:
    opening = content[:4096].lstrip(b"\xef\xbb\xbf \t\r\n")
    return opening.startswith(b"<") and bool(_HTML.search(opening)) and not _KNOWN_ROOT.search(opening)


def _read_xml(body: bytes, opening: bytes, hints: Hints) -> Content:
    if is_html(opening):
        title = re.search(rb"<title[^>]*>([^<]+)<", opening, re.IGNORECASE)
        titled = f" titled {shown(title[1].decode(errors='replace').strip())}" if title else ""
        raise Unreadable(f"this is an HTML page{titled}, not data; a publisher's error page was probably saved")
    root = markup.parse_xml(body)
    reader = XML_READERS.get(markup.local_name(root))
    if reader is None:
        raise Unreadable(f"XML with the root {shown(markup.local_name(root))} is not a known format")
    return reader(root, hints)


def _read_json(body: bytes, name: str, hints: Hints) -> Content:
    document = markup.parse_json(body)
    if not document:
        raise NoQuotes("the publisher's reply is empty")
    for reader in JSON_READERS:
        if content := reader(document, hints, name):
            return content
    raise Unreadable(f"this JSON is not a known format, and may be an error reply: {shown(document)}")


def _read_text(body: bytes, name: str, hints: Hints) -> Content:
    heads = list(text.heads(body))
    for separator, head in heads:
        if header := _find_header(head, hints):
            return _read_grid(text.read_text(body, separator), header, name, hints)
    raise unrecognised(heads[0][1])


def read_sheets(sheets: Sequence[tuple[str, Grid]], name: str, hints: Hints) -> Content:
    """Reads every sheet that has a known header; the others are taken for notes."""
    contents = []
    for sheet, grid in sheets:
        try:
            if header := _find_header(_head(grid), hints):
                contents.append(_read_grid(grid, header, name, hints))
        except NoQuotes:
            if len(sheets) == 1:
                raise
        except Unreadable as fault:
            if len(sheets) > 1:
                fault.args = (f"sheet {shown(sheet)}, {fault}",)
            raise
    if not contents:
        raise unrecognised([row for _, grid in sheets for row in _head(grid)])
    if len({content.source for content in contents}) > 1:
        raise Unreadable("the workbook's sheets come from different sources; save each as a file of its own")
    tables = rows.merged(content.tables for content in contents)
    if len(contents) > 1 and "positions" in tables:
        positions.check_snapshots(tables["positions"])
    return Content(contents[0].source, tables)


def _head(grid: Grid) -> list[Row]:
    return [grid.row(index) for index in range(min(len(grid), text.HEAD_ROWS))]


@dataclass(frozen=True)
class _Header:
    layout: Layout
    row: int
    mapped: Mapped | None


def _find_header(head: Iterable[Row], hints: Hints) -> _Header | None:
    """The first that is known."""
    for index, row in enumerate(head):
        keys = [key_of(cell) for cell in row]
        if mapped := Mapped.of(keys, hints):
            keys = [key_of(cell) for cell in (*mapped.headings(row), *mapped.settings.constants)]
        for layout in LAYOUTS:
            # A row such as "Portfolio, treasury, As of, 2024-01-31" is a title: no header holds a date.
            if layout.matches(keys, hints) and (layout.implied_header or not any(any(dates.readings(c)) for c in row)):
                return _Header(layout, index, mapped)
        if mapped:
            raise Unreadable(f"the layout {mapped.name} fits the header, but names too few of our columns", index + 1)
    return None


def _read_grid(grid: Grid, header: _Header, name: str, hints: Hints) -> Content:
    layout, written = header.layout, header.layout.implied_header or grid.row(header.row)
    headings = header.mapped.headings(written) if header.mapped else written
    first = header.row + (0 if layout.implied_header else 1)
    keys = [key_of(heading) for heading in headings]
    dated_by, counted_by = (layout.anchors or _date_column)(keys)
    table = table_under(grid, headings, first, dated_by, hints, name, counted_by)
    if not len(table):
        raise NoQuotes("the file has a header but no rows")
    if header.mapped:
        table = header.mapped.applied(table, written)
    try:
        tables = layout.read(table)
    except Unreadable as fault:
        if layout.source is Source.own_layout and str(fault).startswith("the header lacks") and ";" not in str(fault):
            fault.args = (f"{fault}. {nearest_layout(table.headings)}",)
        raise
    _note_columns(table, layout)
    return Content(layout.source, tables)


def _date_column(keys: Sequence[str]) -> tuple[int | None, None]:
    return next((at for at, key in enumerate(keys) if _DATE_HEADINGS.fullmatch(key)), None), None


def _note_columns(table: Table, layout: Layout) -> None:
    """A publisher's layout is fixed, and the manual says what is read of it. In any other a column may be a mistake."""
    passed_over = []
    for heading, column in zip(table.headings, table.columns, strict=True):
        written, is_read = table.renamed.get(heading, heading), key_of(heading) in table.asked
        if written not in table.hints.columns:
            table.hints.columns[written] = heading if is_read else "passed over"
            passed_over += [shown(written)] if not is_read and column.filled().any() else []
    if passed_over and layout.source in _FREE_LAYOUTS:
        table.hints.note(f"These columns were passed over: {', '.join(passed_over)}.")
