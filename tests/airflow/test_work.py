"""What the tasks do, in this process. tests/services has them under a real scheduler."""

import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from ratecore.airflow import work
from ratecore.errors import RatecoreError
from ratecore.shipped import shipped_folder
from ratecore.store.store import lock_bucket
from tests import quiet_market as market
from tests.receivers import free_port
from tests.services.processes import wait_for


def test_batches_share_no_lock_and_cover_every_portfolio(desk):
    names = [f"book{number}" for number in range(200)]
    desk.configure("[airflow]\nportfolio_batches = 3")
    desk.ingest(desk.write("book.csv", market.positions("2025-03-14", names)))
    batches = [batch["buckets"] for batch in work.batches("risk")]
    buckets = [bucket for batch in batches for bucket in batch]
    assert (len(batches), len(buckets)) == (3, len(set(buckets)))
    assert sorted(name for batch in batches for name in work.subjects_in("risk", batch)) == sorted(names)


def test_a_task_that_waited_for_another_run_does_not_read_half_of_a_newer_night(desk):
    days = market.trading_days(3, "2025-03-14")
    desk.configure(market.LIGHT)
    desk.ingest(desk.write("a.csv", market.rates(days[:2])), desk.write("b.csv", market.positions(days[0], ["bank"])))
    desk.compute("curves", "models")
    store, lock = desk.workspace.store, f"risk-{lock_bucket('bank')}"
    with ThreadPoolExecutor(1) as pool, store.holding([lock]):
        task = pool.submit(work.compute, "risk", ["bank"])
        wait_for((store.folder / "locks" / f"task-{lock}.lock").exists, "the task to start", pause=0.01)
        desk.ingest(desk.write("c.csv", market.rates(days[2:])))
        desk.compute("curves")
    assert task.result() == ()
    assert desk.rows("SELECT max(date) FROM risk") == [(days[2],)]
    assert desk.compute("models", "risk").computed == 0


def test_a_publisher_that_does_not_answer_fails_the_download(desk):
    addresses = f'[fetch.addresses]\nfred = "http://127.0.0.1:{free_port()}"'
    desk.configure(addresses)
    assert work.fetch() == []
    desk.configure(f'[fetch]\nids = ["usd.fedfunds"]\nretries = 0\n{addresses}')
    with pytest.raises(RatecoreError, match=r"usd\.fedfunds"):
        work.fetch()


_SCHEDULES = """
import json, runpy, sys
dags = runpy.run_path(sys.argv[1])
print(json.dumps([getattr(dags["FETCH_SCHEDULE"], "expression", None), dags["WOKEN_OR_SWEPT"].timetable.expression]))
"""


@pytest.mark.parametrize(
    "settings, schedules",
    [
        ('[fetch]\nids = ["usd.par"]\n[airflow]\nsweep_schedule = "0 6 * * *"', ["30 */2 * * *", "0 6 * * *"]),
        ('[airflow]\nsweep_schedule = "at dawn"', [None, "5 * * * *"]),
    ],
)
def test_schedules_follow_the_settings_and_outlive_broken_ones(desk, settings, schedules):
    desk.configure(settings)
    command = [sys.executable, "-c", _SCHEDULES, shipped_folder("dags") / "ratecore_dags.py"]
    output = subprocess.run(command, capture_output=True, check=True).stdout
    assert json.loads(output.splitlines()[-1]) == schedules


def test_only_one_task_waits_for_a_lock_so_that_sweeps_do_not_fill_the_slots(desk):
    days = market.trading_days(2, "2025-03-14")
    desk.ingest(desk.write("a.csv", market.rates(days)))
    store, lock = desk.workspace.store, f"curves-{lock_bucket('usd.par')}"
    with ThreadPoolExecutor(1) as pool, store.holding([f"task-{lock}"]):
        first = pool.submit(work.compute, "curves", ["usd.par"])
        wait_for((store.folder / "locks" / f"waiting-{lock}.lock").exists, "the task to wait", pause=0.05)
        assert work.compute("curves", ["usd.par"]) == () and not first.done()
    assert first.result() == ()
    assert desk.rows("SELECT count(*) FROM curves") == [(2,)]
