"""Workbooks (xlsx, xls, ods), Parquet files and DataFrames as grids."""

import io
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from posixpath import normpath
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from defusedxml import ElementTree

from ratecore.ingest.readers import limits
from ratecore.ingest.readers.records import Unreadable
from ratecore.ingest.readers.tabular.grid import Cell, Column, Grid, Percent, as_cell, build_grid, tidy

_REFERENCE = re.compile(rb"""\sr=["']([A-Z]{1,3})(\d+)["']""")
_SUSPECT = re.compile(rb"""t=["']e["']|<(?:\w+:)?f[ >/]""")
_LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]')
_BUILT_IN_FORMATS = {"9": "0%", "10": "0.00%"}

Repair = Callable[[Cell], Cell]


def is_workbook(archive: zipfile.ZipFile) -> bool:
    names = set(archive.namelist())
    return bool(names & {"xl/workbook.xml", "xl/workbook.bin"}) or {"mimetype", "content.xml"} <= names


def read_workbook(content: bytes) -> list[tuple[str, Grid]]:
    """Each visible sheet with its name."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    damage = (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValueError, ElementTree.ParseError)
    try:
        repairs = _repairs_by_sheet(content) if content.startswith(b"PK") else {}
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = [
            (sheet.name, book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False))
            for sheet in book.sheets_metadata
            if sheet.visible == SheetVisibleEnum.Visible and sheet.typ == SheetTypeEnum.WorkSheet
        ]
    except BaseException as error:
        # A panic in the library's Rust code arrives as a BaseException that cannot be imported.
        if not isinstance(error, damage) and type(error).__name__ != "PanicException":
            raise
        raise Unreadable(f"the workbook is damaged, cut off or protected by a password ({error})") from None
    return [(name, _sheet_grid(rows, repairs.get(name, {}))) for name, rows in sheets]


def _sheet_grid(rows: list[list[Any]], repairs: dict[tuple[int, int], Repair]) -> Grid:
    cells = [[as_cell(value) for value in row] for row in rows]
    for (row, column), repair in repairs.items():
        if row < len(cells) and column < len(cells[row]):
            cells[row][column] = repair(cells[row][column])
        elif repair("") != "":
            cells.extend([] for _ in range(row + 1 - len(cells)))
            cells[row] += [""] * (column - len(cells[row])) + [repair("")]
    return build_grid(enumerate(cells, 1))


def _repairs_by_sheet(content: bytes) -> dict[str, dict[tuple[int, int], Repair]]:
    """Finds in an xlsx what its bare values hide: percent and zero-padded formats, errors, uncalculated formulas."""
    with zipfile.ZipFile(io.BytesIO(content)) as book:
        limits.check_bytes(sum(part.file_size for part in book.infolist()), limits.MARKUP_BYTES, "the workbook's XML")
        if "xl/workbook.xml" not in book.namelist():
            return {}
        styles = _style_repairs(book.read("xl/styles.xml")) if "xl/styles.xml" in book.namelist() else {}
        repairs = {}
        for name, part in _sheet_parts(book):
            xml = book.read(part)
            _check_extent(xml)
            if styles or _SUSPECT.search(xml):
                repairs[name] = dict(_cell_repairs(xml, styles))
        return repairs


def _sheet_parts(book: zipfile.ZipFile) -> Iterator[tuple[str, str]]:
    relations = ElementTree.fromstring(book.read("xl/_rels/workbook.xml.rels"))
    targets = {relation.get("Id"): relation.get("Target") for relation in relations}
    for sheet in ElementTree.fromstring(book.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        target = targets[next(value for key, value in sheet.items() if key.endswith("}id"))]
        yield sheet.get("name"), normpath(target[1:] if target.startswith("/") else f"xl/{target}")


def _check_extent(xml: bytes) -> None:
    """One stray cell far out would make the reader allocate the whole rectangle up to it."""
    rows, columns = 0, set()
    for reference in _REFERENCE.finditer(xml):
        if xml[xml.find(b">", reference.end()) - 1] != ord("/"):
            rows = max(rows, int(reference[2]))
            columns.add(reference[1])
    width = max((_column_number(letters.decode()) for letters in columns), default=0)
    limits.check_shape(rows, width)
    if rows * width > limits.SHEET_CELLS:
        raise Unreadable(f"a sheet spans more than the limit of {limits.SHEET_CELLS:,} cells; save it as CSV")


def _column_number(letters: str) -> int:
    return sum((ord(letter) - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))


def _style_repairs(xml: bytes) -> dict[str, Repair]:
    root = ElementTree.fromstring(xml)
    custom = {entry.get("numFmtId"): entry.get("formatCode", "") for entry in root.iterfind("{*}numFmts/{*}numFmt")}
    formats = _BUILT_IN_FORMATS | custom
    repairs: dict[str, Repair] = {}
    for index, style in enumerate(root.iterfind("{*}cellXfs/{*}xf")):
        code = _LITERALS.sub("", formats.get(style.get("numFmtId"), ""))
        if "%" in code:
            repairs[str(index)] = _as_percent
        elif re.fullmatch("00+", code):
            repairs[str(index)] = _zero_padded(len(code))
    return repairs


def _as_percent(cell: Cell) -> Cell:
    return Percent(float(f"{cell * 100:.15g}")) if isinstance(cell, int | float) else cell


def _zero_padded(digits: int) -> Repair:
    return lambda cell: f"{int(cell):0{digits}d}" if isinstance(cell, int | float) and cell == int(cell) else cell


def _replaced(text: str) -> Repair:
    return lambda _: text


def _cell_repairs(xml: bytes, styles: dict[str, Repair]) -> Iterator[tuple[tuple[int, int], Repair]]:
    row = 0
    for _, element in ElementTree.iterparse(io.BytesIO(xml)):
        if element.tag.rpartition("}")[2] != "row":
            continue
        row, column = int(element.get("r", row + 1)), 0
        for cell in element.iterfind("{*}c"):
            column = _column_number(cell.get("r", "").rstrip("0123456789")) or column + 1
            value = cell.findtext("{*}v")
            if cell.get("t") == "e":
                yield (row - 1, column - 1), _replaced(value or "#VALUE!")
            elif not value and cell.get("t") != "str" and cell.find("{*}f") is not None:
                yield (row - 1, column - 1), _replaced("=a formula that was never calculated")
            elif value and (repair := styles.get(cell.get("s", "0"))):
                yield (row - 1, column - 1), repair
        element.clear()


def read_parquet(content: bytes) -> Grid:
    """The column names become row 0, so that data rows count from 1."""
    import pyarrow.parquet as pq

    try:
        meta = pq.read_metadata(pa.BufferReader(content))
        limits.check_shape(meta.num_rows, meta.num_columns)
        size = sum(meta.row_group(group).total_byte_size for group in range(meta.num_row_groups))
        limits.check_bytes(size, limits.FILE_BYTES, "the unpacked table")
        paths = [meta.schema.column(index).path for index in range(meta.num_columns)]
        file = pq.ParquetFile(pa.BufferReader(content), read_dictionary=paths)
        table = file.read(use_threads=False)
    except (pa.ArrowException, OSError) as error:
        raise Unreadable(f"the Parquet file is damaged or cut off ({error})") from None
    columns = [_parquet_column(name, values) for name, values in zip(table.column_names, table.columns, strict=True)]
    rows = table.num_rows + 1
    return Grid(columns, np.arange(rows, dtype=np.int32), np.full(rows, len(columns), np.int32))


def _parquet_column(name: str, values: pa.ChunkedArray) -> Column:
    if pa.types.is_nested(values.type) or pa.types.is_null(values.type) or not len(values):
        values = pa.chunked_array([pa.repeat("" if pa.types.is_null(values.type) else "#nested", len(values))])
    if pa.types.is_float32(values.type):
        values = values.cast(pa.string()).cast(pa.float64())  # 4.1 stays 4.1, not 4.099999904632568
    encoded = values.dictionary_encode().combine_chunks()
    cells = tidy([name, "", *map(as_cell, encoded.dictionary.to_pylist())])
    codes = encoded.indices.cast(pa.int32()).fill_null(-1).to_numpy() + 2
    return Column(cells, np.concatenate([[0], codes]).astype(np.int32))


def frame_grid(frame: pd.DataFrame) -> Grid:
    """The header is row 1. An index counts as columns if it has a name."""
    if any(frame.index.names):
        frame = frame.reset_index(names=[name or "" for name in frame.index.names], allow_duplicates=True)
    limits.check_shape(*frame.shape)
    depth = frame.columns.nlevels
    columns = [_frame_column(label if depth > 1 else (label,), values) for label, values in frame.items()]
    rows = depth + len(frame)
    return Grid(columns, np.arange(1, rows + 1, dtype=np.int32), np.full(rows, len(columns), np.int32))


def _frame_column(headings: Any, values: pd.Series) -> Column:
    if values.dtype == object:
        values = values.map(as_cell, na_action="ignore")  # first, or True would be counted as 1
    codes, distinct = pd.factorize(values)
    if np.asarray(distinct).dtype == np.float32:
        distinct = np.asarray(distinct).astype(str).astype(float)  # 4.1 stays 4.1
    cells = tidy([*map(str, headings), "", *map(as_cell, distinct.tolist())])
    return Column(cells, np.concatenate([np.arange(len(headings)), codes + len(headings) + 1]).astype(np.int32))
