"""A run with nothing due takes a short cut, and never when anything has changed. The market is simulated."""

import datetime as dt
import json
import shutil

import pytest

from ratecore.nightly import run as nightly
from ratecore.nightly.deadlines import next_change
from ratecore.nightly.settled import settled_summary
from ratecore.settings.load import settings_from
from tests import quiet_market as market
from tests.desk import Desk

DAYS = market.trading_days(4, "2025-03-14")


@pytest.fixture(scope="module")
def computed(make_desk):
    desk = make_desk()
    desk.configure(market.LIGHT)
    desk.ingest(desk.write("a.csv", market.rates(DAYS[:3])), desk.write("b.csv", market.positions(DAYS[0], ["bank"])))
    desk.run()
    return desk


@pytest.fixture
def desk(computed, tmp_path, monkeypatch):
    monkeypatch.setattr(nightly, "next_change", lambda _, now: now + dt.timedelta(hours=1))
    return Desk(shutil.copytree(computed.root, tmp_path / "workspace"))


def newer_rates(desk):
    return desk.write("c.csv", market.rates(DAYS[3:]))


def expire(desk):
    path = desk.root / "store" / "settled.json"
    note = json.loads(path.read_text())
    path.write_text(json.dumps(note | {"until": note["since"]}))


CHANGES = {
    "inbox": lambda desk, _: shutil.copy(newer_rates(desk), desk.root / "inbox"),
    "ingest": lambda desk, _: desk.ingest(newer_rates(desk)),
    "settings": lambda desk, _: desk.configure(market.LIGHT + "\n[report]\nlabel = 'new'"),
    "report": lambda desk, _: (desk.root / "reports" / "index.html").unlink(),
    "store": lambda desk, _: next((desk.root / "store" / "curves").iterdir()).unlink(),
    "route": lambda _, patch: patch.setenv("RATECORE_ALERT_URL", "json://127.0.0.1:9"),
    "code": lambda _, patch: patch.setattr("ratecore.nightly.settled.code_version", lambda: "other"),
    "clock": lambda desk, _: expire(desk),
}


@pytest.mark.parametrize("change", CHANGES)
def test_the_short_cut_prints_the_same_and_ends_with_any_change(desk, monkeypatch, change):
    planned = desk.cli("run")
    assert "Nothing was due" in planned.stdout and settled_summary(desk.workspace) == planned.stdout
    with monkeypatch.context() as patch:
        patch.delattr(nightly, "run")
        assert desk.cli("run") == planned
    CHANGES[change](desk, monkeypatch)
    assert settled_summary(desk.workspace) is None


@pytest.mark.parametrize("change", ["inbox", "ingest", "settings"])
def test_what_comes_during_a_run_is_not_taken_as_seen(desk, monkeypatch, change):
    publish = nightly.publish
    monkeypatch.setattr(nightly, "publish", lambda *given: (publish(*given), CHANGES[change](desk, None))[0])
    assert desk.cli("run").exit_code == 0 and settled_summary(desk.workspace) is None


def test_a_run_of_some_dates_settles_nothing(desk):
    desk.ingest(newer_rates(desk))
    desk.cli("run", "--to", DAYS[1])
    assert "Computed" in desk.cli("run").stdout


def test_it_lasts_only_to_the_next_deadline():
    settings = settings_from({"deadlines": {"curves": {"usd.par": {"time": dt.time(18, 7)}}}}, "test")
    now = dt.datetime(2025, 3, 14, 22, 6, tzinfo=dt.UTC)  # 18:06 in New York
    assert next_change(settings, now) == now + dt.timedelta(minutes=1)
