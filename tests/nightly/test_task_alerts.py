import errno
import tempfile

import pytest

from ratecore.errors import UsageError
from ratecore.nightly import publishing
from ratecore.nightly.task_alerts import record_ending, watched
from ratecore.pipeline.executor import Progress
from ratecore.store import transaction
from ratecore.workspace import Workspace
from tests import quiet_market as market
from tests.receivers import Webhook, alert, raise_alerts

STATES = "SELECT subject, state FROM alerts WHERE kind = 'task_failed' ORDER BY raised_at"


@pytest.fixture
def hook(monkeypatch):
    with Webhook() as hook:
        monkeypatch.setenv("DESK_HOOK", hook.url)
        yield hook


@pytest.fixture
def desk(desk):
    desk.configure(market.NO_DEADLINES + '[alerts.routes.hook]\nurl_env = "DESK_HOOK"')
    return desk


def fail(*_):
    raise OSError(errno.ENOSPC, "No space left on device")


def failing_task(desk):
    with pytest.raises(OSError, match="No space"), watched(desk.workspace, "risk"):
        fail()


def test_a_failing_task_pages_once_clears_and_pages_again_on_a_relapse(desk, hook):
    failing_task(desk)
    failing_task(desk)
    assert (len(hook.bodies), desk.cli("status").exit_code) == (1, 1)
    assert "No space left on device" in hook.bodies[0]
    with watched(desk.workspace, "risk"):
        pass
    assert (desk.rows(STATES), desk.cli("status").exit_code) == ([("risk", "cleared")], 0)
    failing_task(desk)
    assert (desk.rows(STATES), len(hook.bodies)) == ([("risk", "cleared"), ("risk", "open")], 2)


def test_broken_settings_are_reported_on_the_routes_last_recorded(desk, hook):
    desk.ingest(desk.write("rates.csv", market.rates(market.trading_days(1))))
    desk.configure("[risk\n")
    workspace = desk.workspace
    with pytest.raises(UsageError), watched(workspace, "ingest"):
        _ = workspace.settings
    assert "ratecore.toml" in hook.bodies[0]


def test_a_store_that_cannot_be_written_is_reported_once_a_day(desk, hook, monkeypatch, tmp_path):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(transaction, "write_parquet", fail)
    failing_task(desk)
    failing_task(desk)
    (body,) = hook.bodies
    assert "No space left on device" in body
    assert desk.rows(STATES) == []


def test_a_workspace_that_is_gone_is_reported_and_not_made_anew(hook, monkeypatch, tmp_path):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setenv("RATECORE_ALERT_URL", hook.url)
    record_ending(Workspace(tmp_path / "unmounted"), "ingest", "it is not a workspace")
    assert "it is not a workspace" in hook.bodies[0]
    assert not (tmp_path / "unmounted").exists()


def test_each_part_of_publishing_fails_on_its_own(desk, hook, monkeypatch):
    raise_alerts(desk, alert(message="The limit is breached."))
    compacted = []
    with monkeypatch.context() as patch:
        patch.setattr(publishing, "check_deadlines", fail)
        patch.setattr(publishing, "write_reports", fail)
        patch.setattr(publishing, "compact", compacted.append)
        assert len(publishing.publish(desk.workspace, Progress()).failures) == 2
    (body,) = hook.bodies
    assert all(text in body for text in ("The limit is breached.", "task deadlines failed", "task report failed"))
    assert len(compacted) == 1
    assert publishing.publish(desk.workspace, Progress()).failures == ()
    assert desk.rows(STATES) == [("deadlines", "cleared"), ("report", "cleared")]
