"""`ratecore airflow` with its real scheduler, triggerer and API server. The tests share one, and run in order."""

import datetime as dt
import json
import os
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing, contextmanager, suppress

import httpx
import psutil
import pytest

from ratecore.airflow.local import clean_arguments
from ratecore.airflow.local_home import LocalHome
from ratecore.airflow.processes import end_with_parent
from ratecore.store.store import lock_bucket
from tests import quiet_market as market
from tests.receivers import TOKEN, Webhook, free_port
from tests.services.processes import differences, drop, listening_hosts, living, tree_of, wait_for

DAYS = market.trading_days(50, "2025-03-20")
FRIDAY = DAYS[-5]
BOOK = market.positions(DAYS[35], ["bank/a", "bank/b", "{{ oops() }}"])
NEVER = "0 0 29 2 *"
SETTINGS = f"""{market.LIGHT}{market.NO_DEADLINES}
[airflow]
sweep_schedule = "{NEVER}"
deadline_schedule = "{NEVER}"
"""


class Launched:
    def __init__(self, desk, process, port, output):
        self.desk, self.process, self.port, self.output = desk, process, port, output

    def wait_for(self, condition, what):
        def met():
            assert self.process.poll() is None, self.output.read_text()
            return condition()

        return wait_for(met, what)

    def query(self, sql):
        with closing(sqlite3.connect(self.desk.root / "airflow" / "airflow.db", timeout=60)) as database:
            return database.execute(sql).fetchall()

    def is_idle(self):
        """No run under way and none about to start, in one look."""
        sql = "SELECT 1 FROM dag_run WHERE state IN ('queued', 'running') UNION SELECT 1 FROM asset_dag_run_queue"
        return not self.query(sql)

    def last_run(self):
        return self.query("SELECT coalesce(max(id), 0) FROM dag_run")[0][0]

    def stop(self, number):
        family = tree_of(self.process.pid)
        self.process.send_signal(number)
        assert self.process.wait(300) == 0, self.output.read_text()
        assert not living(family)


@contextmanager
def launch(desk, **environment):
    port, output = free_port(), desk.root.parent / "output.txt"
    command = [sys.executable, "-m", "ratecore", "airflow", "--workspace", desk.root, "--port", str(port)]
    with output.open("w") as file:
        process = subprocess.Popen(
            command, stdout=file, stderr=file, env=os.environ | environment, preexec_fn=end_with_parent
        )
    try:
        yield Launched(desk, process, port, output)
    finally:
        if process.poll() is None:
            for member in tree_of(process.pid):
                with suppress(psutil.NoSuchProcess):
                    member.kill()
            process.wait()


@pytest.fixture(scope="module")
def hook():
    with Webhook() as hook:
        yield hook


@pytest.fixture(scope="module")
def airflow(make_desk, hook):
    desk = make_desk()
    desk.configure(SETTINGS)
    desk.ingest(desk.write("history.csv", market.rates(DAYS[:-6])), desk.write("book.csv", BOOK))
    desk.run()
    drop(desk, "while_down.csv", market.rates(DAYS[-6:-5]))
    with launch(desk, RATECORE_ALERT_URL=hook.url) as launched:
        launched.wait_for(lambda: "Airflow is ready" in launched.output.read_text(), "Airflow to start")
        yield launched


def newest_var(desk):
    return desk.rows("SELECT min(newest) FROM (SELECT max(date) AS newest FROM risk GROUP BY portfolio)")[0][0]


def test_a_late_file_keeps_its_date_and_a_bad_one_stops_nothing(airflow, hook):
    desk = airflow.desk
    airflow.wait_for(lambda: not any(desk.workspace.inbox.iterdir()), "the file that came while Airflow was down")
    monday = dt.datetime.combine(FRIDAY + dt.timedelta(days=3), dt.time(9), dt.UTC)
    assert (FRIDAY.strftime("%A"), monday.strftime("%A")) == ("Friday", "Monday")
    late = desk.write("prices.csv", market.rates([FRIDAY]))
    os.utime(late, (monday.timestamp(), monday.timestamp()))
    drop(desk, "broken.csv", "<html><body>Service unavailable</body></html>")
    late.rename(desk.workspace.inbox / late.name)
    airflow.wait_for(lambda: airflow.is_idle() and newest_var(desk) == FRIDAY and airflow.is_idle(), "Friday's VaR")

    dated = desk.rows("SELECT DISTINCT date FROM results WHERE date >= ? ORDER BY 1", DAYS[-6])
    assert dated == [(DAYS[-6],), (FRIDAY,)]
    (body,) = hook.bodies
    assert "broken.csv was refused" in body
    assert "task_failed" not in body


@pytest.mark.long
def test_dates_dropped_during_a_run_are_each_computed_once(airflow, hook, make_desk):
    desk, runs_before = airflow.desk, airflow.last_run()
    hook.messages.clear()
    # A run is held in its risk stage, and each date is dropped once the one before is in: the nights overlap.
    with desk.workspace.store.holding([f"risk-{lock_bucket('bank')}"]):
        drop(desk, "up_to_monday.csv", market.rates(DAYS[-5:-3]))
        running = (
            "SELECT 1 FROM task_instance WHERE dag_id = 'ratecore_risk' AND task_id = 'compute' AND state = 'running'"
        )
        airflow.wait_for(lambda: airflow.query(running), "the first run to reach its risk stage")
        for day in DAYS[-3:]:
            drop(desk, f"{day}.csv", market.rates([day]))
            airflow.wait_for(lambda: not any(desk.workspace.inbox.iterdir()), f"{day} to be ingested")
    airflow.wait_for(lambda: airflow.is_idle() and newest_var(desk) == DAYS[-1], "the three dates")

    repeated = "SELECT step, subject, date FROM versions.results GROUP BY ALL HAVING count(*) > 1"
    assert desk.rows(repeated) == []
    assert hook.bodies == []
    assert airflow.query(f"SELECT dag_id FROM dag_run WHERE state <> 'success' AND id > {runs_before}") == []
    by_hand = make_desk()
    by_hand.configure(SETTINGS)
    by_hand.ingest(by_hand.write("all.csv", market.rates(DAYS)), by_hand.write("book.csv", BOOK))
    by_hand.run()
    assert differences(desk, by_hand) == []


@pytest.mark.long
def test_tasks_that_fail_for_broken_settings_page_with_the_cause_and_then_clear(airflow, hook):
    desk, runs_before = airflow.desk, airflow.last_run()
    hook.messages.clear()
    desk.configure(f"{SETTINGS}[oops]")
    airflow.wait_for(lambda: "task risk failed" in "".join(hook.bodies) and airflow.is_idle(), "the page")
    for task in ("ingest", "curves", "models", "risk"):
        assert "".join(hook.bodies).count(f"task {task} failed") == 1
    assert "unknown key oops" in hook.bodies[-1]
    failed = airflow.query(f"SELECT dag_id FROM dag_run WHERE state = 'failed' AND id > {runs_before}")
    assert {("ratecore_ingest",), ("ratecore_risk",), ("ratecore_publish",)} <= set(failed)

    hook.messages.clear()
    desk.configure(SETTINGS)
    states = "SELECT DISTINCT state FROM alerts WHERE kind = 'task_failed'"
    airflow.wait_for(lambda: desk.rows(states) == [("cleared",)] and airflow.is_idle(), "the alerts to clear")
    assert hook.bodies == []


def test_portfolios_are_mapped_in_batches_and_their_names_stay_text(airflow):
    sql = "SELECT DISTINCT rendered_map_index FROM task_instance WHERE dag_id = 'ratecore_risk' AND task_id = 'compute'"
    assert set(airflow.query(f"{sql} AND state = 'success'")) == {("bank",), ("{{ oops() }}",)}


def test_it_listens_on_loopback_alone_and_the_login_works(airflow):
    assert listening_hosts(tree_of(airflow.process.pid)) == {"127.0.0.1"}
    passwords = airflow.desk.root / "airflow" / "passwords.json"
    password = json.loads(passwords.read_text())["admin"]
    assert str(passwords) in airflow.output.read_text()
    assert passwords.stat().st_mode & 0o077 == 0
    with httpx.Client(base_url=f"http://127.0.0.1:{airflow.port}", trust_env=False, timeout=120) as client:
        assert client.get("/api/v2/dags").status_code == 401
        token = client.post("/auth/token", json={"username": "admin", "password": password}).json()["access_token"]
        dags = client.get("/api/v2/dags", headers={"Authorization": f"Bearer {token}"}).json()["dags"]
    names = ("curves", "deadlines", "fetch", "ingest", "models", "publish", "risk")
    assert sorted(dag["dag_id"] for dag in dags if not dag["is_paused"]) == [f"ratecore_{name}" for name in names]
    for log in [airflow.output, *(airflow.desk.root / "airflow" / "logs").rglob("*.log")]:
        assert password not in log.read_text()
        assert TOKEN not in log.read_text()


def test_a_second_one_is_refused(airflow):
    reply = airflow.desk.cli("airflow", "--port", free_port())
    assert (reply.exit_code, "already running" in reply.stderr) == (1, True)


def test_sigterm_ends_every_process(airflow):
    airflow.stop(signal.SIGTERM)
    assert airflow.desk.rows("SELECT * FROM alerts WHERE kind = 'task_failed' AND state = 'open'") == []


def test_housekeeping_drops_old_runs_and_keeps_the_watcher(airflow):
    before = airflow.query("SELECT count(*) FROM dag_run")[0][0]
    command = [sys.executable, "-m", "airflow", *clean_arguments(dt.datetime.now(dt.UTC))]
    subprocess.run(command, env=LocalHome(airflow.desk.workspace, airflow.port).environment(), check=True, timeout=600)
    assert airflow.query("SELECT count(*) FROM dag_run")[0][0] < before
    assert airflow.query("SELECT count(*) FROM asset_watcher") == [(1,)]


def test_sigint_while_starting_ends_every_process(desk):
    with launch(desk) as launched:
        launched.wait_for(lambda: len(tree_of(launched.process.pid)) > 1, "the first child")
        launched.stop(signal.SIGINT)
