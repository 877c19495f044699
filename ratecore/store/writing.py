"""Adding and retiring versioned rows, wherever they end up."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import ArrayLike, NDArray

from ratecore.store.layers import SERIAL_BITS
from ratecore.store.snapshot import Snapshot
from ratecore.store.tables import conform

_BUFFER_BYTES = 96 << 20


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

    def flush(self) -> None:
        """Let `snapshot` see what was added and retired so far."""
        self._drain()
        self._show()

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
