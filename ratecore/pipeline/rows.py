"""Rows gathered a few at a time, for the tables of a batch."""

from collections import defaultdict
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa


class Rows:
    """`common` are columns that have one value in every row of every table."""

    def __init__(self, **common: Any) -> None:
        self._common = common
        self._pieces: dict[str, list[tuple[int, dict[str, Any]]]] = defaultdict(list)
        self.count = 0

    def add(self, table: str, count: int, /, **columns: Any) -> None:
        """A column must be always an array, always a list or tuple, or always one value for all `count` rows."""
        if count:
            self._pieces[table].append((count, columns))
            self.count += count

    def add_row(self, table: str, /, **cells: Any) -> None:
        """One row, in which an array or a tuple is a list in one cell."""
        self.add(table, 1, **{name: [cell] for name, cell in cells.items()})

    def tables(self) -> dict[str, dict[str, Any]]:
        tables = {}
        for table, pieces in self._pieces.items():
            counts = np.array([count for count, _ in pieces])
            columns = {name: _joined([piece[name] for _, piece in pieces], counts) for name in pieces[0][1]}
            tables[table] = columns | self._common
        return tables


def _joined(values: list[Any], counts: np.ndarray) -> Any:
    if isinstance(values[0], np.ndarray):
        return np.concatenate(values)
    if isinstance(values[0], list | tuple):
        return list(chain.from_iterable(values))
    single = np.array(values) if isinstance(values[0], np.datetime64) else values
    return pa.array(single, from_pandas=True).take(np.repeat(np.arange(len(counts)), counts))
