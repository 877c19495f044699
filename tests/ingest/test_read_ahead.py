"""Files that workers read ahead of their turn, on a simulated market."""

import multiprocessing
import threading
import zipfile

import pytest

from ratecore import durable
from ratecore.ingest import read_ahead
from ratecore.ingest.intake import ingest
from ratecore.pipeline import workers
from ratecore.store.store import Store
from tests import quiet_market as market

DAYS = market.trading_days(30, "2024-06-28")
FILES = "SELECT name, status, reason, row_count, changed_rows, kept_as FROM stored.files ORDER BY _version"
JOURNAL = "SELECT split_part(details, '\"', 4) FROM stored.journal ORDER BY _version"


def offered(desk):
    """Daily files, an archive, a bad and a hidden file, a repeat, and last a correction of the first day."""
    paths = [desk.write(f"{day}.csv", market.rates([day])) for day in DAYS[:20]]
    with zipfile.ZipFile(archive := desk.write("later.zip", ""), "w") as packed:
        for day in DAYS[20:]:
            packed.writestr(f"{day}.csv", market.rates([day]))
    others = [desk.write(".hidden.csv", "x"), archive, desk.write("error.csv", "<html></html>"), paths[3]]
    return [*paths, *others, desk.write("corrected.csv", market.rates(DAYS[:1], shocks={DAYS[0]: 1}))]


@pytest.mark.parametrize("is_killed", [False, True])
def test_they_go_in_as_if_one_process_had_read_them_in_order(make_desk, monkeypatch, is_killed):
    alone, shared, others = make_desk(), make_desk(), set(multiprocessing.active_children())
    paths = offered(alone)  # once for both: a zip holds the time at which it was made
    ingest(alone.workspace, paths)
    take, taken = workers._Round.take, threading.Event()

    def take_after_the_worker(dealt):
        if threading.current_thread() is threading.main_thread():
            assert taken.wait(120)
        elif not taken.is_set():
            for child in set(multiprocessing.active_children()) - others if is_killed else ():
                child.kill()
            job = take(dealt)
            taken.set()
            return job
        return take(dealt)

    monkeypatch.setattr(read_ahead, "_MEMBERS_A_BUNDLE", 2)
    monkeypatch.setattr(workers._Round, "take", take_after_the_worker)
    with workers.Workers(1) as pool:
        intake = ingest(shared.workspace, paths, workers=pool)
    assert (len(intake.accepted), len(intake.refusals), intake.repeats) == (31, 1, [f"{DAYS[3]}.csv"])
    for query in (FILES, JOURNAL, "FROM rate_quotes ORDER BY ALL"):
        assert shared.rows(query) == alone.rows(query) != []
    holding = "SELECT DISTINCT name FROM rate_quotes JOIN files ON id = file_id WHERE date = ?"
    assert shared.rows(holding, DAYS[0]) == [("corrected.csv",)]


def test_nothing_is_read_beside_a_large_file(desk, monkeypatch):
    monkeypatch.setattr(read_ahead, "_BYTES_A_BUNDLE", 10)
    opened, members = [], read_ahead.members
    monkeypatch.setattr(read_ahead, "members", lambda path, name: opened.append(name) or members(path, name))
    offers = [(path, read_ahead.Options()) for path in offered(desk)]
    next(read_ahead.read_ahead(offers, desk.workspace.settings, workers.Workers()))
    assert opened == [f"{DAYS[0]}.csv"]


def test_each_copy_is_on_the_disk_before_the_commit(desk, monkeypatch):
    synced, at_commit, publish = set(), [], Store.publish
    monkeypatch.setattr(durable, "sync", synced.add)
    monkeypatch.setattr(Store, "publish", lambda *given: at_commit.append(set(synced)) or publish(*given))
    ingest(desk.workspace, offered(desk))
    copies = {desk.root / "archive", *(desk.root / "archive").rglob("*")}
    assert len(copies) > 2 * 22 and copies <= at_commit[0]
