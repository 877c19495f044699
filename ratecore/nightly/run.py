"""One whole run: the inbox, every stage, then publishing."""

from dataclasses import dataclass
from pathlib import Path

from ratecore.ingest.intake import take_inbox
from ratecore.ingest.receiver import Intake
from ratecore.nightly.publishing import publish
from ratecore.nightly.task_alerts import check_store, watched
from ratecore.pipeline.executor import Outcome, Progress
from ratecore.pipeline.planner import Span
from ratecore.pipeline.workers import Workers, processes
from ratecore.steps.stages import STAGES, run_stage
from ratecore.store.manifest import DamagedStore
from ratecore.workspace import Workspace


@dataclass(frozen=True)
class Night:
    intake: Intake
    outcome: Outcome
    report: Path | None

    @property
    def ok(self) -> bool:
        return not self.intake.refusals and not self.outcome.failures


def run(workspace: Workspace, span: Span | None = None, progress: Progress | None = None) -> Night:
    with workspace.store.catalog_lagging():
        return _run(workspace, span, progress or Progress())


def _run(workspace: Workspace, span: Span | None, progress: Progress) -> Night:
    intake, outcome = Intake(), Outcome(failures=tuple(check_store(workspace)[1]))
    with Workers(processes() - 1) as workers:
        for stage in STAGES:
            try:
                with watched(workspace, "ingest" if stage == "checks" else stage):
                    if stage == "checks":
                        intake = take_inbox(workspace, progress)
                    outcome += run_stage(workspace, stage, None, None if stage == "checks" else span, progress, workers)
            except DamagedStore as fault:  # the stages that do not need the file go on
                outcome += Outcome(failures=(str(fault),) * (str(fault) not in outcome.failures))
    published = publish(workspace, progress)
    return Night(intake, outcome + Outcome(failures=published.failures), published.report)
