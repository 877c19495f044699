"""One whole run: the inbox, every stage, then publishing."""

import datetime as dt
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from ratecore.errors import RatecoreError
from ratecore.ingest.intake import take_inbox, waiting_files
from ratecore.ingest.receiver import Intake
from ratecore.nightly.deadlines import next_change
from ratecore.nightly.publishing import publish
from ratecore.nightly.settled import Settled, is_set, state_of
from ratecore.nightly.task_alerts import check_store, watched
from ratecore.pipeline.executor import Outcome, Progress
from ratecore.pipeline.planner import Span
from ratecore.pipeline.workers import Workers, processes
from ratecore.settings.load import load_settings
from ratecore.settings.operations import DEFAULT_VARIABLE
from ratecore.steps.stages import STAGES, run_stage
from ratecore.store.manifest import DamagedStore
from ratecore.workspace import Workspace


@dataclass(frozen=True)
class Night:
    intake: Intake
    outcome: Outcome
    report: Path | None
    settled: Settled | None = None

    @property
    def ok(self) -> bool:
        return not self.intake.refusals and not self.outcome.failures


def run(workspace: Workspace, span: Span | None = None, progress: Progress | None = None) -> Night:
    started, last_commit = dt.datetime.now(dt.UTC), workspace.store.manifest().committed_at
    with workspace.store.catalog_lagging():
        night = _run(workspace, span, progress or Progress())
    is_whole = night.ok and span in (None, Span())
    return replace(night, settled=_settled(workspace, started, last_commit) if is_whole else None)


def _settled(workspace: Workspace, started: dt.datetime, last_commit: str) -> Settled | None:
    """None unless the run has seen all that is in the workspace. The state is taken first, so that nothing slips by."""
    state, settings, store = state_of(workspace), workspace.settings, workspace.store
    with suppress(RatecoreError, OSError), store.snapshot() as snapshot:
        sql = "SELECT id, stage FROM stored.runs WHERE committed_at > ?::TIMESTAMP"
        commits = snapshot.rows(sql, [last_commit or "-infinity"])
        # A task's alert may have been cleared after the report was written.
        is_own = all(number in store.own_transactions and stage != "tasks" for number, stage in commits)
        if is_own and not waiting_files(workspace.inbox) and load_settings(workspace.settings_path) == settings:
            variables = {DEFAULT_VARIABLE, *(route.url_env for route in settings.alerts.routes.values())}
            until = next_change(settings, started)
            return Settled(state, started.isoformat(), until.isoformat(), {name: is_set(name) for name in variables})
    return None


def _run(workspace: Workspace, span: Span | None, progress: Progress) -> Night:
    intake, outcome = Intake(), Outcome(failures=tuple(check_store(workspace)[1]))
    with Workers(processes() - 1) as workers:
        for stage in STAGES:
            try:
                with watched(workspace, "ingest" if stage == "checks" else stage):
                    if stage == "checks":
                        intake = take_inbox(workspace, progress, workers)
                    outcome += run_stage(workspace, stage, None, None if stage == "checks" else span, progress, workers)
            except DamagedStore as fault:  # the stages that do not need the file go on
                outcome += Outcome(failures=(str(fault),) * (str(fault) not in outcome.failures))
    published = publish(workspace, progress)
    return Night(intake, outcome + Outcome(failures=published.failures), published.report)
