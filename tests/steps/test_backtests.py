import numpy as np
import pandas as pd
import pytest
import vartests

from ratecore.conventions.markets import MARKETS
from ratecore.steps.risk.step import Risk
from tests.simulated_curve import CURVE, DAYS, OTHER_MODELS_OFF, position_file, rate_file, zero_rates

SETTINGS = f"""{OTHER_MODELS_OFF}
[risk]
methods = ["direct_ewma", "historical"]
official_method = "direct_ewma"
confidences = [0.95, 0.99]
horizons = [1]
min_days = 100
"""
STAGES = ("curves", "models", "risk")
JUMPS = (120, 160, 200, 240, 270)
RATES = zero_rates(jumps_bp=dict.fromkeys(JUMPS, 14))
FIRST = 31  # the first forecast is made after 30 moves
OFFICIAL = "official AND pnl_kind = 'hypothetical'"


def fill(desk, days, holdings=((0, "desk", 1e6),), rates=RATES):
    desk.configure(SETTINGS)
    desk.ingest(desk.write("rates.csv", rate_file(rates, days)), desk.write("book.csv", position_file(*holdings)))
    return desk


def actual_file(rows):
    return "date,portfolio,pnl\n" + "".join(f"{DAYS[day]},{portfolio},{pnl}\n" for day, portfolio, pnl in rows)


def light(desk, day, portfolio="desk", kind="hypothetical", span="250d"):
    sql = """SELECT days, missing_days, exceptions, statistic, verdict FROM backtests
             WHERE official AND test = 'traffic_light' AND date = ? AND portfolio = ? AND pnl_kind = ? AND span = ?"""
    (row,) = desk.rows(sql, DAYS[day], portfolio, kind, span)
    return row


def days_where(desk, condition, portfolio="desk"):
    sql = f"SELECT date FROM backtest_days WHERE {OFFICIAL} AND portfolio = ? AND {condition} ORDER BY date"
    return list(np.searchsorted(DAYS, np.array([day for (day,) in desk.rows(sql, portfolio)], dtype="datetime64[D]")))


def alerts(desk, kind, subject="desk"):
    sql = "SELECT date, severity, message FROM alerts WHERE kind = ? AND subject = ? AND state = 'open' ORDER BY date"
    return desk.rows(sql, kind, subject)


@pytest.fixture(scope="module")
def year(make_desk):
    desk = fill(make_desk(), range(380), [(0, "desk/long", 2e6), (0, "desk/short", -1e6)])
    desk.compute(*STAGES)
    return desk


def test_each_pnl_meets_the_forecast_of_the_day_before(year):
    found = year.sql(
        """SELECT b.var, r.var AS forecast, b.es, r.es AS shortfall, b.pnl, p.hypothetical
           FROM backtest_days b JOIN daily_pnl p USING (date, portfolio)
           JOIN risk r USING (portfolio, method, confidence) WHERE r.date = previous_date"""
    )
    assert len(found) == 3 * 2 * ((380 - FIRST) + (380 - 101))
    np.testing.assert_array_equal(found[["var", "es", "pnl"]], found[["forecast", "shortfall", "hypothetical"]])
    assert days_where(year, "exception") == days_where(year, "exception", "desk/long") == list(JUMPS)
    assert days_where(year, "exception", "desk/short") == days_where(year, "status <> 'ok'") == []


def test_the_spans_and_verdicts(year):
    assert light(year, 269) == (239, 0, 4, 4, "green")
    assert light(year, 369) == (250, 0, 5, 5, "amber")
    assert light(year, 370) == (250, 0, 4, 4, "green")
    assert light(year, 379, span="all") == (349, 0, 5, 5, "green")
    sql = f"SELECT * FROM backtests WHERE {OFFICIAL} AND date = ? AND span = '250d' AND portfolio = ?"
    long, short = (year.sql(sql, DAYS[369], name).set_index("test") for name in ("desk", "desk/short"))
    assert len(long) == 11
    assert long.p_value["kupiec"] == pytest.approx(vartests.kupiec_test(x=5, n=250)["p-value"])
    assert long.multiplier.dropna().to_dict() == {"traffic_light": 3.4}
    assert list(short.verdict[["kupiec", "binomial", "independence"]]) == ["fail", "pass", "not_testable"]


def test_methods_are_ranked_on_the_days_they_share(year):
    where = "portfolio = 'desk' AND confidence = 0.99"
    expected = year.rows(
        f"""SELECT method, count(*), avg((0.01 - exception::INTEGER) * (pnl + var)) AS loss FROM backtest_days
            WHERE {where} AND date >= ? GROUP BY 1 ORDER BY loss""",
        DAYS[101],
    )
    sql = f"SELECT method, days, quantile_loss, rank FROM method_ranking WHERE {where} AND span = 'all' AND date = ?"
    found = year.rows(f"{sql} ORDER BY rank", DAYS[379])
    assert found == [(method, days, pytest.approx(loss), at + 1) for at, (method, days, loss) in enumerate(expected)]


def test_an_exception_alert_says_how_large_and_why(year):
    found = alerts(year, "var_exception")
    assert [(date, severity) for date, severity, _ in found] == [(DAYS[day], "critical") for day in JUMPS]
    ((var, pnl),) = year.rows(
        f"SELECT var, pnl FROM backtest_days WHERE {OFFICIAL} AND portfolio = 'desk' AND date = ?", DAYS[120]
    )
    for words in (f"lost {-pnl:,.0f} EUR", f"99% direct_ewma VaR of {var:,.0f}", "the level of rates", "daily_pnl"):
        assert words in found[0][2]


def test_zone_changes_are_raised_once_and_weak_evidence_not_at_all(year):
    changes = alerts(year, "zone_change")
    assert [(date, severity) for date, severity, _ in changes[-2:]] == [(DAYS[270], "warning"), (DAYS[370], "info")]
    assert "from the green zone to amber: 5 exceptions" in changes[-2][2]
    # Five exceptions in 151 days: 5 ln 4 + 146 ln(0.96 / 0.99) = 2.4, under the threshold of 5.6.
    assert alerts(year, "backtest_failed") == []
    # None in 192 days fails Kupiec, as it does for a correct VaR one time in seven.
    sql = (
        f"SELECT verdict FROM backtests WHERE {OFFICIAL} AND portfolio = 'desk/short' AND test = 'kupiec' AND date = ?"
    )
    assert set(year.rows(sql, DAYS[FIRST + 191])) == {("fail",)}
    assert alerts(year, "backtest_failed", "desk/short") == []


def test_a_run_of_exceptions_raises_one_alarm(desk):
    """Five in 21 days: 5 ln 4 + 16 ln(0.96 / 0.99) = 6.4, and the first four give 5.2."""
    jumps = {120 + 5 * number: 14 * 2**number for number in range(5)}
    fill(desk, range(150), rates=zero_rates(jumps_bp=jumps)).compute(*STAGES)
    ((date, severity, message),) = alerts(desk, "backtest_failed")
    assert (date, severity) == (DAYS[140], "warning") and "too low: 5 exceptions" in message


def test_night_by_night_equals_a_backfill_alerts_too(year, desk):
    fill(desk, range(160), [(0, "desk/long", 2e6), (0, "desk/short", -1e6)]).compute(*STAGES)
    for day in (160, 161):
        desk.ingest(desk.write(f"{day}.csv", rate_file(RATES, [day])))
        desk.compute(*STAGES)
    views = ("backtest_days", "backtests", "method_ranking", "(SELECT id, date, kind, message, state FROM alerts)")
    for view in views:
        nightly, whole = (
            each.sql(f"SELECT * FROM {view} WHERE date BETWEEN ? AND ? ORDER BY ALL", DAYS[155], DAYS[161])
            for each in (desk, year)
        )
        assert len(whole)
        pd.testing.assert_frame_equal(nightly, whole, rtol=1e-8)
    assert desk.compute(*STAGES).computed == 0


def test_no_forecast_sees_its_own_day(desk):
    """Moves of one unit give an EWMA variance of one. Had it seen the loss of 2.5, the VaR would be 2.667."""
    steps = np.resize([1.0, -1.0], 61)
    steps[60] = 2.5
    fill(desk, range(61), rates=0.03 + np.outer(steps.cumsum(), np.ones(12)) * 1e-4).compute(*STAGES)
    sql = f"SELECT var, pnl, exception FROM backtest_days WHERE {OFFICIAL} AND date = ?"
    ((var, pnl, exception),) = desk.rows(sql, DAYS[60])
    assert -pnl / var == pytest.approx(2.5 / 2.326, rel=0.005)
    assert exception


def test_a_day_without_prices_leaves_two_missing_until_they_come(desk):
    fill(desk, [day for day in range(130) if day != 70]).compute(*STAGES)
    assert days_where(desk, "status = 'missing' AND exception IS NULL") == [70, 71]
    assert light(desk, 129) == (97, 2, 1, 3, "amber")
    assert "0 exceptions and 2 days with no VaR or no P&L" in alerts(desk, "zone_change")[0][2]
    desk.ingest(desk.write("late.csv", rate_file(RATES, [70])))
    desk.compute(*STAGES)
    assert light(desk, 129) == (99, 0, 1, 1, "green")
    assert alerts(desk, "zone_change") == []


def test_days_before_from_are_not_missing_but_days_skipped_later_are(desk):
    fill(desk, range(80)).compute(*STAGES, first=DAYS[50], last=DAYS[60])
    assert days_where(desk, "status = 'ok'") == list(range(51, 61))
    assert light(desk, 60) == (10, 0, 0, 0, "green")
    desk.compute(*STAGES, first=DAYS[64])
    assert light(desk, 79)[:2] == (25, 4)
    desk.compute(*STAGES)
    assert light(desk, 79)[:2] == (80 - FIRST, 0)


def test_a_day_on_which_the_risk_step_fails_is_missing(desk, monkeypatch):
    compute = Risk.compute

    def failing(self, dates):
        if DAYS[50] in dates:
            raise ZeroDivisionError
        return compute(self, dates)

    monkeypatch.setattr(Risk, "compute", failing)
    fill(desk, range(60)).run(failing=True)
    assert days_where(desk, "status = 'missing'") == [50, 51]


@pytest.mark.parametrize("others", [[], [(0, "desk/other", 1e6)]], ids=["alone", "beside another"])
def test_a_closed_portfolio_misses_no_day(desk, others):
    holdings = [(0, "desk/long", 1e6), (50, "desk/long", None), (60, "desk/long", 1e6), *others]
    fill(desk, range(70), holdings).compute(*STAGES)
    assert days_where(desk, "true", "desk/long") == [*range(FIRST, 51), *range(61, 70)]
    assert days_where(desk, "status <> 'ok'", "desk/long") == days_where(desk, "status <> 'ok'") == []


def test_actual_pnl_rolls_up_and_its_larger_count_holds(desk):
    fill(desk, range(110), [(0, "desk/a", 1e6), (0, "desk/b", 1e6)]).compute(*STAGES)
    rows = [(day, "desk/a", -50_000 if day in (80, 90, 95) else 10) for day in range(60, 110) if day != 100]
    rows += [(day, "desk/b", 5) for day in range(60, 110)] + [(105, "desk", 77)]
    desk.ingest(desk.write("pnl.csv", actual_file(rows)))
    assert desk.compute(*STAGES).computed == 50
    assert light(desk, 109, "desk/a", "actual") == (49, 1, 3, 4, "amber")
    assert light(desk, 109, "desk/a") == (79, 0, 0, 4, "amber")
    assert light(desk, 109, "desk/b") == (79, 0, 0, 0, "green")
    sql = "SELECT date, pnl FROM backtest_days WHERE official AND pnl_kind = 'actual' AND portfolio = 'desk'"
    found = dict(desk.rows(sql))
    assert [found[DAYS[day].item()] for day in (60, 80, 100, 105)] == [15, -49_995, None, 77]
    assert "outside the hypothetical P&L" in alerts(desk, "var_exception", "desk/a")[0][2]


def test_trees_whose_names_begin_alike_stay_apart(desk):
    names = ("desk", "desk 2", "desk-2/a", "desk%", "o'desk")
    fill(desk, range(35), [(0, name, 1e6) for name in names]).compute(*STAGES)
    assert all(days_where(desk, "true", name) == list(range(FIRST, 35)) for name in names)


def test_an_exception_is_unconfirmed_until_the_close_comes(desk):
    def prices(day, provisional):
        lines = []
        for years in (1, 2, 3, 5, 7, 10, 20):
            maturity = np.datetime64(f"{2021 + years}-08-15")
            price = 100 * np.exp(-RATES[day, 8] * (maturity - days[day]).astype(int) / 365.25)
            quotes = f"{price:.6f},{price:.6f},{0 if provisional else price:.6f}"
            lines.append(f"9128{years:05d},MARKET BASED BILL,0,{maturity.item():%m/%d/%Y},,{quotes}\n")
        return desk.write(f"securityprice_{days[day]}.csv", "".join(lines))

    days = MARKETS["usd.treasury"].trading_calendar.business_days(DAYS[0], DAYS[140])
    desk.configure(SETTINGS)
    book = desk.write("book.csv", position_file((0, "desk", 1e6)).replace(CURVE, "usd.treasury"))
    desk.ingest(book, *(prices(day, day == 120) for day in range(85, 121)))
    desk.compute(*STAGES)
    ((date, severity, message),) = alerts(desk, "var_exception")
    assert (date, severity, message.startswith("Unconfirmed")) == (days[120], "warning", True)
    desk.ingest(prices(120, False))
    desk.compute(*STAGES)
    ((_, severity, message),) = alerts(desk, "var_exception")
    assert (severity, message.startswith("desk lost")) == ("critical", True)
