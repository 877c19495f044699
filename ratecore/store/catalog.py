"""history.duckdb: views over the store's files, for any DuckDB client.

A writer would lock readers out of a DuckDB file, so it is never written in place: a new one takes its name.
"""

import json
import tempfile
from collections.abc import Callable, Mapping
from functools import cache
from graphlib import TopologicalSorter
from pathlib import Path
from typing import Any

import duckdb

from ratecore.durable import replacing, sha256_of, write_text
from ratecore.store import layers
from ratecore.store.manifest import ADVICE, Files
from ratecore.store.schema import schema
from ratecore.store.snapshot import names_in

_STAMP = "catalog.json"


def _listing(files: Files) -> dict[str, list[str]]:
    return {table: [file.name for file in files.get(table, ())] for table in schema().tables}


def _identity(catalog: Path, folder: Path) -> dict[str, str]:
    return {"folder": str(folder), "schema": schema().digest, "sha256": sha256_of(catalog)}


def _listed(catalog: Path, folder: Path) -> dict[str, Any] | None:
    """The files that the catalog lists; None if it is absent, altered, of other views, or from another folder."""
    try:
        stamp = json.loads((folder / _STAMP).read_bytes())
        return dict(stamp["files"]) if stamp["identity"] == _identity(catalog, folder) else None
    except (OSError, ValueError, KeyError, TypeError):
        return None


def is_current(catalog: Path, folder: Path, files: Files) -> bool:
    return _listed(catalog, folder) == _listing(files)


def _define_views(connection: duckdb.DuckDBPyConnection) -> None:
    connection.execute(layers.CREATE_SCHEMAS)
    for declared in schema().tables.values():
        connection.execute(layers.parquet_view(declared, Path(), ()))
    for table in schema().tables:
        connection.execute(f"{layers.stored_view(table)}; {layers.versions_view(table)}")
    public = schema().public
    reads = {
        name: {other for layer, other in names_in(view.query) if not layer and other in public and other != name}
        for name, view in public.items()
    }
    for name in TopologicalSorter(reads).static_order():
        connection.execute(public[name].sql)
        connection.execute(layers.comments(public[name]))


def _execute(path: Path, work: Callable[[duckdb.DuckDBPyConnection], object]) -> None:
    # Without the old storage version, DuckDB 1.x clients refuse the file.
    options: dict[str, Any] = {**layers.DUCKDB_OPTIONS, "storage_compatibility_version": "v1.0.0", "threads": 1}
    try:
        with duckdb.connect(path, config=options) as connection:
            connection.execute("BEGIN")
            work(connection)
            connection.execute("COMMIT; CHECKPOINT")
    except (duckdb.IOException, duckdb.FatalException, duckdb.TransactionException) as error:
        raise OSError(f"history.duckdb could not be written: {error}") from error


@cache
def _empty_catalog() -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        _execute(Path(folder, "history.duckdb"), _define_views)
        return Path(folder, "history.duckdb").read_bytes()


def _write_views(draft: Path, base: bytes, views: Mapping[str, str]) -> None:
    draft.with_name(f"{draft.name}.wal").unlink(missing_ok=True)
    draft.write_bytes(base)
    if views:
        _execute(draft, lambda connection: connection.execute("; ".join(views.values())))


def write_catalog(catalog: Path, folder: Path, files: Files) -> None:
    """Bring the catalog up to date. Call it under the commit lock."""
    before, wanted = _listed(catalog, folder), _listing(files)
    if before == wanted:
        return
    changed = {table: files.get(table, ()) for table, names in wanted.items() if names != (before or {}).get(table, [])}
    views = {table: layers.parquet_view(schema().tables[table], folder, listed) for table, listed in changed.items()}
    with replacing(catalog) as draft:
        base = _empty_catalog() if before is None else catalog.read_bytes()
        try:
            _write_views(draft, base, views)
        except (duckdb.Error, OSError):
            # A damaged table must not stop the commit of the alert about it. Its view fails with the reason instead.
            faults = {
                table: fault for table, listed in changed.items() for file in listed if (fault := file.fault(folder))
            }
            if not faults:
                raise
            views |= {
                table: layers.failing_view(schema().tables[table], f"{fault}. {ADVICE}")
                for table, fault in faults.items()
            }
            _write_views(draft, base, views)
            wanted |= {table: ["damaged"] for table in faults}
        catalog.with_name(f"{catalog.name}.wal").unlink(missing_ok=True)
    write_text(folder / _STAMP, json.dumps({"identity": _identity(catalog, folder), "files": wanted}))
