"""Alerts on their way to a real SMTP server and a real webhook."""

import datetime as dt
import logging

import pytest

from ratecore.publish import delivery
from tests import quiet_market as market
from tests.receivers import TOKEN, MailServer, Webhook, alert, raise_alerts

BOTH = '[alerts.routes.mail]\nurl_env = "DESK_MAIL"\n[alerts.routes.hook]\nurl_env = "DESK_HOOK"\n'


@pytest.fixture
def mail(monkeypatch):
    server = MailServer()
    monkeypatch.setenv("DESK_MAIL", server.url)
    return server


@pytest.fixture
def hook(monkeypatch):
    server = Webhook()
    monkeypatch.setenv("DESK_HOOK", server.url)
    monkeypatch.setenv("RATECORE_ALERT_URL", server.url)
    return server


def deliver(desk):
    workspace = desk.workspace
    return {done.route: done for done in delivery.deliver(workspace, workspace.settings)}


def test_an_exception_arrives_once_and_later_where_the_server_was_down(desk, mail, hook):
    days = market.trading_days(60)
    desk.configure(market.LIGHT + market.NO_DEADLINES + BOTH)
    prices = market.rates(days, shocks={days[40]: 6, days[-1]: 25})
    desk.ingest(desk.write("rates.csv", prices), desk.write("book.csv", market.positions(days[35], ["bank"])))
    with hook:
        reply = desk.cli("run")
        assert reply.exit_code == 1
        assert "to mail: the server could not be reached" in reply.stderr
        assert "undelivered" in desk.cli("status").stdout
        stored = desk.workspace.store.manifest()
        desk.run(failing=True)
        assert desk.workspace.store.manifest().last_transaction == stored.last_transaction
        with mail:
            desk.run()
            stored = desk.workspace.store.manifest()
            desk.run()
    assert desk.workspace.store.manifest() == stored
    assert desk.cli("status").exit_code == 0

    old, new = desk.rows("SELECT id, message FROM alerts WHERE kind = 'var_exception' ORDER BY date")
    for server in (mail, hook):
        (body,) = server.bodies
        assert new[0] in body
        assert new[1] in body
        assert old[0] not in body
    assert hook.messages[0]["type"] == "failure"


def test_a_backfill_pages_nobody_and_the_next_digest_does_not_list_it(desk, hook):
    raise_alerts(desk, *(alert(days_ago=days) for days in range(8, 400)))
    with hook:
        assert deliver(desk)["default"].too_old == 392
        assert hook.messages == []
        raise_alerts(desk, alert(days_ago=7), alert("other", days_ago=30))
        deliver(desk)
    assert hook.messages[0]["title"] == "ratecore: 1 alert (1 critical)"
    assert "Not sent: 1 new alert about old dates" in hook.bodies[0]


def test_a_replay_can_ask_for_old_dates(desk, hook):
    raise_alerts(desk, alert(days_ago=3000))
    with hook:
        deliver(desk)
        desk.configure("[alerts]\nmax_age_days = 5000")
        deliver(desk)
    assert len(hook.messages) == 1


def test_an_alert_is_retried_past_the_age_of_news(desk, hook, monkeypatch):
    raise_alerts(desk, alert())
    hook.status = 503
    with hook:
        assert deliver(desk)["default"].failure == "the server answered with status 503"
        later = delivery.utc_now() + dt.timedelta(days=60)
        monkeypatch.setattr(delivery, "utc_now", lambda: later)
        hook.status = 200
        deliver(desk)
    assert len(hook.messages) == 1
    assert desk.rows("SELECT status FROM versions.alert_deliveries ORDER BY known_from") == [("failed",), ("sent",)]


def test_an_alert_that_ended_while_the_server_was_down_is_dropped(desk, hook):
    raise_alerts(desk, alert())
    deliver(desk)
    raise_alerts(desk, withdraw=[alert()])
    with hook:
        deliver(desk)
    assert hook.messages == []
    assert desk.rows("SELECT state, status FROM alerts JOIN alert_deliveries USING (id)") == [("superseded", "dropped")]


def test_a_restated_alert_is_sent_again_only_if_it_is_graver(desk, hook):
    with hook:
        for severity, message in [("warning", "one"), ("warning", "two"), ("critical", "three"), ("warning", "four")]:
            raise_alerts(desk, alert(severity=severity, message=message))
            deliver(desk)
    assert [body.splitlines()[1] for body in hook.bodies] == ["one", "three"]


def test_routes_go_by_severity_and_by_portfolio_with_its_children(desk, hook):
    desk.configure("""
        [alerts.routes.pager]
        min_severity = "critical"
        [alerts.routes.ladder]
        min_severity = "info"
        subjects = ["treasury/ladder"]""")
    raise_alerts(
        desk,
        alert("treasury/ladder", "info"),
        alert("treasury/ladder/short", "warning"),
        alert("treasury/ladder2", "critical"),
        alert("treasury", "warning"),
        alert("treasury", "critical", kind="step_failed"),
    )
    with hook:
        deliver(desk)
    sent = "SELECT route, subject, kind FROM alert_deliveries JOIN alerts USING (id) WHERE status = 'sent' ORDER BY ALL"
    assert desk.rows(sent) == [
        ("ladder", "treasury", "step_failed"),
        ("ladder", "treasury/ladder", "limit_breach"),
        ("ladder", "treasury/ladder/short", "limit_breach"),
        ("pager", "treasury", "step_failed"),
        ("pager", "treasury/ladder2", "limit_breach"),
    ]
    assert len(hook.messages) == 2


def test_names_stay_text_in_mail_and_webhooks(desk, mail, hook, monkeypatch):
    names = ["<script>alert(1)</script>", 'say "hi"', "../../etc", "a\r\nBcc: x@example.org", "Crédito São", "=1+1"]
    monkeypatch.setenv("HTML_MAIL", f"{mail.url}&format=html")
    desk.configure(f'{BOTH}[alerts.routes.html]\nurl_env = "HTML_MAIL"')
    raise_alerts(desk, *(alert(name, message=f"{name} lost.") for name in names))
    with mail, hook:
        deliver(desk)
    plain, html = mail.messages
    assert (plain.get_content_type(), plain["Subject"]) == ("text/plain", "ratecore: 6 alerts (6 critical)")
    for body in (mail.bodies[0], hook.bodies[0]):
        for name in names:
            assert name.replace("\r\n", "\\r\\n") + " lost." in body.splitlines()
    assert plain["Bcc"] is None
    assert "&lt;script&gt;" in html.get_body(["html"]).get_content()
    assert "<script" not in html.get_body(["html"]).get_content()


@pytest.mark.parametrize(
    "address, reason",
    [
        ("{url}", "status 401"),
        (f"nonsense://{TOKEN}@127.0.0.1", "is not an Apprise URL"),
        (f"json://[{TOKEN}", "Apprise"),
        ("{url} {url}", "several addresses"),
        ("", "$DESK_HOOK is not set"),
    ],
)
def test_the_address_reaches_no_log_message_or_file(desk, hook, monkeypatch, caplog, address, reason):
    monkeypatch.setenv("DESK_HOOK", address.format(url=hook.url))
    desk.configure('[alerts.routes.hook]\nurl_env = "DESK_HOOK"')
    raise_alerts(desk, alert())
    hook.status = 401
    with hook, caplog.at_level(logging.DEBUG):
        failure = deliver(desk)["hook"].failure
    assert reason in failure
    assert TOKEN not in f"{failure}{caplog.text}{desk.rows('FROM alert_deliveries')}{desk.rows('FROM runs')}"


def test_an_address_put_in_the_settings_is_refused_and_not_echoed(desk, hook):
    desk.configure(f'[alerts.routes.hook]\nurl_env = "{hook.url}"')
    reply = desk.cli("alerts", "test")
    assert (reply.exit_code, TOKEN in reply.output) == (2, False)
    assert "name of an environment variable" in reply.stderr
