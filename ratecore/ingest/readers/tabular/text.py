"""Delimited text: its encoding, its separator and its rows."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain, islice

from ratecore.ingest.readers.records import Unreadable
from ratecore.ingest.readers.tabular.grid import Grid, Row, build_grid

HEAD_ROWS = 60
"""A header must lie within this many rows of the top."""

_SEPARATORS = ",;\t|@"
_HEAD_BYTES = 65_536
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# Bytes that Windows-1252 lacks, a whole word of accented letters, or an accent in UTF-8 beside one that is not.
_NOT_WESTERN = re.compile(rb"[\x81\x8d\x8f\x90\x9d]|[\xa1-\xff]{4}|\xc3[\x80-\xbf]")
_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]{0,60}encoding=["']([\w.-]+)""")
_DECLARED_SEPARATOR = re.compile(rb'"?sep=(.)"?[,;\t]*[\r\n]', re.IGNORECASE)


def as_utf8(content: bytes) -> bytes:
    """The text in UTF-8 without a byte-order mark. Unmarked text that is not Unicode is taken as Windows-1252."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    encoding = encoding or _unmarked_utf16(content) or _declared_encoding(content)
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding or error.end == len(content) > error.start + 1 or _NOT_WESTERN.search(content):
            raise Unreadable(
                "the text is cut off, damaged, or neither Unicode nor Windows-1252; save it as UTF-8",
                content.count(b"\n", 0, error.start) + 1,
            ) from None
        text, encoding = content.decode("cp1252"), "cp1252"
    if "\0" in text:
        raise Unreadable("the file is neither text, a workbook, Parquet nor an archive, or it is damaged")
    return text.lstrip("\ufeff").encode() if encoding else content


def _declared_encoding(content: bytes) -> str | None:
    """What an XML declaration says, unless the text was saved again as UTF-8 under it."""
    declared = _DECLARED_ENCODING.match(content)
    if declared is None or content.decode(errors="ignore").encode() == content:
        return None
    try:
        "".encode(declared[1].decode())
    except LookupError:
        return None
    return declared[1].decode()


def _unmarked_utf16(content: bytes) -> str | None:
    even, odd = content[0:400:2].count(0), content[1:400:2].count(0)
    if max(even, odd) > 0.4 * min(len(content), 400) and min(even, odd) == 0:
        return "utf-16-le" if odd else "utf-16-be"
    return None


def heads(text: bytes) -> Iterator[tuple[str, list[Row]]]:
    """The first rows under each possible separator, the likeliest first."""
    head = text[:_HEAD_BYTES]
    declared = _DECLARED_SEPARATOR.match(head)
    separators = declared[1].decode("latin-1") if declared else [s for s in _SEPARATORS if s.encode() in head]
    split = [(separator, _head_rows(head, separator)) for separator in separators or ","]
    yield from sorted(split, key=lambda candidate: _regularity(candidate[1]), reverse=True)


def _head_rows(head: bytes, separator: str) -> list[Row]:
    lines = io.TextIOWrapper(io.BytesIO(head), encoding="utf-8", errors="ignore", newline="")
    return list(islice(csv.reader(lines, delimiter=separator, skipinitialspace=True), HEAD_ROWS))


def _regularity(rows: list[Row]) -> tuple[int, int]:
    """How many rows share the commonest width, and that width."""
    widths = Counter(len(row) for row in rows if len(row) > 1)
    return max(((count, width) for width, count in widths.items()), default=(0, 0))


def read_text(text: bytes, separator: str) -> Grid:
    open_ended = not text[-200:].rstrip(b" \x1a").endswith((b"\n", b"\r"))
    return build_grid(_numbered_rows(text, separator), separator, open_ended)


def _numbered_rows(text: bytes, separator: str) -> Iterator[tuple[int, Row]]:
    exhausted = False

    def end() -> Iterator[str]:
        nonlocal exhausted
        exhausted = True
        yield from ()

    lines = chain(io.TextIOWrapper(io.BytesIO(text), encoding="utf-8", newline=""), end())
    # The strict dialect would also refuse a space after a closing quote, which people do type.
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            if exhausted:
                raise Unreadable("a quotation mark is never closed: the file is cut off or the mark is stray", line)
            yield line, row
            line = reader.line_num + 1
    except csv.Error:
        raise Unreadable("a field is too long; a quotation mark may be left open", line) from None
