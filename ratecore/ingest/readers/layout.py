"""What a reader of one kind of table declares."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import IntEnum

import pyarrow as pa

from ratecore.ingest.readers.records import Hints
from ratecore.ingest.readers.tabular.table import Table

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
    anbima = 75
    b3_price_report = 72
    b3_bulletin = 71
    b3_premio = 70
    bcb = 65
    banrep = 60
    fred = 50
    b3_indic = 40
    tesouro_direto = 10


@dataclass(frozen=True)
class Layout:
    source: Source
    matches: Callable[[Sequence[str], Hints], bool]
    """Whether a row, given as `key_of` each cell, is this layout's header or, if it has none, its first row."""
    read: Callable[[Table], Tables]
    implied_header: tuple[str, ...] = ()
    """The columns of a file that has no header."""


@dataclass(frozen=True)
class Content:
    """One file's rows, and the reader that recognised it."""

    source: Source
    tables: Tables
