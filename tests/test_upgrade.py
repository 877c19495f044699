"""A workspace of each released store format opens whole. Those in stores/ are simulated, and are never rewritten."""

import json
import zipfile
from pathlib import Path

import pytest

from ratecore import __version__
from ratecore.publish.delivery import deliver
from ratecore.store.manifest import FORMAT
from tests.desk import Desk
from tests.receivers import Webhook
from tests.results import assert_same, current_views, results

every_format = pytest.mark.parametrize("old", range(1, FORMAT + 1), indirect=True)


@pytest.fixture
def old(request, tmp_path):
    """Of format 1, unless the test asks for another."""
    zipfile.ZipFile(Path(__file__).parent / "stores" / f"format_{getattr(request, 'param', 1)}.zip").extractall(
        tmp_path
    )
    return Desk(tmp_path / "workspace")


@every_format
def test_it_answers_as_it_did_when_it_was_written(old):
    assert old.cli("verify").exit_code == 0
    answers = json.loads((old.root.parent / "answers.json").read_text())
    assert len(answers) > 30
    for (query, *options), expected in answers:
        query = query.replace('"runs"', "runs WHERE stage <> 'migration'")  # which is itself a commit
        assert json.loads(old.cli("sql", query, *options, "--format", "json").stdout) == expected, query


def test_its_record_is_what_stood_while_each_date_was_the_newest(old):
    """Worked out by asking, just before each commit of risk and now, what the newest date's VaR was."""
    expected = {}
    for (time,) in [*old.rows("SELECT started_at FROM runs WHERE stage = 'risk' ORDER BY id"), (None,)]:
        with old.workspace.store.snapshot(time) as then:
            sql = "SELECT date, portfolio, var FROM risk WHERE official QUALIFY date = max(date) OVER ()"
            expected |= {(date, portfolio): var for date, portfolio, var in then.rows(sql)}
    record = {
        (date, portfolio): var for date, portfolio, var in old.rows("SELECT date, portfolio, var FROM reported_risk")
    }
    assert record == expected != {}


@every_format
def test_it_takes_another_night(old):
    old.ingest(old.root.parent / "next_night.csv")
    old.run()
    newest = "SELECT date::VARCHAR, status FROM risk WHERE official AND portfolio = 'desk' ORDER BY date DESC LIMIT 1"
    assert old.rows(newest) == [("2024-08-28", "ok")]
    assert old.rows("SELECT count(*) FROM alerts WHERE acknowledged_by = 'desk'") == [(1,)]


def test_its_first_run_recomputes_at_most_once_says_so_once_and_sends_nothing_again(old, monkeypatch):
    everything = '[alerts]\nmax_age_days = 3650\n[alerts.routes.all]\nmin_severity = "info"\n'
    old.configure((old.root / "ratecore.toml").read_text() + everything)
    alerts = "SELECT id, kind, state, raised_at, acknowledged_by FROM alerts WHERE kind <> 'upgrade' ORDER BY id"
    ((handover,),) = old.rows("SELECT max(committed_at) FROM runs WHERE stage <> 'migration'")
    figures, raised = results(old, "2024-01-01", "2024-12-31"), old.rows(alerts)
    with Webhook() as webhook:
        monkeypatch.setenv("RATECORE_ALERT_URL", webhook.url)
        (delivery,) = deliver(old.workspace, old.workspace.settings)
        assert delivery.alerts > 0
        first = old.cli("run")
        commits = old.rows("FROM runs ORDER BY id")
        second = old.cli("run")

    assert first.exit_code == second.exit_code == 0
    ((severity, notice),) = old.rows("SELECT severity, message FROM alerts WHERE kind = 'upgrade'")
    assert severity == "info" and f"{__version__} has taken over from 0.1.0" in notice
    assert f"--known-at {handover.isoformat()}" in notice
    assert "taken over" in first.stderr and "taken over" not in second.output
    assert len(webhook.bodies) == 2 and "taken over" in webhook.bodies[1]
    assert old.rows("SELECT kind FROM alert_deliveries JOIN alerts USING (id) ORDER BY since DESC")[0] == ("upgrade",)
    assert not [id_ for id_, *_ in raised if id_ in webhook.bodies[1]] and old.rows(alerts) == raised

    again = "SELECT step FROM versions.results WHERE known_from > ? GROUP BY step, subject, date HAVING count(*) > 1"
    assert old.rows(again, handover) == []
    assert "Nothing was due" in second.stdout and old.rows("FROM runs ORDER BY id") == commits
    now = results(old, "2024-01-01", "2024-12-31")
    added = ["yield", "modified_duration", "convexity", "accrued", "mark_date", "local_pv", "local_currency"]
    assert figures["valuations"][added].isna().all(axis=None)
    now["valuations"][added] = figures["valuations"][added]
    for view in ("risk_by_class", "sensitivities", "pnl_by_class", "position_pnl", "factor_pnl"):
        assert len(now.pop(view)) and figures.pop(view).empty
    causes = ["method", "ageing", "scenarios", "volatility"]
    now["var_changes"][causes] = figures["var_changes"][causes]
    assert_same(now, figures)
    for arguments, expected in json.loads((old.root.parent / "answers.json").read_text()):
        if "versions." not in arguments[0]:
            when = [] if "--known-at" in arguments else ["--known-at", handover.isoformat()]
            assert json.loads(old.cli("sql", *arguments, *when, "--format", "json").stdout) == expected, arguments


@every_format
def test_its_positions_ingested_again_change_nothing(old):
    (book,) = (old.root / "archive").rglob("simulated_book.csv")
    assert old.ingest(book, again=True).changed_rows == 0


def test_its_journal_starts_from_its_rows_so_that_it_can_be_rebuilt(old):
    old.ingest(old.root.parent / "next_night.csv")
    old.run()
    folder = old.root.parent / "again"
    assert old.cli("rebuild", folder).exit_code == 0
    ours, theirs = current_views(Desk(folder)), current_views(old)
    theirs["alerts"] = theirs["alerts"].query("kind != 'upgrade'").reset_index(drop=True)
    assert_same(ours, theirs)
    assert Desk(folder).rows("SELECT count(*) FROM alerts WHERE acknowledged_by = 'desk'") == [(1,)]


@every_format
def test_one_of_its_files_can_be_withdrawn(old):
    assert old.cli("withdraw", "simulated_book.csv", "--reason", "a slip").exit_code == 0
    old.run()
    assert old.rows("FROM positions") == old.rows("FROM risk") == []


def test_a_file_that_a_better_reader_reads_differently_is_named_and_left_as_it_is(desk, monkeypatch):
    path = desk.write("jgbcme.csv", "Interest Rate,,,(Unit : %)\nDate,1Y,2Y,5Y\n2026/4/30,1.094,1.402,1.903\n")
    with monkeypatch.context() as earlier:
        earlier.setattr("ratecore.ingest.readers.own.quotes._JAPANS_TITLE", None)
        earlier.setattr("ratecore.store.transaction.code_version", lambda: "0.1.0")
        desk.ingest(path, subject="jpy.gov")
        desk.ingest(desk.write("a.csv", "date,series,rate_pct\n2024-01-02,usd.sofr,5.31\n"))
    desk.ingest(path, subject="jpy.gov")
    desk.run()
    assert desk.rows("SELECT subject FROM alerts WHERE kind = 'read_differently'") == [("jgbcme.csv",)]
    assert desk.rows("SELECT DISTINCT kind FROM rate_quotes") == [("zero",)]
    desk.ingest(path, subject="jpy.gov", again=True)
    assert desk.rows("SELECT DISTINCT kind FROM rate_quotes") == [("par",)]


def test_a_new_workspace_hears_of_no_upgrade(desk):
    desk.ingest(desk.write("a.csv", "date,series,rate_pct\n2024-01-02,usd.sofr,5.31\n"))
    desk.run()
    assert desk.rows("FROM alerts WHERE kind = 'upgrade'") == []
