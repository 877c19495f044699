"""A consistent, read-only view of the store in a DuckDB database of its own."""

from __future__ import annotations

import datetime as dt
import hashlib
import os
import re
import tempfile
import weakref
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from functools import cache
from pathlib import Path
from secrets import token_hex
from typing import TYPE_CHECKING, Any

import duckdb

from ratecore.store import layers
from ratecore.store.manifest import DataFile, Files
from ratecore.store.schema import schema

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa
    from numpy.typing import NDArray

Columns = dict[str, "NDArray[Any]"]
_NAMES = re.compile(r'(?:\b(parquet|stored|versions)"?\s*\.\s*"?)?(\w+)')
_MOST_ROWS_SHARED, _MOST_TABLES_SHARED = 50_000, 8
_recently_kept: dict[Hashable, pa.Table] = {}


def names_in(sql: str) -> list[tuple[str, str]]:
    """Every word that may name a view, after its schema if it has one of ours."""
    return _NAMES.findall(sql.lower())


def _start_engine() -> duckdb.DuckDBPyConnection:
    # DuckDB makes this folder only if a query outgrows memory; by default it would use the current one.
    spill = Path(tempfile.gettempdir(), f"ratecore-{token_hex(8)}")
    engine = duckdb.connect(config={**layers.DUCKDB_OPTIONS, "temp_directory": str(spill)})
    return engine.execute("SET enable_progress_bar = false")


@cache
def shared_engine(process: int) -> duckdb.DuckDBPyConnection:
    """Starting an engine costs more than most queries, so a process shares one. A forked child needs its own."""
    return _start_engine()


def _new_database(own_engine: bool) -> tuple[duckdb.DuckDBPyConnection, Callable[[], None]]:
    """A connection to an empty database, and the function that frees it. Only an own engine may be reconfigured."""
    if own_engine:
        connection = _start_engine()
        return connection, connection.close
    process, name = os.getpid(), f"snapshot_{token_hex(8)}"
    connection = shared_engine(process).cursor()
    connection.execute(f"ATTACH ':memory:' AS {name}; USE {name}; SET enable_progress_bar = false")

    def free() -> None:
        if os.getpid() == process:
            connection.execute(f"USE memory; DETACH {name}")
            connection.close()

    return connection, free


class Queryable(ABC):
    """Answers a query as tuples, an Arrow table, a DataFrame or arrays."""

    @abstractmethod
    def _select(self, sql: str, parameters: Sequence[Any]) -> duckdb.DuckDBPyRelation: ...

    def rows(self, sql: str, parameters: Sequence[Any] = ()) -> list[tuple[Any, ...]]:
        return self._select(sql, parameters).fetchall()

    def arrow(self, sql: str, parameters: Sequence[Any] = ()) -> pa.Table:
        return self._select(sql, parameters).to_arrow_table()

    def frame(self, sql: str, parameters: Sequence[Any] = ()) -> pd.DataFrame:
        return self._select(sql, parameters).df()

    def columns(self, sql: str, parameters: Sequence[Any] = ()) -> Columns:
        """Arrays by column name: dates as datetime64[D], a null number as NaN, text and lists as objects."""
        table = self.arrow(sql, parameters)
        return {name: table[name].to_numpy() for name in table.column_names}


class Snapshot(Queryable):
    """The store at one commit, or as it was known at a time (UTC).

    Views are made when a query first names them, and a file's checksum is checked before its first use. `checked`, if
    given, holds the files already known to be sound, and is added to.
    """

    def __init__(
        self,
        folder: Path,
        files: Files,
        known_at: dt.datetime | None = None,
        checked: set[DataFile] | None = None,
        own_engine: bool = False,
    ) -> None:
        self.folder, self.files, self._known_at = folder, files, known_at
        self._checked = set() if checked is None else checked
        self._made: set[tuple[str, str]] = set()
        self._substituted: set[str] = set()
        self._kept: dict[str, object] = {}
        self.connection, free = _new_database(own_engine)
        self.close = weakref.finalize(self, free)
        self.connection.execute(layers.CREATE_SCHEMAS)

    def __enter__(self) -> Snapshot:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def is_empty(self, table: str) -> bool:
        """True if the table never had a row, which spares a query. False says nothing about its current rows."""
        return not self.files.get(table) and table not in self._substituted

    def kept(self, sql: str, tables: Sequence[str]) -> str:
        """The name of a table of a query's rows, for many queries to share. It is made anew when `tables` change."""
        name = f"_kept_{hashlib.sha256(sql.encode()).hexdigest()[:16]}"
        state = [self.files.get(table) for table in (*tables, "_retired")]
        if self._kept.get(name) != state:
            self._keep(name, sql, None if self._known_at or self._substituted else (name, self.folder, *state))
            self._kept[name] = state
        return name

    def _keep(self, name: str, sql: str, key: Hashable | None) -> None:
        """Files never change, so the same query of the same files can serve the later snapshots of a run."""
        if (rows := _recently_kept.get(key)) is not None:
            self.connection.register("_recent", rows)
            self.connection.execute(f"CREATE OR REPLACE TABLE {name} AS FROM _recent")
            return
        self.prepare(sql)
        ((count,),) = self.connection.execute(f"CREATE OR REPLACE TABLE {name} AS {sql}").fetchall()
        if key is not None and count <= _MOST_ROWS_SHARED:
            _recently_kept[key] = self.connection.sql(f"FROM {name}").to_arrow_table()
            for old in list(_recently_kept)[:-_MOST_TABLES_SHARED]:
                _recently_kept.pop(old, None)

    def advance(self, files: Files) -> None:
        """Look at other files from now on: a transaction sees its own writes this way."""
        before, self.files = self.files, files
        for table, listed in files.items():
            if listed != before.get(table) and ("parquet", table) in self._made:
                self.connection.execute(self._parquet_view(table))

    def substitute(self, table: str, rows: pa.Table) -> None:
        """Read a table from memory instead of from files."""
        self.connection.register(f"_memory_{table}", rows)
        self.connection.execute(f'CREATE OR REPLACE VIEW parquet."{table}" AS FROM "_memory_{table}"')
        self._made.add(("parquet", table))
        self._substituted.add(table)
        self._kept.clear()

    def _select(self, sql: str, parameters: Sequence[Any]) -> duckdb.DuckDBPyRelation:
        self.prepare(sql)
        return self.connection.sql(sql, params=[_plain(value) for value in parameters] or None)

    def prepare(self, sql: str) -> None:
        """Make the views that this SQL names."""
        for layer, name in names_in(sql):
            if (layer, name) in self._made or name not in (schema().tables if layer else schema().public):
                continue
            self._made.add((layer, name))
            try:
                self._make(layer, name)
            except BaseException:
                self._made.discard((layer, name))
                raise

    def _make(self, layer: str, name: str) -> None:
        if layer == "parquet":
            self.connection.execute(self._parquet_view(name))
            return
        if layer:
            sql = layers.stored_view(name) if layer == "stored" else layers.versions_view(name)
            self.prepare(sql)
        else:
            sql = schema().public[name].sql
            self.prepare(schema().public[name].query)
        self.connection.execute(sql)

    def _parquet_view(self, table: str) -> str:
        files = self.files.get(table, ())
        for file in files:
            if file not in self._checked:
                file.check(self.folder)
                self._checked.add(file)
        where = "true"
        if self._known_at is not None and table == "runs":
            where = f"committed_at <= TIMESTAMP '{self._known_at.isoformat(' ')}'"
        elif self._known_at is not None:
            self.prepare("parquet.runs")
            where = f"(_version >> {layers.SERIAL_BITS}) IN (SELECT id FROM parquet.runs)"
        return layers.parquet_view(schema().tables[table], self.folder, files, where)


def _plain(value: Any) -> Any:
    """numpy's scalars and arrays as Python's own."""
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value.tolist() if hasattr(value, "tolist") else value
