"""Which rows under a header are data, and whether the last of them was cut off in mid-line."""

import re
from functools import lru_cache
from statistics import median

import numpy as np

from ratecore.ingest.readers.records import Unreadable, shown
from ratecore.ingest.readers.tabular import dates, numbers
from ratecore.ingest.readers.tabular.grid import Cell, Column, Grid, Indices

_COMMENT = re.compile(r"//|#(?!#+$|n/[ad]|[a-z/0]+[!?])")  # but not a spreadsheet's error or overflowing cell
_REMARK = re.compile(
    r"[*©]|(?:sources?|not[ae]s?|fuentes?|fontes?|generated|exported|downloaded|descargado|printed|created|prepared|"
    r"updated|page|end of|rows?|count|records|total)\b"
)
_TOTAL = re.compile(r"(?:grand |sub-?)?(?:totals?|totales|sum|average|mean):?")
_DATE_PATTERN = re.compile(r"(?:(?:dd|mm|yyyy|aaaa)[-/.]?){2,3}")
_UNIT = re.compile(r"[-%$€]|r\$|usd|eur|brl|cop|percent")
_SCALE = re.compile(r"\d|\bbps?\b|basis|decimal|fraction|thousand|mill?(?:es|ion|on)")
_DIGITS = re.compile(r"[^a-z\d]*\d[^a-z]*(?:e[-+]?\d+)?", re.IGNORECASE)
_RULE = re.compile(r"[-=_+:# ]{3,}|```\w*")
_NUMBER = re.compile(r"[-+]?([\d.,]*?)(?:[.,](\d*))?")
_DATE = re.compile(r"\d+[-/]\d+[-/](\d*)")
_FEW_ROWS, _MANY_ROWS = 5, 20
_DIGITS_BEYOND_CHANCE = 3


def data_rows(grid: Grid, first: int, dated_by: int | None, counted_by: int | None = None) -> Indices:
    """The rows from `first` on, less blank rows, repeated headers, comments, totals and the notes at the foot.

    A row that has a date is always data. One that has none is refused, unless it is plainly not data. With
    `counted_by` it is left for the reader to judge, and in a file without dates a number in that column stands for one.
    """
    filled = np.zeros(len(grid), dtype=bool)
    for column in grid.columns:
        filled |= column.filled()
    keep = filled & (np.arange(len(grid)) >= first)
    dated = keep & grid.columns[dated_by].where(_is_date) if dated_by is not None else np.zeros_like(keep)
    if dated_by is None and counted_by is not None:
        dated = keep & grid.columns[counted_by].where(_is_amount)
    last_dated = int(np.flatnonzero(dated).max(initial=first - 1))
    header, set_apart = grid.row(first - 1) if first else None, False
    for index in np.flatnonzero(keep & ~dated).tolist():
        row = grid.row(index)
        cells, date_cell = [cell for cell in row if cell != ""], None if dated_by is None else row[dated_by]
        at_foot = index > last_dated
        set_apart |= at_foot and not filled[index - 1]
        if row == header or _is_aside(cells, date_cell) or (index == first and _is_units(cells)):
            keep[index] = row != header and index == last_dated + 1 and _is_stump(grid, index, is_note=False)
        elif at_foot and _is_note(cells, set_apart):
            keep[index] = index == last_dated + 1 and _is_stump(grid, index, is_note=True)
        elif date_cell is not None and counted_by is None and not (grid.open_ended and index == len(grid) - 1):
            cause = f"{shown(date_cell)} is not a date" if date_cell != "" else "the date is empty"
            raise Unreadable(cause, int(grid.lines[index]))
    return np.flatnonzero(keep)


@lru_cache(maxsize=16_384)
def _is_date(cell: Cell) -> bool:
    return any(dates.readings(cell)) or dates.month_of(cell) is not None


def _is_amount(cell: Cell) -> bool:
    return not isinstance(cell, str) or bool(_DIGITS.fullmatch(cell))


def _is_aside(cells: list[Cell], date_cell: Cell | None) -> bool:
    """A comment, a total, a remark or a ruled line."""
    opening = dates.plain(str(cells[0]))
    if _COMMENT.match(opening) and (date_cell == cells[0] or not any(map(_is_value, cells))):
        return True
    if _TOTAL.fullmatch(opening):
        return date_cell in ("", cells[0])
    if _REMARK.match(opening):
        return (date_cell == cells[0] and len(cells) <= 2) or not any(map(_is_value, cells))
    return all(_RULE.fullmatch(str(cell)) for cell in cells)


def _is_units(cells: list[Cell]) -> bool:
    """Only units that cannot contradict a heading: a row that says bp or millions is not passed over."""
    words = [dates.plain(str(cell)).strip("()[]") for cell in cells]
    if any(map(_DATE_PATTERN.fullmatch, words)):
        return not any(map(_SCALE.search, words))
    return all(map(_UNIT.fullmatch, words))


def _is_note(cells: list[Cell], set_apart: bool) -> bool:
    is_prose = any(character.isalpha() for character in str(cells[0]))
    return is_prose and (len(cells) == 1 or set_apart) and not any(map(_is_value, cells))


def _is_value(cell: Cell) -> bool:
    is_number = not numbers.is_missing(cell) and min(numbers.readings(cell, numbers.PERCENT)) != numbers.IMPOSSIBLE
    return is_number or _is_date(cell)


def _is_stump(grid: Grid, index: int, is_note: bool) -> bool:
    """Whether an unfinished last line, which would be passed over, is rather the start of a first field."""
    if not grid.open_ended or index != len(grid) - 1:
        return False
    column = grid.columns[0]
    text, above = str(column[index]), column.take(np.arange(index)).cells
    if is_note and grid.widths[index] == 1 and " " not in text:
        return True
    return bool(text) and any(str(cell).startswith(text) for cell in above)


def refuse_if_cut_off(grid: Grid, rows: Indices, width: int) -> None:
    """A file without a final line break is cut off if its last row is shorter than all the others are."""
    if not (grid.open_ended and len(rows) and rows[-1] == len(grid) - 1):
        return
    last, others = int(rows[-1]), rows[:-1]
    fields = int(grid.widths[last])
    expected = min(width, int(grid.widths[others].min(initial=width)))
    if fields < expected:
        evidence = f"the last row has {fields} of {expected} fields"
    elif _ends_early(grid.columns[fields - 1], others, last):
        evidence = f"the last field, {shown(grid.columns[fields - 1][last])}, is shorter than those above it"
    else:
        return
    raise Unreadable(
        f"the file is cut off: {evidence}. Download it again or, if it is whole, end it with a line break",
        int(grid.lines[last]),
    )


def _ends_early(column: Column, others: Indices, last: int) -> bool:
    """Only on signs that a complete file hardly ever shows."""
    final = str(column[last])
    above = [str(cell) for cell in column.take(others).cells]
    if len(others) < _FEW_ROWS or final in above:
        return False
    if final in ("", "-"):
        return len(others) >= _MANY_ROWS and not any(map(numbers.is_missing, above))
    if date := _DATE.fullmatch(final):
        endings = [len(match[1]) for match in map(_DATE.fullmatch, above) if match]
        is_padded = any(re.search(r"(?:^|[-/])0", text) for text in above) or min(endings, default=0) == 4
        return is_padded and len(date[1]) < min(endings, default=0)
    matches = [_NUMBER.fullmatch(text) for text in above if not numbers.is_missing(text)]
    number = None if numbers.is_missing(final) else _NUMBER.fullmatch(final)
    if number is None or not matches or not all(matches):
        return False
    return _lacks_digits(number, [match for match in matches if match], len(others))


def _lacks_digits(final: re.Match[str], above: list[re.Match[str]], rows: int) -> bool:
    if final[2] == "":
        return True  # it ends on its decimal mark
    decimals = [number[2] or "" for number in above]
    lengths, length = [len(digits) for digits in decimals], len(final[2] or "")
    # Equal lengths may be chance; a padding zero shows that the writer kept them so.
    if len(set(lengths)) == 1 and any(digits.endswith("0") for digits in decimals) and lengths[0] > 1:
        return length < lengths[0]
    if rows < _MANY_ROWS:
        return False
    lacks_units = length == 0 < median(lengths) and len(final[1]) < min(len(number[1]) for number in above)
    return lacks_units or (length < min(lengths) and length <= median(lengths) - _DIGITS_BEYOND_CHANCE)
