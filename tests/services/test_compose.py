import re
import shlex

import pytest
import yaml

from tests.services.compose import ROOT, compose_config, fresh_variables

VARIABLES = fresh_variables("/srv/desk")


@pytest.fixture(scope="module")
def services(tmp_path_factory):
    reply = compose_config(tmp_path_factory.mktemp("compose"), VARIABLES)
    assert reply.returncode == 0, reply.stderr
    return yaml.safe_load(reply.stdout)["services"]


def test_every_lasting_service_has_a_health_check_and_restarts(services):
    lasting = {name: service for name, service in services.items() if name != "migrate"}
    assert set(lasting) == {"postgres", "redis", "api-server", "scheduler", "dag-processor", "triggerer", "worker"}
    assert all(service["healthcheck"]["test"] and service["restart"] != "no" for service in lasting.values())


def test_the_only_port_is_on_loopback(services):
    assert [port for service in services.values() for port in service.get("ports", ())] == ["127.0.0.1:8080:8080/tcp"]


def test_workers_scale_and_share_the_workspace(services):
    worker = services["worker"]
    assert "container_name" not in worker
    assert "/srv/desk:/srv/desk:rw" in worker["volumes"]
    assert worker["environment"]["RATECORE_HOME"] == "/srv/desk"


def test_a_task_may_queue_for_longer_than_any_other_may_run(services):
    assert int(services["scheduler"]["environment"]["AIRFLOW__SCHEDULER__TASK_QUEUED_TIMEOUT"]) > 3 * 6 * 3600


def test_no_secret_has_a_default(tmp_path):
    uses = re.findall(r"\$\{(\w*(?:PASSWORD|SECRET|KEY))(..)", (ROOT / "docker-compose.yml").read_text())
    assert {name for name, _ in uses} == VARIABLES.keys() - {"RATECORE_USER", "RATECORE_WORKSPACE"}
    assert {operator for _, operator in uses} == {":?"}
    reply = compose_config(tmp_path, VARIABLES | {"REDIS_PASSWORD": ""})
    assert reply.returncode != 0
    assert "set it in .env" in reply.stderr


def test_the_image_copies_only_what_exists_and_is_let_into_the_build():
    lines = [shlex.split(line) for line in (ROOT / "Dockerfile").read_text().splitlines() if line.startswith("COPY")]
    copied = {source for line in lines for source in line[1:-1]}
    let_in = set(re.findall(r"^!(.+)", (ROOT / ".dockerignore").read_text(), re.M))
    assert {"pyproject.toml", "constraints.txt", "ratecore", "sql", "dags"} <= copied <= let_in
    assert [source for source in sorted(copied) if not (ROOT / source).exists()] == []
