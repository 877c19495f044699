import csv
import getpass
import io
import json

import pytest

from tests.receivers import MailServer, Webhook, alert, raise_alerts

LADDER = alert("treasury/ladder", "warning", days_ago=1)
OTHER = alert("treasury2", "critical", days_ago=2, kind="var_exception")
FORMULA = alert("=1+1\nx", "info", days_ago=3)
GONE = alert("treasury", days_ago=4)


@pytest.fixture
def desk(desk, monkeypatch):
    monkeypatch.delenv("RATECORE_ALERT_URL", raising=False)
    raise_alerts(desk, LADDER, OTHER, FORMULA, GONE)
    raise_alerts(desk, withdraw=[GONE])
    return desk


def listed(desk, *options):
    return json.loads(desk.cli("alerts", "--format", "json", *options).stdout)


def test_filters(desk):
    for options, expected in [
        ((), [LADDER, OTHER, FORMULA]),
        (("--severity", "warning"), [LADDER, OTHER]),
        (("--subject", "treasury", "--state", "all"), [LADDER, GONE]),
        (("--state", "superseded"), [GONE]),
        (("--kind", "var_exception"), [OTHER]),
        (("--from", OTHER.date, "--to", OTHER.date), [OTHER]),
        (("--limit", 1), [LADDER]),
        (("--subject", "' OR true --"), []),
    ]:
        assert [row["id"] for row in listed(desk, *options)] == [each.id for each in expected], options


def test_names_stay_text(desk):
    assert len(desk.cli("alerts").stdout.splitlines()) == 2 + 3
    rows = list(csv.DictReader(io.StringIO(desk.cli("alerts", "--format", "csv").stdout)))
    assert rows[-1]["subject"] == "'=1+1\nx"


def test_an_acknowledgement_records_who_and_survives_a_restatement(desk):
    assert desk.cli("alerts", "ack", OTHER.id, "--note", "First thought").exit_code == 0
    assert (
        desk.cli("alerts", "ack", OTHER.id.upper(), LADDER.id, "--note", "The Fed's move", "--by", "Ana").exit_code == 0
    )
    raise_alerts(desk, OTHER)
    rows = listed(desk, "--state", "acknowledged")
    assert [(row["acknowledged_by"], row["note"]) for row in rows] == [("Ana", "The Fed's move")] * 2
    assert all(row["acknowledged_at"] > row["raised_at"] for row in rows)
    first = "SELECT acknowledged_by, note FROM alert_acknowledgements ORDER BY acknowledged_at LIMIT 1"
    assert desk.rows(first) == [(getpass.getuser(), "First thought")]


def test_a_wrong_acknowledgement_records_nothing(desk):
    unknown = desk.cli("alerts", "ack", OTHER.id, "nope", "--note", "x")
    assert (unknown.exit_code, "'nope'" in unknown.stderr) == (1, True)
    assert desk.cli("alerts", "ack", OTHER.id, "--note", " ").exit_code == 2
    assert desk.cli("alerts", "ack", OTHER.id).exit_code == 2
    assert desk.rows("FROM alert_acknowledgements") == []


def test_the_workspace_may_be_named_before_the_subcommand(desk, make_desk):
    assert make_desk().cli("alerts", "--workspace", desk.root, "ack", OTHER.id, "--note", "x").exit_code == 0


def test_a_test_message_tries_every_route_and_stores_nothing(desk, monkeypatch):
    assert desk.cli("alerts", "test").exit_code == 2
    mail, hook = MailServer(), Webhook()
    monkeypatch.setenv("DESK_MAIL", mail.url)
    monkeypatch.setenv("DESK_HOOK", hook.url)
    desk.configure('[alerts.routes.hook]\nurl_env = "DESK_HOOK"\n[alerts.routes.mail]\nurl_env = "DESK_MAIL"')
    stored = desk.workspace.store.manifest()
    with mail:
        reply = desk.cli("alerts", "test")
        assert (reply.exit_code, reply.stdout, "hook: not sent" in reply.stderr) == (1, "mail: sent\n", True)
        assert desk.cli("alerts", "test", "mail").exit_code == 0
    assert [message["Subject"] for message in mail.messages] == ["ratecore: test message"] * 2
    assert desk.cli("alerts", "test", "pager").exit_code == 2
    assert desk.workspace.store.manifest() == stored
