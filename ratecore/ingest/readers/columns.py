"""Columns that several layouts share, and which curve or series a file is about, from what it and the user say."""

import difflib
from collections.abc import Collection, Mapping
from itertools import accumulate

import numpy as np

from ratecore.conventions.dates import Texts
from ratecore.conventions.markets import MARKETS, SERIES
from ratecore.ingest.readers.records import Hints, Unreadable, nearest, shown
from ratecore.ingest.readers.tabular.grid import Cell, Column
from ratecore.ingest.readers.tabular.table import Table, as_text, key_of

_RIGHTS = {"c": True, "call": True, "p": False, "put": False}


def known_id(text: object, known: Collection[str], noun: str) -> str:
    """The id as the workspace spells it; letter case is forgiven."""
    if text in known:
        return str(text)
    if text == "":
        raise ValueError("is empty")
    for candidate in known:
        if candidate.lower() == str(text).lower():
            return candidate
    raise ValueError(f"{shown(text)} is not a known {noun}; {nearest(str(text), known)}")


def given_id(hints: Hints, noun: str, currency: str | None = None) -> str:
    """The id from `--as`, for a file that does not say what it holds. `noun` is curve or series."""
    known = _known(hints, noun)
    if hints.subject is None:
        raise Unreadable(f"the file does not say which {noun} it holds; give --as ID, or put it in inbox/ID/")
    try:
        subject = known_id(hints.subject, known, noun)
    except ValueError as error:
        raise Unreadable(f"--as {error}") from None
    if currency and known[subject] not in (None, currency):
        raise Unreadable(f"--as {subject} is in {known[subject]}, but this publisher's files are in {currency}")
    return subject


def published_id(hints: Hints, preset: str) -> str:
    """The preset that a publisher's file holds, unless `--as` sends it to a curve or series of the user's own."""
    if hints.subject is None or hints.subject in MARKETS or hints.subject in SERIES or "/" in preset:
        return preset
    noun = "curve" if preset in MARKETS else "series"
    return given_id(hints, noun, _known(hints, noun)[preset])


def ids_in(table: Table, column: str, noun: str) -> Texts:
    """A column of ids, for which `--as` may stand in."""
    if column not in table:
        subject = given_id(table.hints, noun)
        return table.mapped(column, lambda _: subject)
    known = _known(table.hints, noun)
    return table.mapped(column, lambda cell: known_id(cell or table.hints.subject or "", known, noun))


def _known(hints: Hints, noun: str) -> Mapping[str, str | None]:
    """The currency of each id."""
    if noun == "curve":
        return {name: market.currency for name, market in hints.markets.items()}
    return {name: series.currency for name, series in hints.series.items()}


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
