"""Numbers as people write them: either decimal mark, thousands marks, percent signs, accountants' brackets."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ratecore.conventions.dates import Floats
from ratecore.ingest.readers.tabular.grid import Cell, Percent

_MISSING = re.compile(r"|\.{1,3}|--?|[–—]|\(-\)|#?n/[ad]|n\.?[ad]\.?|nan|nat|null|none|\\n", re.IGNORECASE)
_LARGEST = 1e30
_SPACES = str.maketrans({"\xa0": " ", "\u202f": " ", "\u2009": " ", "'": " ", "’": " ", "−": "-", "–": "-"})
_CURRENCY = re.compile(r"^([-+(]?) ?(?:US\$|R\$|COL\$|[$€£]) ?| ?[$€£](?=\)?$)")
_NOT_BARE = {".": re.compile(r"[^-0-9.\n]"), ",": re.compile(r"[^-0-9,\n]")}


def _grammar(decimal: str, thousands: str) -> re.Pattern[str]:
    groups = rf"[1-9]\d{{0,2}}(?:(?:\{thousands}\d{{3}})+|(?: \d{{3}})+|(?:\{thousands}\d\d)+\{thousands}\d{{3}})"
    return re.compile(rf"[-+]?(?:(?:\d+|{groups})(?:\{decimal}\d*)?|\{decimal}\d+)(?:[eE][-+]?\d{{1,3}})?", re.ASCII)


_POINT, _COMMA = _grammar(".", ","), _grammar(",", ".")


@dataclass(frozen=True)
class Quantity:
    """What a column's numbers may look like."""

    percent: bool = False
    """A percent sign is allowed, and changes nothing."""
    thousands: bool = True
    """Values can reach 1,000. Where they cannot, the mark in 4,125 can only be a decimal one."""


AMOUNT = Quantity()
SMALL = Quantity(thousands=False)
PERCENT = Quantity(percent=True, thousands=False)

IMPOSSIBLE = math.inf


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(_MISSING.fullmatch(cell))


def column_readings(cells: list[Cell], quantity: Quantity) -> Floats:
    """`readings` of every cell, one row each. A column of bare digits with one kind of mark is converted at once."""
    texts = [cell for cell in cells if type(cell) is str]
    joined = "\n".join(texts)
    mark = "," if "," in joined else "."
    if len(texts) == len(cells) and not _NOT_BARE[mark].search(joined):
        with suppress(ValueError):
            values = np.array([float(text or "nan") for text in joined.replace(",", ".").split("\n")])
            if len(values) == len(cells) and not (np.abs(values) >= _LARGEST).any():
                return _both_ways(texts, values, mark, quantity)
    return np.array([readings(cell, quantity) for cell in cells], np.float64).reshape(-1, 2)


def _both_ways(texts: list[str], values: Floats, mark: str, quantity: Quantity) -> Floats:
    otherwise = np.where([mark in text for text in texts], IMPOSSIBLE, values)
    both = np.column_stack((values, otherwise) if mark == "." else (otherwise, values))
    if quantity.thousands:
        for index, text in enumerate(texts):
            if text[-4:-3] == mark:
                both[index] = readings(text, quantity)
    return both


def readings(cell: Cell, quantity: Quantity) -> tuple[float, float]:
    """A cell's value if the decimal mark is a point, and if it is a comma: NaN if missing, else perhaps IMPOSSIBLE."""
    if isinstance(cell, str):
        return (math.nan, math.nan) if is_missing(cell) else _read_text(cell, quantity)
    if isinstance(cell, Percent) and quantity.percent:
        return cell.shown, cell.shown
    if isinstance(cell, int | float) and abs(cell) < _LARGEST:
        return float(cell), float(cell)
    return IMPOSSIBLE, IMPOSSIBLE


def _read_text(text: str, quantity: Quantity) -> tuple[float, float]:
    text = _CURRENCY.sub(lambda sign: sign[1] or "", text.translate(_SPACES).strip())
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1].strip()
    elif text.endswith("-"):
        text = "-" + text[:-1]
    if quantity.percent:
        text = text.removesuffix("%").rstrip()
    point = _value(text.replace(",", "")) if _POINT.fullmatch(text) else IMPOSSIBLE
    comma = _value(text.replace(".", "").replace(",", ".")) if _COMMA.fullmatch(text) else IMPOSSIBLE
    if IMPOSSIBLE not in (point, comma) and point != comma and not quantity.thousands:
        return (point, IMPOSSIBLE) if "." in text else (IMPOSSIBLE, comma)
    return point, comma


def _value(text: str) -> float:
    value = float(text.replace(" ", ""))
    return value if abs(value) < _LARGEST else IMPOSSIBLE
