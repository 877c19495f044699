"""A long backlog of a stage's dates, which any number of tasks work off together, on any machines.

Each takes a free slot of dates, for all subjects, commits it and looks for another. Whatever they leave is still due,
and the run of the whole stage that follows computes it.

A slot's holder checks that no subject is locked, and the holder of a subject waits for all slots. So no two write the
same result.
"""

from __future__ import annotations

from contextlib import ExitStack
from dataclasses import dataclass

import numpy as np

from ratecore.pipeline.executor import Progress, run_steps
from ratecore.pipeline.planner import NEWEST, Span, slots_of
from ratecore.pipeline.step import Step
from ratecore.steps.stages import due_dates, holding_stage, slot_lock, steps_of, subject_locks
from ratecore.store.transaction import instalments
from ratecore.workspace import Workspace


@dataclass(frozen=True)
class Backlog:
    subjects: set[str]
    slots: set[int]
    results: int
    lacks_newest: bool

    @staticmethod
    def of(workspace: Workspace, stage: str) -> Backlog:
        with workspace.store.snapshot() as store:
            plans = list(due_dates(store, workspace.settings, _shared_steps(stage)))
        return Backlog(
            {subject for subject, _ in plans},
            {slot for _, plan in plans for slot in np.unique(slots_of(plan.due.dates)).tolist()},
            sum(len(plan.due) for _, plan in plans),
            any(plan.due.dates[-1] == plan.newest for _, plan in plans),
        )


def is_long(workspace: Workspace, stage: str) -> bool:
    """Whether more tasks would repay their start."""
    if not (shares := [step.dates_a_share or 0 for step in _shared_steps(stage)]):
        return False
    backlog = Backlog.of(workspace, stage)
    return len(backlog.slots) > 2 and backlog.results > 4 * min(shares)


def work_off(workspace: Workspace, stage: str, progress: Progress) -> int:
    """Compute slots for as long as one is due and free. Returns the number of results."""
    store, tried, computed = workspace.store, set[int](), 0
    while True:
        with ExitStack() as held:
            with store.lock(f"{stage}-backlog"):
                backlog = Backlog.of(workspace, stage)
                # The newest date goes first, so that a backfill cut short never passes for an earlier night.
                if backlog.lacks_newest and NEWEST not in tried and _are_free(workspace, stage, backlog):
                    with holding_stage(store, stage, backlog.subjects, progress):
                        computed += _compute(workspace, stage, backlog, NEWEST, progress)
                    tried.add(NEWEST)
                free = (slot for slot in sorted(backlog.slots - tried) if store.try_lock(slot_lock(stage, slot), held))
                if (slot := next(free, None)) is None or not _are_free(workspace, stage, backlog):
                    return computed
            tried.add(slot)
            computed += _compute(workspace, stage, backlog, slot, progress)


def _shared_steps(stage: str) -> list[type[Step]]:
    """Those whose dates stand alone, and that need no other step of their stage."""
    steps = steps_of(stage)
    return [step for step in steps if step.dates_a_share and not any(map(step.follows, steps))]


def _are_free(workspace: Workspace, stage: str, backlog: Backlog) -> bool:
    with ExitStack() as held:
        return all(workspace.store.try_lock(name, held) for name in subject_locks(stage, backlog.subjects))


def _compute(workspace: Workspace, stage: str, backlog: Backlog, slot: int, progress: Progress) -> int:
    settings, steps = workspace.settings, _shared_steps(stage)
    with instalments(workspace.store, stage, settings.for_the_record()) as writing:
        return run_steps(writing, settings, steps, backlog.subjects, Span(slot=slot), progress).computed
