"""The folder and the environment of the Airflow that `ratecore airflow` starts."""

import json
import os
import secrets
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from ratecore.durable import replacing
from ratecore.shipped import shipped_folder
from ratecore.workspace import Workspace

HOST = "127.0.0.1"
USER = "admin"
_AUTH_MANAGER = "airflow.api_fastapi.auth.managers.simple.simple_auth_manager.SimpleAuthManager"
_LARGEST_LOG_BYTES = 20 << 20
_FOREIGN = ("AIRFLOW_CONFIG", "AIRFLOW__DATABASE__", "AIRFLOW__DAG_PROCESSOR__DAG_BUNDLE", "AIRFLOW__CORE__SIMPLE_AUTH")
"""Variables of another Airflow on this machine, which would lead this one to its database, DAGs or logins."""
_TUNING = {
    "AIRFLOW__CORE__PARALLELISM": "4",
    "AIRFLOW__SCHEDULER__TASK_INSTANCE_HEARTBEAT_TIMEOUT": "120",
    "AIRFLOW__SCHEDULER__TASK_QUEUED_TIMEOUT": "86400",
    "AIRFLOW__CORE__DAGBAG_IMPORT_TIMEOUT": "120",
    "AIRFLOW__DAG_PROCESSOR__DAG_FILE_PROCESSOR_TIMEOUT": "180",
    "AIRFLOW__DAG_PROCESSOR__MIN_FILE_PROCESS_INTERVAL": "120",
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
}


@dataclass(frozen=True)
class LocalHome:
    workspace: Workspace
    port: int

    @property
    def folder(self) -> Path:
        return self.workspace.root / "airflow"

    @property
    def logs(self) -> Path:
        return self.folder / "logs"

    @property
    def password_file(self) -> Path:
        return self.folder / "passwords.json"

    @property
    def url(self) -> str:
        return f"http://{HOST}:{self.port}"

    def create(self) -> None:
        """The password is made here, since Airflow would print one of its own making in its log."""
        self.folder.mkdir(mode=0o700, exist_ok=True)
        self.logs.mkdir(exist_ok=True)
        if not self.password_file.exists():
            with replacing(self.password_file) as draft:
                draft.touch(mode=0o600)
                draft.write_text(json.dumps({USER: secrets.token_urlsafe(18)}), encoding="utf-8")

    def password(self) -> str:
        return str(json.loads(self.password_file.read_bytes())[USER])

    def environment(self) -> dict[str, str]:
        """The user's variables can tune it, but not move it off this workspace or off loopback."""
        inherited = {name: value for name, value in os.environ.items() if not name.startswith(_FOREIGN)}
        direct = ",".join(filter(None, [os.environ.get("no_proxy") or os.environ.get("NO_PROXY"), HOST]))
        fixed = {
            "RATECORE_HOME": str(self.workspace.root),
            "AIRFLOW_HOME": str(self.folder),
            "AIRFLOW__DATABASE__SQL_ALCHEMY_CONN": f"sqlite:///{self.folder / 'airflow.db'}",
            "AIRFLOW__LOGGING__BASE_LOG_FOLDER": str(self.logs),
            "AIRFLOW__LOGGING__DAG_PROCESSOR_CHILD_PROCESS_LOG_DIRECTORY": str(self.logs / "dag_processor"),
            "AIRFLOW__CORE__DAGS_FOLDER": str(shipped_folder("dags")),
            "AIRFLOW__CORE__LOAD_EXAMPLES": "False",
            "AIRFLOW__CORE__EXECUTOR": "LocalExecutor",
            "AIRFLOW__CORE__EXECUTION_API_SERVER_URL": f"{self.url}/execution/",
            "AIRFLOW__CORE__AUTH_MANAGER": _AUTH_MANAGER,
            "AIRFLOW__CORE__SIMPLE_AUTH_MANAGER_PASSWORDS_FILE": str(self.password_file),
            "AIRFLOW__API__HOST": HOST,
            "AIRFLOW__API__PORT": str(self.port),
            "AIRFLOW__API__BASE_URL": self.url,
            "AIRFLOW__API_AUTH__JWT_SECRET": secrets.token_urlsafe(64),
            "AIRFLOW__SCHEDULER__ENABLE_HEALTH_CHECK": "False",
            "no_proxy": direct,
            "NO_PROXY": direct,
        }
        return _TUNING | inherited | fixed

    def prune_logs(self, days: int) -> None:
        """Delete logs untouched for so many days, and cut a service's log that has grown large to its end."""
        oldest = time.time() - days * 86_400
        for path in self.logs.glob("*.log"):
            if path.stat().st_size > _LARGEST_LOG_BYTES:
                with path.open("r+b") as log:
                    log.seek(-_LARGEST_LOG_BYTES // 4, os.SEEK_END)
                    end = log.read()
                    log.seek(0)
                    log.truncate(log.write(end))
        for path in sorted(self.logs.glob("*/**/*"), reverse=True):
            with suppress(OSError):
                if path.is_dir():
                    if path.stat().st_mtime < time.time() - 3600:
                        path.rmdir()
                elif path.stat().st_mtime < oldest:
                    path.unlink()
