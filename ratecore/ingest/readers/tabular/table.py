"""A header and its data rows, read column by column.

The decimal mark and the order of day and month are each settled once, so a reader asks for all its numbers in one
call and for all its dates in another. The file's own evidence decides; then the user's option; then the
publisher's habit.
"""

import datetime as dt
import re
import unicodedata
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from ratecore.conventions.dates import Dates, Flags, Floats, Texts
from ratecore.ingest.readers.records import Hints, Source, Tables, Unreadable, shown
from ratecore.ingest.readers.tabular import body, dates, numbers
from ratecore.ingest.readers.tabular.grid import Cell, Column, Grid, Indices
from ratecore.ingest.readers.tabular.numbers import Quantity

_UNIX_EPOCH = dt.date(1970, 1, 1).toordinal()
_MANGLED_ID = re.compile(r"\d[.,]\d+E\+\d+", re.IGNORECASE)
_LOOKALIKES = str.maketrans("\xa0\u202f", "  ", "\u200b\ufeff")
_LOOKALIKES |= {wide: plain for wide, plain in numbers.FULL_WIDTH.items() if chr(plain).isalnum()}
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f]")
_SEPARATOR = re.compile(r"[,;|\t]")
_YEARS_SINCE_MATURITY, _YEARS_SINCE_ISSUE = 10, 50
PAST_DATES = ("issue_date", "start", "dated_date", "first_coupon")

Excuse = Callable[[Flags, Callable[[int], str]], None]
"""Is told which rows have a cell that cannot be read, and why. The cell then counts as missing, and the file stands."""


@lru_cache(maxsize=4096)
def key_of(heading: Cell) -> str:
    """A heading without case, accents, spacing and punctuation: `Coupon (%)` and `coupon_pct` are one."""
    text = re.sub(r"(?<=\d),(?=\d)", ".", dates.plain(str(heading)[:500]).replace("%", "pct").replace("p&l", "pnl"))
    return re.sub(r"[^a-z0-9.]|(?<!\d)\.|\.(?!\d)", "", text).replace("pctpct", "pct")


@dataclass(frozen=True)
class _Choice:
    """A way of writing that holds for a whole file, and the words for a refusal."""

    ways: Sequence[str]
    thing: str
    topic: str
    option: str


_DECIMAL = _Choice(("point", "comma"), "number", "decimal mark", "--decimal point or --decimal comma")
_ORDER = _Choice(dates.ORDERS, "date", "order of day and month", "--date-order dmy or --date-order mdy")


@dataclass(frozen=True)
class Table:
    headings: list[str]
    columns: list[Column]
    lines: NDArray[np.int32]
    widths: NDArray[np.int32]
    hints: Hints
    file_name: str = ""
    title: str = ""
    """The text above the header."""
    separator: str = ""
    scales: Mapping[str, float] = field(default_factory=dict)
    """What the numbers of a column are multiplied by, by `key_of` its heading."""
    renamed: Mapping[str, str] = field(default_factory=dict)
    """The file's own heading of each column that the settings gave another."""
    asked: set[str] = field(default_factory=set)
    """The keys of the columns that have been read, from this table or any made of it."""

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, name: str) -> bool:
        return key_of(name) in map(key_of, self.headings)

    def column(self, name: str) -> Column:
        """A column by its heading; an absent one is empty."""
        key = key_of(name)
        self.asked.add(key)
        matches = [
            column for heading, column in zip(self.headings, self.columns, strict=True) if key_of(heading) == key
        ]
        if len(matches) > 1:
            raise Unreadable(f"the header has the column {shown(name)} twice")
        return matches[0] if matches else Column([""], np.zeros(len(self), np.int32))

    def only(self, rows: Flags) -> "Table":
        kept = np.flatnonzero(rows)
        columns = [column.take(kept) for column in self.columns]
        return replace(self, columns=columns, lines=self.lines[kept], widths=self.widths[kept])

    def with_column(self, name: str, column: Column) -> "Table":
        """Sets or adds a column."""
        keys = [key_of(heading) for heading in self.headings]
        if key_of(name) not in keys:
            return replace(
                self, headings=[*self.headings, name], columns=[*self.columns, column], widths=self.widths + 1
            )
        at = keys.index(key_of(name))
        return replace(self, columns=[*self.columns[:at], column, *self.columns[at + 1 :]])

    def masked(self, name: str, rows: Flags) -> Column:
        """A column that is empty outside the given rows."""
        column = self.column(name)
        codes = np.where(rows, column.codes, len(column.cells)).astype(np.int32)
        return Column([*column.cells, ""], codes).compact()

    def refuse(self, row: int, cause: str) -> NoReturn:
        raise Unreadable(cause, int(self.lines[row]))

    def refuse_any(self, rows: Flags, cause: str | Callable[[int], str]) -> None:
        if rows.any():
            row = int(np.argmax(rows))
            self.refuse(row, cause if isinstance(cause, str) else cause(row))

    def require(self, *names: str) -> None:
        """Refuses a row too short to reach these columns: which of its fields is missing cannot be told."""
        keys = [key_of(heading) for heading in self.headings]
        if absent := [name for name in names if key_of(name) not in keys]:
            raise Unreadable(f"the header lacks {', '.join(absent)}")
        reach = max(keys.index(key_of(name)) for name in names)
        self.refuse_any(
            self.widths <= reach,
            lambda row: f"the row is {len(keys) - self.widths[row]} field(s) short of the header",
        )

    def texts(self, name: str, required: bool = True) -> Texts:
        """Names and ids as written. A whole number in a spreadsheet's cell gives its digits."""
        column = self.column(name)
        if all(type(cell) is str and cell.isascii() and cell.isalnum() for cell in column.cells):
            return column.spread(column.cells, object)
        return self.mapped(name, lambda cell: as_text(cell, required))

    def mapped(self, name: str, meaning: Callable[[Cell], object], dtype: Any = object) -> NDArray:
        """Each cell's meaning; `meaning` raises ValueError with the rest of a sentence about the column."""
        column, values = self.column(name), []
        for code, cell in enumerate(column.cells):
            try:
                values.append(meaning(cell))
            except ValueError as error:
                self.refuse(column.first_row(code), f"{name} {error}")
        return column.spread(values, dtype)

    def numbers(
        self, quantities: Mapping[str, Quantity], usual: str | None = None, excuse: Excuse | None = None
    ) -> dict[str, Floats]:
        """The named columns, NaN where missing."""
        columns = {name: self.column(name) for name in quantities}
        readings = {name: numbers.column_readings(columns[name].cells, quantities[name]) for name in quantities}
        if self.separator == "," and not any(map(_has_commas, columns.values())):
            usual = "point"
        for name in quantities if excuse else ():
            _excuse(_DECIMAL, name, columns[name], readings[name], excuse)
        values = self._settle(_DECIMAL, columns, readings, self.hints.decimal or usual)
        return {name: column * self.scales.get(key_of(name), 1) for name, column in values.items()}

    def dates(
        self,
        observed: str,
        *others: str,
        usual: str | None = None,
        century_from: int = dates.OBSERVED_FROM,
        past: Collection[str] = PAST_DATES,
        excuse: Excuse | None = None,
    ) -> dict[str, Dates]:
        """The column `observed`, which every row must have, and columns of other dates, NaT where missing.

        A two-digit year in the others is placed from shortly before the first observation on, or from long before
        it in those that are `past`.
        """
        columns = {name: self.column(name) for name in (observed, *others)}
        self.refuse_any(~columns[observed].filled(), f"{observed} is empty")
        readings = {observed: _days(columns[observed].cells, century_from, optional=False)}
        earliest = readings[observed][:, :2].min(initial=np.inf)
        first_year = 1970 + int(earliest // 365.25) if np.isfinite(earliest) else century_from
        for name in others:
            century = first_year - (_YEARS_SINCE_ISSUE if name in past else _YEARS_SINCE_MATURITY)
            readings[name] = _days(columns[name].cells, century, optional=True)
            _excuse(_ORDER, name, columns[name], readings[name], excuse)
        days = self._settle(_ORDER, columns, readings, self.hints.date_order or usual)
        return {name: values.astype("datetime64[D]") for name, values in days.items()}

    def _settle(
        self, choice: _Choice, columns: Mapping[str, Column], readings: Mapping[str, Floats], preferred: str | None
    ) -> dict[str, Floats]:
        """The columns under the one way of writing that reads every cell.

        `readings` has a row for each distinct cell and a column for each way, infinite where that way fails.
        """

        def refuse_first(test: Callable[[Floats], Any], fault: str) -> None:
            hits = {name: test(readings[name])[column.codes] for name, column in columns.items()}
            if faults := [(int(np.argmax(hit)), name) for name, hit in hits.items() if hit.any()]:
                row, name = min(faults)
                self.refuse(row, f"{name} {shown(columns[name][row])} {fault}")

        failures = np.isinf(np.concatenate(list(readings.values()))).sum(axis=0)
        possible, way = np.flatnonzero(failures == 0), int(np.argmin(failures))
        if not len(possible):
            refuse_first(lambda cells: np.isinf(cells).all(axis=1), f"is not a {choice.thing}")
            refuse_first(lambda cells: np.isinf(cells[:, way]), f"has another {choice.topic} than the rest of the file")
        if preferred in choice.ways and choice.ways.index(preferred) in possible:
            way = choice.ways.index(preferred)
        elif len(possible) > 1:
            refuse_first(
                lambda cells: np.ptp(cells[:, possible], axis=1) > 0,
                f"can be read two ways and nothing settles the {choice.topic}; give {choice.option}",
            )
        return {name: readings[name][column.codes, way] for name, column in columns.items()}


@dataclass(frozen=True)
class Layout:
    """What a reader of one kind of table declares."""

    source: Source
    matches: Callable[[Sequence[str], Hints], bool]
    """Whether a row, given as `key_of` each cell, is this layout's header or, if it has none, its first row."""
    read: Callable[[Table], Tables]
    implied_header: tuple[str, ...] = ()
    """The columns of a file that has no header."""
    anchors: Callable[[Sequence[str]], tuple[int | None, int | None]] | None = None
    """From the header's keys, `dated_by` and `counted_by` for `body.data_rows`. By default the first date's column."""


def table_under(
    grid: Grid,
    headings: Sequence[Cell],
    first: int,
    dated_by: int | None,
    hints: Hints,
    name: str,
    counted_by: int | None = None,
) -> Table:
    """The table whose data begins at row index `first`."""
    width = max(index for index, heading in enumerate(headings) if heading != "") + 1
    rows: Indices = body.data_rows(grid, first, dated_by, counted_by)
    body.refuse_if_cut_off(grid, rows, width)
    columns = [column.take(rows) for column in grid.columns]
    title = " ".join(str(cell) for index in range(first - 1) for cell in grid.row(index) if cell != "")
    names = [str(heading) for heading in headings[:width]]
    widths = np.minimum(grid.widths[rows], width)
    table = Table(names, columns[:width], grid.lines[rows], widths, hints, name, title, grid.separator)
    if grid.separator:
        for column in columns[width:]:
            table.refuse_any(
                column.filled(),
                f"the row has more fields than the header's {width}; a value that holds the separator needs quotes",
            )
    return table


def _excuse(choice: _Choice, name: str, column: Column, readings: Floats, excuse: Excuse | None) -> None:
    if excuse and (unreadable := np.asarray(np.isinf(readings).all(axis=1))).any():
        excuse(unreadable[column.codes], lambda row: f"{name} {shown(column[row])} is not a {choice.thing}")
        readings[unreadable] = np.nan


def _has_commas(column: Column) -> bool:
    return "," in "".join([cell for cell in column.cells if type(cell) is str])


@lru_cache(maxsize=16_384)
def _day_numbers(cell: Cell, century_from: int) -> tuple[float, ...]:
    ways = dates.readings(cell, century_from)
    return tuple(day.toordinal() - _UNIX_EPOCH if day else numbers.IMPOSSIBLE for day in ways)


def _days(cells: Sequence[Cell], century_from: int, optional: bool) -> Floats:
    """Each cell's day number under each order; NaN where an optional date is missing."""
    days = [(np.nan,) * 3 if optional and numbers.is_missing(c) else _day_numbers(c, century_from) for c in cells]
    return np.array(days, np.float64).reshape(-1, len(dates.ORDERS))


def as_text(cell: Cell, required: bool = True) -> str:
    """Names that look the same are the same: accents are composed, and a no-break space is a space."""
    if isinstance(cell, float):
        cell = int(cell) if cell.is_integer() and abs(cell) < 1e15 else f"{cell:.15G}"
    text = str(cell)
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.translate(_LOOKALIKES))
    if text.isalnum():
        return text
    if required and not text:
        raise ValueError("is empty")
    if _MANGLED_ID.fullmatch(text):
        raise ValueError(f"{shown(text)} was turned into a number by a spreadsheet; format the column as text")
    if _CONTROL.search(text):
        raise ValueError(f"{shown(text)} holds a control character")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if "\n" in text and len(_SEPARATOR.findall(text)) >= 2:
        raise ValueError(f"{shown(text)} runs over a line break and looks like rows; is a quotation mark left open?")
    return text
