"""The record of offered files, and their copies: the accepted in archive/, the refused in rejected/ with the reason."""

import datetime as dt
import hashlib
import re
import shutil
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, replace
from enum import StrEnum, auto
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from ratecore.durable import replacing, sha256_of, sync_all, write_text
from ratecore.ingest.inputs import INPUT_TABLES
from ratecore.ingest.readers.records import Reading, Refusal
from ratecore.pipeline.step import Alert, alert_rows
from ratecore.store.tables import arrow_schema
from ratecore.store.transaction import Transaction
from ratecore.text import printable, valid_utf8
from ratecore.workspace import Workspace


class FileStatus(StrEnum):
    ACCEPTED = auto()
    REFUSED = auto()
    WITHDRAWN = auto()


@dataclass(frozen=True)
class Copy:
    """`name` is its path inside the workspace."""

    name: str
    sha256: str

    def is_sound(self, workspace: Workspace) -> bool:
        path = workspace.root / self.name
        return path.is_file() and sha256_of(path) == self.sha256


def _plain_name(path: Path) -> str:
    return re.sub(r"[^\w.-]", "_", path.name, flags=re.ASCII)[-120:].lstrip(".") or "file"


def _copy(workspace: Workspace, path: Path, target: Path, sha256: str, sync_later: bool = False) -> Copy:
    if not (target.is_file() and sha256_of(target) == sha256):
        with replacing(target, sync_later) as draft:
            shutil.copyfile(path, draft)
    return Copy(target.relative_to(workspace.root).as_posix(), sha256)


class Archive:
    """Its new copies are safe from a power cut once `sync` has been called."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self._unsynced = workspace, set[Path]()

    def add(self, path: Path) -> Copy:
        sha256 = sha256_of(path)
        target = self._workspace.archive / sha256[:2] / sha256[2:16] / _plain_name(path)
        self._unsynced |= {target, *target.parents[:3]}
        return _copy(self._workspace, path, target, sha256, sync_later=True)

    def sync(self) -> None:
        sync_all(sorted(self._unsynced))


def reject(workspace: Workspace, path: Path, refusals: Sequence[Refusal]) -> Copy | None:
    """None if the file cannot even be opened, in which case it stays where it is."""
    try:
        sha256 = sha256_of(path) if path.is_file() else None
    except OSError:
        sha256 = None
    if sha256 is None:
        return None
    target = workspace.rejected / _plain_name(path)
    if target.exists() and not (target.is_file() and sha256_of(target) == sha256):
        target = workspace.rejected / sha256[:12] / target.name
    reasons = "".join(f"{refusal.name}: {refusal.reason}\n" for refusal in refusals)
    write_text(target.with_name(f"{target.name}.reason.txt"), reasons)
    return _copy(workspace, path, target, sha256)


@dataclass
class Entry:
    """A row of `files`, filled in as ingest goes."""

    id: str
    name: str
    origin: str
    status: FileStatus
    reason: str | None = None
    source: str | None = None
    subjects: str | None = None
    first_date: dt.date | None = None
    last_date: dt.date | None = None
    row_count: int = 0
    changed_rows: int = 0
    future_rows: int = 0
    sha256: str | None = None
    kept_as: str | None = None
    kept_sha256: str | None = None
    notes: str | None = None

    def note(self, text: str) -> None:
        self.notes = "\n".join(filter(None, (self.notes, printable(valid_utf8(text)))))

    def kept(self, copy: Copy | None) -> None:
        if copy:
            self.kept_as, self.kept_sha256 = copy.name, copy.sha256


def _id(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def accepted_entry(reading: Reading, origin: str) -> Entry:
    """The row of an accepted file. Its id covers dates and subjects: a holiday's file may repeat another's bytes."""
    tables = [(INPUT_TABLES[name], rows) for name, rows in reading.tables.items()]
    dates = [rows[kind.date].cast(pa.date32()) for kind, rows in tables if kind.date and rows.num_rows]
    ends = [end for column in dates for end in pc.min_max(column).as_py().values()]
    held = {
        s for kind, rows in tables for s in ([kind.label] if kind.label else pc.unique(rows[kind.subject]).to_pylist())
    }
    subjects = ", ".join(sorted(held))
    first, last = min(ends, default=None), max(ends, default=None)
    rows = sum(table.num_rows for table in reading.tables.values())
    identity = _id(reading.sha256, reading.source, subjects, first, last, rows)
    entry = Entry(identity, valid_utf8(reading.name), origin, FileStatus.ACCEPTED, source=reading.source)
    for note in reading.notes:
        entry.note(note)
    return replace(entry, subjects=subjects, first_date=first, last_date=last, row_count=rows, sha256=reading.sha256)


def refused_entry(refusal: Refusal, origin: str, copy: Copy | None) -> Entry:
    name, reason = valid_utf8(refusal.name), valid_utf8(refusal.reason)
    entry = Entry(_id(name, reason, copy and copy.sha256), name, origin, FileStatus.REFUSED, reason)
    entry.subjects, entry.last_date = valid_utf8(", ".join(refusal.portfolios)) or None, refusal.as_of
    entry.kept(copy)
    return entry


class Register:
    def __init__(self, writing: Transaction) -> None:
        self._writing = writing
        files = writing.snapshot.rows("SELECT id, _version, status FROM stored.files")
        self._versions = {file_id: version for file_id, version, _ in files}
        self._standing = {file_id for file_id, _, status in files if status != FileStatus.WITHDRAWN}
        self._by_content = defaultdict(list)
        sql = """SELECT sha256, first_date, last_date, id, subjects, future_rows
                 FROM stored.files WHERE status = 'accepted'"""
        for sha256, first, last, *rest in writing.snapshot.rows(sql):
            self._by_content[sha256, first, last].append(rest)
        self._entries: dict[str, Entry] = {}
        self._alerts: dict[str, Alert] = {}

    def earlier(self, entry: Entry) -> dict[str, bool]:
        """The ids under which this file was taken before, perhaps by another reader, and whether all of it went in.

        Bytes that were given for other dates or subjects are another file.
        """
        subjects = set((entry.subjects or "").split(", "))
        alike = self._by_content[entry.sha256, entry.first_date, entry.last_date]
        earlier = {
            file_id: not future_rows
            for file_id, held, future_rows in alike
            if set((held or "").split(", ")) <= subjects
        }
        return earlier | ({entry.id: True} if entry.id in self._entries else {})

    def knows(self, entry: Entry) -> bool:
        return entry.id in self._standing

    def enter(self, entry: Entry) -> None:
        self._entries[entry.id] = entry
        if entry.status == FileStatus.REFUSED:
            where = f" A copy is at {entry.kept_as}." if entry.kept_as else ""
            text = f"{entry.name} was refused: {(entry.reason or '').rstrip('.')}.{where}"
            self.alert(
                [Alert(self._writing.started_at.date(), "file_refused", "warning", entry.name, text, entry.id, True)]
            )

    def alert(self, alerts: Iterable[Alert]) -> None:
        self._alerts |= {alert.id: alert for alert in alerts}

    def write(self) -> None:
        """Store the entries and the new alerts, and clear the refusal of any file that has now gone in."""
        writing = self._writing
        entries = [entry for entry in self._entries.values() if entry.changed_rows or not self.knows(entry)]
        if not self._entries:
            return
        writing.retire([self._versions[entry.id] for entry in entries if entry.id in self._versions])
        rows = [{**asdict(entry), "received_at": writing.started_at} for entry in entries]
        writing.add("files", pa.Table.from_pylist(rows, arrow_schema("files")))
        writing.computed += len(entries)
        writing.failed += sum(entry.status == FileStatus.REFUSED for entry in entries)
        accepted = {entry.name for entry in self._entries.values() if entry.status == FileStatus.ACCEPTED}
        raised = writing.snapshot.rows("SELECT id, kind, subject, _version FROM stored._alerts")
        writing.retire([version for _, kind, name, version in raised if kind == "file_refused" and name in accepted])
        known = {alert_id for alert_id, *_ in raised}
        fresh = [alert for alert in self._alerts.values() if alert.id not in known]
        writing.add("_alerts", alert_rows(fresh))
