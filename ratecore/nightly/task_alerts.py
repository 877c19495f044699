"""Alerts about ratecore itself: a task that fails as a whole, or a damaged store, until that is mended."""

import json
import logging
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ratecore.errors import RatecoreError, UsageError
from ratecore.pipeline.fingerprints import repr_hash
from ratecore.pipeline.step import Alert, alert_rows
from ratecore.publish.delivery import deliver
from ratecore.publish.digest import Digest, OpenAlert
from ratecore.publish.routes import NotSent, routes_of
from ratecore.settings.root import Settings
from ratecore.store.manifest import DamagedStore
from ratecore.store.snapshot import Snapshot
from ratecore.store.transaction import transaction, utc_now
from ratecore.text import count, valid_utf8
from ratecore.workspace import Workspace

KIND = "task_failed"
STORE = "store"  # the task of finding the store sound
_log = logging.getLogger("ratecore")


def cause_of(error: BaseException) -> str:
    text = str(error) if isinstance(error, RatecoreError) else f"{type(error).__name__}: {error}"
    return valid_utf8(text.rstrip("."))


def failing_tasks(store: Snapshot) -> set[str]:
    if store.is_empty("_alerts"):
        return set()
    return {task for (task,) in store.rows(f"SELECT subject FROM stored._alerts WHERE kind = '{KIND}'")}


def record_ending(workspace: Workspace, task: str, cause: str | None) -> None:
    """Raise the task's alert unless it has one; with no cause, clear it. One that cannot be stored is sent now."""
    try:
        _store_ending(workspace, task, cause)
    except Exception:
        if cause is None:
            raise
        _log.debug("the failure of %s could not be stored", task, exc_info=True)
        _send_unstored(workspace, _alert(task, cause))


@contextmanager
def watched(workspace: Workspace, task: str) -> Iterator[None]:
    """An exception is recorded and delivered, and then goes on its way."""
    try:
        yield
    except Exception as error:
        tell_now(workspace, STORE if isinstance(error, DamagedStore) else task, cause_of(error))
        raise
    record_ending(workspace, task, None)


def tell_now(workspace: Workspace, task: str, cause: str) -> None:
    """Record a failure and send all that is unsent; or, if the store allows neither, send this alone."""
    record_ending(workspace, task, cause)
    try:
        deliver(workspace, working_settings(workspace))
    except Exception:
        _log.debug("the failure of %s could not be delivered", task, exc_info=True)
        _send_unstored(workspace, _alert(task, cause))


def check_store(workspace: Workspace, by_content: bool = False) -> tuple[int, list[str]]:
    """As `Store.verify`, with the alert about damage sent or cleared. While there is one, every file is read."""
    with suppress(DamagedStore), workspace.store.snapshot() as store:
        by_content = by_content or STORE in failing_tasks(store)
    checked, faults = workspace.store.verify(workspace.root, by_content)
    if faults:
        more = f" {count(len(faults) - 1, 'more file')} too: see `ratecore verify`" if len(faults) > 1 else ""
        tell_now(workspace, STORE, f"{faults[0]}{more}".rstrip("."))
    elif by_content:
        record_ending(workspace, STORE, None)
    return checked, faults


def working_settings(workspace: Workspace) -> Settings:
    """The settings; while ratecore.toml is broken, the routes last recorded, so that someone hears of that too."""
    with suppress(UsageError):
        return workspace.settings
    with suppress(RatecoreError, ValueError, KeyError, IndexError), workspace.store.snapshot() as store:
        recorded = store.rows("SELECT settings FROM runs WHERE settings <> '' ORDER BY committed_at DESC LIMIT 1")
        return Settings.model_validate({"alerts": json.loads(recorded[0][0])["alerts"]})
    return Settings()


def _alert(task: str, cause: str) -> Alert:
    """The time is part of its identity: a task that fails again after it has recovered is news again."""
    now = utc_now()
    text = (
        f"The task {task} failed at {now:%H:%M} UTC: {cause}. What it was to do is still due, and the next run tries "
        "again. See its log and `ratecore status`."
    )
    if task == STORE:
        text = f"The store is damaged, and results may be missing or stale until it is mended: {cause}."
    return Alert(now.date(), KIND, "critical", task, text, now.isoformat(), clears=True)


def _store_ending(workspace: Workspace, task: str, cause: str | None) -> None:
    if cause is None:
        with workspace.store.snapshot() as store:
            if task not in failing_tasks(store):
                return
    Workspace.open(workspace.root)  # an unmounted folder must not be given a store
    with workspace.store.holding(["tasks"]), transaction(workspace.store, "tasks") as writing:
        raised = writing.snapshot.rows(
            "SELECT _version FROM stored._alerts WHERE kind = ? AND subject = ?", [KIND, task]
        )
        if cause is None:
            writing.retire([version for (version,) in raised])
        elif not raised:
            writing.add("_alerts", alert_rows([_alert(task, cause)]))
            writing.failed += 1


def _send_unstored(workspace: Workspace, alert: Alert) -> None:
    """With no store to remember it, an empty file in the temporary folder keeps it to one message a day."""
    unstored = OpenAlert("none: not stored", utc_now().date(), KIND, alert.severity, alert.subject, alert.message)
    digest = Digest([unstored])
    for route in routes_of(working_settings(workspace).alerts):
        name = f"ratecore-{int(repr_hash(str(workspace.root), route.name)):x}-{alert.date}.sent"
        with suppress(NotSent, OSError):
            marker = Path(tempfile.gettempdir(), name)
            if route.takes(unstored) and not marker.exists():
                route.send(digest.title, digest.body, digest.severity)
                marker.touch()
