"""The services of docker-compose.yml as plain processes on loopback, with that file's own commands and settings."""

import importlib.util
import os
import shutil
import signal
import subprocess
import sys
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

import yaml

from ratecore.airflow.processes import ProcessGroup, end_with_parent
from tests.receivers import free_port
from tests.services.compose import ROOT, compose_config, fresh_variables
from tests.services.processes import answers, missing, wait_for

WORKERS = ("worker1", "worker2")


def _postgres_programs():
    found = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb")) or [shutil.which("initdb")]
    if not found[-1]:
        missing("PostgreSQL is not installed")
    return Path(found[-1]).resolve().parent


@contextmanager
def _postgres(port, password, log):
    """PostgreSQL refuses to run as root, and pytest's folders are closed to anyone else."""
    programs, user = _postgres_programs(), "nobody" if os.geteuid() == 0 else None
    with tempfile.TemporaryDirectory(prefix="ratecore-postgres-") as folder, log.open("w") as output:
        Path(folder, "password").write_text(password)
        for path in (folder, Path(folder, "password")) if user else ():
            shutil.chown(path, user)
        options = {"cwd": folder, "user": user, "stdout": output, "stderr": output}
        initdb = [programs / "initdb", "-D", "data", "-U", "airflow", "--pwfile=password", "-A", "scram-sha-256"]
        subprocess.run([*initdb, "-E", "UTF8", "--locale=C", "--no-sync"], check=True, **options)
        single = [programs / "postgres", "--single", "-D", "data", "postgres"]
        subprocess.run(single, input=b"CREATE DATABASE airflow\n", check=True, **options)
        serve = [programs / "postgres", "-D", "data", "-h", "127.0.0.1", "-p", str(port), "-k", "", "-F"]
        with subprocess.Popen(serve, preexec_fn=end_with_parent, **options) as server:
            try:
                ready = [programs / "pg_isready", "-q", "-h", "127.0.0.1", "-p", str(port), "-U", "airflow"]
                wait_for(lambda: subprocess.run(ready).returncode == 0, "PostgreSQL")
                yield
            finally:
                server.send_signal(signal.SIGINT)


class Cluster:
    def __init__(self, folder, workspace):
        self.folder = folder
        self.variables = fresh_variables(workspace)
        self.ports = {name: free_port() for name in ("postgres:5432", "redis:6379", "api-server:8080")}
        self.family, self.running = ProcessGroup(folder), []
        reply = compose_config(folder, self.variables)
        assert reply.returncode == 0, reply.stderr
        self.services = yaml.safe_load(reply.stdout)["services"]

    def _local(self, text):
        for address, port in self.ports.items():
            text = text.replace(address, f"127.0.0.1:{port}")
        return text.replace("$$", "$")

    def environment(self, name):
        """What the image and the compose file would give; each service has a home of its own, as in a container."""
        home = self.folder / name
        home.mkdir(exist_ok=True)
        declared = self.services[name.rstrip("12")].get("environment", {})
        return (
            {key: value for key, value in os.environ.items() if not key.startswith("AIRFLOW")}
            | {key: self._local(value) for key, value in declared.items()}
            | {
                "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
                "HOSTNAME": name,
                "no_proxy": "127.0.0.1",
                "AIRFLOW_HOME": str(home),
                "AIRFLOW__CORE__DAGS_FOLDER": str(ROOT / "dags"),
                "AIRFLOW__LOGGING__BASE_LOG_FOLDER": str(self.folder / "logs"),
                "AIRFLOW__API__HOST": "127.0.0.1",
                "AIRFLOW__API__PORT": str(self.ports["api-server:8080"]),
                "AIRFLOW__SCHEDULER__TASK_INSTANCE_HEARTBEAT_TIMEOUT": "40",
                "AIRFLOW__SCHEDULER__TASK_INSTANCE_HEARTBEAT_TIMEOUT_DETECTION_INTERVAL": "2",
            }
        )

    def start(self, name, *options):
        command = [*map(self._local, self.services[name.rstrip("12")]["command"]), *options]
        self.family.start(name, command, self.environment(name))
        self.running.append(name)

    def kill(self, name):
        self.family.kill(name)
        self.running.remove(name)

    def wait_for(self, condition, what, pause=1):
        def met():
            for name in self.running:
                assert self.family.exit_status(name) is None, self.family.log_of(name).read_text()[-4000:]
            return condition()

        return wait_for(met, what, pause)

    def query(self, sql):
        import psycopg

        login = {"user": "airflow", "password": self.variables["POSTGRES_PASSWORD"], "dbname": "airflow"}
        with psycopg.connect(host="127.0.0.1", port=self.ports["postgres:5432"], **login) as database:
            return database.execute(sql).fetchall()


@contextmanager
def running_cluster(folder, workspace):
    if not shutil.which("redis-server"):
        missing("Redis is not installed")
    if not importlib.util.find_spec("celery"):
        missing("ratecore's celery extra is not installed")
    cluster = Cluster(folder, workspace)
    with ExitStack() as stack:
        password = cluster.variables["POSTGRES_PASSWORD"]
        stack.enter_context(_postgres(cluster.ports["postgres:5432"], password, folder / "postgres.log"))
        stack.callback(lambda: cluster.family.stop(cluster.running, grace_seconds=0))
        cluster.start("redis", "--bind", "127.0.0.1", "--port", str(cluster.ports["redis:6379"]), "--save", "")
        cluster.start("migrate")
        wait_for(lambda: cluster.family.exit_status("migrate") is not None, "Airflow's tables")
        assert cluster.family.exit_status("migrate") == 0, cluster.family.log_of("migrate").read_text()[-4000:]
        cluster.kill("migrate")
        for name in ("api-server", "dag-processor", "triggerer", *WORKERS):
            cluster.start(name)
        cluster.wait_for(lambda: answers(cluster.ports["api-server:8080"]), "the API server")
        cluster.start("scheduler")
        yield cluster
