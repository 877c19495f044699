"""Numbers as people write them: either decimal mark, thousands marks, percent signs, brackets, 32nds."""

import math
import re
import unicodedata
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ratecore.conventions.dates import Floats
from ratecore.ingest.readers.tabular.grid import Cell, Percent

_MISSING = re.compile(r"|\.{1,3}|--?|[–—]|\(-\)|#?n/[ad]|n\.?[ad]\.?|nan|nat|null|none|\\n", re.IGNORECASE)
_LARGEST = 1e30
# As East Asian keyboards type them. A compatibility normalisation would also turn 4² into 42.
FULL_WIDTH = {code + 0xFEE0: code for code in range(ord("!"), ord("~") + 1)} | {0x3000: ord(" ")}
_SPACES = str.maketrans({"\xa0": " ", "\u202f": " ", "\u2009": " ", "'": " ", "’": " ", "−": "-", "–": "-"})
_CURRENCY = re.compile(r"^([-+(]?) ?(?:US\$|R\$|COL\$|[$€£]) ?| ?[$€£](?=\)?$)")
_NOT_BARE = {".": re.compile(r"[^-0-9.\n]"), ",": re.compile(r"[^-0-9,\n]")}
_IN_32NDS = re.compile(
    r"(?P<points>[0-9]{1,3}) ?(?P<mark>[-':]) ?(?P<ticks>[0-2][0-9]|3[01])"
    r"(?:(?P<digit>[0-8])| ?(?P<part>\+|[¼½¾⅛⅜⅝⅞]|[.,][0-9]{1,3})| (?P<eighths>1/2|[13]/4|[1357]/8))?"
)
_WITH_FRACTION = re.compile(r"([0-9]{1,3})[ -]([0-9]{1,3})/(2|4|8|16|32|64|128|256)")
_PRICE_MARKS = str.maketrans("\xa0\u202f\u2009’′−–", "   ''--")
_EIGHTHS_ON_EXCHANGE = {5: 4, 6: 5, 7: 6, 8: 7}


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
    thirty_seconds: bool = False
    """99-16+ is 99 and 16.5/32. An apostrophe then never marks thousands."""


AMOUNT = Quantity()
SMALL = Quantity(thousands=False)
PERCENT = Quantity(percent=True, thousands=False)
PRICE = Quantity(percent=True, thousands=False, thirty_seconds=True)
"""A price per 100 of face value."""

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
        cell = cell if cell.isascii() else cell.translate(FULL_WIDTH)
        return (math.nan, math.nan) if is_missing(cell) else _read_text(cell, quantity)
    if isinstance(cell, Percent) and quantity.percent:
        return cell.shown, cell.shown
    if isinstance(cell, int | float) and abs(cell) < _LARGEST:
        return float(cell), float(cell)
    return IMPOSSIBLE, IMPOSSIBLE


def _read_text(text: str, quantity: Quantity) -> tuple[float, float]:
    if quantity.thirty_seconds and (price := _fractional_price(text.translate(_PRICE_MARKS).strip())) is not None:
        return price, price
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


def _fractional_price(text: str) -> float | None:
    """A price in 32nds, or with a fraction as in 99 33/64; None for text that is not meant as one."""
    if match := _IN_32NDS.fullmatch(text):
        if match["mark"] == "'" and match["digit"] and len(match["points"]) == 1:
            return IMPOSSIBLE  # 1'000 is more likely a Swiss thousand
        return int(match["points"]) + (int(match["ticks"]) + _part_of_tick(match)) / 32
    if match := _WITH_FRACTION.fullmatch(text):
        points, above, below = map(int, match.groups())
        return points + above / below if above < below else IMPOSSIBLE
    return IMPOSSIBLE if re.search(r"[0-9][' ][0-9]", text) else None


def _part_of_tick(match: re.Match[str]) -> float:
    """Dealers' third digit counts eighths of a 32nd, so 99-166 is 16¾.

    The exchange, which writes an apostrophe, gives the first decimal of that fraction instead: 99'167 is 16¾.
    """
    if match["digit"]:
        digit = int(match["digit"])
        on_exchange = match["mark"] == "'" or digit == 8
        return (_EIGHTHS_ON_EXCHANGE.get(digit, digit) if on_exchange else digit) / 8
    if match["eighths"]:
        return int(match["eighths"][0]) / int(match["eighths"][2])
    part = match["part"] or ".0"
    if part[0] in ".,":
        return float("." + part[1:])
    return 0.5 if part == "+" else unicodedata.numeric(part)


def _value(text: str) -> float:
    value = float(text.replace(" ", ""))
    return value if abs(value) < _LARGEST else IMPOSSIBLE
