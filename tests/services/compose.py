"""docker-compose.yml as docker-compose reads it, which needs no Docker engine."""

import base64
import os
import secrets
import shutil
import subprocess
from pathlib import Path

from tests.services.processes import missing

ROOT = Path(__file__).resolve().parents[2]
SECRETS = ("POSTGRES_PASSWORD", "REDIS_PASSWORD", "AIRFLOW_ADMIN_PASSWORD", "AIRFLOW_API_SECRET", "AIRFLOW_JWT_SECRET")


def fresh_variables(workspace):
    return {name: secrets.token_hex(32) for name in SECRETS} | {
        "AIRFLOW_FERNET_KEY": base64.urlsafe_b64encode(secrets.token_bytes(32)).decode(),
        "RATECORE_USER": "1000:1000",
        "RATECORE_WORKSPACE": str(workspace),
    }


def compose_config(folder, variables):
    """Run `docker-compose config` on a copy in `folder`, with these variables as its .env."""
    if not shutil.which("docker-compose"):
        missing("docker-compose is not installed")
    shutil.copy(ROOT / "docker-compose.yml", folder)
    (folder / ".env").write_text("".join(f"{name}={value}\n" for name, value in variables.items()))
    environment = {"PATH": os.environ["PATH"], "HOME": str(folder)}
    return subprocess.run(
        ["docker-compose", "config"], cwd=folder, env=environment, capture_output=True, text=True, timeout=300
    )
