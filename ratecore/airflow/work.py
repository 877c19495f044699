"""What the DAGs' tasks do. Each returns a line for every file or subject that failed and has an alert of its own.

Every task is a new process that imports this module, so each function imports only what it needs.
"""

from __future__ import annotations

import os
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, TypedDict

from ratecore.errors import RatecoreError, UsageError
from ratecore.pipeline.executor import Progress
from ratecore.settings.root import Settings
from ratecore.store.store import lock_bucket
from ratecore.workspace import Workspace

if TYPE_CHECKING:
    from ratecore.ingest.receiver import Intake


def named_workspace() -> Workspace:
    """The workspace at $RATECORE_HOME, unopened. A service's current folder means nothing, so there is no default."""
    if not os.environ.get("RATECORE_HOME"):
        raise UsageError("set RATECORE_HOME to the workspace in the environment of every Airflow service")
    return Workspace(Path(os.environ["RATECORE_HOME"]).expanduser().resolve())


def open_workspace() -> Workspace:
    return Workspace.open(named_workspace().root)


def wiring_settings() -> Settings:
    """A broken ratecore.toml must not make the DAGs vanish: they run on the defaults, and their tasks report it."""
    workspace = named_workspace()
    try:
        return workspace.settings
    except (UsageError, OSError):
        return Settings()


def ingest() -> Sequence[str]:
    from ratecore.ingest.intake import take_inbox
    from ratecore.nightly.task_alerts import check_store
    from ratecore.steps.stages import run_stage

    workspace = open_workspace()
    return [*check_store(workspace)[1], *_refusals(take_inbox(workspace)), *run_stage(workspace, "checks").failures]


class Batch(TypedDict):
    """What one task of a stage does. Names stay out, since Airflow would read a name as a template."""

    buckets: list[int]  # of locks: no two tasks share one, so none waits for another
    has_backlog: bool  # it first takes its share of the dates of all subjects


def batches(stage: str) -> list[Batch]:
    """A curve or series has a task to itself, and portfolios share a few. A long backlog gets as many as they may."""
    from ratecore.nightly.backlog import is_long
    from ratecore.steps.stages import subjects_of

    workspace = open_workspace()
    buckets = sorted({lock_bucket(subject) for subject in subjects_of(workspace, stage)})
    most, has_backlog = workspace.settings.airflow.portfolio_batches, is_long(workspace, stage)
    tasks = max(min(most, len(buckets)) if stage == "risk" else len(buckets), most if has_backlog else 0)
    return [Batch(buckets=buckets[task::tasks], has_backlog=has_backlog) for task in range(tasks)]


def share_backlog(stage: str) -> None:
    from ratecore.nightly.backlog import work_off
    from ratecore.nightly.catch_up import catch_up

    workspace, progress = open_workspace(), Progress()
    catch_up(workspace, stage, progress)
    progress.say(f"Computed {work_off(workspace, stage, progress)} results of the backlog.")


def subjects_in(stage: str, buckets: Sequence[int]) -> list[str]:
    from ratecore.steps.stages import subjects_of

    return [subject for subject in subjects_of(open_workspace(), stage) if lock_bucket(subject) in buckets]


def compute(stage: str, subjects: Sequence[str]) -> Sequence[str]:
    from ratecore.nightly.catch_up import catch_up
    from ratecore.steps.stages import run_stage

    workspace = open_workspace()
    store, progress = workspace.store, Progress()
    with ExitStack() as running:
        with ExitStack() as waiting:
            # One task may wait for a bucket. It plans once it has the lock, so a second would only fill a slot.
            buckets = {lock_bucket(subject) for subject in subjects}
            buckets = {each for each in buckets if store.try_lock(f"waiting-{stage}-{each}", waiting)}
            if not buckets:
                progress.say("An earlier task is waiting to do this work.")
                return ()
            # All waiting comes before catch_up, or what it found would be old by the time the stage starts. These locks
            # keep the next night's task from slipping in while the stage's own are handed over to run_stage.
            locks = [f"{stage}-{bucket}" for bucket in buckets]
            running.enter_context(store.holding(f"task-{lock}" for lock in locks))
        with store.holding(locks):
            catch_up(workspace, stage, progress)
        outcome = run_stage(workspace, stage, subjects_in(stage, list(buckets)), progress=progress)
    progress.say(f"Computed {outcome.computed} results and withdrew {outcome.withdrawn}.")
    return outcome.failures


def publish() -> Sequence[str]:
    from ratecore.nightly import publishing

    return publishing.publish(open_workspace(), Progress()).failures


def deadlines() -> Sequence[str]:
    from ratecore.nightly import publishing

    return publishing.watch_deadlines(open_workspace(), Progress())


def fetch() -> Sequence[str]:
    """A publisher that does not answer has no alert of its own, so it fails the task."""
    from ratecore.ingest.downloads import fetch as fetching

    fetched = fetching.fetch(open_workspace())
    if fetched.failures:
        raise RatecoreError("; ".join(fetched.failures))
    return _refusals(fetched.intake)


def _refusals(intake: Intake) -> list[str]:
    return [f"Refused {refusal.name}: {refusal.reason}" for refusal in intake.refusals]
