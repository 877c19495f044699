"""The end of a run: deadlines, the record, the report, the delivery of alerts, and compaction. Each fails alone."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from ratecore.nightly.deadlines import check_deadlines
from ratecore.nightly.task_alerts import cause_of, record_ending, tell_now, working_settings
from ratecore.nightly.upgrade import announce_upgrade
from ratecore.pipeline.executor import Progress
from ratecore.publish.delivery import deliver
from ratecore.publish.record.keeping import keep_record
from ratecore.publish.report.site import write_reports
from ratecore.store.compaction import compact
from ratecore.text import count
from ratecore.workspace import Workspace

T = TypeVar("T")
_log = logging.getLogger("ratecore")


@dataclass(frozen=True)
class Published:
    report: Path | None
    failures: tuple[str, ...]


def publish(workspace: Workspace, progress: Progress) -> Published:
    tasks = _Tasks(workspace, progress)
    tasks.attempt("upgrade", lambda: announce_upgrade(workspace, progress))
    tasks.attempt("deadlines", lambda: check_deadlines(workspace))
    tasks.attempt("record", lambda: keep_record(workspace))
    tasks.attempt("catalog", workspace.store.update_catalog)
    report = tasks.attempt("report", lambda: write_reports(workspace))
    tasks.deliver()
    tasks.attempt("compaction", lambda: compact(workspace.store))
    tasks.attempt("publish", lambda: None)  # clears the alert of an Airflow task that never came this far
    return Published(report, tuple(tasks.failures))


def watch_deadlines(workspace: Workspace, progress: Progress) -> tuple[str, ...]:
    """Between runs: look for missing prices, and send if some are, or if a message is waiting. Returns failures.

    Otherwise it sends nothing, since that would split the digest of a run that is under way.
    """
    tasks = _Tasks(workspace, progress)
    raised = tasks.attempt("deadlines", lambda: check_deadlines(workspace))
    if raised or tasks.failures or _has_undelivered(workspace):
        tasks.deliver()
    return tuple(tasks.failures)


def send_alerts(workspace: Workspace) -> None:
    """Delivery alone."""
    _Tasks(workspace, Progress()).deliver()


def _has_undelivered(workspace: Workspace) -> bool:
    with workspace.store.snapshot() as store:
        return bool(store.rows("SELECT 1 FROM stored.alert_deliveries WHERE status = 'failed' LIMIT 1"))


class _Tasks:
    def __init__(self, workspace: Workspace, progress: Progress) -> None:
        self._workspace, self._progress = workspace, progress
        self.failures: list[str] = []

    def attempt(self, task: str, work: Callable[[], T]) -> T | None:
        try:
            result = work()
            record_ending(self._workspace, task, None)
        except Exception as error:
            _log.debug("%s failed", task, exc_info=error)
            self.failures.append(f"The task {task} failed: {cause_of(error)}.")
            (tell_now if task == "delivery" else record_ending)(self._workspace, task, cause_of(error))
            return None
        return result

    def deliver(self) -> None:
        for done in self.attempt("delivery", lambda: deliver(self._workspace, working_settings(self._workspace))) or ():
            alerts = count(done.alerts, "alert")
            if done.failure:
                self.failures.append(f"Could not send {alerts} to {done.route}: {done.failure}. The next run retries.")
            elif done.alerts:
                self._progress.say(f"Sent {alerts} to {done.route}.")
            if done.too_old:
                old = count(done.too_old, "alert")
                self._progress.say(f"Not sent to {done.route}: {old} about dates older than alerts.max_age_days.")
