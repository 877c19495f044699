"""Writing to the store: all of a transaction's rows appear at once, or none do."""

from __future__ import annotations

import datetime as dt
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import pyarrow as pa

from ratecore.shipped import code_version
from ratecore.store.manifest import Files, Manifest, with_files
from ratecore.store.snapshot import Snapshot
from ratecore.store.store import Store
from ratecore.store.tables import write_parquet
from ratecore.store.writing import Writing


def utc_now() -> dt.datetime:
    """The time as the store keeps it: UTC, without a zone."""
    return dt.datetime.now(dt.UTC).replace(tzinfo=None)


@contextmanager
def reserved_number(store: Store) -> Iterator[int]:
    """A transaction number of one's own. Files named after it are deleted at the end unless they were committed."""
    with store.lock("commit"):
        number = max([store.manifest().last_transaction, *store.open_transactions()]) + 1
        alive = store.lock(f"transaction-{number}")
        alive.acquire()
        store.marker(number).parent.mkdir(exist_ok=True)
        store.marker(number).touch()
    try:
        yield number
    finally:
        with store.lock("commit"):
            try:
                store.discard(number)
            finally:
                alive.release()


class Transaction(Writing):
    """Rows on their way into the store: in files of their own, which no manifest lists until the commit."""

    def __init__(self, store: Store, number: int) -> None:
        self._store, self._base = store, store.manifest().files
        self._written: Files = {}
        self.started_at = utc_now()
        super().__init__(Snapshot(store.folder, self._base, checked=store.checked), number)

    def _keep(self, table: str, rows: pa.Table) -> None:
        file = write_parquet(self._store.folder, table, self.number, rows)
        self._store.checked.add(file)
        self._written = with_files(self._written, {table: (file,)})

    def _show(self) -> None:
        self.snapshot.advance(with_files(self._base, self._written))

    def commit(self, stage: str, settings: str) -> None:
        self._drain()
        if self._written:
            with self._store.lock("commit"):
                self._store.publish(self.added_to(self._store.manifest(), stage, settings))

    def added_to(self, manifest: Manifest, stage: str, settings: str) -> Manifest:
        """The manifest with the rows written, if any, and their row of `runs`. Call it under the commit lock."""
        self._drain()
        if not self._written:
            return manifest
        now = utc_now()
        if manifest.committed_at:  # a clock set back must not reorder history
            now = max(now, dt.datetime.fromisoformat(manifest.committed_at) + dt.timedelta(microseconds=1))
        run = {
            "id": self.number,
            "stage": stage,
            "started_at": self.started_at,
            "committed_at": now,
            "computed": self.computed,
            "failed": self.failed,
            "status": "failed" if self.failed else "ok",
            "code_version": code_version(),
            "settings": settings,
        }
        self.add("runs", run)
        self._drain()
        files = with_files(manifest.files, self._written)
        return replace(manifest, committed_at=now.isoformat()).listing(files, self.number)


@contextmanager
def transaction(store: Store, stage: str, settings: str = "") -> Iterator[Transaction]:
    """Commit on leaving, unless there was an exception or nothing was written.

    Hold the lock that guards the rows in question first: two transactions are not checked against each other.
    """
    with reserved_number(store) as number:
        writing = Transaction(store, number)
        with writing.snapshot:
            yield writing
        writing.commit(stage, settings)
