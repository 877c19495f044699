"""A consistent, read-only view of the store in a DuckDB database of its own."""

from __future__ import annotations

import datetime as dt
import hashlib
import os
import re
import tempfile
import weakref
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cache, lru_cache, partial
from itertools import pairwise
from pathlib import Path
from secrets import token_hex
from typing import TYPE_CHECKING, Any, TypeVar, cast

import duckdb

from ratecore.store import layers
from ratecore.store.manifest import DataFile, Files
from ratecore.store.schema import schema

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa
    from numpy.typing import NDArray

Columns = dict[str, "NDArray[Any]"]
T = TypeVar("T")
Fetch = Callable[[duckdb.DuckDBPyConnection, str, list[Any] | None], T]
_NAMES = re.compile(r'(?:\b(parquet|stored|versions)"?\s*\.\s*"?)?(\w+)')
_MOST_ANSWERS, _MOST_ROWS_OF_AN_ANSWER, _MOST_BYTES_OF_AN_ANSWER = 256, 5_000, 1 << 20


def names_in(sql: str) -> list[tuple[str, str]]:
    """Every word that may name a view, after its schema if it has one of ours."""
    return _NAMES.findall(sql.lower())


@lru_cache(maxsize=1024)
def _views_named(sql: str) -> tuple[tuple[str, str], ...]:
    """The views that a query rests on, each after those that it reads."""
    seen, in_order = set[tuple[str, str]](), []

    def visit(views: list[tuple[str, str]]) -> None:
        for view in views:
            if view not in seen:
                seen.add(view)
                visit(_read_by(*view))
                in_order.append(view)

    visit(_views_in(sql))
    return tuple(in_order)


def _views_in(sql: str) -> list[tuple[str, str]]:
    return [(layer, name) for layer, name in names_in(sql) if name in (schema().tables if layer else schema().public)]


@cache
def _read_by(layer: str, name: str) -> list[tuple[str, str]]:
    if not layer:
        return _views_in(schema().public[name].query)
    return [] if layer == "parquet" else [view for view in _views_in(_definition(layer, name)) if view[0] == "parquet"]


def _definition(layer: str, name: str) -> str:
    if not layer:
        return schema().public[name].sql
    return layers.stored_view(name) if layer == "stored" else layers.versions_view(name)


def _start_engine() -> duckdb.DuckDBPyConnection:
    # DuckDB makes this folder only if a query outgrows memory; by default it would use the current one.
    spill = Path(tempfile.gettempdir(), f"ratecore-{token_hex(8)}")
    engine = duckdb.connect(config={**layers.DUCKDB_OPTIONS, "temp_directory": str(spill)})
    return engine.execute("SET enable_progress_bar = false; SET parquet_metadata_cache = true")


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
    def _answer(self, sql: str, parameters: Sequence[Any], fetch: Fetch[T]) -> T: ...

    def rows(self, sql: str, parameters: Sequence[Any] = ()) -> list[tuple[Any, ...]]:
        return list(self._answer(sql, parameters, _as_rows))

    def arrow(self, sql: str, parameters: Sequence[Any] = ()) -> pa.Table:
        return self._answer(sql, parameters, _as_arrow)

    def frame(self, sql: str, parameters: Sequence[Any] = ()) -> pd.DataFrame:
        return self._answer(sql, parameters, _as_frame).copy(deep=False)

    def columns(self, sql: str, parameters: Sequence[Any] = ()) -> Columns:
        """Arrays by column name: dates as datetime64[D], a null number as NaN, text and lists as objects."""
        return _arrays(self.arrow(sql, parameters))

    def by_subject(self, sql: str, parameters: Sequence[Any] = ()) -> Mapping[str, Columns]:
        """The same for each value of the first column, by which the rows must be ordered. They must not be changed.

        The answer is kept, so hundreds of subjects that each ask for their own part cost one query.
        """
        return self._answer(sql, parameters, _as_parts).columns


class Snapshot(Queryable):
    """The store at one commit, or as it was known at a time (UTC).

    Views are made when a query first names them, and a file's checksum is checked before its first use. `checked`, if
    given, holds the files already known to be sound, and is added to. Files never change, so a small answer is kept
    for as long as the tables behind it have the same files.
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
        self._made: dict[tuple[str, str], object] = {}  # with the files of a table's view
        self._substituted: dict[str, object] = {}
        self._kept: dict[str, Hashable] = {}
        self._answers: dict[Hashable, Any] = {}
        self.connection, free = _new_database(own_engine)
        self.close: Callable[[], object] = weakref.finalize(self, free)
        self.connection.execute(layers.CREATE_SCHEMAS)

    def __enter__(self) -> Snapshot:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def is_empty(self, table: str) -> bool:
        """True if the table never had a row, which spares a query. False says nothing about its current rows."""
        return not self.files.get(table) and table not in self._substituted

    def kept(self, sql: str) -> str:
        """The name of a table of a query's rows, for many queries to share. It is made anew when they may differ."""
        name, state = f"_kept_{hashlib.sha256(sql.encode()).hexdigest()[:16]}", self._state(sql)
        if self._kept.get(name) != state:
            self.prepare(sql)
            self.connection.execute(f"CREATE OR REPLACE TABLE {name} AS {sql}")
            self._kept[name] = state
        return name

    def advance(self, files: Files) -> None:
        """Look at other files from now on: a transaction sees its own writes this way."""
        self.files = files

    def substitute(self, table: str, rows: pa.Table) -> None:
        """Read a table from memory instead of from files."""
        self.connection.register(f"_memory_{table}", rows)
        self.connection.execute(f'CREATE OR REPLACE VIEW parquet."{table}" AS FROM "_memory_{table}"')
        self._made["parquet", table] = self._substituted[table] = object()

    def beside(self, sql: str, **tables: pa.Table) -> Columns:
        """A query that also reads these tables from memory."""
        self.prepare(sql)
        with ExitStack() as registered:
            for name, rows in tables.items():
                self.connection.register(name, rows)
                registered.callback(self.connection.unregister, name)
            return _arrays(_as_arrow(self.connection, sql, None))

    def second_connection(self) -> duckdb.DuckDBPyConnection:
        """For another thread. It sees the views that `prepare` has made."""
        [(database,)] = self.connection.execute("SELECT current_database()").fetchall()
        return self.connection.cursor().execute(f"USE {database}; SET enable_progress_bar = false")

    def _answer(self, sql: str, parameters: Sequence[Any], fetch: Fetch[T]) -> T:
        values = _plain(parameters)
        key = sql, repr(values), fetch, self._state(sql)
        answer: Any = self._answers.pop(key, None)
        if answer is None:
            self.prepare(sql)
            answer = fetch(self.connection, sql, values or None)
        if len(answer) <= _MOST_ROWS_OF_AN_ANSWER and getattr(answer, "nbytes", 0) <= _MOST_BYTES_OF_AN_ANSWER:
            self._answers[key] = answer
            if len(self._answers) > _MOST_ANSWERS:
                del self._answers[next(iter(self._answers))]
        return cast(T, answer)

    def _state(self, sql: str) -> Hashable:
        """What a query's answer rests on."""
        tables = (self._source(name) for layer, name in _views_named(sql) if layer == "parquet")
        return (*tables, *(state for name, state in self._kept.items() if name in sql))

    def _source(self, table: str) -> object:
        return self._substituted.get(table) or tuple(file.name for file in self.files.get(table, ()))

    def prepare(self, sql: str) -> None:
        """Make the views that this SQL names, or bring them up to date."""
        for layer, name in _views_named(sql):
            state = self._source(name) if layer == "parquet" else True
            if self._made.get((layer, name)) != state:
                self.connection.execute(self._parquet_view(name) if layer == "parquet" else _definition(layer, name))
                self._made[layer, name] = state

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


class SnapshotPool:
    """Snapshots that were closed, with their views and answers, to be shown other files. A run opens dozens in turn."""

    def __init__(self, folder: Path, checked: set[DataFile]) -> None:
        self._folder, self._checked = folder, checked
        self._idle: defaultdict[int, list[Snapshot]] = defaultdict(list)  # by process

    def lend(self, files: Files) -> Snapshot:
        """The one with the most views made, since it is likely to have those that will be asked for."""
        try:
            snapshot = self._idle[os.getpid()].pop()
        except IndexError:
            snapshot = Snapshot(self._folder, files, checked=self._checked)
        snapshot.advance(files)
        snapshot.close = partial(self._take_back, weakref.ref(self), weakref.ref(snapshot))
        return snapshot

    @staticmethod
    def _take_back(pool: Callable[[], SnapshotPool | None], lent: Callable[[], Snapshot | None]) -> None:
        """The references are weak, so that a database is freed as soon as nobody can use it."""
        if (owner := pool()) and (snapshot := lent()):
            snapshot.close = lambda: None
            if not snapshot._substituted:
                idle = owner._idle[os.getpid()]
                is_richer = all(len(snapshot._made) >= len(each._made) for each in idle[-1:])
                idle.insert(len(idle) if is_richer else 0, snapshot)


def _as_rows(connection: duckdb.DuckDBPyConnection, sql: str, values: list[Any] | None) -> list[tuple[Any, ...]]:
    return connection.execute(sql, values).fetchall()


def _as_arrow(connection: duckdb.DuckDBPyConnection, sql: str, values: list[Any] | None) -> pa.Table:
    return connection.sql(sql, params=values).to_arrow_table()


def _as_frame(connection: duckdb.DuckDBPyConnection, sql: str, values: list[Any] | None) -> pd.DataFrame:
    return connection.sql(sql, params=values).df()


@dataclass(frozen=True)
class _Parts:
    columns: dict[str, Columns]

    def __len__(self) -> int:
        return 1  # it is kept however many subjects it has, since each of them will ask for it


def _as_parts(connection: duckdb.DuckDBPyConnection, sql: str, values: list[Any] | None) -> _Parts:
    (_, subjects), *columns = _arrays(_as_arrow(connection, sql, values)).items()
    starts = [0, *((subjects[1:] != subjects[:-1]).nonzero()[0] + 1).tolist(), len(subjects)] if len(subjects) else []
    return _Parts({subjects[start]: {name: own[start:end] for name, own in columns} for start, end in pairwise(starts)})


def _arrays(table: pa.Table) -> Columns:
    return {name: _array(table[name]) for name in table.column_names}


def _array(column: pa.ChunkedArray) -> NDArray[Any]:
    """Rows with the same text share one object."""
    if len(column) < 1000 or column.type != "string":
        return cast("NDArray[Any]", column.to_numpy())
    encoded = column.combine_chunks().dictionary_encode(null_encoding="encode")
    return cast("NDArray[Any]", encoded.dictionary.to_numpy(zero_copy_only=False)[encoded.indices.to_numpy()])


def _plain(value: Any) -> Any:
    """numpy's scalars and arrays as Python's own."""
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value.tolist() if hasattr(value, "tolist") else value
