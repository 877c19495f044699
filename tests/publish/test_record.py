"""A simulated month, night by night. Whatever is changed afterwards, the record stays."""

import datetime as dt
import io
import re
import zipfile
from pathlib import Path

import pandas as pd
import pytest

from tests import quiet_market as market
from tests.desk import Desk

DAYS = market.trading_days(100, dt.date(2024, 6, 28))
FIRST_NIGHT, SHOCK, RAISED, CORRECTED, METHOD = 80, 84, 87, 90, 94
SHOCKS = dict.fromkeys(DAYS[SHOCK:], 12)
SETTINGS = """
term_premium.enabled = false
deadlines.enabled = false
covariance.min_days = 20
[risk]
methods = ["fhs", "direct_ewma"]
official_method = "{method}"
confidences = [0.95]
official_confidence = 0.95
horizons = [1]
window_days = 40
[risk.limits.desk]
var = {limit}
"""
RECORD = ("reported_risk", "reported_limits", "reported_pnl", "reported_traffic_lights")


def record(desk, before):
    return {view: desk.rows(f"FROM {view} WHERE date < ? ORDER BY ALL", before) for view in RECORD}


def night(desk, day, shocks=SHOCKS):
    desk.ingest(desk.write(f"rates-{day}.csv", market.rates([day], shocks=shocks)))
    desk.run()


@pytest.fixture(scope="module")
def month(make_desk):
    desk, records = make_desk(), {}
    desk.configure(SETTINGS.format(method="fhs", limit=1000))
    history = market.rates(DAYS[:FIRST_NIGHT])
    desk.ingest(
        desk.write("history.csv", history), desk.write("book.csv", market.positions(DAYS[0], ["desk/a", "desk/b"]))
    )
    for number, day in list(enumerate(DAYS))[FIRST_NIGHT:]:
        if number == RAISED:
            desk.configure(SETTINGS.format(method="fhs", limit=50_000))
        if number == CORRECTED:
            desk.ingest(
                desk.write("corrected.csv", market.rates(DAYS[SHOCK - 1 : SHOCK], shocks={DAYS[SHOCK - 1]: 12}))
            )
        if number == METHOD:
            desk.configure(SETTINGS.format(method="direct_ewma", limit=50_000))
        night(desk, day)
        if number % 5 == 4:
            assert desk.cli("sign-off", "--by", "Desk <head>", "--note", f"Night {number}").exit_code == 0
        records[day] = record(desk, day + dt.timedelta(days=1))
    return desk, records


def test_the_record_never_changes(month):
    desk, records = month
    for day, then in records.items():
        assert record(desk, day + dt.timedelta(days=1)) == then, day
    dates = desk.rows("SELECT DISTINCT date FROM reported_risk ORDER BY 1")
    assert [date for (date,) in dates] == DAYS[FIRST_NIGHT:]


def test_a_breach_and_an_exception_stand_although_history_no_longer_has_them(month):
    desk, shock = month[0], DAYS[SHOCK]
    reported = desk.sql("FROM reported_risk WHERE portfolio = 'desk' AND date = ?", shock).iloc[0]
    assert (reported.var_limit, reported.limit_state, reported.exception, reported.method) == (
        1000,
        "breach",
        True,
        "fhs",
    )
    assert (reported.signed_by, reported.note) == ("Desk <head>", f"Night {SHOCK}")
    assert desk.rows("SELECT state FROM limit_checks WHERE date = ?", shock) == [("within",)]
    assert desk.rows(
        "SELECT exception FROM backtest_days WHERE official AND portfolio = 'desk' AND date = ?", shock
    ) == [(False,)]
    sql = "SELECT kind, state, backfilled FROM alerts WHERE subject = 'desk' AND date = ? AND kind IN ? ORDER BY 1"
    kinds = ["limit_breach", "var_exception"]
    assert desk.rows(sql, shock, kinds) == [(kind, "open", False) for kind in kinds]
    moved = desk.rows(
        "SELECT restated FROM alerts WHERE subject = 'desk' AND date = ? AND kind = ?", DAYS[SHOCK - 1], kinds[1]
    )
    assert moved == [(True,)] and desk.rows("FROM reported_risk WHERE date = ? AND exception", DAYS[SHOCK - 1]) == []


def test_each_restatement_raises_one_alert_with_its_cause(month):
    alerts = month[0].rows("SELECT date, message FROM alerts WHERE kind = 'restatement' ORDER BY date")
    assert [date for date, _ in alerts] == [DAYS[RAISED], DAYS[CORRECTED], DAYS[METHOD]]
    limit, price, method = (message for _, message in alerts)
    assert "the setting risk.limits.desk.var" in limit and "from 1,000.00 to 50,000.00" in limit
    assert "the file corrected.csv" in price and f"from {DAYS[SHOCK - 1]} to" in price
    assert "the setting risk.official_method" in method


def test_a_signed_day_shows_what_changed_beside_what_was_signed(month):
    page = month[0].cli("report", "--date", DAYS[SHOCK]).stdout.strip()
    text = Path(page).read_text()
    assert "Signed by Desk &lt;head&gt;" in text and "Changed since it was signed" in text and "50,000" in text


def test_a_backfilled_date_cannot_be_signed(month):
    reply = month[0].cli("sign-off", "--date", DAYS[5], "--by", "A")
    assert reply.exit_code == 1 and "it was backfilled" in reply.stderr


def test_a_rebuild_keeps_the_record_and_setting_aside_changes_only_the_newest_light(month, tmp_path):
    assert month[0].cli("rebuild", tmp_path / "again").exit_code == 0
    desk, last = Desk(tmp_path / "again"), DAYS[-1]
    after = market.trading_days(1, dt.date(2024, 7, 1))[0]
    night(desk, after, SHOCKS | {after: 12})
    assert record(desk, after) == month[1][last]
    assert desk.rows("SELECT state FROM alerts WHERE kind = 'limit_breach' AND date = ?", DAYS[SHOCK]) == [("open",)]
    sql = "SELECT exceptions FROM reported_traffic_lights WHERE portfolio = 'desk' AND date >= ? ORDER BY date"
    ((signed,), (newest,)) = desk.rows(sql, last)
    options = "--reason", "A wrong price", "--by", "A"
    assert desk.cli("set-aside", "desk", "--date", DAYS[SHOCK], *options).exit_code == 0
    assert desk.rows(sql, last) == [(signed,), (newest - 1,)]
    assert desk.rows("SELECT exception FROM reported_risk WHERE set_aside") == [(True,)]
    assert "neither an exception" in desk.cli("set-aside", "desk", "--date", DAYS[SHOCK + 1], *options).stderr


def test_explain_adds_up(month):
    desk = month[0]
    lines = pd.read_csv(io.StringIO(desk.cli("explain", "desk", "--date", DAYS[-2], "--format", "csv").stdout))
    totals = lines.groupby("section")["amount"].sum()
    pnl, change = desk.rows(
        """SELECT hypothetical, change FROM daily_pnl JOIN var_changes USING (date, portfolio)
           WHERE portfolio = 'desk' AND date = ?""",
        DAYS[-2],
    )[0]
    assert totals.filter(like="pnl").tolist() == pytest.approx([pnl] * 3)
    assert totals.filter(like="var").tolist() == pytest.approx([change] * 3)
    assert abs(lines.query("section == 'pnl_by_factor' and item == 'rest'").amount.item()) < 0.02 * abs(pnl)
    assert "Volatility" in desk.cli("explain", "desk/a").stdout
    assert "the nearest is desk" in desk.cli("explain", "dsk").stderr


def loaded(desk, settings, days=DAYS, shocks=SHOCKS, book=None):
    desk.configure(SETTINGS.format(method="fhs", limit=1000) + settings)
    book = book or market.positions(DAYS[0], ["desk/a", "desk/b"])
    desk.ingest(desk.write("history.csv", market.rates(days, shocks=shocks)), desk.write("book.csv", book))
    return desk.compute("curves", "models", "risk")


def test_dated_changes_leave_earlier_days_alone(desk):
    loaded(desk, "")
    changes = f"""
        [[risk.limit_changes]]
        portfolio = "desk"
        from = {DAYS[-3]}
        var = 9000
        es = 9000
        [[risk.limit_changes]]
        portfolio = "desk"
        from = {DAYS[-1]}
        es = false
        [[risk.method_changes]]
        from = {DAYS[-2]}
        official_method = "direct_ewma"
    """
    loaded(desk, changes)
    assert desk.rows("SELECT min(date) FROM versions.results WHERE step = 'risk' AND known_until IS NOT NULL") == [
        (DAYS[-3],)
    ]
    limits = desk.rows(
        "SELECT list(measure ORDER BY measure), max(limit_value) FROM limit_checks GROUP BY date ORDER BY date"
    )
    assert limits[-4:] == [(["var"], 1000), (["es", "var"], 9000), (["es", "var"], 9000), (["var"], 9000)]
    risk = desk.sql("FROM risk WHERE portfolio = 'desk' AND date = ?", DAYS[-3]).set_index("method")["var"]
    changes = desk.sql("FROM var_changes WHERE portfolio = 'desk' ORDER BY date").set_index("date")
    assert changes["method"].iloc[-3:].tolist() == pytest.approx([0, risk["direct_ewma"] - risk["fhs"], 0])
    assert changes[["method", "ageing", "scenarios", "volatility"]].sum(axis=1).tolist() == pytest.approx(
        changes["market"].tolist()
    )
    shock = changes.loc[str(DAYS[SHOCK])]
    assert shock.volatility > 0.7 * shock.change > 0 and abs(shock.ageing) < 0.02 * shock.change


def test_limits_on_a_key_rate_a_class_and_a_tag(desk):
    head, *rows = market.positions(DAYS[0], ["desk/a", "desk/b"]).splitlines()
    book = "\n".join([f"{head},Trader", f"{rows[0]},Ann", f"{rows[1]},Bo"])
    limits = """key_rates = {"10Y" = 1, "usd.par 30Y" = 1}
        risk_classes = {rates = 1, spread = 1}
        tag_var = {"trader=ann" = 1, "trader=cy" = 1, "tradr=bo" = 1}
        tag_dv01 = {"Trader=Bo" = 1}"""
    loaded(desk, limits, DAYS[:45], book=book)
    checks = desk.sql("FROM limit_checks WHERE date = ?", DAYS[44]).set_index("measure")

    def figure(sql):
        return pytest.approx(desk.rows(f"{sql} AND date = ?", DAYS[44])[0][0])

    assert checks.value["var trader=ann"] == figure("SELECT var FROM risk WHERE official AND portfolio = 'desk/a'")
    assert checks.value["dv01 Trader=Bo"] == figure("SELECT dv01 FROM portfolio_totals WHERE portfolio = 'desk/b'")
    assert checks.value["dv01 10Y"] == figure(
        "SELECT dv01 FROM key_rates WHERE portfolio = 'desk' AND tenor_years = 10"
    )
    assert checks.value["var rates"] == checks.value["var"]
    assert checks.value[["var spread", "var trader=cy", "dv01 usd.par 30Y"]].tolist() == [0, 0, 0]
    assert (checks.state["var tradr=bo"], checks.status["var tradr=bo"]) == ("unknown", "no_such_tag")


def test_what_if_takes_a_shift_and_a_past_period(month):
    desk = month[0]
    options = "--rates-bp", "2Y=0,5Y=10", "--from", DAYS[SHOCK - 3], "--to", DAYS[SHOCK + 2], "--format", "csv"
    rows = pd.read_csv(io.StringIO(desk.cli("what-if", "--portfolio", "desk/b", *options).stdout)).set_index("measure")
    rates = desk.sql("FROM zero_rates WHERE tenor_years = 10").set_index("date")["rate"]
    move = 1e4 * (rates[str(DAYS[SHOCK + 2])] - rates[str(DAYS[SHOCK - 3])])
    assert set(rows.portfolio) == {"desk/b"}
    assert rows.after["shift_pnl"] == pytest.approx(-10 * rows.after["dv01"], rel=0.03)
    assert rows.after["replay_pnl"] == pytest.approx(-move * rows.after["dv01"], rel=0.02)
    assert "too_little_history" in desk.cli("what-if", "--from", "2008-09-12", "--to", "2008-10-10").stdout
    assert desk.cli("what-if").exit_code == desk.cli("what-if", "--rates-bp", "lots").exit_code == 2


def test_backfilled_alerts_stay_out_of_the_list_and_can_be_acknowledged_together(desk):
    loaded(desk, "")
    old = desk.rows("SELECT count(*), max(date) FROM alerts WHERE backfilled AND kind = 'limit_breach'")[0]
    listed = desk.cli("alerts", "--format", "csv")
    assert old[0] > 5 and pd.read_csv(io.StringIO(listed.stdout))["date"].min() > str(old[1])
    assert "--backfilled shows" in listed.stderr
    assert desk.cli("alerts", "ack", "--note", "All", "--by", "A").exit_code == 2
    assert (
        desk.cli("alerts", "ack", "--kind", "limit_breach", "--to", old[1], "--note", "Old", "--by", "A").exit_code == 0
    )
    assert desk.rows("SELECT count(*) FROM alerts WHERE state = 'acknowledged'") == [(old[0],)]


def test_example_queries_run_by_name(month):
    assert "latest_risk" in month[0].cli("sql", "examples").stdout
    assert "desk/a" in month[0].cli("sql", "latest_risk").stdout


def test_an_exception_on_provisional_prices_counts_once_the_close_confirms_it(desk, data):
    """Yields leapt on 5 July 2013. The Treasury's file of the same evening has no end-of-day prices."""
    with zipfile.ZipFile(data / "us" / "treasury_prices_2010_2016.zip") as archive:
        names = sorted(name for name in archive.namelist() if "2013-05-01" <= name[-14:-4] <= "2013-07-05")
        *history, close = (desk.write(name, archive.read(name)) for name in names)
    desk.configure(SETTINGS.format(method="fhs", limit=1e9))
    desk.ingest(*history, desk.write("book.csv", market.positions("2013-07-01", ["desk"], "usd.treasury")))
    desk.run()
    evening = re.sub(r"(?m),[\d.]+(\r?)$", r",0.000000\1", close.read_text())
    sql = """SELECT coalesce(exception, false), unconfirmed, exceptions
             FROM reported_pnl JOIN reported_traffic_lights USING (date, portfolio) WHERE date = '2013-07-05'"""
    for path, expected in ((desk.write(f"evening/{close.name}", evening), (False, True, 0)), (close, (True, False, 1))):
        desk.ingest(path)
        desk.run()
        assert desk.rows(sql) == [expected]
