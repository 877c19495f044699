"""Users' own SQL, which can read the store and change nothing."""

import datetime as dt
import glob
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import duckdb

from ratecore.errors import RatecoreError
from ratecore.store import layers
from ratecore.store.schema import schema
from ratecore.store.snapshot import Snapshot
from ratecore.store.store import Store

Answer = tuple[list[str], Iterator[tuple[Any, ...]]]
_LISTS_VIEWS = re.compile(r"\b(show|information_schema|duckdb_\w+|pg_\w+|sqlite_\w+)\b", re.I)
_EXPLAIN = re.compile(r"\s*explain(\s+analy[sz]e)?\s", re.I)
_STARTS_AS_QUERY = re.compile(r"(?:\s|\(|--[^\r\n]*+)*+(?:pivot|select|from|with)\b", re.I)
_READ_ONLY = "`ratecore sql` only reads: give it one SELECT. To save a result, use --format csv and redirect it."


def _only_reads(connection: duckdb.DuckDBPyConnection, sql: str) -> bool:
    explain = _EXPLAIN.match(sql)
    text = sql[explain.end() :] if explain else sql
    kinds = [statement.type.name for statement in connection.extract_statements(text)]
    # DuckDB counts any statement with a PIVOT in it as several.
    return kinds == ["SELECT"] or (kinds == ["MULTI"] and _STARTS_AS_QUERY.match(text) is not None)


@contextmanager
def query(store: Store, sql: str, known_at: dt.datetime | None = None) -> Iterator[Answer]:
    """Column names and rows."""
    manifest = store.manifest()
    with Snapshot(store.folder, manifest.files, known_at, own_engine=True) as snapshot:
        yield _answer(snapshot, sql, [str(store.folder / file.name) for file in manifest.data_files])


def _answer(snapshot: Snapshot, sql: str, paths: list[str]) -> Answer:
    connection = snapshot.connection
    try:
        if not _only_reads(connection, sql):
            raise RatecoreError(_READ_ONLY)
        snapshot.prepare(sql)
        if _LISTS_VIEWS.search(sql):
            for view in schema().public.values():
                snapshot.prepare(view.name)
                connection.execute(layers.comments(view))
        allowed = {*paths, *map(glob.escape, paths)}  # DuckDB reads a path as a glob
        connection.execute(f"SET allowed_paths = [{', '.join(map(layers.literal, allowed))}]::VARCHAR[]")
        connection.execute("SET enable_external_access = false; SET lock_configuration = true")
        connection.execute(sql)
    except duckdb.CatalogException as error:
        raise RatecoreError(f"{error}\nThe views are: {', '.join(schema().public)}.") from None
    except duckdb.Error as error:
        raise RatecoreError(str(error)) from None
    return [column[0] for column in connection.description], _rows(connection)


def _rows(connection: duckdb.DuckDBPyConnection) -> Iterator[tuple[Any, ...]]:
    try:
        while rows := connection.fetchmany(10_000):
            yield from rows
    except duckdb.Error as error:
        raise RatecoreError(str(error)) from None
