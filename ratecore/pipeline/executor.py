"""Carrying out the plan, a wave of steps at a time."""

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
from ratecore.pipeline.shares import Share
from ratecore.pipeline.step import Batch, Step, in_groups, in_waves
from ratecore.pipeline.workers import Workers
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
    outcome, stored = Outcome(), read_ledgers(writing.snapshot, steps)
    for wave in in_waves(steps):
        works, revisions = list[_Work](), [Revisions(writing, step.writes) for step in wave]
        for step, revised in zip(wave, revisions, strict=True):
            context, ledgers = step.context(settings, writing.snapshot), stored[step.name]
            live = set(step.subjects(context))
            known = live | set(ledgers)
            for subject in sorted(known if subjects is None else known & set(subjects)):
                works.append(_Work(writing, revised, context, step, subject, ledgers.get(subject) or Ledger.empty()))
                works[-1].plan(span, subject in live)
        _carry_out(works, writing, partial(_settle, revisions), progress, workers or Workers())
        outcome = sum((work.finish() for work in works), outcome)
        _settle(revisions)
        writing.flush()
    return outcome


def _settle(revisions: list[Revisions]) -> None:
    for each in revisions:
        each.settle()


def _carry_out(
    works: list[_Work], writing: Writing, settle: Callable[[], None], progress: Progress, workers: Workers
) -> None:
    """Work that cannot be split goes first, so that the processes end together on small shares."""
    owners = {
        share: work for work in sorted(works, key=lambda each: bool(each.step.dates_a_share)) for share in work.shares()
    }
    shown, begun = None, set[_Work]()
    for share, batches in workers.deal(list(owners), len(owners) > len(set(owners.values()))):
        work = owners[share]
        if batches is None and work is not shown:
            shown = work
            progress.start(f"{work.step.name} {work.subject}", work.due)
            progress.advance(work.done)
        work.take(share.dates, batches, progress.advance if work is shown else lambda _: None)
        begun = {each for each in (*begun, work) if each.lacks_newest}
        if not begun:  # a backfill that is cut short must never pass for an earlier night
            writing.checkpoint(settle)


@dataclass(eq=False)
class _Work:
    """One step on one subject."""

    writing: Writing
    revisions: Revisions
    context: Context
    step: type[Step]
    subject: str
    ledger: Ledger

    done: int = 0
    lacks_newest: bool = True
    _plan: Plan = field(init=False)
    _declared: Step | None = None  # until its last share is in
    _recorder: Recorder = field(init=False)
    _faults: dict[np.datetime64, str] = field(default_factory=dict)
    _retries: int = 0

    @property
    def due(self) -> int:
        return len(self._plan.due)

    def plan(self, span: Span, live: bool) -> None:
        try:
            declared = self.step.declare(self.context, self.subject) if live else None
            self._plan = plan(declared, self.ledger, span)
            self._declared = declared if self.due else None
        except _NOT_THE_STEPS_FAULT:
            raise
        except Exception as error:
            self._plan = self._cannot_plan(error, span)
        self._recorder = Recorder(self.writing, self.revisions, self.step, self.subject, self.ledger, self._plan)
        self._recorder.withdraw(self._plan.withdrawn)

    def shares(self) -> list[Share]:
        """The newest first."""
        store, settings = self.writing.snapshot, self.context.settings
        groups = in_groups(self._plan.due.dates, self._declared.share_size or self.due) if self._declared else []
        in_order = [*groups[-1:], *groups[:-1]]
        return [Share(self.step, self.subject, dates, settings, store.folder, store.files) for dates in in_order]

    def take(self, dates: Dates, batches: Iterable[Batch] | None, advance: Callable[[int], None]) -> None:
        """Record a share, and compute whatever a worker has not."""
        assert self._declared is not None
        self._attempt(lambda: batches or (), advance)
        if len(left := self._recorder.outstanding(dates)):
            self._compute(self._declared, left, advance)
        self.done += len(dates)
        self.lacks_newest &= bool(dates[-1] != self._plan.due.dates[-1])
        if self.done == self.due:
            self._declared = None

    def finish(self) -> Outcome:
        """Call it once the workers have handed over."""
        self._recorder.record_faults(self._faults)
        computed = max(self.due - len(self._recorder.failures), 0)
        return Outcome(computed, len(self._plan.withdrawn), self._summary())

    def _cannot_plan(self, error: Exception, span: Span) -> Plan:
        """With no dates to blame, the failure is recorded under today's. A slot leaves that to the whole stage."""
        today = as_dates([np.datetime64(utc_now(), "D")] if span.slot is None else [])
        cause = f"it cannot tell what is due, so its results may be stale: {_cause(error)}"
        self._faults |= dict.fromkeys(today, cause)
        return Plan(Digests.combine(today), as_dates([]))

    def _compute(self, step: Step, dates: Dates, advance: Callable[[int], None]) -> None:
        """Compute the dates, halving any group that raises until the fault is pinned on single days."""
        groups = [dates]
        while groups:
            group = groups.pop()
            cause = self._attempt(partial(step.compute, group), advance)
            left = self._recorder.outstanding(group)
            if len(left) and len(group) > 1 and self._retries < _MOST_RETRIES:
                self._retries += 1
                groups += [half for half in reversed(np.array_split(left, 2)) if len(half)]
            else:
                self._faults |= dict.fromkeys(left, cause)

    def _attempt(self, batches: Callable[[], Iterable[Batch]], advance: Callable[[int], None]) -> str:
        """Record what the step yields; return the reason for any date that it leaves out."""
        try:
            for batch in batches():
                advance(self._recorder.record(batch))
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
