"""What a page is made of. The templates lay these out and escape their text."""

import hashlib
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

from ratecore.publish.report.day import Row

Tone = Literal["bad", "warn", "good", "quiet"]
TONES: tuple[Tone, ...] = ("bad", "warn", "good", "quiet")
_TONED: Mapping[Tone, tuple[str, ...]] = {
    "bad": (
        "critical", "breach", "red", "exception", "failed", "incomplete", "missing_curve", "not_valued", "no_fit",
        "mixed_currencies", "no_result", "questioned", "stale_positions", "fail", "escalate",
    ),
    "good": ("green", "within", "selected", "pass"),
    "quiet": (
        "info", "official", "acknowledged", "superseded", "cleared", "extrapolated", "market_closed", "bill",
        "too_short", "rebuilt",
    ),
}  # fmt: skip
_TONE_OF = {word: tone for tone, words in _TONED.items() for word in words}


@dataclass(frozen=True, slots=True)
class Mark:
    """A status beside a figure."""

    text: str
    tone: Tone = "warn"


def mark(status: str) -> Mark:
    """A status with its tone; one that is not listed above is a warning."""
    return Mark(status.replace("_", " "), _TONE_OF.get(status, "warn"))


PROVISIONAL = mark("provisional")


def marks_of(*rows: Row | None) -> tuple[Mark, ...]:
    """The statuses of these rows other than `ok`, and whether any is provisional."""
    statuses = {getattr(row, "status", None) or "ok" for row in rows} - {"ok"}
    marks = tuple(map(mark, sorted(statuses)))
    return (*marks, PROVISIONAL) if any(getattr(row, "provisional", False) for row in rows) else marks


def joined(*groups: Iterable[Mark]) -> tuple[Mark, ...]:
    return tuple(dict.fromkeys(each for group in groups for each in group))


def gravest(tones: Iterable[Tone], otherwise: Tone = "good") -> Tone:
    return min(tones, key=TONES.index, default=otherwise)


@dataclass(frozen=True, slots=True)
class Bar:
    """A bar in a table's cell. `left` and `width` are in percent of the cell."""

    left: float
    width: float
    style: str = ""


@dataclass(frozen=True, slots=True)
class Cell:
    """`style` holds CSS classes, and `shade` is a correlation."""

    text: str = ""
    style: str = ""
    marks: tuple[Mark, ...] = ()
    link: str = ""
    bar: Bar | None = None
    shade: float | None = None


@dataclass(frozen=True, slots=True)
class Line:
    """A row of a table. One with a `portfolio` answers to the page's filter."""

    cells: Sequence[Cell]
    style: str = ""
    portfolio: str = ""


@dataclass(frozen=True)
class Exhibit:
    """A titled table or chart. A heading that starts with > stands over figures."""

    title: str
    units: str = ""
    headings: Sequence[str] = ()
    lines: Sequence[Line] = ()
    chart: Mapping[str, Any] | None = None
    marks: tuple[Mark, ...] = ()
    notes: Sequence[str] = ()
    wide: bool = False
    anchor: str = ""
    searchable: bool = False


@dataclass(frozen=True)
class Tile:
    """A headline figure."""

    label: str
    figure: str
    detail: str = ""
    marks: tuple[Mark, ...] = ()


@dataclass(frozen=True)
class View:
    """One screen of the report: a portfolio, a curve or a series."""

    anchor: str
    title: str
    subtitle: str
    marks: tuple[Mark, ...]
    tiles: Sequence[Tile]
    exhibits: Sequence[Exhibit]
    tone: Tone = "quiet"


def anchor_of(kind: str, name: str) -> str:
    """The HTML id of a subject's screen: the same on every date, and safe for any name."""
    plain = re.sub(r"[^a-z0-9]+", "-", name.lower())[:40].strip("-")
    return f"{kind}-{plain}-{hashlib.sha256(name.encode(errors='replace')).hexdigest()[:8]}"


def table(
    title: str, units: str, headings: Sequence[str], rows: Sequence[Row], cells: Callable[[Row], Sequence[Cell]]
) -> Exhibit:
    """A line a row. A status that all the rows share goes beside the title, and any other on its own line."""
    by_row = [marks_of(row) for row in rows]
    shared = tuple(each for each in by_row[0] if all(each in marks for marks in by_row)) if rows else ()
    lines = []
    for row, marks in zip(rows, by_row, strict=True):
        line = cells(row)
        if own := [each for each in marks if each not in shared]:
            line = [replace(line[0], marks=joined(line[0].marks, own)), *line[1:]]
        lines.append(Line(line, "provisional" if PROVISIONAL in marks else ""))
    return Exhibit(title, units, headings, lines, marks=shared)


def noted(exhibit: Exhibit, *notes: str | None) -> Exhibit:
    return replace(exhibit, notes=[*exhibit.notes, *filter(None, notes)])


def excerpt(exhibit: Exhibit, rows: int) -> Exhibit:
    """A table that shows only the first of so many rows: full width, with a note of the rest."""
    left = rows - len(exhibit.lines)
    note = f"And {left:,} more. See the workbook, or the views in SQL for all of a large book."
    return noted(replace(exhibit, wide=True), note if left else None)


def failed_exhibit(title: str, why: str) -> list[Exhibit]:
    return [Exhibit(title, marks=(mark("failed"),), notes=[why], wide=True)]


def failed_view(kind: str, title: str, why: str) -> View:
    return View(anchor_of(kind, title), title, why, (mark("failed"),), (), (), "bad")
