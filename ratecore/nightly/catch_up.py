"""Keeping a stage from reading half of a night.

Under Airflow one night's stages can overlap the next one's: a risk task may start when a newer date has its curve but
not yet its covariance. It would store, and alert on, a result that is replaced a moment later. So a stage first sees
the earlier ones done. As a rule nothing is due there; if something is, the locks make it wait for the task that has the
work in hand, or it does the work and that task finds none.
"""

import logging

from ratecore.nightly.task_alerts import failing_tasks
from ratecore.pipeline.executor import Progress
from ratecore.settings.root import Settings
from ratecore.steps.stages import STAGES, due_dates, run_stage, steps_of
from ratecore.store.snapshot import Snapshot
from ratecore.workspace import Workspace

_MOST_ROUNDS = 8
_log = logging.getLogger("ratecore")


def catch_up(workspace: Workspace, stage: str, progress: Progress) -> None:
    """Stages whose own task is failing are left alone: their fault must not become this one's."""
    earlier = STAGES[STAGES.index("curves") : STAGES.index(stage)]
    try:
        for _ in range(_MOST_ROUNDS if earlier else 0):
            if _round(workspace, earlier, progress):
                return
    except Exception:
        _log.exception("going on without the stages before %s", stage)


def _round(workspace: Workspace, stages: tuple[str, ...], progress: Progress) -> bool:
    """Run the first stage that has work. True if none has, and no input came in the meantime."""
    with workspace.store.snapshot() as store:
        seen, failing = _ingests(store), failing_tasks(store)
        for stage in stages:
            if stage not in failing and (subjects := _due_subjects(store, workspace.settings, stage)):
                run_stage(workspace, stage, subjects, progress=progress)
                return False
    with workspace.store.snapshot() as store:
        return _ingests(store) == seen


def _ingests(store: Snapshot) -> int:
    return int(store.rows("SELECT count(*) FROM runs WHERE stage = 'ingest'")[0][0])


def _due_subjects(store: Snapshot, settings: Settings, stage: str) -> set[str]:
    """Nothing reads a study."""
    return {subject for subject, _ in due_dates(store, settings, [step for step in steps_of(stage) if not step.study])}
