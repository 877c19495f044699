"""What a reader is told, and what it gives back."""

from __future__ import annotations

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    import pyarrow as pa

    from ratecore.conventions.markets import Market, Series


@dataclass(frozen=True)
class Hints:
    """The workspace's curves and series, and what the user said about a file."""

    markets: Mapping[str, Market]
    series: Mapping[str, Series]
    subject: str | None = None
    date: dt.date | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    decimal: Literal["point", "comma"] | None = None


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


@dataclass(frozen=True)
class Refusal:
    """A file that cannot go in. The reason gives the row and the cause."""

    name: str
    reason: str
    empty: bool = False  # sound, but with no quotes: what a publisher serves for a holiday
