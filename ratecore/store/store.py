"""The store's folder: snapshots of it, its locks, its verification, and its repair after a crash or a move."""

from __future__ import annotations

import datetime as dt
import fcntl
import tempfile
import time
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from ratecore.errors import RatecoreError, UsageError
from ratecore.store import catalog
from ratecore.store.manifest import (
    ADVICE,
    DamagedStore,
    DataFile,
    Manifest,
    has_manifest,
    read_manifest,
    write_manifest,
)
from ratecore.store.schema import schema
from ratecore.store.snapshot import Snapshot, SnapshotPool

if TYPE_CHECKING:
    from filelock import BaseFileLock

_LOCK_BUCKETS = 128
_CATALOG_LAG_SECONDS = 10.0


def lock_bucket(subject: str) -> int:
    """Subjects share a fixed number of locks, so that a run of thousands needs few open files."""
    return zlib.crc32(subject.encode()) % _LOCK_BUCKETS


class Store:
    def __init__(self, folder: Path, catalog_path: Path) -> None:
        self.folder, self.catalog_path = folder, catalog_path
        self.checked: set[DataFile] = set()
        self.snapshots = SnapshotPool(folder, self.checked)
        self.own_transactions: set[int] = set()
        self._catalog_due = 0.0

    def manifest(self) -> Manifest:
        return read_manifest(self.folder)

    def snapshot(self, known_at: dt.datetime | None = None) -> Snapshot:
        files = self.manifest().files
        return self.snapshots.lend(files) if known_at is None else Snapshot(self.folder, files, known_at, self.checked)

    def lock(self, name: str) -> BaseFileLock:
        """A lock among all processes and machines that share the folder. The system frees it if its holder dies."""
        from filelock import FileLock

        (self.folder / "locks").mkdir(parents=True, exist_ok=True)
        if not self._locks_hold:
            raise UsageError(
                f"{self.folder} is on a file system that does not honour flock, so two writers could corrupt it. Move "
                "the workspace to a local disk or, under Docker Desktop, to a named volume."
            )
        return FileLock(self.folder / "locks" / f"{name}.lock")

    @contextmanager
    def holding(self, names: Iterable[str], on_wait: Callable[[], object] = lambda: None) -> Iterator[None]:
        """Hold several locks, taken in one order by everyone."""
        with ExitStack() as held:
            for name in sorted(set(names)):
                lock = self.lock(name)
                try:
                    lock.acquire(timeout=0)
                except TimeoutError:
                    on_wait()
                    lock.acquire()
                held.callback(lock.release)
            yield

    def try_lock(self, name: str, held: ExitStack) -> bool:
        """Take a lock, until `held` closes, if it is free."""
        try:
            held.enter_context(self.lock(name).acquire(timeout=0))
        except TimeoutError:
            return False
        return True

    def wait_for(self, name: str, on_wait: Callable[[], object]) -> None:
        """Return once whoever has a lock has let go of it."""
        if (self.folder / "locks" / f"{name}.lock").exists():
            with self.holding([name], on_wait):
                pass

    def open(self) -> None:
        """Refuse a newer store; make a new one; rebuild a catalog that is behind, gone or from another folder."""
        files = self.manifest().files
        if has_manifest(self.folder) and catalog.is_current(self.catalog_path, self.folder, files):
            return
        for table, listed in files.items():
            if table not in schema().tables or any(f.columns > len(schema().tables[table].columns) for f in listed):
                raise RatecoreError(
                    f"{self.folder} was written by a newer ratecore: its table {table} has columns that this one does "
                    "not know. Nothing was changed; upgrade ratecore."
                )
        with self.lock("commit"):
            if not has_manifest(self.folder):
                write_manifest(self.folder, self.manifest())
            catalog.write_catalog(self.catalog_path, self.folder, self.manifest().files)

    def publish(self, manifest: Manifest) -> None:
        """Commit. Call it under the commit lock."""
        write_manifest(self.folder, manifest)
        if time.monotonic() >= self._catalog_due:
            catalog.write_catalog(self.catalog_path, self.folder, manifest.files)

    @contextmanager
    def catalog_lagging(self) -> Iterator[None]:
        """For the first seconds, commits leave the catalog as it is. A night has many, and a rewrite is slow."""
        self._catalog_due = time.monotonic() + _CATALOG_LAG_SECONDS
        try:
            yield
        finally:
            with suppress(OSError, RatecoreError):  # the next command tries again, and says why it cannot
                self.update_catalog()

    def update_catalog(self) -> None:
        """End any lag."""
        if self._catalog_due:
            self._catalog_due = 0.0
            with self.lock("commit"):
                catalog.write_catalog(self.catalog_path, self.folder, self.manifest().files)

    def marker(self, transaction: int) -> Path:
        """A file that exists while a transaction has uncommitted files. Its owner holds the lock of the same name."""
        return self.folder / "open" / str(transaction)

    def open_transactions(self) -> list[int]:
        return [int(path.name) for path in self.folder.glob("open/*") if path.name.isdigit()]

    def discard(self, transaction: int) -> None:
        """Delete what a transaction wrote and did not commit."""
        committed = self.manifest().names
        for path in self.folder.glob(f"*/{transaction:08d}-*.parquet"):
            if path.relative_to(self.folder).as_posix() not in committed:
                path.unlink()
        self.marker(transaction).unlink(missing_ok=True)
        (self.folder / "locks" / f"transaction-{transaction}.lock").unlink(missing_ok=True)

    def repair(self) -> None:
        """Clear away what killed processes left."""
        with self.lock("commit"):
            for transaction in self.open_transactions():
                with suppress(TimeoutError), self.lock(f"transaction-{transaction}").acquire(timeout=0):
                    self.discard(transaction)
            for draft in (*self.folder.glob(".*.draft"), *self.catalog_path.parent.glob(".*.draft*")):
                draft.unlink()

    def verify(self, root: Path, by_content: bool = True) -> tuple[int, list[str]]:
        """The number of files checked, and what is wrong with any. `root` is the workspace's, for its archive.

        Unless `by_content`, it only looks that the store's own files are there, which takes no time.
        """
        files = self.manifest().data_files
        faults = [f"{fault}. {ADVICE}" for file in files if (fault := file.fault(self.folder, by_content))]
        kept = []
        with suppress(DamagedStore), self.snapshot() as snapshot:  # it is among the faults
            sql = "SELECT DISTINCT kept_as, kept_sha256 FROM files WHERE starts_with(kept_as, 'archive/') ORDER BY 1"
            kept = [DataFile(name, 0, sha256) for name, sha256 in (snapshot.rows(sql) if by_content else ())]
        advice = "Put the original file there again, from a backup or from where it came."
        return len(files) + len(kept), faults + [f"{fault}. {advice}" for file in kept if (fault := file.fault(root))]

    @cached_property
    def _locks_hold(self) -> bool:
        """Some file systems, such as Docker Desktop's bind mounts, grant every lock to all who ask."""
        with (
            tempfile.NamedTemporaryFile(dir=self.folder / "locks", prefix="probe-") as one,
            Path(one.name).open("rb") as other,
        ):
            try:
                fcntl.flock(one, fcntl.LOCK_EX)
                fcntl.flock(other, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError as error:
                return isinstance(error, BlockingIOError)
        return False
