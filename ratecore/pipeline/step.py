"""What a step of the nightly run is.

A step says, for each subject, which dates should have a result and what each would rest on. The planner compares that
with the store, has the step compute what is missing or stale, and withdraws what is no longer wanted. All rows and
alerts of one (step, subject, date) are replaced together.
"""

from __future__ import annotations

import datetime as dt
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, Literal, TypeVar

import numpy as np

from ratecore.pipeline.fingerprints import Dates, Digests, as_dates, digest_of

if TYPE_CHECKING:
    from ratecore.conventions.markets import Market, Series
    from ratecore.settings.root import Settings
    from ratecore.store.snapshot import Snapshot

T = TypeVar("T")
Severity = Literal["info", "warning", "critical"]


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

    @property
    def id(self) -> str:
        return f"{int(digest_of(self.kind, self.subject, str(as_dates(str(self.date))), self.key)):016x}"[:12]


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


@dataclass(frozen=True)
class Context:
    """What a step may read: the settings, and the store with all that earlier steps wrote.

    `until` is the run's --to. Only a study needs it, to find the newest date of the run.
    """

    settings: Settings
    store: Snapshot
    until: np.datetime64 | None = None
    _memo: dict[Hashable, Any] = field(default_factory=dict, repr=False)

    @property
    def markets(self) -> Mapping[str, Market]:
        return self.settings.all_markets

    @property
    def series(self) -> Mapping[str, Series]:
        return self.settings.all_series

    def once(self, key: Hashable, load: Callable[[], T]) -> T:
        """Share something between `wanted` and `compute`, and between the subjects of one step."""
        if key not in self._memo:
            self._memo[key] = load()
        value: T = self._memo[key]
        return value

    def results(self, step: str, subject: str) -> Digests:
        """The dates for which an earlier step has a result, with hashes that change whenever one is recomputed."""

        def load() -> Digests:
            sql = "SELECT date, _version FROM stored.results WHERE step = ? AND subject = ?"
            rows = self.store.columns(sql, [step, subject])
            return Digests.of_rows(rows["date"], rows["_version"])

        return self.once(("results", step, subject), load)


class Step(ABC):
    name: str

    version: ClassVar[int] = 1
    """Raise it when a change to the code changes the numbers: all stored results of the step become stale."""

    lead: ClassVar[int | None] = 0
    """How many of its dates before a run's --from are computed too: None for history that later steps read (curves),
    1 for an estimate that holds until the next one, 0 for the rest."""

    study: ClassVar[bool] = False
    """A study wants the newest date only, and its results for earlier dates stay as they were stamped."""

    @abstractmethod
    def subjects(self, context: Context) -> Sequence[str]:
        """The curves, series or top-level portfolios that it has work for. Results for any other are withdrawn."""

    @abstractmethod
    def wanted(self, context: Context, subject: str) -> Digests:
        """Every date that should have a result, with a hash of the inputs and settings on which that result rests."""

    @abstractmethod
    def compute(self, context: Context, subject: str, dates: Dates) -> Iterator[Batch]:
        """Results for these ascending dates, which may have gaps. Yield about every second, for progress and memory.

        If it raises, the planner narrows the fault down to its dates, and gives those the status `failed` and an alert.
        """
