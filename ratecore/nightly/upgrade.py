"""What the first run of a new version says."""

from ratecore.pipeline.executor import Progress
from ratecore.pipeline.step import Alert, alert_rows
from ratecore.shipped import VERSION
from ratecore.store.snapshot import Snapshot
from ratecore.store.transaction import transaction, utc_now
from ratecore.workspace import Workspace


def announce_upgrade(workspace: Workspace, progress: Progress) -> None:
    """Say once that this version has taken over the workspace from another, and how to see what that one knew."""
    sql = """SELECT split_part(code_version, '+', 1) AS version, committed_at FROM runs
             WHERE version <> ? OR stage = 'upgrade' ORDER BY 2 DESC LIMIT 1"""
    with workspace.store.holding(["tasks"]), transaction(workspace.store, "upgrade") as writing:
        for version, until in writing.snapshot.rows(sql, [VERSION]):
            if version != VERSION:
                text = (
                    f"ratecore {VERSION} has taken over from {version}, and may compute earlier results once more. "
                    f"No alert is sent again. For what was known before: `ratecore sql --known-at {until.isoformat()}`."
                )
                alert = Alert(utc_now().date(), "upgrade", "info", "ratecore", text, VERSION)
                writing.add("_alerts", alert_rows([alert]))
                progress.say(text)
                writing.add("_alerts", alert_rows(_read_otherwise(workspace, writing.snapshot)))


def _read_otherwise(workspace: Workspace, store: Snapshot) -> list[Alert]:
    """A file is never read anew unless the user asks, so say where that would change something."""
    from ratecore.ingest.recall import read_otherwise

    alerts = []
    for file in read_otherwise(workspace, store):
        was = (
            "was refused, and this version can read it" if file.reason else "would be read differently by this version"
        )
        text = (
            f"{file.name} {was}. Nothing has changed. See how with `ratecore inspect {file.kept_as}`, and apply it, "
            "with the options that it had and before any later corrections, by `ratecore ingest --again`."
        )
        alerts.append(Alert(utc_now().date(), "read_differently", "warning", file.name, text, f"{VERSION} {file.id}"))
    return alerts
