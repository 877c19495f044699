"""Taking back a file or one of its snapshots. What it had a say in is merged again from the files that remain."""

import datetime as dt
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ratecore.errors import RatecoreError, UsageError
from ratecore.ingest import recall
from ratecore.ingest.checks.steps import STEPS as CHECKS
from ratecore.ingest.impossible import sift
from ratecore.ingest.inputs import INGEST_LOCK, INPUT_TABLES
from ratecore.ingest.journal import FILE_ALERTS, EntryKind, journalled, record
from ratecore.ingest.merge import merge_quotes, merge_securities, row_hashes, to_frame
from ratecore.ingest.register import Entry, FileStatus
from ratecore.ingest.snapshots import merge_positions
from ratecore.pipeline.executor import Progress, run_steps
from ratecore.pipeline.planner import Span
from ratecore.pipeline.step import Alert
from ratecore.settings.root import Settings
from ratecore.store.schema import schema
from ratecore.store.snapshot import Snapshot
from ratecore.store.transaction import Scratch, Transaction
from ratecore.text import valid_utf8
from ratecore.workspace import Workspace

_SAME_ROW = ["digest", "file_id", "source_rank"]


def withdraw(
    workspace: Workspace,
    file: str | None,
    reason: str,
    by: str,
    portfolio: str | None = None,
    as_of: dt.date | None = None,
) -> tuple[str, int, int]:
    """`file` is an id or a name. Returns the file's name, and how many rows went and how many came back."""
    if not reason.strip() or not by.strip():
        raise UsageError("a withdrawal needs a reason and a name, and neither can be blank")
    if (portfolio is None) != (as_of is None) or not (file or portfolio):
        raise UsageError("name a file, or a snapshot by both --portfolio and --as-of")
    with workspace.store.holding([INGEST_LOCK]), journalled(workspace, "withdraw") as writing:
        file_id, name = _chosen(writing.snapshot, file, portfolio, as_of)
        details = {"file_id": file_id, "portfolio": portfolio, "as_of": as_of and str(as_of)}
        details |= {"reason": valid_utf8(reason), "withdrawn_by": valid_utf8(by)}
        gone, back = take_back(workspace, writing, details)
        record(writing, EntryKind.WITHDRAW, details)
        run_steps(writing, workspace.settings, CHECKS, None, Span(), Progress())
    return name, gone, back


def _chosen(store: Snapshot, file: str | None, portfolio: str | None, as_of: dt.date | None) -> tuple[str, str]:
    holder = None
    if portfolio:
        held = store.rows(
            "SELECT DISTINCT file_id FROM stored.positions WHERE portfolio = ? AND as_of = ?", [portfolio, as_of]
        )
        if not held:
            raise RatecoreError(f"{portfolio} has no snapshot of {as_of}; the view positions lists them")
        holder = held[0][0]
    sql = "SELECT id, name, status FROM stored.files WHERE id = lower(?) OR name = ? ORDER BY _version"
    files = store.rows(sql, [file or holder] * 2)
    standing = [(file_id, name) for file_id, name, status in files if status != FileStatus.WITHDRAWN]
    if not standing:
        raise RatecoreError(
            f"{file} is withdrawn already" if files else f"there is no file {file!r}; the view files lists the ids"
        )
    if len(standing) > 1:
        raise RatecoreError(
            f"several files are called {file}; give one of the ids {', '.join(each for each, _ in standing[-10:])}"
        )
    if holder not in (None, standing[0][0]):
        raise RatecoreError(f"that snapshot is from the file {holder}, not from {file}")
    return standing[0]


def take_back(workspace: Workspace, writing: Transaction, details: Mapping[str, Any]) -> tuple[int, int]:
    """Carry out a withdrawal that the journal does not have yet. Returns how many rows went, and how many came back."""
    store, file_id, portfolio, as_of = writing.snapshot, details["file_id"], details["portfolio"], details["as_of"]
    before = recall.takings(store, workspace.settings)
    own, gone, back = [each for each in before if each.file.id == file_id][-1:], 0, 0
    if own:
        others = [
            each for each in recall.without(before, file_id, portfolio, as_of) if _overlap(each.file, own[0].file)
        ]
        frames, stored = recall.offered(workspace, store, [*own, *others]), recall.stored_rows(store, file_id)
        for table in {*frames[own[0]], *stored} if portfolio is None else ["positions"]:
            touched = pd.concat([each[table] for each in (frames[own[0]], stored) if table in each])
            if portfolio is not None:
                touched = touched[_is_snapshot(touched, portfolio, as_of)]
            remaining = [(each, frames[each][table]) for each in others if table in frames[each]]
            counts = _replace(writing, table, touched, _merged(table, touched, remaining, workspace.settings))
            gone, back = gone + counts[0], back + counts[1]
    _mark(writing, file_id, portfolio)
    writing.add("withdrawals", {**details, "withdrawn_at": writing.started_at})
    writing.flush()
    return gone, back


def _overlap(one: Entry, other: Entry) -> bool:
    starts, ends = (
        [each.first_date or dt.date.min for each in (one, other)],
        [each.last_date or dt.date.max for each in (one, other)],
    )
    return max(starts) <= min(ends) and bool(
        {*(one.subjects or "").split(", ")} & {*(other.subjects or "").split(", ")}
    )


def _is_snapshot(rows: pd.DataFrame, portfolio: str, as_of: str) -> pd.Series:
    return (rows["portfolio"] == portfolio) & (rows["as_of"] == pd.Timestamp(as_of))


def _among(table: str, rows: pd.DataFrame, touched: pd.DataFrame) -> pd.DataFrame:
    """The rows of the quotes, securities or snapshots that were touched."""
    key = ["as_of", "portfolio"] if table == "positions" else schema().tables[table].key
    return rows[np.isin(row_hashes(rows, key), row_hashes(touched, key))]


def _merged(
    table: str, touched: pd.DataFrame, remaining: list[tuple[recall.Taking, pd.DataFrame]], settings: Settings
) -> pd.DataFrame:
    """What a new store would hold of them, given only the remaining files."""
    scratch, parts = Scratch(), []
    for taking, rows in remaining:
        for snapshot in taking.without if table == "positions" else ():
            rows = rows[~_is_snapshot(rows, *snapshot)]
        if len(rows := _among(table, rows, touched)) and INPUT_TABLES[table].values:
            rows = sift(table, rows, {taking.file.id: ""}, taking.settings, taking.at.replace(tzinfo=dt.UTC)).possible
        parts += [rows] * bool(len(rows))
    if INPUT_TABLES[table].values and parts:
        merge_quotes(scratch, table, pd.concat(parts, ignore_index=True), settings)
    for rows in () if INPUT_TABLES[table].values else parts:
        (merge_positions if table == "positions" else merge_securities)(scratch, rows)
        scratch.flush()
    scratch.flush()
    with scratch.snapshot as merged:
        return to_frame(merged.arrow(f"SELECT * EXCLUDE (_version) FROM stored.{table} ORDER BY _version"))


def _replace(writing: Transaction, table: str, touched: pd.DataFrame, wanted: pd.DataFrame) -> tuple[int, int]:
    subject = INPUT_TABLES[table].subject
    stored = writing.snapshot.arrow(
        f"SELECT * FROM stored.{table} WHERE {subject} IN ?", [list(touched[subject].unique())]
    )
    held = _among(table, to_frame(stored), touched)
    old, new = row_hashes(held, _SAME_ROW), row_hashes(wanted, _SAME_ROW)
    gone, back = held["_version"][~np.isin(old, new)], wanted[~np.isin(new, old)]
    writing.retire(gone)
    writing.add(table, back)
    return len(gone), len(back)


def _mark(writing: Transaction, file_id: str, portfolio: str | None) -> None:
    """Take back the alerts that the file raised, and give a whole file its new status."""
    sql = """SELECT id, _version, date, kind, subject FROM stored._alerts
             WHERE kind IN ? AND subject = coalesce(?, subject)"""
    for alert_id, version, date, kind, subject in writing.snapshot.rows(sql, [FILE_ALERTS, portfolio]):
        if Alert(date, kind, "warning", subject, "", file_id).id == alert_id:
            writing.retire([version])
    if portfolio is None:
        rows = writing.snapshot.arrow(
            "SELECT * REPLACE (? AS status) FROM stored.files WHERE id = ?", [FileStatus.WITHDRAWN, file_id]
        )
        writing.retire(rows["_version"].to_numpy())
        writing.add("files", rows.drop_columns("_version"))
