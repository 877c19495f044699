"""What becomes of a stored alert: it is sent, and someone acknowledges it.

Each route gets one digest, which every run tries to send until it arrives, and then never again.
"""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum, auto

from ratecore.errors import RatecoreError, UsageError
from ratecore.ingest.journal import journalled, record_rows
from ratecore.publish.digest import Digest, OpenAlert
from ratecore.publish.routes import NotSent, Route, routes_of
from ratecore.settings.operations import AlertSettings
from ratecore.settings.root import Settings
from ratecore.store.transaction import Transaction, transaction, utc_now
from ratecore.text import valid_utf8
from ratecore.workspace import Workspace

_LOCK = "delivery"
_ABOUT_THE_PRESENT = ("missing_prices", "missing_fixings", "task_failed", "restatement")
"""These are dated by their start, and are news for as long as they are open."""


class DeliveryStatus(StrEnum):
    SENT = auto()
    FAILED = auto()
    TOO_OLD = auto()
    DROPPED = auto()  # it failed, and was no longer due by the next attempt


@dataclass(frozen=True)
class Delivery:
    """What one run did on one route: the alerts in its digest, and those newly passed over for their age."""

    route: str
    alerts: int
    too_old: int
    failure: str | None


@dataclass(frozen=True)
class _Record:
    severity: str
    status: str
    reason: str | None


def deliver(workspace: Workspace, settings: Settings) -> list[Delivery]:
    """Each route has a commit of its own, so that a kill while one hangs does not make the others send again."""
    deliveries = []
    for route in routes_of(settings.alerts):
        with (
            workspace.store.holding([_LOCK]),
            transaction(workspace.store, "delivery", settings.for_the_record()) as writing,
        ):
            report = _report_link(workspace, settings.alerts)
            deliveries.append(_deliver(writing, route, settings.alerts.max_age_days, report))
    return deliveries


def _deliver(writing: Transaction, route: Route, max_age_days: int, report: str) -> Delivery:
    stored = writing.snapshot.rows(
        "SELECT id, _version, severity, status, reason FROM stored.alert_deliveries WHERE route = ?", [route.name]
    )
    before = {row[0]: _Record(*row[2:]) for row in stored}
    rows = writing.snapshot.rows(
        """SELECT id, date, kind, severity, subject, message FROM alerts
           WHERE state = 'open' AND NOT restated ORDER BY id"""
    )
    unsent = [a for a in (OpenAlert(*row) for row in rows) if route.takes(a) and not _was_sent(a, before.get(a.id))]
    oldest = utc_now().date() - dt.timedelta(days=max_age_days)
    due = {alert.id: alert for alert in unsent if _is_news(alert, before.get(alert.id), oldest)}
    too_old = [alert for alert in unsent if alert.id not in due and alert.id not in before]

    failure = _send(route, Digest(list(due.values()), report, len(too_old))) if due else None

    failed = {id_: old for id_, old in before.items() if old.status == DeliveryStatus.FAILED}
    outcome = DeliveryStatus.FAILED if failure else DeliveryStatus.SENT
    after = {id_: _Record(old.severity, DeliveryStatus.DROPPED, None) for id_, old in failed.items()}
    after |= {alert.id: _Record(alert.severity, DeliveryStatus.TOO_OLD, None) for alert in too_old}
    after |= {alert.id: _Record(alert.severity, outcome, failure) for alert in due.values()}
    changed = {id_: record for id_, record in after.items() if record != before.get(id_)}
    writing.retire([version for id_, version, *_ in stored if id_ in changed])
    _record(writing, route, changed)
    return Delivery(route.name, len(due), len(too_old), failure)


def _was_sent(alert: OpenAlert, record: _Record | None) -> bool:
    """Whether it was sent at its present severity or a higher one."""
    if record is None or record.status != DeliveryStatus.SENT:
        return False
    return alert.severity == record.severity or not alert.reaches(record.severity)


def _is_news(alert: OpenAlert, record: _Record | None, oldest: dt.date) -> bool:
    """Whether an alert is recent enough to send. One whose sending failed stays due, however old."""
    failed_before = record is not None and record.status == DeliveryStatus.FAILED
    return alert.date >= oldest or alert.kind in _ABOUT_THE_PRESENT or failed_before


def _send(route: Route, digest: Digest) -> str | None:
    try:
        route.send(digest.title, digest.body, digest.severity, digest.report)
    except NotSent as error:
        return str(error)
    return None


def _record(writing: Transaction, route: Route, records: Mapping[str, _Record]) -> None:
    statuses = [record.status for record in records.values()]
    rows = {
        "id": list(records),
        "route": route.name,
        "severity": [record.severity for record in records.values()],
        "status": statuses,
        "since": utc_now(),
        "reason": [record.reason for record in records.values()],
    }
    writing.add("alert_deliveries", rows)
    writing.computed += statuses.count(DeliveryStatus.SENT)
    writing.failed += statuses.count(DeliveryStatus.FAILED)


def _report_link(workspace: Workspace, settings: AlertSettings) -> str:
    index = workspace.reports / "index.html"
    if settings.report_url:
        return f"{settings.report_url.rstrip('/')}/{index.name}"
    return str(index) if index.is_file() else ""


def acknowledge(workspace: Workspace, ids: Sequence[str], note: str, by: str) -> list[str]:
    """Record the note on all the alerts, or on none if one is unknown. Earlier notes are kept. Returns the ids."""
    if not note.strip() or not by.strip():
        raise UsageError("an acknowledgement needs a note and a name, and neither can be blank")
    ids = list(dict.fromkeys(id_.strip().lower() for id_ in ids))
    with journalled(workspace, "acknowledge", settings="") as writing:
        known = {id_ for (id_,) in writing.snapshot.rows("SELECT id FROM parquet._alerts WHERE id IN ?", [ids])}
        if unknown := [id_ for id_ in ids if id_ not in known]:
            raise RatecoreError(f"there is no alert {unknown[0]!r}; `ratecore alerts --state all` lists the ids")
        texts = {"acknowledged_by": valid_utf8(by), "note": valid_utf8(note)}
        record_rows(writing, "alert_acknowledgements", {"id": ids, "acknowledged_at": utc_now(), **texts})
    return ids
