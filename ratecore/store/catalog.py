"""history.duckdb: views over the store's files, for any DuckDB client.

A writer would lock readers out of a DuckDB file, so it is never written in place: a new one takes its name.
"""

import json
import shutil
from graphlib import TopologicalSorter
from pathlib import Path
from typing import Any

import duckdb

from ratecore.durable import replacing, sha256_of, write_text
from ratecore.store import layers
from ratecore.store.manifest import Files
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


def write_catalog(catalog: Path, folder: Path, files: Files) -> None:
    """Bring the catalog up to date. Call it under the commit lock."""
    before, wanted = _listed(catalog, folder), _listing(files)
    if before == wanted:
        return
    with replacing(catalog) as draft:
        if before is not None:
            shutil.copyfile(catalog, draft)
        # Without the old storage version, DuckDB 1.x clients refuse the file.
        options: dict[str, Any] = {**layers.DUCKDB_OPTIONS, "storage_compatibility_version": "v1.0.0", "threads": 1}
        with duckdb.connect(draft, config=options) as connection:
            connection.execute("BEGIN")
            if before is None:
                connection.execute(layers.CREATE_SCHEMAS)
                for table in schema().tables.values():
                    connection.execute(layers.parquet_view(table, ()))
                _define_views(connection)
            for name, names in wanted.items():
                if names != (before or {}).get(name, []):
                    connection.execute(layers.parquet_view(schema().tables[name], (folder / file for file in names)))
            connection.execute("COMMIT; CHECKPOINT")
        catalog.with_name(f"{catalog.name}.wal").unlink(missing_ok=True)
    write_text(folder / _STAMP, json.dumps({"identity": _identity(catalog, folder), "files": wanted}))
