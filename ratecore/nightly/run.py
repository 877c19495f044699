"""One whole run: the inbox, every stage, then publishing."""

from dataclasses import dataclass
from pathlib import Path

from ratecore.ingest.intake import Intake, take_inbox
from ratecore.nightly.publishing import publish
from ratecore.nightly.task_alerts import watched
from ratecore.pipeline.executor import Outcome, Progress
from ratecore.pipeline.planner import Span
from ratecore.steps.stages import run_stage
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
    progress = progress or Progress()
    with watched(workspace, "ingest"):
        intake = take_inbox(workspace, progress)
        outcome = run_stage(workspace, "checks", progress=progress)
    for stage in ("curves", "models", "risk"):
        with watched(workspace, stage):
            outcome += run_stage(workspace, stage, span=span, progress=progress)
    published = publish(workspace, progress)
    return Night(intake, outcome + Outcome(failures=published.failures), published.report)
