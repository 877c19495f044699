"""Carrying out the plan, a step and a subject at a time."""

from __future__ import annotations

import logging
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial

import duckdb
import numpy as np

from ratecore.conventions.dates import Dates, as_dates
from ratecore.errors import RatecoreError, UsageError
from ratecore.pipeline.fingerprints import Digests
from ratecore.pipeline.inputs import Context
from ratecore.pipeline.planner import Ledger, Plan, Span, plan, read_ledgers
from ratecore.pipeline.recorder import Recorder
from ratecore.pipeline.revisions import Revisions
from ratecore.pipeline.step import Batch, Step, in_groups
from ratecore.pipeline.workers import Share, Workers
from ratecore.settings.root import Settings
from ratecore.store.manifest import DamagedStore
from ratecore.store.transaction import Writing, utc_now

_NOT_THE_STEPS_FAULT = (OSError, MemoryError, DamagedStore, UsageError, duckdb.IOException, duckdb.OutOfMemoryException)
_MOST_RETRIES = 60
_log = logging.getLogger("ratecore")


class Progress:
    """Logs each piece of work as it starts. The command line draws bars instead."""

    def start(self, label: str, total: int | None = None) -> None:
        _log.info("%r: %s to do", label, "some" if total is None else total)

    def advance(self, count: int) -> None:
        """More of the piece in hand is done."""

    def say(self, message: str) -> None:
        _log.info(message)


@dataclass(frozen=True)
class Outcome:
    """How many results were computed and withdrawn, and a line for each subject that has failed ones."""

    computed: int = 0
    withdrawn: int = 0
    failures: tuple[str, ...] = ()

    def __add__(self, other: Outcome) -> Outcome:
        return Outcome(self.computed + other.computed, self.withdrawn + other.withdrawn, self.failures + other.failures)


def run_steps(
    writing: Writing,
    settings: Settings,
    steps: Sequence[type[Step]],
    subjects: Collection[str] | None,
    span: Span,
    progress: Progress,
    workers: Workers | None = None,
) -> Outcome:
    outcome, stored, workers = Outcome(), read_ledgers(writing.snapshot, steps), workers or Workers()
    for step in steps:
        context = step.context(settings, writing.snapshot)
        ledgers = stored[step.name]
        live = set(step.subjects(context))
        known, revisions = live | set(ledgers), Revisions(writing, step.writes)
        works = [
            _Work(writing, revisions, context, step, subject, ledgers.get(subject) or Ledger.empty(), progress)
            for subject in sorted(known if subjects is None else known & set(subjects))
        ]
        workers.begin_step()
        for done, work in enumerate(works, 1):
            work.start(span, work.subject in live, workers, len(works) - done)
        workers.collect(everything=True)
        outcome = sum((work.finish() for work in works), outcome)
        revisions.settle()
        writing.flush()
    return outcome


@dataclass
class _Work:
    """One step on one subject."""

    writing: Writing
    revisions: Revisions
    context: Context
    step: type[Step]
    subject: str
    ledger: Ledger
    progress: Progress

    _plan: Plan = field(init=False)
    _recorder: Recorder = field(init=False)
    _faults: dict[np.datetime64, str] = field(default_factory=dict)
    _retries: int = 0

    def start(self, span: Span, live: bool, workers: Workers, subjects_left: int) -> None:
        try:
            declared = self.step.declare(self.context, self.subject) if live else None
            planned = plan(declared, self.ledger, span)
        except _NOT_THE_STEPS_FAULT:
            raise
        except Exception as error:
            declared, planned = None, self._cannot_plan(error, span)
        self._recorder = Recorder(self.writing, self.revisions, self.step, self.subject, self.ledger, planned)
        self._recorder.withdraw(planned.withdrawn)
        self._plan = planned
        if declared and len(planned.due):
            self.progress.start(f"{self.step.name} {self.subject}", len(planned.due))
            self._share_out(declared, planned.due.dates, workers, subjects_left)

    def finish(self) -> Outcome:
        """Call it once the workers have handed over."""
        self._recorder.record_faults(self._faults)
        computed = max(len(self._plan.due) - len(self._recorder.failures), 0)
        return Outcome(computed, len(self._plan.withdrawn), self._summary())

    def _cannot_plan(self, error: Exception, span: Span) -> Plan:
        """With no dates to blame, the failure is recorded under today's. A slot leaves that to the whole stage."""
        today = as_dates([np.datetime64(utc_now(), "D")] if span.slot is None else [])
        cause = f"it cannot tell what is due, so its results may be stale: {_cause(error)}"
        self._faults |= dict.fromkeys(today, cause)
        return Plan(Digests.combine(today), as_dates([]))

    def _share_out(self, step: Step, dates: Dates, workers: Workers, subjects_left: int) -> None:
        """The newest share is done first, so that a backfill cut short never passes for an earlier night."""
        groups, store = in_groups(dates, step.dates_a_share or len(dates)), self.writing.snapshot
        for done, group in enumerate([groups[-1], *groups[:-1]], 1):
            workers.collect()
            share = Share(self.step, self.subject, group, self.context.settings, store.folder, store.files)
            may_leave = step.dates_a_share and (done > 1 or len(groups) == 1)
            if not (
                may_leave and workers.take(share, partial(self._receive, group), len(groups) - done + subjects_left)
            ):
                self._compute(step, group)
            self.writing.checkpoint(self.revisions.settle)

    def _receive(self, dates: Dates, batches: Iterable[Batch]) -> None:
        self._attempt(lambda: batches)
        if len(left := self._recorder.outstanding(dates)):
            self._compute(self.step.declare(self.context, self.subject), left)

    def _compute(self, step: Step, dates: Dates) -> None:
        """Compute the dates, halving any group that raises until the fault is pinned on single days."""
        groups = [dates]
        while groups:
            group = groups.pop()
            cause = self._attempt(partial(step.compute, group))
            left = self._recorder.outstanding(group)
            if len(left) and len(group) > 1 and self._retries < _MOST_RETRIES:
                self._retries += 1
                groups += [half for half in reversed(np.array_split(left, 2)) if len(half)]
            else:
                self._faults |= dict.fromkeys(left, cause)

    def _attempt(self, batches: Callable[[], Iterable[Batch]]) -> str:
        """Record what the step yields; return the reason for any date that it leaves out."""
        try:
            for batch in batches():
                self.progress.advance(self._recorder.record(batch))
        except _NOT_THE_STEPS_FAULT:
            raise
        except Exception as error:
            return _cause(error)
        return "the step gave no result"

    def _summary(self) -> tuple[str, ...]:
        if not (recorder := self._recorder).failures:
            return ()
        date, message = max(recorder.failures.items())
        others = f" and {len(recorder.failures) - 1} earlier days" if len(recorder.failures) > 1 else ""
        return (f"{self.step.name} failed for {self.subject} on {date}{others}: {message}",)


def _cause(error: Exception) -> str:
    _log.debug("a step raised", exc_info=error)
    return (str(error) if isinstance(error, RatecoreError) else f"{type(error).__name__}: {error}").rstrip(".")
