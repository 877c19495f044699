"""The planner: what a step should have, against what the store has."""

from __future__ import annotations

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ratecore.conventions.dates import Dates, Flags, Integers, as_dates
from ratecore.pipeline.fingerprints import Digests, Hashes, digest_of
from ratecore.pipeline.inputs import Reader
from ratecore.pipeline.step import Step
from ratecore.status import Status
from ratecore.store.snapshot import Snapshot

SLOTS, NEWEST = 16, -1
_DAYS_IN_A_SLOT = 56


def slots_of(dates: Dates) -> Integers:
    """The calendar is dealt out to the slots, eight weeks at a time, so that tasks can each take dates of their own."""
    return dates.astype(np.int64) // _DAYS_IN_A_SLOT % SLOTS


@dataclass(frozen=True)
class Span:
    """A run's --from and --to. With a `slot`, or `NEWEST`, only those dates are computed and none is withdrawn."""

    first: np.datetime64 | None = None
    last: np.datetime64 | None = None
    slot: int | None = None

    @staticmethod
    def of(first: dt.date | None, last: dt.date | None) -> Span:
        start, end = (None if day is None else np.datetime64(day, "D") for day in (first, last))
        return Span(start, end)

    def holds(self, dates: Dates) -> Flags:
        inside = np.ones(len(dates), bool)
        if self.first is not None:
            inside &= dates >= self.first
        if self.last is not None:
            inside &= dates <= self.last
        return inside


@dataclass(frozen=True)
class Ledger:
    """The stored results of one step and subject, in date order. `failures` has the message of each that failed."""

    dates: Dates
    fingerprints: Hashes
    versions: Integers
    failures: Mapping[np.datetime64, str]

    @staticmethod
    def empty() -> Ledger:
        return Ledger(as_dates([]), np.zeros(0, np.uint64), np.zeros(0, np.int64), {})


@dataclass(frozen=True)
class Plan:
    """The dates to compute with their fingerprints, and the dates whose results are to be withdrawn."""

    due: Digests
    withdrawn: Dates
    newest: np.datetime64 | None = None  # of all that is wanted in the span


def read_ledgers(store: Snapshot | Reader, steps: Sequence[type[Step]]) -> dict[str, dict[str, Ledger]]:
    """By the step's name, then by subject."""
    ledgers: dict[str, dict[str, Ledger]] = {step.name: {} for step in steps}
    if store.is_empty("results"):
        return ledgers
    stored = store.arrow(
        """SELECT step, subject, list(date ORDER BY date) AS dates, list(fingerprint ORDER BY date) AS fingerprints,
                  list(_version ORDER BY date) AS versions,
                  list({'date': date, 'message': message}) FILTER (status = ?) AS failures
           FROM stored.results WHERE step IN ? GROUP BY step, subject""",
        [Status.FAILED, list(ledgers)],
    )
    for step, subject, *lists, failures in zip(*stored.columns, strict=True):
        dates, fingerprints, versions = (items.values.to_numpy(zero_copy_only=False) for items in lists)
        messages = {np.datetime64(failure["date"]): failure["message"] for failure in failures.as_py() or ()}
        ledgers[step.as_py()][subject.as_py()] = Ledger(dates, fingerprints, versions, messages)
    return ledgers


def plan(step: Step | None, ledger: Ledger, span: Span) -> Plan:
    """Due is what is missing, stale or failed inside the span; withdrawn is what is stored there and not wanted.

    `step` is None for a subject that it no longer has.
    """
    if step is None:
        return Plan(Digests.none(), ledger.dates[span.holds(ledger.dates)])
    dates = step.dates()
    if step.study:
        dates = dates[Span(last=span.last).holds(dates)][-1:]
    wanted = Digests.combine(dates, step.hashes(dates), digest_of(step.name, step.version))
    span = _with_lead(span, dates, step.lead)
    failed = as_dates(list(ledger.failures))
    stored = Digests(ledger.dates, ledger.fingerprints).at(wanted.dates)
    due = span.holds(wanted.dates) & ((stored != wanted.values) | np.isin(wanted.dates, failed))
    unwanted = span.holds(ledger.dates) & ~np.isin(ledger.dates, wanted.dates)
    if step.study and len(wanted):
        unwanted &= (ledger.dates > wanted.dates[-1]) | np.isin(ledger.dates, failed)
    newest = max(dates[span.holds(dates)][-1:], default=None)
    if span.slot is not None:
        due &= dates == newest if span.slot == NEWEST else slots_of(dates) == span.slot
        unwanted[:] = False
    return Plan(Digests(wanted.dates[due], wanted.values[due]), ledger.dates[unwanted], newest)


def _with_lead(span: Span, dates: Dates, lead: int | None) -> Span:
    if span.first is None or lead == 0:
        return span
    before = dates[dates < span.first]
    return replace(span, first=None if lead is None or len(before) < lead else before[-lead])
