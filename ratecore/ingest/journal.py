"""The journal: each file taken with its options, and each decision and acknowledgement, in order.

An entry is committed with the rows that it describes, and then copied to journal/entries.jsonl, which outlives the
store. A new kind of record joins by being written with `record_rows`.
"""

import datetime as dt
import json
import secrets
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from enum import StrEnum, auto
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from ratecore.durable import replacing, sha256_of, write_text
from ratecore.errors import RatecoreError
from ratecore.ingest.inputs import INPUT_TABLES
from ratecore.store.snapshot import Snapshot
from ratecore.store.tables import arrow_schema, conform
from ratecore.store.transaction import Transaction, Writing, transaction
from ratecore.workspace import Workspace

FILE_ALERTS = ("file_refused", "future_date", "conflicting_duplicates", "future_snapshot", "similar_portfolio")
"""Ingest raises these, with the file's id as their key. No step would raise them again."""
_ENTRIES, _LOCK = "entries.jsonl", "journal"
_BASELINE = {
    **dict.fromkeys((*INPUT_TABLES, "files", "quote_decisions", "alert_acknowledgements"), "true"),
    **dict.fromkeys(("_reported_risk", "_reported_limits", "_reported_pnl"), "true"),
    "_alerts": f"kind IN {FILE_ALERTS}",
}


class EntryKind(StrEnum):
    BASELINE = auto()  # what a workspace held before it had a journal
    INGEST = auto()
    WITHDRAW = auto()
    ROWS = auto()


@dataclass(frozen=True)
class JournalEntry:
    id: str
    recorded_at: dt.datetime
    kind: str
    details: Mapping[str, Any]

    def add_to(self, writing: Writing) -> None:
        writing.add("journal", {**vars(self), "details": json.dumps(self.details, default=str)})


def record(writing: Transaction, kind: EntryKind, details: Mapping[str, Any]) -> None:
    JournalEntry(secrets.token_hex(8), writing.started_at, kind, details).add_to(writing)


def record_rows(writing: Transaction, table: str, rows: Any) -> None:
    """Add rows that nothing could compute again."""
    writing.add(table, rows := conform(table, rows))
    if rows.num_rows:
        record(writing, EntryKind.ROWS, {"table": table, "rows": rows.to_pydict()})


def recorded_rows(table: str, columns: Mapping[str, list[Any]]) -> pa.Table:
    """Rows again from their JSON, in which dates and times are text."""
    types = {field.name: field.type for field in arrow_schema(table)}
    written = {name: pa.string() if pa.types.is_temporal(types[name]) else types[name] for name in columns}
    return conform(table, pa.table({name: pa.array(values, written[name]) for name, values in columns.items()}))


@contextmanager
def journalled(workspace: Workspace, stage: str, settings: str | None = None) -> Iterator[Transaction]:
    """A transaction whose entries reach the journal's file once it is committed."""
    _begin(workspace)
    with transaction(
        workspace.store, stage, workspace.settings.for_the_record() if settings is None else settings
    ) as writing:
        yield writing
    write_journal(workspace)


def stored_entries(store: Snapshot, after: int = 0) -> list[JournalEntry]:
    """All but the first so many."""
    rows = store.rows("SELECT id, recorded_at, kind, details FROM stored.journal ORDER BY _version OFFSET ?", [after])
    return [JournalEntry(name, at, kind, json.loads(details)) for name, at, kind, details in rows]


def read_journal(workspace: Workspace, strictly: bool = True) -> list[JournalEntry]:
    path, entries = workspace.journal / _ENTRIES, []
    for number, line in enumerate(path.read_bytes().splitlines() if path.is_file() else (), 1):
        try:
            fields = json.loads(line)
            entries.append(JournalEntry(**fields | {"recorded_at": dt.datetime.fromisoformat(fields["recorded_at"])}))
        except (ValueError, TypeError, KeyError):
            if strictly:
                raise RatecoreError(f"{path}, line {number}, is damaged. Restore the file from a backup.") from None
    return entries


def write_journal(workspace: Workspace) -> None:
    """Bring the file up to date with the store. Entries that only the file has, as after a restore, stay in it."""
    _begin(workspace)
    with workspace.store.holding([_LOCK]), workspace.store.snapshot() as store:
        path = workspace.journal / _ENTRIES
        known = [name for (name,) in store.rows("SELECT id FROM stored.journal ORDER BY _version")]
        filed, text = read_journal(workspace, strictly=False), path.read_bytes() if path.is_file() else b""
        if set(known) <= {entry.id for entry in filed}:
            return
        is_whole = text.count(b"\n") == len(filed) and text.isascii() and text[-1:] in b"\n"
        if is_whole and [entry.id for entry in filed] == known[: len(filed)]:
            write_text(path, text.decode() + _lines(stored_entries(store, len(filed))))
            return
        entries, stored = stored_entries(store), set(known)
        if others := [entry for entry in filed if entry.id not in stored]:
            entries = sorted([*entries, *others], key=lambda entry: entry.recorded_at)
        write_text(path, _lines(entries))


def _lines(entries: list[JournalEntry]) -> str:
    return "".join(f"{json.dumps(vars(each), default=str)}\n" for each in entries)


def _begin(workspace: Workspace) -> None:
    """Older versions kept no options, so the journal of their workspaces opens with a copy of the rows themselves."""

    def is_due() -> bool:
        files = workspace.store.manifest().files
        return bool(files.get("files")) and not files.get("journal")

    if not is_due():
        return
    with workspace.store.holding([_LOCK]), transaction(workspace.store, "journal") as writing:
        if not is_due():
            return
        store, folder, tables = writing.snapshot, f"baseline-{writing.started_at:%Y%m%dT%H%M%S}", {}
        for table in (table for table in _BASELINE if not store.is_empty(table)):
            rows = store.arrow(
                f"""SELECT *, _version IN (SELECT retired FROM parquet._retired) AS _retired
                    FROM parquet.{table} WHERE {_BASELINE[table]} ORDER BY _version"""
            )
            with replacing(path := workspace.journal / folder / f"{table}.parquet") as draft:
                pq.write_table(rows.drop_columns("_version"), draft, compression="zstd")
            tables[table] = sha256_of(path)
        taken = store.rows("SELECT id FROM stored.files WHERE status = 'accepted' ORDER BY _version")
        record(writing, EntryKind.BASELINE, {"folder": folder, "tables": tables, "files": [name for (name,) in taken]})


def add_baseline(writing: Writing, journal: Path, details: Mapping[str, Any]) -> None:
    for table, sha256 in details["tables"].items():
        path = journal / details["folder"] / f"{table}.parquet"
        if not path.is_file() or sha256_of(path) != sha256:
            raise RatecoreError(f"{path} is missing or damaged. Restore it from a backup.")
        rows = pq.read_table(path)
        versions = writing.new_versions(rows.num_rows)
        writing.add_versions(table, conform(table, rows.drop_columns("_retired")), versions)
        writing.retire(versions[rows["_retired"].to_numpy()])
