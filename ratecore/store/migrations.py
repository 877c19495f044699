"""Numbered migrations, each of which takes the store from the format before to its own in one commit.

A migration returns the store's files in its format. It may add and retire rows through its transaction, or put files
of its own, named after that transaction, in the place of old ones. Nothing is seen until the manifest is replaced, so
one that is killed simply starts again. A new table, view or last column needs no migration.
"""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from ratecore.store.manifest import DamagedStore, DataFile, Files, write_manifest
from ratecore.store.recovered_record import recover_record
from ratecore.store.store import Store
from ratecore.store.transaction import Transaction, reserved_number


def _count_columns(folder: Path, files: Files, _: Transaction) -> Files:
    def counted(file: DataFile) -> DataFile:
        try:
            return replace(file, columns=len(pq.read_schema(folder / file.name)) - 1)
        except (OSError, pa.ArrowException):  # a damaged file is reported when read, and must not block the others
            return file

    return {table: tuple(map(counted, listed)) for table, listed in files.items()}


def _to_format_2(folder: Path, files: Files, writing: Transaction) -> Files:
    if files.get("results"):
        with suppress(DamagedStore):  # it is reported when read, and the record then starts from today
            recover_record(writing)
    return _count_columns(folder, files, writing)


MIGRATIONS: Mapping[int, Callable[[Path, Files, Transaction], Files]] = {2: _to_format_2}


def migrate(store: Store) -> None:
    for target, migration in sorted(MIGRATIONS.items()):
        with reserved_number(store) as number, store.lock("commit"):
            manifest = store.manifest()
            if manifest.format < target:
                writing = Transaction(store, number)
                with writing.snapshot:
                    manifest = manifest.listing(migration(store.folder, manifest.files, writing), number)
                write_manifest(store.folder, replace(writing.added_to(manifest, "migration", ""), format=target))
