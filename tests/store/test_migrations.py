"""A table gains a column; a numbered migration rewrites and adds rows; and one is killed half way."""

import itertools
import json
import multiprocessing
import os
import shutil
import signal
import zipfile
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

import duckdb
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest

from ratecore.ingest.merge import gather
from ratecore.shipped import shipped_folder
from ratecore.store import catalog, migrations
from ratecore.store.compaction import compact
from ratecore.store.manifest import FORMAT, read_manifest
from ratecore.store.schema import schema
from ratecore.store.tables import arrow_schema, write_parquet
from ratecore.store.transaction import transaction, utc_now
from ratecore.workspace import Workspace

KEPT = Path(__file__).parents[1] / "stores" / "format_1.zip"
VALUES = "SELECT value FROM model_parameters ORDER BY value"


def add(desk, table, **columns):
    with transaction(desk.workspace.store, "test") as writing:
        writing.add(table, columns)


def from_catalog(desk, query):
    with duckdb.connect(desk.workspace.root / "history.duckdb", read_only=True) as connection:
        return connection.sql(query).fetchall()


@contextmanager
def appended(folder, table, column):
    """The program as it would be with one more column in a table's definition."""
    path = shutil.copytree(shipped_folder("sql"), folder / "sql") / "tables" / f"{table}.sql"
    head, _, description = path.read_text().removesuffix(");\n").rpartition("  -- ")
    path.write_text(f"{head},  -- {description}    {column}  -- new\n);\n")

    def forget():
        for cached in (schema, arrow_schema, catalog._empty_catalog):
            cached.cache_clear()

    with patch("ratecore.store.schema.shipped_folder", lambda name: folder / name):
        forget()
        try:
            yield
        finally:
            forget()


def test_old_rows_read_an_added_column_as_null_everywhere(desk, tmp_path):
    add(desk, "model_parameters", value=1.0)
    before = utc_now()
    query = "SELECT value, note FROM model_parameters ORDER BY value"
    with appended(tmp_path, "model_parameters", "note VARCHAR"):
        assert desk.rows(query) == from_catalog(desk, query) == [(1.0, None)]
        add(desk, "model_parameters", value=2.0, note="new")
        assert desk.rows(query) == from_catalog(desk, query) == [(1.0, None), (2.0, "new")]
        assert desk.cli("sql", query, "--format", "csv").stdout.split() == ["value,note", "1.0,", "2.0,new"]
        assert desk.rows(query, known_at=before) == [(1.0, None)]
        versions = desk.sql("FROM versions.model_parameters")
        assert list(versions)[-4:] == ["note", "_version", "known_from", "known_until"] and len(versions) == 2


@pytest.mark.parametrize("new_files", [0, 2])
def test_compaction_gives_old_files_the_added_column(desk, tmp_path, new_files):
    for day in range(1, 7):
        add(desk, "covariances", date=f"2024-01-0{day}")
    with appended(tmp_path, "covariances", "weights DOUBLE[]"):
        for _ in range(new_files):
            add(desk, "covariances", date="2024-02-01", weights=[[0.25, 0.75]])
        query = "FROM versions.covariances ORDER BY _version"
        before = desk.rows(query)
        compact(desk.workspace.store)
        (merged,) = desk.workspace.store.manifest().files["covariances"]
        assert merged.columns == len(schema().tables["covariances"].columns)
        assert desk.rows(query) == before and len(before) == 6 + new_files


def test_a_program_without_the_column_refuses_the_store(desk, tmp_path):
    with appended(tmp_path, "model_parameters", "note VARCHAR"):
        add(desk, "model_parameters", note="new")
    reply = desk.cli("run")
    assert reply.exit_code == 1 and "model_parameters" in reply.stderr and "upgrade ratecore" in reply.stderr


@pytest.mark.parametrize(
    "column, one, other", [("note VARCHAR", "a", "b"), ("note BIGINT", 0, 1), ("note DOUBLE", 0.0, 0.5)]
)
def test_an_added_column_changes_a_digest_only_where_it_has_a_value(desk, tmp_path, column, one, other):

    def digests(**more):
        rows = pa.table({"date": ["2024-01-02"] * 3, "series": ["usd.sofr"] * 3, "value": [0.0531] * 3, **more})
        reading = SimpleNamespace(tables={"fixings": rows}, source="own", rank=1)
        return list(gather("fixings", {"file": reading}, desk.workspace.settings)["digest"])

    path = desk.write("a.csv", "date,series,rate_pct\n2024-01-02,usd.sofr,5.31\n")
    desk.ingest(path)
    old = digests()[0]
    with appended(tmp_path, "fixings", column):
        assert desk.ingest(path, again=True).changed_rows == 0
        without, *with_values = digests(note=[None, one, other])
        assert without == old and len({old, *with_values}) == 3
        assert digests(note=[one, other, one])[:2] == with_values


def test_format_1_is_migrated_without_a_row_rewritten_and_its_columns_still_come_first(tmp_path):
    zipfile.ZipFile(KEPT).extractall(tmp_path)
    folder = tmp_path / "workspace" / "store"
    before = read_manifest(folder)
    after = Workspace.open(folder.parent).store.manifest()
    assert (before.format, after.format, max(migrations.MIGRATIONS)) == (1, FORMAT, FORMAT)
    for table, files in after.files.items():
        kept, added = files[: len(before.files.get(table, ()))], files[len(before.files.get(table, ())) :]
        assert tuple(replace(file, columns=0) for file in kept) == before.files.get(table, ())
        assert not added or table.startswith(("_reported", "_watched", "runs"))
        for file in files:
            assert pq.read_schema(folder / file.name).names == [*arrow_schema(table).names[: file.columns], "_version"]


def test_a_damaged_file_is_named_at_the_migration_and_can_be_restored_after_it(desk):
    shutil.rmtree(desk.root)
    zipfile.ZipFile(KEPT).extractall(desk.root.parent)
    path = min((desk.root / "store" / "risk").iterdir())
    sound = path.read_bytes()
    path.write_bytes(sound[:50])
    assert f"{path.name} is damaged" in desk.cli("verify").stderr
    path.write_bytes(sound)
    assert desk.rows("SELECT count(*) FROM risk") == from_catalog(desk, "SELECT count(*) FROM risk") == [(24,)]


def double_and_add(folder, files, writing):
    """A made-up migration: every value is doubled in place, and a row of 100 is added. Twice would show."""
    rewritten = []
    for file in files["model_parameters"]:
        rows = pq.ParquetFile(folder / file.name).read()
        rows = rows.set_column(rows.column_names.index("value"), "value", pc.multiply(rows["value"], 2.0))
        rewritten.append(write_parquet(folder, "model_parameters", writing.number, rows))
    writing.add("model_parameters", {"value": 100.0})
    return {**files, "model_parameters": tuple(rewritten)}


@contextmanager
def next_format():
    with (
        patch.dict(migrations.MIGRATIONS, {FORMAT + 1: double_and_add}),
        patch("ratecore.store.manifest.FORMAT", FORMAT + 1),
        patch("ratecore.workspace.FORMAT", FORMAT + 1),
    ):
        yield


def test_a_numbered_migration_rewrites_and_adds_rows_once(desk):
    add(desk, "model_parameters", value=[1.0, 2.0])
    before = utc_now()
    with desk.workspace.store.snapshot() as reader, next_format():
        assert desk.rows(VALUES) == from_catalog(desk, VALUES) == [(2.0,), (4.0,), (100.0,)]
        assert desk.rows(VALUES, known_at=before) == [(2.0,), (4.0,)]
        assert desk.rows("SELECT stage FROM runs ORDER BY id") == [("test",), ("migration",)]
        assert reader.rows(VALUES) == [(1.0,), (2.0,)]
        assert desk.cli("verify").exit_code == 0


def migrate_until_killed(root, kill_at):
    """A point is each moment before a file is synced, renamed or deleted."""
    points = itertools.count()

    def guarded(original):
        def call(*arguments, **options):
            if next(points) == kill_at:
                os.kill(os.getpid(), signal.SIGKILL)
            return original(*arguments, **options)

        return call

    os.fsync, os.replace, os.unlink = map(guarded, (os.fsync, os.replace, os.unlink))
    with next_format():
        migrations.migrate(Workspace(root).store)


def test_a_migration_killed_at_any_point_is_made_exactly_once(desk, tmp_path):
    for value in (1.0, 2.0):
        add(desk, "model_parameters", value=value)
    formats_left = []
    for point in itertools.count():
        root = shutil.copytree(desk.root, tmp_path / str(point))
        child = multiprocessing.get_context("fork").Process(target=migrate_until_killed, args=(root, point))
        child.start()
        child.join(60)
        child.kill()
        if child.exitcode == 0:
            break
        assert child.exitcode == -signal.SIGKILL
        formats_left.append(json.loads((root / "store" / "manifest.json").read_text())["format"])
        with next_format():
            store = Workspace(root).store
            migrations.migrate(store)
            store.repair()
            with store.snapshot() as snapshot:
                assert snapshot.rows(VALUES) == [(2.0,), (4.0,), (100.0,)]
            on_disk = {path.relative_to(store.folder).as_posix() for path in root.rglob("*.parquet")}
            assert on_disk == store.manifest().names
    assert formats_left.count(FORMAT) > 8 and FORMAT + 1 in formats_left
