"""What a step of the nightly run is.

A step is made for one subject at a time, and its fields are all that it depends on. From them the planner takes a
fingerprint of each date, has the step compute what is missing or stale, and withdraws what is no longer wanted. All
rows and alerts of one (step, subject, date) are replaced together.
"""

from __future__ import annotations

import datetime as dt
from abc import abstractmethod
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum, auto
from functools import cache
from graphlib import TopologicalSorter
from itertools import chain
from typing import Any, ClassVar, Literal, Self

import numpy as np
import pyarrow as pa

from ratecore.conventions.dates import Dates, as_dates
from ratecore.pipeline.fingerprints import repr_hash
from ratecore.pipeline.inputs import Context, Dependent, OwnRows, Reader, Undeclared
from ratecore.settings.root import Settings
from ratecore.store.snapshot import Snapshot
from ratecore.store.tables import arrow_schema, conform

Severity = Literal["info", "warning", "critical"]


class Origin(StrEnum):
    NIGHT = auto()
    BACKFILL = auto()  # its date was long past when it was raised
    RESTATEMENT = auto()  # its date had been computed, and passed, without it
    RECORD = auto()


@dataclass(frozen=True)
class Alert:
    """Something for a person to look at. The message says what happened, how large, why, and where to look.

    Kind, subject, date and key make its identity: raised again with other figures, it is still the same alert and
    keeps its acknowledgement. `key` tells apart several of one kind on one day.
    """

    date: dt.date | np.datetime64
    kind: str
    severity: Severity
    subject: str
    message: str
    key: str = ""
    clears: bool = False
    origin: Origin | None = None  # the executor gives a step's alerts theirs

    @property
    def id(self) -> str:
        return f"{int(repr_hash(self.kind, self.subject, str(as_dates(str(self.date))), self.key)):016x}"[:12]


def alert_rows(alerts: Sequence[Alert]) -> pa.Table:
    names = arrow_schema("_alerts").names
    return conform("_alerts", {name: [getattr(alert, name) for alert in alerts] for name in names})


@dataclass(frozen=True)
class Batch:
    """The results of one or more dates.

    `tables` maps a table's name to an Arrow table, a DataFrame, or a dict of columns in which a single value stands for
    a whole column. Columns left out, and NaN, are stored as null; an infinity is an error. In a batch of several dates,
    each row and alert belongs to the date in its `date` column. In a batch of one date all belong to that one.
    `statuses` and `messages` run along `dates`; by default all is ok. The status `failed` is retried by the next run
    and makes this one exit with 1, so an expected outcome (too_little_history, ...) has a name of its own.
    """

    dates: Dates
    tables: Mapping[str, Any] = field(default_factory=dict)
    alerts: Sequence[Alert] = ()
    statuses: Sequence[str] | None = None
    messages: Sequence[str | None] | None = None


class Step(Dependent):
    name: ClassVar[str]
    stage: ClassVar[str]

    writes: ClassVar[tuple[str, ...]] = ()
    """The tables that its batches may hold."""

    version: ClassVar[int] = 1
    """Raise it when a change to the code changes the numbers: all stored results of the step become stale."""

    lead: ClassVar[int | None] = 0
    """How many of its dates before a run's --from are computed too: None for history that later steps read (curves),
    1 for an estimate that holds until the next one, 0 for the rest."""

    study: ClassVar[bool] = False
    """A study is computed for the newest of its dates in a run. Its results for earlier dates stay as they are."""

    told_as_restatement: ClassVar[bool] = False
    """A change to its past results raises one alert in all, so those of single past dates are not news."""

    dates_a_share: ClassVar[int | None] = None
    """If set, its dates are computed so many at a time, in any order. It cannot read `OwnRows`. Otherwise all due dates
    of a subject go to one process."""

    subject: str

    @classmethod
    @abstractmethod
    def subjects(cls, context: Context) -> Sequence[str]:
        """The subjects that it has work for. Results for any other are withdrawn."""

    @classmethod
    @abstractmethod
    def declare(cls, context: Context, subject: str) -> Self:
        """The step for one subject. Every run does this, so inputs should put off reading what only `compute` needs."""

    @abstractmethod
    def dates(self) -> Dates:
        """Every date that should have a result, in order."""

    @property
    def share_size(self) -> int | None:
        """`dates_a_share` for this subject, whose dates may be quicker than most."""
        return self.dates_a_share

    @abstractmethod
    def compute(self, dates: Dates) -> Iterator[Batch]:
        """Results for these ascending dates, which may have gaps. Yield about every second, for progress and memory.

        If it raises, the planner narrows the fault down to its dates, and gives those the status `failed` and an alert.
        """

    @classmethod
    def context(cls, settings: Settings, store: Snapshot) -> Context:
        """A context in which only the tables of its inputs can be read."""
        tables = {table for kind in cls.input_types() for table in (*kind.tables, *["results"] * bool(kind.steps))}
        return Context(settings, Reader(store, cls.name, tables))

    @classmethod
    @cache
    def follows(cls, other: type[Step]) -> bool:
        """Whether it reads what another step writes."""
        inputs = [kind for kind in cls.input_types() if not issubclass(kind, OwnRows)]
        return other is not cls and any(other.name in kind.steps or {*other.writes} & {*kind.tables} for kind in inputs)


def in_order(steps: Sequence[type[Step]]) -> list[type[Step]]:
    """Each step after all those that it reads from. Steps that read from each other are an error."""
    for step in steps:
        own = {table for kind in step.input_types() if issubclass(kind, OwnRows) for table in kind.tables}
        if foreign := own - set(step.writes):
            raise Undeclared(f"{step.name} reads {min(foreign)} as its own, and does not write it")
        if own and step.dates_a_share:
            raise Undeclared(f"{step.name} reads its own rows, so its dates cannot be shared out")
    return list(TopologicalSorter({step: list(filter(step.follows, steps)) for step in steps}).static_order())


def in_waves(steps: Sequence[type[Step]]) -> list[list[type[Step]]]:
    """Steps that are in order, in groups. None reads from another of its group, or of a later one."""
    depths: dict[type[Step], int] = {}
    for step in steps:
        depths[step] = max((depth + 1 for other, depth in depths.items() if step.follows(other)), default=0)
    return [[step for step in steps if depths[step] == depth] for depth in sorted(set(depths.values()))]


def in_groups(dates: Dates, size: int) -> list[Dates]:
    return [dates[start : start + size] for start in range(0, len(dates), size)]


class Rows:
    """Rows gathered a few at a time for a batch's tables. `common` are columns with one value in every row of all."""

    def __init__(self, **common: Any) -> None:
        self._common = common
        self._pieces: dict[str, list[tuple[int, dict[str, Any]]]] = defaultdict(list)
        self.count = 0

    def add(self, table: str, count: int, /, **columns: Any) -> None:
        """A column must be always an array, always a list or tuple, or always one value for all `count` rows."""
        if count:
            self._pieces[table].append((count, columns))
            self.count += count

    def add_row(self, table: str, /, **cells: Any) -> None:
        """One row, in which an array or a tuple is a list in one cell."""
        self.add(table, 1, **{name: [cell] for name, cell in cells.items()})

    def tables(self) -> dict[str, dict[str, Any]]:
        tables = {}
        for table, pieces in self._pieces.items():
            counts = np.array([count for count, _ in pieces])
            columns = {name: _joined([piece[name] for _, piece in pieces], counts) for name in pieces[0][1]}
            tables[table] = columns | self._common
        return tables


def _joined(values: list[Any], counts: np.ndarray) -> Any:
    if isinstance(values[0], np.ndarray):
        return np.concatenate(values)
    if isinstance(values[0], list | tuple):
        return list(chain.from_iterable(values))
    single = np.array(values) if isinstance(values[0], np.datetime64) else values
    return pa.array(single, from_pandas=True).take(np.repeat(np.arange(len(counts)), counts))
