"""Cells as a file holds them, before any is given a meaning.

A column keeps each distinct cell once, so that a date repeated on a million rows is parsed once.
"""

import datetime as dt
import decimal
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import compress, count, islice, zip_longest
from typing import cast

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ratecore.ingest.readers import limits


@dataclass(frozen=True)
class Percent:
    """A spreadsheet number displayed as a percentage: 4.5% has `shown` 4.5, though the file stores 0.045."""

    shown: float

    def __str__(self) -> str:
        return f"{self.shown:g}%"


Cell = str | int | float | dt.date | Percent
"""Text is stripped; an empty cell is the empty string."""
Row = Sequence[Cell]
Indices = NDArray[np.intp]

_CHUNK_ROWS = 2_000
_BLANKS = " \t\r\n\xa0\u2007\u2009\u202f\u3000\u200b\u200e\u200f\ufeff\x1a"


@dataclass(frozen=True)
class Column:
    """Row `i` holds `cells[codes[i]]`."""

    cells: list[Cell]
    codes: NDArray[np.int32]

    def __getitem__(self, row: int) -> Cell:
        return self.cells[self.codes[row]]

    def take(self, rows: Indices) -> "Column":
        codes = self.codes[rows]
        used = np.zeros(len(self.cells), dtype=bool)
        used[codes] = True
        if used.all():
            return Column(self.cells, codes)
        cells = list(compress(self.cells, used.tolist()))
        return Column(cells, (np.cumsum(used, dtype=np.int32) - 1)[codes])

    def compact(self) -> "Column":
        """Without the cells that no row holds."""
        return self.take(np.arange(len(self.codes)))

    def spread(self, values: Sequence[object], dtype: DTypeLike) -> NDArray:
        """One value a row, from one value a distinct cell."""
        return np.array(values, dtype=dtype)[self.codes]

    def where(self, test: Callable[[Cell], bool]) -> NDArray[np.bool_]:
        return self.spread(list(map(test, self.cells)), bool)

    def filled(self) -> NDArray[np.bool_]:
        if self.cells.count("") == 1:
            return self.codes != self.cells.index("")
        return (np.array(self.cells, object) != "")[self.codes]

    def first_row(self, code: int) -> int:
        return int(np.argmax(self.codes == code))


@dataclass(frozen=True)
class Grid:
    """Every row of a text file or a sheet, titles and notes included."""

    columns: list[Column]
    lines: NDArray[np.int32]
    """The number by which a person finds each row."""
    widths: NDArray[np.int32]
    """How many fields each row was written with."""
    separator: str = ""
    open_ended: bool = False
    """The text stops without a line break, as a complete file may and a cut-off one nearly always does."""

    def __len__(self) -> int:
        return len(self.lines)

    def row(self, index: int) -> list[Cell]:
        return [column[index] for column in self.columns]


def as_cell(value: object) -> Cell:
    """A typed value of a workbook, a Parquet file, a DataFrame or a JSON document."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    if isinstance(value, dt.datetime):
        return value.date()
    if isinstance(value, decimal.Decimal):
        return int(value) if value.is_finite() and value == value.to_integral_value() else float(value)
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return value if isinstance(value, int | float | dt.date) and not isinstance(value, bool) else str(value)


def tidy(cells: Iterable[Cell]) -> list[Cell]:
    with suppress(TypeError):
        texts = cast(list[str], cells := list(cells))
        if (joined := "".join(texts)).isascii() and "\x1a" not in joined:
            return list(map(str.strip, texts))
    return [cell.strip(_BLANKS) if type(cell) is str else cell for cell in cells]


def build_grid(rows: Iterable[tuple[int, Row]], separator: str = "", open_ended: bool = False) -> Grid:
    """Turns numbered rows into columns, a chunk at a time."""
    seen: list[dict[Cell, int]] = []
    codes: list[list[NDArray[np.int32]]] = []
    lines, widths, total = [np.empty(0, np.int32)], [np.empty(0, np.int32)], 0
    remaining = iter(rows)
    while chunk := list(islice(remaining, _CHUNK_ROWS)):
        numbers, records = zip(*chunk, strict=True)
        lines.append(np.array(numbers, np.int32))
        widths.append(np.fromiter(map(len, records), np.int32, len(records)))
        width = max(len(seen), int(widths[-1].max()))
        limits.check_shape(total + len(chunk), width)
        while len(seen) < width:
            seen.append(defaultdict(count(1).__next__, {"": 0}))
            codes.append([np.zeros(total, np.int32)])
        transposed = zip_longest(*records, fillvalue="")
        for known, parts in zip(seen, codes, strict=True):
            cells = next(transposed, ("",) * len(chunk))
            parts.append(np.fromiter(map(known.__getitem__, cells), np.int32, len(chunk)))
        total += len(chunk)
    columns = [Column(tidy(known), np.concatenate(parts)) for known, parts in zip(seen, codes, strict=True)]
    return Grid(columns, np.concatenate(lines), np.concatenate(widths), separator, open_ended)
