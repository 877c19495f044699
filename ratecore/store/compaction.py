"""Merging small files, so that a query opens few however many nights have passed.

Files are grouped by the order of magnitude of their row count, and a group is merged once it is full. A row is thus
rewritten a handful of times in its life. No row is dropped, retired or not. A merged file has all of its
table's present columns.
"""

import math
import time
from collections import defaultdict
from dataclasses import replace

import pyarrow as pa
import pyarrow.parquet as pq

from ratecore.store.manifest import DataFile
from ratecore.store.store import Store
from ratecore.store.tables import arrow_schema, write_parquet
from ratecore.store.transaction import reserved_number

_GROUP = 6
_SMALL_ROWS = 20_000
_LARGE_ROWS = 300_000
KEEP_REPLACED_SECONDS = 24 * 3600
"""A client that opened the catalog before a merge still reads the replaced files."""


def _mergeable(files: tuple[DataFile, ...]) -> list[list[DataFile]]:
    groups = defaultdict(list)
    for file in files:
        if file.rows < _LARGE_ROWS:
            groups[math.ceil(math.log(max(file.rows / _SMALL_ROWS, 1), 4))].append(file)
    return [group[: 2 * _GROUP] for group in groups.values() if len(group) >= _GROUP]


def compact(store: Store) -> int:
    """Merge what is due, and delete files replaced long enough ago. Returns the number of files merged."""
    with store.lock("compaction"):
        manifest = store.manifest()
        groups = [(table, group) for table, files in manifest.files.items() for group in _mergeable(files)]
        expired = {name for name, since in manifest.replaced.items() if time.time() - since > KEEP_REPLACED_SECONDS}
        if not groups and not expired:
            return 0
        for name in expired:
            (store.folder / name).unlink(missing_ok=True)
        with reserved_number(store) as number:
            merged = [_merge(store, table, group, number) for table, group in groups]
            with store.lock("commit"):
                manifest = store.manifest()
                files = dict(manifest.files)
                replaced = {name: since for name, since in manifest.replaced.items() if name not in expired}
                for (table, group), file in zip(groups, merged, strict=True):
                    files[table] = (*(kept for kept in files[table] if kept not in group), file)
                store.publish(replace(manifest, replaced=replaced).listing(files, number))
        return sum(len(group) for _, group in groups)


def _merge(store: Store, table: str, group: list[DataFile], number: int) -> DataFile:
    for file in group:
        file.check(store.folder)
    declared = arrow_schema(table).append(pa.field("_version", pa.int64())).empty_table()
    parts = [declared, *(pq.ParquetFile(store.folder / file.name).read() for file in group)]
    return write_parquet(store.folder, table, number, pa.concat_tables(parts, promote_options="default"))
