"""Carrying out the plan, a step and a subject at a time."""

from __future__ import annotations

import logging
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import duckdb
import numpy as np

from ratecore.errors import RatecoreError, UsageError
from ratecore.pipeline.context import Context
from ratecore.pipeline.fingerprints import Dates, Digests
from ratecore.pipeline.planner import Ledger, Span, plan, read_ledgers
from ratecore.pipeline.progress import Progress
from ratecore.pipeline.recorder import Recorder
from ratecore.pipeline.step import Step
from ratecore.settings.root import Settings
from ratecore.store.manifest import DamagedStore
from ratecore.store.transaction import utc_now
from ratecore.store.writing import Writing

_NOT_THE_STEPS_FAULT = (OSError, MemoryError, DamagedStore, UsageError, duckdb.IOException, duckdb.OutOfMemoryException)
_MOST_RETRIES = 60
_log = logging.getLogger("ratecore")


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
) -> Outcome:
    outcome, stored = Outcome(), read_ledgers(writing.snapshot, steps)
    for step in steps:
        context = step.context(settings, writing.snapshot)
        ledgers = stored[step.name]
        live = set(step.subjects(context))
        known = live | set(ledgers)
        for subject in sorted(known if subjects is None else known & set(subjects)):
            work = _Work(writing, context, step, subject, ledgers.get(subject) or Ledger.empty(), progress)
            outcome += work.run(span, subject in live)
        writing.flush()
    return outcome


@dataclass(frozen=True)
class _Work:
    """One step on one subject."""

    writing: Writing
    context: Context
    step: type[Step]
    subject: str
    ledger: Ledger
    progress: Progress

    def run(self, span: Span, live: bool) -> Outcome:
        try:
            declared = self.step.declare(self.context, self.subject) if live else None
            planned = plan(declared, self.ledger, span)
        except _NOT_THE_STEPS_FAULT:
            raise
        except Exception as error:
            return self._cannot_plan(error)
        recorder = Recorder(self.writing, self.step, self.subject, self.ledger, planned.due)
        recorder.withdraw(planned.withdrawn)
        if declared and len(planned.due):
            self.progress.start(f"{self.step.name} {self.subject}", len(planned.due))
            recorder.record_faults(self._compute(declared, recorder, planned.due.dates))
        return Outcome(len(planned.due) - len(recorder.failures), len(planned.withdrawn), self._summary(recorder))

    def _cannot_plan(self, error: Exception) -> Outcome:
        """With no dates to blame, the failure is recorded under today's."""
        today = np.datetime64(utc_now(), "D")
        recorder = Recorder(self.writing, self.step, self.subject, self.ledger, Digests.combine([today]))
        recorder.record_faults({today: f"it cannot tell what is due, so its results may be stale: {_cause(error)}"})
        return Outcome(failures=self._summary(recorder))

    def _compute(self, step: Step, recorder: Recorder, dates: Dates) -> dict[np.datetime64, str]:
        """Compute the dates, halving any group that raises until the fault is pinned on single days."""
        faults: dict[np.datetime64, str] = {}
        groups, retries = [dates], 0
        while groups:
            group = groups.pop()
            cause = self._attempt(step, recorder, group)
            left = recorder.outstanding(group)
            if len(left) and len(group) > 1 and retries < _MOST_RETRIES:
                retries += 1
                groups += [half for half in reversed(np.array_split(left, 2)) if len(half)]
            else:
                faults |= dict.fromkeys(left, cause)
        return faults

    def _attempt(self, step: Step, recorder: Recorder, dates: Dates) -> str:
        """Record what the step yields; return the reason for any date that it leaves out."""
        try:
            for batch in step.compute(dates):
                self.progress.advance(recorder.record(recorder.prepare(batch)))
        except _NOT_THE_STEPS_FAULT:
            raise
        except Exception as error:
            return _cause(error)
        return "the step gave no result"

    def _summary(self, recorder: Recorder) -> tuple[str, ...]:
        if not recorder.failures:
            return ()
        date, message = max(recorder.failures.items())
        others = f" and {len(recorder.failures) - 1} earlier days" if len(recorder.failures) > 1 else ""
        return (f"{self.step.name} failed for {self.subject} on {date}{others}: {message}",)


def _cause(error: Exception) -> str:
    _log.debug("a step raised", exc_info=error)
    return (str(error) if isinstance(error, RatecoreError) else f"{type(error).__name__}: {error}").rstrip(".")
