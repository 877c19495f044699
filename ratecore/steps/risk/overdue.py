"""Snapshots that should not pass as today's positions: a newer one is overdue, or they list what matured long ago."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from ratecore.conventions.dates import Dates, Flags
from ratecore.ingest.inputs import EARLIEST, LATEST
from ratecore.ingest.readers.tabular.dates import date_in_name
from ratecore.pipeline.fingerprints import Hashes, digest_of
from ratecore.pipeline.inputs import Context, Input, shared
from ratecore.products.book import lineage
from ratecore.products.product import Caution
from ratecore.products.valuation import Doubts
from ratecore.settings.risk import PositionSettings
from ratecore.status import Status
from ratecore.text import count

_LONG_AGO_DAYS = 31
_HABIT = 5  # the last so many gaps between snapshots show whether a portfolio is daily
_LEAST_HABIT = 3
_SNAPSHOTS = f"""
    SELECT portfolio, as_of, count(id) > 0 AS is_open, count(*) FILTER (matured) AS matured,
           coalesce(min(id || ' on ' || maturity) FILTER (matured), '') AS example
    FROM (SELECT *, maturity < as_of - {_LONG_AGO_DAYS} AS matured FROM stored.positions) GROUP BY ALL ORDER BY 1, 2"""
_REFUSED = """SELECT name, subjects, last_date, received_at::DATE FROM stored.files
              WHERE status = 'refused' ORDER BY received_at, id"""
_BROUGHT = """SELECT DISTINCT name, portfolio FROM (SELECT DISTINCT file_id, portfolio FROM stored.positions)
              JOIN stored.files ON id = file_id"""
_Arrival = tuple[np.datetime64, np.datetime64]  # the date of the snapshot before, and its own
_Cohorts = Mapping[_Arrival, Mapping[np.datetime64, list[str]]]


@dataclass(frozen=True)
class Spell:
    """A doubt about one portfolio's own positions, from `first` up to, but not on, `until`."""

    portfolio: str
    first: np.datetime64
    until: np.datetime64
    caution: Caution


class SnapshotDoubts(Input):
    """Of one tree. Each spell begins on what was dated by then, so a backfill finds those that the nights did."""

    tables = ("positions", "files")

    _spells: tuple[Spell, ...]  # the gravest of a portfolio's last
    _confirmed: frozenset[str]

    @classmethod
    def of(cls, context: Context, top: str) -> Self:
        settings, books = context.settings.risk.positions, _books(context).get(top, {})
        spells = [spell for book in books.values() for spell in book.matured()]
        cohorts = _cohorts(books.values())
        for book in books.values():
            if not set(settings.standing) & set(lineage(book.name)):
                spells += book.overdue(cohorts, _refusals(context).get(book.name, []), settings)
        return cls(tuple(spells), frozenset(settings.confirmed))

    def hashes(self, dates: Dates) -> Hashes:
        total = np.full(len(dates), digest_of(self._confirmed) if self._confirmed else 0, np.uint64)
        for spell in self._spells:
            total[(spell.first <= dates) & (dates < spell.until)] += digest_of(spell.portfolio, spell.caution)
        return total

    def on(self, date: np.datetime64) -> Doubts:
        holding = (spell for spell in self._spells if spell.first <= date < spell.until)
        return Doubts({spell.portfolio: spell.caution for spell in holding}, self._confirmed)


@dataclass(frozen=True, eq=False)
class _Book:
    """The snapshots of one portfolio, in order."""

    name: str
    as_of: Dates
    is_open: Flags
    matured_counts: np.ndarray
    matured_examples: np.ndarray

    @cached_property
    def until(self) -> Dates:
        return np.append(self.as_of[1:], LATEST)

    def matured(self) -> Iterator[Spell]:
        for row in np.flatnonzero(self.matured_counts):
            text = (
                f"its snapshot of {self.as_of[row]} lists {count(int(self.matured_counts[row]), 'position')} that had "
                f"matured over a month before, such as {self.matured_examples[row]}. Is the maturity or as_of wrong?"
            )
            yield Spell(self.name, self.as_of[row], self.until[row], Caution(Status.QUESTIONED, text))

    def overdue(
        self, cohorts: _Cohorts, refusals: list[tuple[np.datetime64, str]], settings: PositionSettings
    ) -> Iterator[Spell]:
        gaps = np.busday_count(self.as_of, self.until)
        for row in np.flatnonzero(self.is_open & (gaps > 1)).tolist():
            habit = gaps[max(row - _HABIT, 0) : row]
            if len(habit) >= _LEAST_HABIT and np.median(habit) <= 1 and habit[-1] <= _HABIT:
                due = np.busday_offset(self.as_of[row], 1 + settings.lag_days, roll="backward")
                yield self._stale(row, due, "they usually come daily")
            if left := self._left_behind(row, cohorts):
                yield self._stale(row, *left)
        for date, name in refusals:
            if (row := int(self.as_of.searchsorted(date, "right")) - 1) >= 0 and self.as_of[row] < date:
                yield self._stale(row, date, f"{name}, of {date}, was refused")

    def arrival(self, row: int) -> _Arrival:
        return self.as_of[row - 1] if row else EARLIEST, self.as_of[row]

    def _left_behind(self, row: int, cohorts: _Cohorts) -> tuple[np.datetime64, str] | None:
        """When most of the tree's portfolios that came with its last two snapshots have come again, together."""
        by_next = cohorts[self.arrival(row)]
        others = sum(map(len, by_next.values())) - 1
        for date, names in by_next.items():
            if 2 * len(names) > others and date < self.until[row]:
                return date, f"{names[0]}, which came with them, has positions of {date}"
        return None

    def _stale(self, row: int, first: np.datetime64, reason: str) -> Spell:
        text = f"its positions are those of {self.as_of[row]}, and {reason}"
        return Spell(self.name, first, self.until[row], Caution(Status.STALE_POSITIONS, text))


def _cohorts(tree: Iterable[_Book]) -> _Cohorts:
    """The open portfolios whose snapshots came together, by the date of their next."""
    cohorts = defaultdict[_Arrival, dict[np.datetime64, list[str]]](dict)
    for book in tree:
        for row in np.flatnonzero(book.is_open).tolist():
            cohorts[book.arrival(row)].setdefault(book.until[row], []).append(book.name)
    return cohorts


@shared
def _books(context: Context) -> Mapping[str, Mapping[str, _Book]]:
    """By top-level portfolio and by name."""
    rows, books = context.store.columns(_SNAPSHOTS), defaultdict[str, dict[str, _Book]](dict)
    names = rows.pop("portfolio")
    starts = [row for row in range(len(names)) if row == 0 or names[row] != names[row - 1]]
    for own in map(slice, starts, [*starts[1:], len(names)]):
        name = names[own.start]
        books[lineage(name)[0]][name] = _Book(name, *(column[own] for column in rows.values()))
    return books


@shared
def _refusals(context: Context) -> Mapping[str, list[tuple[np.datetime64, str]]]:
    """The dates and names of each portfolio's refused files.

    A file too broken to name its portfolios is taken to hold those of earlier files with its name, digits apart.
    """
    refused, refusals = context.store.rows(_REFUSED), defaultdict(list)
    brought = defaultdict(set)
    for name, portfolio in context.store.rows(_BROUGHT) if refused else ():
        brought[_without_digits(name)].add(portfolio)
    known = [name for tree in _books(context).values() for name in tree]
    for name, subjects, as_of, received in refused:
        named = [each for each in known if f", {each}, " in f", {subjects}, "] if subjects else None
        for portfolio in named or brought[_without_digits(name)]:
            refusals[portfolio].append((np.datetime64(as_of or date_in_name(name) or received, "D"), name))
    return refusals


def _without_digits(name: str) -> str:
    return re.sub(r"\d+", "", name.lower())
