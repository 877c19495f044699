"""Adding and retiring versioned rows: in memory, or in a transaction, whose rows all appear at once or not at all."""

import datetime as dt
import time
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import ArrayLike, NDArray

from ratecore.shipped import code_version
from ratecore.store.layers import SERIAL_BITS
from ratecore.store.manifest import Files, Manifest, with_files
from ratecore.store.snapshot import Snapshot
from ratecore.store.store import Store
from ratecore.store.tables import conform, write_parquet

_BUFFER_BYTES = 96 << 20
INSTALMENT_SECONDS = 60.0


class Writing(ABC):
    """Rows to add and versions to retire. `snapshot` shows all that has been flushed."""

    def __init__(self, snapshot: Snapshot, number: int) -> None:
        self.snapshot, self.number = snapshot, number
        self.computed = self.failed = 0
        self._buffer: defaultdict[str, list[pa.Table]] = defaultdict(list)
        self._buffered_bytes = 0
        self._serial = 0

    def new_versions(self, count: int) -> NDArray[np.int64]:
        first = (self.number << SERIAL_BITS) + self._serial
        self._serial += count
        return np.arange(first, first + count, dtype=np.int64)

    def add(self, table: str, rows: Any) -> None:
        """Add rows, in any form that `conform` takes, each as a version of its own."""
        conformed = conform(table, rows)
        self.add_versions(table, conformed, self.new_versions(conformed.num_rows))

    def add_versions(self, table: str, conformed: pa.Table, versions: NDArray[np.int64]) -> None:
        if conformed.num_rows:
            self._buffer[table].append(conformed.append_column("_version", pa.array(versions, pa.int64())))
            self._buffered_bytes += conformed.nbytes
            if self._buffered_bytes > _BUFFER_BYTES:
                self._drain()

    def retire(self, versions: ArrayLike) -> None:
        retired = np.unique(np.asarray(versions, dtype=np.int64))
        rows = conform("_retired", {"retired": retired})
        self.add_versions("_retired", rows, self.new_versions(1).repeat(len(retired)))

    def supersede(self, versions: ArrayLike, successors: ArrayLike, spared: Sequence[Sequence[str]]) -> None:
        """Retire each version but for its rows in the `spared` tables, which its successor inherits."""
        rows = {"retired": np.asarray(versions, np.int64), "spared": [list(tables) or None for tables in spared]}
        self.add_versions("_retired", conform("_retired", rows), np.asarray(successors, np.int64))

    def flush(self) -> None:
        """Let `snapshot` see what was added and retired so far."""
        self._drain()
        self._show()

    def checkpoint(self, finish: Callable[[], None]) -> None:  # noqa: B027
        """Once `finish` has been called, what was written so far could stand without the rest."""

    def _drain(self) -> None:
        for table, parts in self._buffer.items():
            self._keep(table, pa.concat_tables(parts))
        self._buffer.clear()
        self._buffered_bytes = 0

    @abstractmethod
    def _keep(self, table: str, rows: pa.Table) -> None: ...

    @abstractmethod
    def _show(self) -> None: ...


class Scratch(Writing):
    """The store's tables in memory alone."""

    def __init__(self) -> None:
        super().__init__(Snapshot(Path(), {}), 1)
        self._tables: dict[str, pa.Table] = {}
        self._changed: set[str] = set()

    def _keep(self, table: str, rows: pa.Table) -> None:
        self._tables[table] = pa.concat_tables([self._tables[table], rows]) if table in self._tables else rows
        self._changed.add(table)

    def _show(self) -> None:
        while self._changed:
            table = self._changed.pop()
            self.snapshot.substitute(table, self._tables[table])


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
        super().__init__(store.snapshots.lend(self._base), number)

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
            self._store.own_transactions.add(self.number)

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


class Instalments(Transaction):
    """Long work commits at a checkpoint about once a minute, and goes on under a new number, so a kill loses little."""

    def __init__(self, store: Store, numbers: ExitStack, stage: str, settings: str) -> None:
        super().__init__(store, numbers.enter_context(reserved_number(store)))
        self._numbers, self._run, self._since = numbers, (stage, settings), time.monotonic()

    def checkpoint(self, finish: Callable[[], None]) -> None:
        if time.monotonic() - self._since < INSTALMENT_SECONDS:
            return
        finish()
        self.commit(*self._run)
        self._base, self._written = with_files(self._base, self._written), {}
        self._numbers.close()
        self.number = self._numbers.enter_context(reserved_number(self._store))
        self.computed = self.failed = self._serial = 0
        self.started_at, self._since = utc_now(), time.monotonic()


@contextmanager
def instalments(store: Store, stage: str, settings: str) -> Iterator[Transaction]:
    """As `transaction`, but an exception loses only what came after the last instalment."""
    with ExitStack() as numbers:
        writing = Instalments(store, numbers, stage, settings)
        with writing.snapshot:
            yield writing
        writing.commit(stage, settings)
