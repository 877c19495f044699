"""Columns that several of our layouts share."""

import difflib
from itertools import accumulate

import numpy as np

from ratecore.conventions.dates import Texts
from ratecore.ingest.readers.records import Unreadable, shown
from ratecore.ingest.readers.tabular.grid import Cell, Column
from ratecore.ingest.readers.tabular.table import Table, as_text, key_of

_RIGHTS = {"c": True, "call": True, "p": False, "put": False}


def dated(table: Table, name: str) -> Table:
    """`--date` stands in for an absent date column."""
    if name in table or table.hints.date is None:
        return table
    return table.with_column(name, Column([table.hints.date], np.zeros(len(table), np.int32)))


def is_call(cell: Cell) -> bool:
    if str(cell).lower() not in _RIGHTS:
        raise ValueError(f"{shown(cell)} is neither call nor put")
    return _RIGHTS[str(cell).lower()]


def portfolios(table: Table) -> Texts:
    """Two spellings that differ only in letter case would split a book in two, and are refused."""
    paths = table.mapped("portfolio", _portfolio_path)
    spellings: dict[str, str] = {}
    for path in dict.fromkeys(paths):
        for node in accumulate(path.split("/"), "{}/{}".format):
            if (other := spellings.setdefault(node.casefold(), node)) != node:
                table.refuse_any(paths == path, f"the portfolio {shown(node)} is also spelt {shown(other)}")
    return paths


def _portfolio_path(cell: Cell) -> str:
    parts = [part.strip() for part in as_text(cell).split("/")]
    if not all(parts):
        raise ValueError(f"{shown(cell)} has an empty part; write a path such as treasury/ladder")
    return "/".join(parts)


def refuse_misspelt(table: Table, name: str) -> None:
    """Other columns are ignored, so an optional one that is misspelt would silently take its default."""
    if name in table:
        return
    wanted = key_of(name)
    stem = wanted.removesuffix("bp")
    for heading in table.headings:
        key = key_of(heading)
        if key in (stem, f"{stem}pct") or difflib.SequenceMatcher(None, key, wanted).ratio() >= 0.85:
            raise Unreadable(f"the column {shown(heading)} is unknown; did you mean {name}?")
