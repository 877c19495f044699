"""The steps of a night by stage, and the running of one stage. The command line and Airflow both come through here."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

from ratecore.ingest.checks import steps as checks
from ratecore.ingest.inputs import INGEST_LOCK
from ratecore.pipeline.executor import Outcome, Progress, run_steps
from ratecore.pipeline.inputs import Context
from ratecore.pipeline.planner import SLOTS, Ledger, Plan, Span, plan, read_ledgers
from ratecore.pipeline.step import Step, in_order
from ratecore.pipeline.workers import Workers
from ratecore.settings.root import Settings
from ratecore.steps import real_rate, short_rate
from ratecore.steps.backtests import horizons
from ratecore.steps.backtests import step as backtests
from ratecore.steps.covariances import step as covariances
from ratecore.steps.curves import spreads
from ratecore.steps.curves import step as curves
from ratecore.steps.gaussian import daily, estimates, hedges, volatilities
from ratecore.steps.regulation import reviews
from ratecore.steps.regulation import step as regulation
from ratecore.steps.risk import step as risk
from ratecore.steps.term_premium import step as term_premium
from ratecore.store.snapshot import Snapshot
from ratecore.store.store import Store, lock_bucket
from ratecore.store.transaction import instalments
from ratecore.workspace import Workspace

STAGES = ("checks", "curves", "models", "risk")
_GAUSSIAN = (volatilities, estimates, daily, hedges)
_MODULES = (
    checks,
    curves,
    spreads,
    covariances,
    term_premium,
    short_rate,
    real_rate,
    *_GAUSSIAN,
    risk,
    backtests,
    horizons,
    regulation,
    reviews,
)
STEPS: list[type[Step]] = in_order([step for module in _MODULES for step in module.STEPS])


def steps_of(stage: str) -> list[type[Step]]:
    return [step for step in STEPS if step.stage == stage]


def subjects_of(workspace: Workspace, stage: str) -> list[str]:
    """Every subject that a stage may have work for, those whose results are to be withdrawn included."""
    steps = steps_of(stage)
    with workspace.store.snapshot() as store:
        known = store.rows("SELECT DISTINCT subject FROM stored.results WHERE step IN ?", [[s.name for s in steps]])
        context = Context(workspace.settings, store)
        live = {subject for step in steps for subject in step.subjects(context)}
        return sorted(live | {subject for (subject,) in known})


def run_stage(
    workspace: Workspace,
    stage: str,
    subjects: Collection[str] | None = None,
    span: Span | None = None,
    progress: Progress | None = None,
    workers: Workers | None = None,
) -> Outcome:
    """Compute what is due in a stage, for some subjects or all. It is one commit unless it takes over a minute.

    The plan is made once the subjects' locks are held, so whoever comes second finds the work done.
    """
    progress = progress or Progress()
    subjects = subjects_of(workspace, stage) if subjects is None else subjects
    if not subjects:
        return Outcome()
    with (
        holding_stage(workspace.store, stage, subjects, progress),
        instalments(workspace.store, stage, workspace.settings.for_the_record()) as writing,
    ):
        return run_steps(writing, workspace.settings, steps_of(stage), subjects, span or Span(), progress, workers)


def subject_locks(stage: str, subjects: Collection[str]) -> set[str]:
    return {INGEST_LOCK} if stage == "checks" else {f"{stage}-{lock_bucket(subject)}" for subject in subjects}


def slot_lock(stage: str, slot: int) -> str:
    return f"{stage}-slot-{slot}"


@contextmanager
def holding_stage(store: Store, stage: str, subjects: Collection[str], progress: Progress) -> Iterator[None]:
    """The sole right to these subjects' results. Nobody starts on a slot of dates while their locks are held."""
    waiting = partial(progress.say, f"Waiting for another run to finish its {stage}.")
    with store.holding(subject_locks(stage, subjects), waiting):
        for slot in range(SLOTS):
            store.wait_for(slot_lock(stage, slot), waiting)
        yield


def due_dates(store: Snapshot, settings: Settings, steps: Sequence[type[Step]]) -> Iterator[tuple[str, Plan]]:
    """The plan of each step and subject that has a missing or stale result. Failures do not count."""
    stored = read_ledgers(store, steps)
    for step in steps:
        context, ledgers = step.context(settings, store), stored[step.name]
        for subject in step.subjects(context):
            ledger = replace(ledgers.get(subject) or Ledger.empty(), failures={})
            try:
                planned = plan(step.declare(context, subject), ledger, Span())
            except Exception:  # the stage's own run reports a subject that cannot be planned
                continue
            if len(planned.due):
                yield subject, planned
