"""Numbers as people write them: either decimal mark, thousands marks, percent signs, accountants' brackets."""

import math
import re
from dataclasses import dataclass

from ratecore.sources.tabular.grid import Cell, Percent

_MISSING = frozenset({"", ".", "..", "...", "-", "--", "–", "—", "(-)", "na", "n/a", "n.a.", "#n/a", "#n/d", "nd"}) | {
    "n.d.",
    "n/d",
    "nan",
    "null",
    "none",
    "\\n",
}
_LARGEST = 1e30
_SPACES = str.maketrans({"\xa0": " ", "\u202f": " ", "\u2009": " ", "'": " ", "’": " ", "_": "?", "−": "-", "–": "-"})
_CURRENCY = re.compile(r"^([-+(]?) ?(?:US\$|R\$|COL\$|[$€£]) ?| ?[$€£](?=\)?$)")
_PLAIN = re.compile(r"-?[0-9]{1,18}\.(?:[0-9]{1,2}|[0-9]{4,})").fullmatch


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

Readings = tuple[float | None, float | None]
"""A cell's value if the decimal mark is a point, and if it is a comma; None where it cannot be; NaN if missing."""


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.lower() in _MISSING


def readings(cell: Cell, quantity: Quantity) -> Readings:
    if isinstance(cell, str):
        if _PLAIN(cell):
            return float(cell), None
        return (math.nan, math.nan) if is_missing(cell) else _read_text(cell, quantity)
    if isinstance(cell, Percent) and quantity.percent:
        return cell.shown, cell.shown
    if isinstance(cell, int | float) and abs(cell) < _LARGEST:
        return float(cell), float(cell)
    return None, None


def _read_text(text: str, quantity: Quantity) -> Readings:
    text = _CURRENCY.sub(lambda sign: sign[1] or "", text.translate(_SPACES).strip())
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1].strip()
    elif text.endswith("-"):
        text = "-" + text[:-1]
    if quantity.percent:
        text = text.removesuffix("%").rstrip()
    point = _finite(text.replace(",", "")) if _POINT.fullmatch(text) else None
    comma = _finite(text.replace(".", "").replace(",", ".")) if _COMMA.fullmatch(text) else None
    if point is not None and comma is not None and point != comma and not quantity.thousands:
        return (point, None) if "." in text else (None, comma)
    return point, comma


def _finite(text: str) -> float | None:
    value = float(text.replace(" ", ""))
    return value if abs(value) < _LARGEST else None
