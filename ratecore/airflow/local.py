"""A whole Airflow on loopback. `airflow standalone` is not used, since its log servers listen on every interface."""

import datetime as dt
import itertools
import signal
import socket
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import httpx

from ratecore.airflow.local_home import HOST, LocalHome
from ratecore.airflow.processes import ProcessGroup
from ratecore.errors import RatecoreError
from ratecore.nightly.task_alerts import record_ending, watched

_SERVICES = {
    "api-server": (),
    "dag-processor": (),
    "triggerer": ("--skip-serve-logs",),
    "scheduler": ("--skip-serve-logs",),
}
_TICKS_BETWEEN_SCANS = 20
_START_SECONDS, _GRACE_SECONDS, _DAY_SECONDS = 900, 20, 86_400
_KEEP_DAYS = 30
_HISTORY_TABLES = "dag_run,task_instance,task_instance_history,xcom,asset_event,log,job"


class _Stopped(BaseException):
    """A signal asked for the end."""


class LocalAirflow:
    def __init__(self, home: LocalHome, say: Callable[[str], None]) -> None:
        self._home, self._say = home, say
        self._processes = ProcessGroup(home.logs)
        self._environment = home.environment()
        self._services: list[str] = []
        self._stopping = False

    def serve(self, on_ready: Callable[[], None]) -> None:
        """Run until SIGINT, SIGTERM or SIGHUP. If a service dies, stop the others, alert and raise."""
        with self._alone(), self._catching_signals():
            self._home.create()
            try:
                with watched(self._home.workspace, "airflow"):
                    self._start()
                    record_ending(self._home.workspace, "airflow", None)
                    on_ready()
                    self._serve_and_prune()
            except _Stopped:
                self._say("Stopping Airflow.")
            finally:
                self._processes.stop(["migrate", "clean", "triggerer", "dag-processor", "scheduler"], _GRACE_SECONDS)
                self._processes.stop(["api-server"], _GRACE_SECONDS)  # last, since ending tasks report to it

    @contextmanager
    def _alone(self) -> Iterator[None]:
        try:
            held = self._home.workspace.store.lock("airflow").acquire(timeout=0)
        except TimeoutError:
            raise RatecoreError(f"`ratecore airflow` is already running for {self._home.workspace.root}") from None
        with held:
            try:
                socket.create_server((HOST, self._home.port)).close()
            except OSError:
                raise RatecoreError(f"port {self._home.port} is not free; choose another with --port") from None
            yield

    @contextmanager
    def _catching_signals(self) -> Iterator[None]:
        def note(*_: object) -> None:
            self._stopping = True

        numbers = [signal.SIGINT, signal.SIGTERM]
        if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # under nohup it stays ignored
            numbers.append(signal.SIGHUP)
        before = {number: signal.signal(number, note) for number in numbers}
        try:
            yield
        finally:
            for number, handler in before.items():
                signal.signal(number, handler)

    def _launch(self, name: str, *arguments: str) -> None:
        self._processes.start(name, [sys.executable, "-m", "airflow", *arguments], self._environment)

    def _pause(self) -> None:
        time.sleep(0.5)
        if self._stopping:
            raise _Stopped

    def _start(self) -> None:
        self._say("Preparing Airflow's database.")
        self._launch("migrate", "db", "migrate")
        while (status := self._processes.exit_status("migrate")) is None:
            self._pause()
        if status:
            raise RatecoreError(f"Airflow could not prepare its database; see {self._processes.log_of('migrate')}")
        self._say("Starting Airflow. This can take a minute or two.")
        for name in _SERVICES:
            if name == "scheduler":  # its first tasks would fail without the API server
                self._await_health("metadatabase")
            self._launch(name, name, *_SERVICES[name])
            self._services.append(name)
        self._await_health("scheduler", "dag_processor", "triggerer")

    def _await_health(self, *parts: str) -> None:
        deadline = time.monotonic() + _START_SECONDS
        with httpx.Client(base_url=self._home.url, trust_env=False) as client:
            while time.monotonic() < deadline:
                with suppress(httpx.HTTPError, ValueError, KeyError):
                    health = client.get("/api/v2/monitor/health").json()
                    if all(health[part]["status"] == "healthy" for part in parts):
                        return
                self._watch(1)
        raise RatecoreError(f"Airflow did not start in {_START_SECONDS} seconds; see {self._home.logs}")

    def _watch(self, seconds: float) -> None:
        until = time.monotonic() + seconds
        for tick in itertools.takewhile(lambda _: time.monotonic() < until, itertools.count()):
            if tick % _TICKS_BETWEEN_SCANS == 0:
                self._processes.note_descendants()
            self._pause()
            for name in self._services:
                if (status := self._processes.exit_status(name)) is not None:
                    self._pause()  # a service manager signals all processes at once, and that is no failure
                    raise RatecoreError(
                        f"Airflow's {name} ended with status {status}; see {self._processes.log_of(name)}"
                    )

    def _serve_and_prune(self) -> None:
        """Once a day, drop Airflow's own old records and logs, which would otherwise grow without end."""
        while True:
            self._watch(_DAY_SECONDS)
            self._processes.stop(["clean"], _GRACE_SECONDS)
            self._home.prune_logs(_KEEP_DAYS)
            self._launch("clean", *clean_arguments(dt.datetime.now(dt.UTC) - dt.timedelta(days=_KEEP_DAYS)))


def clean_arguments(before: dt.datetime) -> list[str]:
    return ["db", "clean", "--yes", "--skip-archive", "-t", _HISTORY_TABLES, "--clean-before-timestamp", str(before)]
