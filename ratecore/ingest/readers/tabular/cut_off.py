"""Tells a download that broke off in mid-line from a complete file that only lacks its last line break."""

import re
from statistics import median

from ratecore.ingest.readers.faults import Unreadable, shown
from ratecore.ingest.readers.tabular.grid import Column, Grid, Indices
from ratecore.ingest.readers.tabular.numbers import is_missing

_NUMBER = re.compile(r"[-+]?([\d.,]*?)(?:[.,](\d*))?")
_DATE = re.compile(r"\d+[-/]\d+[-/](\d*)")
_FEW_ROWS, _MANY_ROWS = 5, 20
_DIGITS_BEYOND_CHANCE = 3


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
        return len(others) >= _MANY_ROWS and not any(map(is_missing, above))
    if date := _DATE.fullmatch(final):
        endings = [len(match[1]) for match in map(_DATE.fullmatch, above) if match]
        is_padded = any(re.search(r"(?:^|[-/])0", text) for text in above) or min(endings, default=0) == 4
        return is_padded and len(date[1]) < min(endings, default=0)
    numbers = [_NUMBER.fullmatch(text) for text in above if not is_missing(text)]
    number = None if is_missing(final) else _NUMBER.fullmatch(final)
    if number is None or not numbers or not all(numbers):
        return False
    return _lacks_digits(number, [match for match in numbers if match], len(others))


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
