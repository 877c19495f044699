"""What a reader is told, and what it gives back: a file's rows, or why it cannot be read."""

import datetime as dt
import difflib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Literal

import pyarrow as pa

from ratecore.conventions.futures import CONTRACTS, Contract
from ratecore.conventions.markets import Market, Series
from ratecore.errors import RatecoreError
from ratecore.settings.layouts import LayoutSettings

Tables = dict[str, pa.Table]
"""Rows by the name of their input table."""


class Source(IntEnum):
    """Every reader and its rank. Of two sources for one quote, the higher holds."""

    own_layout = 100
    fedinvest = 90
    us_treasury = 85
    federal_reserve = 84
    new_york_fed = 83
    ecb = 80
    tradeweb = 79
    dmo = 78
    bank_of_england = 77
    anbima = 75
    b3_price_report = 72
    b3_bulletin = 71
    b3_premio = 70
    bcb = 65
    superfinanciera = 61
    banrep = 60
    fred = 50
    b3_indic = 40
    tesouro_direto = 10


@dataclass(frozen=True)
class Content:
    """One file's rows, and the reader that recognised it."""

    source: Source
    tables: Tables


@dataclass(frozen=True)
class Hints:
    """The workspace's curves and series, and what the user said about a file."""

    markets: Mapping[str, Market]
    series: Mapping[str, Series]
    subject: str | None = None
    date: dt.date | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    decimal: Literal["point", "comma"] | None = None
    portfolio: str | None = None
    layouts: Mapping[str, LayoutSettings] = field(default_factory=dict)
    contracts: Mapping[str, Contract] = field(default_factory=CONTRACTS.copy)
    notes: list[str] = field(default_factory=list, compare=False)
    columns: dict[str, str] = field(default_factory=dict, compare=False)  # readers fill it: how each heading was read

    def note(self, text: str) -> None:
        """Tell the user, once, of something in this file that was guessed or passed over. One whole sentence."""
        if text not in self.notes:
            self.notes.append(text)


@dataclass(frozen=True)
class Reading:
    """A file, or a member of an archive, read whole.

    `tables` maps the name of an input table in sql/tables to its rows, in that table's units, with `file_row`.
    Columns that would be all null may be left out. Ingest fills `source`, `source_rank`, `file_id` and `digest`,
    and for a bond whichever prices `quoted_as` does not name.
    """

    name: str
    sha256: str
    source: str
    rank: int
    tables: Mapping[str, pa.Table]
    notes: tuple[str, ...] = ()
    columns: Mapping[str, str] = field(default_factory=dict)  # see `Hints`


@dataclass(frozen=True)
class Refusal:
    """A file that cannot go in. The reason gives the row and the cause."""

    name: str
    reason: str
    empty: bool = False  # sound, but with no quotes: what a publisher serves for a holiday
    portfolios: tuple[str, ...] = ()  # of a positions file, as far as they could be made out
    as_of: dt.date | None = None  # and its newest date


class Unreadable(RatecoreError):
    """The file is refused whole. `row` counts from 1, as an editor or a spreadsheet shows it."""

    portfolios: tuple[str, ...] = ()  # see `Refusal`
    as_of: dt.date | None = None

    def __init__(self, cause: str, row: int | None = None) -> None:
        super().__init__(cause if row is None else f"row {row}: {cause}")


class NoQuotes(Unreadable):
    """The file is sound but empty. A publisher answers so for a holiday, which is no fault of a download."""


def shown(value: object) -> str:
    """A cell as a message quotes it: short, and with control characters escaped."""
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def nearest(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the closest known one, or else all of them."""
    names = sorted(known)
    close = difflib.get_close_matches(word.lower()[:100], names, n=1, cutoff=0.5)
    return f"did you mean {close[0]!r}?" if close else f"known are {', '.join(names)}"
