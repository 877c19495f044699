"""The regimes on real rates, beside a plain implementation that reads only cash flows and stored moves."""

import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from tests import quiet_market, real_books

LAST, NOTIONAL, MATURITY = "2019-12-31", 1e8, "2045-02-15"
SETTINGS = """
term_premium.enabled = false
deadlines.enabled = false
[risk]
methods = ["fhs"]
confidences = [0.99]
horizons = [1]
limits.long.stressed_var = 1e7
[regulation]
regimes = ["basel_2_5", "frtb", "ucits", "sec_18f4", "irrbb"]
[portfolios.long]
tier_1 = 2e8
[portfolios.tracker]
reference = "long"
[portfolios.prompt]
reference = "long"
[portfolios.far_prompt]
reference = "long"
"""


@pytest.fixture(scope="module")
def desk(make_desk, data):
    desk = make_desk()
    desk.configure(SETTINGS)
    yields = pd.read_csv(data / "us" / "yield-curve-rates-1990-2023.csv", dtype=str)
    yields = yields[pd.to_datetime(yields.iloc[:, 0], format="mixed").between("2006-06-01", LAST)]
    book = "as_of,portfolio,id,type,curve,notional,maturity\n"
    book += f"2018-10-01,long,strip,zero,usd.par,{NOTIONAL},{MATURITY}\n"
    book += f"2019-12-02,tracker,strip,zero,usd.par,3e7,{MATURITY}\n"
    book += f"2019-12-02,prompt,strip,zero,usd.par,3e7,{MATURITY}\n"
    book += "2019-12-02,far,strip,zero,usd.par,1e6,2070-02-15\n"
    book += "2019-12-02,far_prompt,strip,zero,usd.par,1e6,2070-02-15"
    nav = "date,portfolio,nav\n"
    nav += "".join(f"{day},{fund},1e7\n" for day in ("2019-12-02", LAST) for fund in ("long", "tracker", "far"))
    nav += "2019-12-09,prompt,1e7\n2019-12-09,far_prompt,1e7\n"  # a week later than their reference's
    desk.ingest(
        desk.write("yields.csv", yields.to_csv(index=False)), desk.write("book.csv", book), desk.write("nav.csv", nav)
    )
    desk.run()
    return desk


def one(desk, view, where="true", portfolio="long", date=LAST):
    return desk.sql(f"FROM {view} WHERE portfolio = ? AND date = ?::DATE AND {where}", portfolio, date).iloc[0]


def plain_pnl(desk, date, days):
    """Of the strip, which settles the next day, under each past move."""
    moves = desk.sql("FROM zero_moves WHERE date <= ?::DATE", date).pivot(index="date", columns="tenor_years")
    daily = (moves["move"] / np.sqrt(moves["business_days"])).dropna()
    years = [
        (pd.Timestamp(day) - pd.Timestamp(date)).days / 365.25
        for day in (MATURITY, pd.Timestamp(date) + pd.Timedelta(days=1))
    ]
    shifts = (
        daily.rolling(days)
        .sum()
        .dropna()
        .apply(lambda row: np.interp(years, daily.columns, row) @ (np.array(years) * [1, -1]), axis=1)
    )
    return one(desk, "valuations", date=date).pv * np.expm1(-shifts)


def shortfall(pnl):
    worst = np.sort(pnl)
    return -(worst[:6].sum() + worst[6] / 4) / 6.25


def test_a_long_treasury_book_in_2019_takes_the_year_of_the_downgrade_of_2011(desk):
    ours, pnl = one(desk, "stressed_var"), plain_pnl(desk, LAST, 1)
    assert str(ours.chosen_on.date()) == "2019-01-02"
    window = pnl[ours.window_start : ours.window_end]
    # The Treasury's 30-year yield rose 28 and 23 bp on these days; its worst two of 2008-2009 are 22 and 21.
    assert window.nsmallest(2).index.strftime("%F").tolist() == ["2011-08-11", "2011-10-27"]
    assert len(window) == 250 and ours.one_day_var == pytest.approx(-np.sort(window)[1], rel=1e-3)
    assert ours["var"] == pytest.approx(ours.one_day_var * 10**0.5) and ours["var"] > 1.3 * ours.current_var
    highest = plain_pnl(desk, "2019-01-02", 1).rolling(250).apply(lambda year: -np.sort(year)[1], raw=True).max()
    assert one(desk, "stressed_var", date="2019-01-02").one_day_var == pytest.approx(highest, rel=1e-3)
    assert one(desk, "limit_checks", "measure = 'stressed_var'").value == ours["var"]


def test_capital_is_from_the_means_and_the_multiplier(desk):
    days, ours = (
        desk.sql("FROM stressed_var WHERE portfolio = 'long' ORDER BY date").tail(60),
        one(desk, "basel_capital"),
    )
    times = {5: 3.4, 6: 3.5, 7: 3.65}.get(one(desk, "reported_traffic_lights").exceptions, 3)
    parts = [max(days[name].iloc[-1], times * days[name].mean()) for name in ("current_var", "var")]
    assert (ours.capital, ours.status) == (pytest.approx(sum(parts)), "ok")
    early = one(desk, "basel_capital", date="2019-06-03")
    assert pd.isna(early.capital) and early.status == "too_little_history"


def test_frtb_es_is_that_of_true_ten_day_shocks(desk):
    ours, pnl = one(desk, "frtb_es", "risk_class = 'all'"), plain_pnl(desk, LAST, 10)
    assert ours.full_current == pytest.approx(shortfall(pnl[-250:]), rel=1e-3)
    assert ours.es == ours.modelled_es == pytest.approx(shortfall(pnl[ours.window_start : ours.window_end]), rel=1e-3)
    highest = plain_pnl(desk, "2019-10-01", 10)["2007":].rolling(250).apply(shortfall, raw=True).max()
    assert one(desk, "frtb_es", date="2019-10-01").es == pytest.approx(highest, rel=1e-3)
    tests = one(desk, "frtb_desk_tests")
    assert (tests.backtest, tests.zone, tests.status) == ("pass", "green", "ok")


def test_funds_have_their_own_windows_limits_and_escalation(desk):
    fund, tracker = (one(desk, "fund_var", "regime = 'sec_18f4'", name) for name in ("long", "tracker"))
    assert (fund.approach, fund.limit_value, fund.window_days, fund.state) == ("absolute", 2e6, 750, "breach")
    assert fund["var"] == pytest.approx(fund.one_day_var * 20**0.5)
    assert (tracker.approach, tracker.ratio, tracker.usage) == ("relative", pytest.approx(0.3), pytest.approx(0.15))
    assert tracker.tracking_error == pytest.approx(
        0.7 * plain_pnl(desk, LAST, 1)[-750:].std() / 1e7 * 250**0.5, rel=1e-3
    )
    escalated = desk.rows("SELECT date::VARCHAR FROM alerts WHERE kind = 'fund_escalation' AND message LIKE '%18f-4%'")
    assert escalated == [("2019-12-09",)]  # the sixth business day from 2 December
    assert one(desk, "fund_var", date="2019-11-29").status == "no_net_assets"
    tests = desk.sql("FROM fund_tests WHERE portfolio = 'long' AND regime = 'ucits' ORDER BY date").tail(250)
    assert tests.exceptions.iloc[-1] == (tests.pnl < -tests.tested_var).sum() and tests.days.iloc[-1] == 250
    assert pd.isna(one(desk, "fund_tests", "regime = 'sec_18f4'").exceptions)  # no actual P&L was supplied


@pytest.mark.parametrize(
    ("fund", "date", "status", "state"),
    [
        ("tracker", "2019-12-09", "ok", "within"),
        ("tracker", "2019-12-10", "stale_net_assets", "unknown"),
        ("tracker", LAST, "ok", "within"),
        ("long", "2019-12-10", "stale_net_assets", "breach"),
        ("far", "2019-12-09", "beyond_curve", "within"),
        ("far", "2019-12-10", "stale_net_assets", "unknown"),
        ("prompt", "2019-12-09", "ok", "within"),
        ("prompt", "2019-12-10", "stale_net_assets", "unknown"),
        ("far_prompt", "2019-12-09", "beyond_curve", "within"),
        ("far_prompt", "2019-12-10", "stale_net_assets", "unknown"),
    ],
)
def test_net_assets_over_a_week_old_can_show_a_breach_but_not_that_a_limit_is_kept(desk, fund, date, status, state):
    row = one(desk, "fund_var", "regime = 'sec_18f4'", fund, date)
    check = one(desk, "limit_checks", "measure = 'sec_18f4_var'", fund, date)
    assert (row.status, row.state) == (check.status, check.state) == (status, state)
    told = desk.rows("SELECT message FROM alerts WHERE subject = ? AND date = ?::DATE", fund, date)
    assert any(f"the status is {status}" in message for (message,) in told) == (state == "unknown")


def test_a_funds_own_caution_does_not_hide_that_its_reference_lacks_a_position(make_desk):
    desk, days = make_desk(), quiet_market.trading_days(260, "2024-06-28")
    desk.configure(SETTINGS)
    book = "as_of,portfolio,id,type,curve,notional,maturity\n"
    book += f"{days[-1]},long,strip,zero,usd.par,1e7,2034-02-15\n{days[-1]},long,pool,mortgage,usd.par,1e7,2044-02-15\n"
    book += f"{days[-1]},tracker,strip,zero,usd.par,1e4,2074-02-15"
    nav = f"date,portfolio,nav\n{days[-1]},tracker,1e7"
    desk.ingest(
        desk.write("rates.csv", quiet_market.rates(days)), desk.write("book.csv", book), desk.write("nav.csv", nav)
    )
    desk.compute("curves", "risk")
    assert one(desk, "portfolio_totals", "true", "tracker", days[-1]).status == "beyond_curve"
    row = one(desk, "fund_var", "regime = 'ucits'", "tracker", days[-1])
    assert row.usage < 0.5 and (row.status, row.state) == ("incomplete", "unknown")


def test_the_banking_books_loss_is_held_against_tier_1(desk):
    ours, years = one(desk, "irrbb"), (pd.Timestamp(MATURITY) - pd.Timestamp("2020-01-02")).days / 365.25
    steepener = -0.65 * 0.03 * np.exp(-years / 4) + 0.9 * 0.0225 * (1 - np.exp(-years / 4))
    assert ours.scenario == "steepener" and ours.loss == pytest.approx(
        -one(desk, "valuations").pv * np.expm1(-steepener * years), rel=1e-3
    )
    assert (ours.outlier, one(desk, "limit_checks", "measure = 'eve_loss'").limit_value) == (False, 3e7)


def test_each_regime_has_a_screen_and_sheets(desk):
    page = (desk.root / "reports" / "index.html").read_text()
    assert all(f"<bdi>{title}</bdi>" in page for title in ("Basel 2.5", "FRTB", "UCITS", "Rule 18f-4", "Banking book"))
    book = openpyxl.load_workbook(desk.root / "reports" / LAST / f"ratecore-{LAST}.xlsx", read_only=True)
    assert {"basel_capital", "frtb_es_by_horizon", "theoretical_pnl", "fund_var", "irrbb"} <= set(book.sheetnames)


def test_a_short_history_gives_a_status_and_no_figure(make_desk):
    desk, days = make_desk(), quiet_market.trading_days(270)
    desk.configure(SETTINGS)
    book, nav = quiet_market.positions(days[-30], ["long"]), f"date,portfolio,nav\n{days[0]},long,1e6"
    desk.ingest(
        desk.write("rates.csv", quiet_market.rates(days)), desk.write("book.csv", book), desk.write("nav.csv", nav)
    )
    desk.compute("curves", "risk")
    for view, column, where, date in (
        ("stressed_var", "var", "true", days[-30]),
        ("frtb_es", "es", "true", days[-1]),
        ("fund_var", "var", "regime = 'sec_18f4'", days[-1]),
        ("frtb_desk_tests", "zone", "true", days[-1]),
    ):
        row = one(desk, view, where, date=date)
        assert pd.isna(row[column]) and row.status == "too_little_history", view


@pytest.mark.long
def test_attribution_of_on_the_run_against_off_the_run_needs_the_spreads(make_desk, data):
    desk, zones = make_desk(), {}
    books = real_books.named_books(data).query("portfolio == 'real/on_off_10y' and as_of >= '2015-01-01'")
    with zipfile.ZipFile(data / "us" / "treasury_prices_2010_2016.zip") as archive:
        archive.extractall(
            desk.root.parent / "prices",
            [name for name in archive.namelist() if "_2014" in name or name > "securityprice_2015"],
        )
    desk.ingest(desk.root.parent / "prices", desk.write("books.csv", books.to_csv(index=False)))
    for spreads in ("false", "true"):
        regulation = "[regulation]\nregimes = ['frtb']\nfrtb.stress_from = 2014-01-01"
        desk.configure(f"{real_books.FHS_ALONE}spreads = {spreads}\n{regulation}")
        desk.compute("curves", "risk")
        zones[spreads] = desk.sql("FROM frtb_desk_tests ORDER BY date, portfolio").iloc[-1]
    assert [each.zone for each in zones.values()] == ["red", "green"]
    own = "portfolio = 'real' AND risk_class = 'all'"
    sql = f"FROM frtb_es_by_horizon WHERE {own} AND basis = 'full_current' ORDER BY date, horizon_days"
    parts = desk.sql(sql).tail(2)
    assert parts.horizon_days.tolist() == [10, 20]
    whole = desk.sql(f"FROM frtb_es WHERE {own} ORDER BY date").iloc[-1]
    assert whole.full_current == pytest.approx(np.hypot(*parts.es))
