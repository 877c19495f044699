import datetime as dt
import json
import shutil

import duckdb
import numpy as np
import pytest

from ratecore.store import compaction
from ratecore.store.manifest import FORMAT
from ratecore.store.schema import schema
from ratecore.store.transaction import transaction, utc_now
from tests.desk import Desk

TOTAL = "SELECT count(*), sum(value) FROM model_parameters"


def add(desk, *values):
    with transaction(desk.workspace.store, "test") as writing:
        writing.add("model_parameters", {"date": dt.date(2024, 1, 2), "value": np.array(values, float)})


def from_catalog(root, query=TOTAL):
    with duckdb.connect(root / "history.duckdb", read_only=True) as connection:
        return connection.sql(query).fetchall()


def contents(root):
    return {path: path.read_bytes() for path in root.rglob("*") if path.is_file()}


def test_every_view_exists_empty_and_describes_its_columns_and_key(desk):
    public = schema().public
    for name, view in public.items():
        assert from_catalog(desk.root, f'SELECT count(*) FROM "{name}"') == [(0,)]
        assert view.key and set(view.key) <= {column.name for column in view.columns}, name
    described = "SELECT DISTINCT table_name, comment IS NOT NULL FROM duckdb_columns WHERE schema_name = 'main'"
    assert set(from_catalog(desk.root, described)) == {(name, True) for name in public}
    assert from_catalog(desk.root, "SELECT count(*) FROM duckdb_tables") == [(0,)]


def test_an_abandoned_transaction_leaves_nothing(desk):
    with pytest.raises(KeyError), transaction(desk.workspace.store, "test") as writing:
        writing.add("model_parameters", {"value": 1.0})
        writing.flush()
        assert writing.snapshot.rows(TOTAL) == [(1, 1.0)]
        assert desk.rows(TOTAL) == [(0, None)]
        raise KeyError
    assert not list(desk.root.rglob("*.parquet"))


def test_repair_leaves_a_live_transaction_alone(desk):
    with transaction(desk.workspace.store, "test") as writing:
        writing.add("model_parameters", {"value": 1.0})
        writing.flush()
        desk.workspace.store.repair()
    assert from_catalog(desk.root) == [(1, 1.0)]


def test_known_at_goes_by_the_time_of_commit_not_of_start(desk):
    with transaction(desk.workspace.store, "slow") as slow:
        slow.add("model_parameters", {"value": 1.0})
        add(desk, 10)
        between = utc_now()
    assert desk.rows(TOTAL, known_at=between) == [(1, 10.0)]
    assert desk.rows(TOTAL) == [(2, 11.0)]


def test_nan_is_stored_as_null_and_an_infinity_is_refused(desk):
    add(desk, 1, np.nan)
    assert desk.rows("SELECT count(*), count(value) FROM model_parameters") == [(2, 1)]
    with pytest.raises(ValueError, match="infinite"):
        add(desk, np.inf)


def test_compaction_keeps_every_version_and_the_files_of_open_readers(desk, monkeypatch):
    times = []
    for value in range(1, 8):
        add(desk, value)
        times.append(utc_now())
    store = desk.workspace.store
    with store.snapshot() as reader:
        assert compaction.compact(store) == 14  # of model_parameters and of runs
        assert reader.rows(TOTAL) == [(7, 28.0)]
    monkeypatch.setattr(compaction, "KEEP_REPLACED_SECONDS", -1)
    compaction.compact(store)
    assert len(list(desk.root.rglob("*.parquet"))) == 2
    assert from_catalog(desk.root) == [(7, 28.0)]
    assert desk.rows(TOTAL, known_at=times[2]) == [(3, 6.0)]


@pytest.mark.parametrize("command", [["run"], ["init"], ["sql", "SELECT 1"], ["verify"]])
def test_a_newer_format_is_refused_untouched(desk, command):
    add(desk, 1)
    (desk.root / "store" / "manifest.json").write_text(json.dumps({"format": FORMAT + 1}))
    (desk.root / "history.duckdb").unlink()
    before = contents(desk.root)
    reply = desk.cli(*command)
    assert reply.exit_code == 1 and f"format {FORMAT + 1}" in reply.stderr
    assert contents(desk.root) == before


@pytest.mark.parametrize("harm", ["flip", "cut", "delete"])
def test_a_damaged_file_is_named_and_not_read(desk, harm):
    add(desk, 1, 2, 3)
    assert desk.cli("verify").exit_code == 0
    (path,) = (desk.root / "store" / "model_parameters").iterdir()
    content = bytearray(path.read_bytes())
    content[60] ^= 1
    path.unlink() if harm == "delete" else path.write_bytes(content if harm == "flip" else content[:50])
    for command in (["sql", TOTAL], ["verify"]):
        reply = desk.cli(*command)
        assert reply.exit_code == 1 and path.name in reply.stderr
    assert desk.cli("sql", "FROM fixings").exit_code == 0


@pytest.mark.parametrize("harm", ["edit", "delete"])
def test_a_damaged_manifest_is_not_taken_for_an_empty_store(desk, harm):
    add(desk, 1)
    path = desk.root / "store" / "manifest.json"
    path.unlink() if harm == "delete" else path.write_text(
        path.read_text().replace("model_parameters", "model_parameterz")
    )
    reply = desk.cli("run")
    assert reply.exit_code == 1 and "manifest.json" in reply.stderr
    assert len(list(desk.root.rglob("*.parquet"))) == 2


def test_verify_covers_the_archive(desk):
    desk.ingest(desk.write("a.csv", "date,series,rate_pct\n2024-01-02,usd.sofr,5.31\n"))
    (kept,) = (desk.root / "archive").rglob("a.csv")
    kept.write_text("edited")
    reply = desk.cli("verify")
    assert reply.exit_code == 1 and str(kept) in reply.stderr


@pytest.mark.parametrize("name", ["copy", "o'neil [2024] *é", "year=2024"])
def test_a_copied_workspace_reads_its_own_data(desk, name):
    add(desk, 1)
    root = shutil.copytree(desk.root, desk.root.parent / name)
    shutil.rmtree(desk.root)
    copy = Desk(root)
    assert from_catalog(root) == [(1, 1.0)]
    add(copy, 2)
    assert from_catalog(root) == [(2, 3.0)]
    assert copy.cli("sql", TOTAL, "--format", "csv").stdout.endswith("2,3.0\n")


def test_a_backup_taken_manifest_first_during_writes_restores_to_a_whole_commit(desk, tmp_path):
    for value in range(6):
        add(desk, value)
    manifest = (desk.root / "store" / "manifest.json").read_bytes()
    add(desk, 100)
    compaction.compact(desk.workspace.store)
    backup = shutil.copytree(desk.root, tmp_path / "backup")
    (backup / "store" / "manifest.json").write_bytes(manifest)

    shutil.rmtree(desk.root)
    shutil.copytree(backup, desk.root)
    assert desk.cli("verify").exit_code == 0
    assert from_catalog(desk.root) == [(6, 15.0)]
    add(desk, 1)
    assert from_catalog(desk.root) == [(7, 16.0)]
