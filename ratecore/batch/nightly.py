"""One whole run: the inbox, every stage, then publishing."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from ratecore.batch.executor import Outcome, run_stage
from ratecore.batch.inbox import take_inbox
from ratecore.batch.ingest import Intake
from ratecore.batch.planner import Span
from ratecore.batch.progress import Progress
from ratecore.batch.publishing import publish
from ratecore.batch.task_alerts import watched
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
