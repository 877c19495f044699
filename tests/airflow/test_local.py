"""The parts of `ratecore airflow` that need no Airflow."""

import os
import socket
import sys
import time

from ratecore.airflow import local
from ratecore.airflow.local_home import LocalHome
from ratecore.airflow.processes import ProcessGroup
from tests.receivers import free_port
from tests.services.processes import living, tree_of, wait_for


def test_another_airflows_variables_cannot_redirect_it(desk, monkeypatch):
    monkeypatch.setenv("AIRFLOW__DATABASE__SQL_ALCHEMY_CONN", "sqlite:////elsewhere/airflow.db")
    monkeypatch.setenv("AIRFLOW_CONFIG", "/elsewhere/airflow.cfg")
    monkeypatch.setenv("AIRFLOW__API__HOST", "elsewhere")
    monkeypatch.setenv("AIRFLOW__CORE__PARALLELISM", "9")
    environment = LocalHome(desk.workspace, 8080).environment()
    assert [name for name, value in environment.items() if "elsewhere" in value] == []
    assert environment["AIRFLOW__CORE__PARALLELISM"] == "9"


def test_a_port_in_use_is_named(desk):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        reply = desk.cli("airflow", "--port", taken.getsockname()[1])
    assert (reply.exit_code, "--port" in reply.stderr) == (1, True)


def test_a_service_that_dies_stops_the_rest_and_raises_an_alert(desk, monkeypatch):
    def launch(self, name, *_):
        self._processes.start(name, ["sh", "-c", "exit 0" if name == "migrate" else scripts[name]], os.environ)
        started.extend(tree_of(self._processes.pid_of(name)))

    started, scripts = [], {"api-server": "exec sleep 600", "dag-processor": "exit 3", "triggerer": "exec sleep 600"}
    monkeypatch.setattr(local.LocalAirflow, "_launch", launch)
    reply = desk.cli("airflow", "--port", free_port())
    assert (reply.exit_code, "dag-processor ended with status 3" in reply.stderr) == (1, True)
    assert not living(started)
    assert desk.rows("SELECT kind, subject FROM alerts") == [("task_failed", "airflow")]


def test_a_child_that_will_not_stop_is_killed_with_what_it_started(tmp_path):
    stubborn = (
        "import signal, subprocess; signal.signal(15, signal.SIG_IGN); "
        "subprocess.run(['sleep', '600'], start_new_session=True)"
    )
    family = ProcessGroup(tmp_path)
    family.start("stubborn", [sys.executable, "-c", stubborn], os.environ)
    wait_for(lambda: len(tree_of(family.pid_of("stubborn"))) == 2, "the grandchild", pause=0.05)
    members = tree_of(family.pid_of("stubborn"))
    family.stop(["stubborn"], grace_seconds=0.2)
    assert not living(members)


def test_old_logs_go_and_large_ones_keep_their_end(desk):
    home = LocalHome(desk.workspace, 8080)
    home.create()
    old, new, large = (home.logs / name for name in ("dag/old/1.log", "dag/new/1.log", "scheduler.log"))
    for path in (old, new):
        path.parent.mkdir(parents=True)
        path.touch()
    os.utime(old, (0, time.time() - 31 * 86_400))
    large.write_bytes(b"x" * (21 << 20) + b"the end")
    home.prune_logs(30)
    assert (old.exists(), new.exists(), large.stat().st_size) == (False, True, 5 << 20)
    assert large.read_bytes().endswith(b"the end")
