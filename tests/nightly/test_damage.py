"""A damaged store sends a critical alert that names the repair, and the repair works."""

import fcntl
import shutil

import duckdb
import pytest

from ratecore.publish.report import render
from tests import quiet_market as market
from tests.desk import Desk
from tests.receivers import Webhook
from tests.results import assert_same, current_views

DAYS = market.trading_days(7)


@pytest.fixture(scope="module")
def sound(make_desk):
    desk = make_desk()
    desk.configure(market.LIGHT + market.NO_DEADLINES + "[covariance]\nmin_days = 3\n")
    desk.ingest(desk.write("rates.csv", market.rates(DAYS)), desk.write("book.csv", market.positions(DAYS[0], ["a"])))
    desk.run()
    return desk


@pytest.fixture
def desk(sound, tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    return Desk(shutil.copytree(sound.root, tmp_path / "workspace"))


@pytest.fixture
def webhook(monkeypatch):
    with Webhook() as webhook:
        monkeypatch.setenv("RATECORE_ALERT_URL", webhook.url)
        yield webhook


def stored(desk, table):
    store = desk.workspace.store
    return store.folder / store.manifest().files[table][-1].name


def cut(path):
    path.write_bytes(path.read_bytes()[:100])


def assert_loud(reply, webhook, name):
    assert reply.exit_code == 1 and "Traceback" not in reply.output and "ratecore repair" in reply.output
    (message,) = [each for each in webhook.messages if "store is damaged" in each["message"]]
    assert message["type"] == "failure" and name in message["message"] and "ratecore repair" in message["message"]


def assert_mended(desk, sound):
    assert [desk.cli(command).exit_code for command in ("repair", "run", "verify")] == [0, 0, 0]
    assert_same(current_views(desk), current_views(sound))
    assert desk.rows("FROM alerts WHERE kind = 'task_failed' AND state = 'open'") == []


@pytest.mark.parametrize("command", ["run", "verify"])
def test_a_cut_manifest(desk, sound, webhook, command):
    cut(desk.workspace.store.folder / "manifest.json")
    assert_loud(desk.cli(command), webhook, "manifest.json")
    assert_mended(desk, sound)


@pytest.mark.parametrize(
    "table, command", [("risk", "run"), ("curves", "verify"), ("results", "run"), ("valuations", "verify")]
)
def test_a_deleted_result_file(desk, sound, webhook, table, command):
    (lost := stored(desk, table)).unlink()
    assert_loud(desk.cli(command), webhook, lost.name)
    assert_mended(desk, sound)


def test_a_cut_result_file_fails_its_own_views_only(desk, sound, webhook):
    cut(damaged := stored(desk, "valuations"))
    assert_loud(desk.cli("verify"), webhook, damaged.name)
    with duckdb.connect(desk.root / "history.duckdb", read_only=True) as catalog:
        assert catalog.sql("SELECT count(*) FROM curves").fetchall() == [(len(DAYS),)]
        with pytest.raises(duckdb.Error, match=damaged.name):
            catalog.sql("SELECT count(*) FROM valuations").fetchall()
    assert_mended(desk, sound)


def test_lost_inputs_are_not_dropped_but_rebuilt(desk, sound):
    stored(desk, "rate_quotes").unlink()
    reply = desk.cli("repair")
    assert reply.exit_code == 1 and "ratecore rebuild" in reply.stderr
    folder = desk.root.parent / "again"
    assert desk.cli("rebuild", folder).exit_code == 0
    assert_same(current_views(Desk(folder)), current_views(sound))


def test_a_failing_section_leaves_the_rest_of_the_report_and_is_tried_again(desk, webhook, monkeypatch):
    desk.ingest(desk.write("more.csv", market.positions(DAYS[0], ["treasury_book"])))
    with monkeypatch.context() as patch:
        patch.setattr(render, "curve_views", lambda _: 1 / 0)
        assert desk.cli("run").exit_code == 1
    page = desk.root / "reports" / "index.html"
    assert "could not be shown" in page.read_text() and "treasury_book" in page.read_text()
    assert any("lacks 'Curves'" in body for body in webhook.bodies)
    desk.run()
    assert "could not be shown" not in page.read_text()


def test_a_file_system_that_grants_every_lock_is_refused(desk, monkeypatch):
    monkeypatch.setattr(fcntl, "flock", lambda *_: None)
    reply = desk.cli("ingest", desk.write("more.csv", market.positions(DAYS[0], ["b"])))
    assert reply.exit_code == 2 and "named volume" in reply.stderr
    assert desk.rows("SELECT DISTINCT portfolio FROM positions") == [("a",)]
