"""Numbers and dates as a reader sees them. A missing figure is a dash, never a zero."""

import datetime as dt
import math
from collections.abc import Callable, Iterable

from ratecore.publish.report.parts import Bar, Cell

MISSING = "—"
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")


def number(value: float | None, decimals: int = 0, scale: float = 1, signed: bool = False, unit: str = "") -> str:
    if value is None or not math.isfinite(value):
        return MISSING
    rounded = round(value * scale, decimals)
    sign = "−" if rounded < 0 else "+" if signed and rounded > 0 else ""
    return f"{sign}{abs(rounded):,.{decimals}f}{unit}"


def money(value: float | None, signed: bool = False) -> str:
    """Whole units, but cents for an amount so small that they matter."""
    return number(value, 2 if value and 0.005 <= abs(value) < 10 else 0, signed=signed)


def percent(value: float | None, decimals: int = 2) -> str:
    return number(value, decimals, 100, unit="%")


def basis_points(value: float | None, signed: bool = False) -> str:
    return number(value, 1, 1e4, signed)


def level(confidence: float) -> str:
    return f"{100 * confidence:g}%"


def short_date(date: dt.date | None) -> str:
    return f"{date.day} {_MONTHS[date.month - 1]} {date.year}" if date else MISSING


def month(date: dt.date) -> str:
    return f"{_MONTHS[date.month - 1]} {date.year}"


def long_date(date: dt.date) -> str:
    return f"{_WEEKDAYS[date.weekday()]} {short_date(date)}"


def words(name: str) -> str:
    return name.replace("_", " ")


def figure(text: str, style: str = "") -> Cell:
    return Cell(text, "n missing" if text == MISSING else f"n {style}" if style else "n")


def amount(value: float | None, signed: bool = False) -> Cell:
    return figure(money(value, signed))


def bars(values: Iterable[float | None], negative: str = "other") -> Callable[[float | None], Cell]:
    """Bars on one scale for these values, growing either way from zero. `negative` styles those that grow left."""
    known = [0.0, *(value for value in values if value is not None)]
    low, span = min(known), max(known) - min(known)

    def bar(value: float | None) -> Cell:
        if not value or not span:
            return Cell(style="bar")
        left, width = 100 * (min(value, 0) - low) / span, 100 * abs(value) / span
        return Cell(style="bar", bar=Bar(round(left, 1), round(width, 1), negative if value < 0 else ""))

    return bar
