"""The end of a run: the report, the delivery of alerts, and compaction."""

from dataclasses import dataclass
from pathlib import Path

from ratecore.batch.progress import Progress
from ratecore.store.compaction import compact
from ratecore.workspace import Workspace


@dataclass(frozen=True)
class Published:
    report: Path | None
    failures: tuple[str, ...] = ()


def publish(workspace: Workspace, progress: Progress) -> Published:
    compact(workspace.store)
    return Published(None)
