"""Each worked query runs through `ratecore sql`, and its answer is worked out again in pandas from the plain views."""

import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from ratecore.shipped import shipped_folder
from tests.quiet_market import LIGHT, NO_DEADLINES, positions, rates, trading_days

QUERIES = {path.stem: path.read_text() for path in shipped_folder("sql").glob("queries/*.sql")}


def ask(desk, name):
    reply = desk.cli("sql", QUERIES[name], "--format", "json")
    assert reply.exit_code == 0, reply.output
    answer = pd.DataFrame(json.loads(reply.stdout))
    return answer.assign(**{column: pd.to_datetime(answer[column]) for column in ("date", "month") if column in answer})


def last_day(frame):
    return frame[frame.date == frame.date.max()]


def test_every_query_has_a_test_and_is_in_the_manual():
    manual = (shipped_folder("sql").parent / "docs/report.md").read_text()
    assert len(QUERIES) >= 12
    assert [name for name in QUERIES if f"test_{name}" not in globals() or f"`{name}`" not in manual] == []


def test_latest_risk(demo):
    answer = ask(demo, "latest_risk").set_index("portfolio")
    history = demo.sql("FROM risk WHERE official ORDER BY date").groupby("portfolio")
    assert len(answer) == len(history) > 1
    for portfolio, days in history:
        before, now = days["var"].iloc[-2:]
        row = answer.loc[portfolio]
        assert (row["var"], row.change, row.market + row.positions) == approx((now, now - before, now - before))


def test_exceptions_this_quarter(demo):
    answer, days = ask(demo, "exceptions_this_quarter"), demo.sql("FROM backtest_days WHERE official")
    quarters, lost = days.date.dt.to_period("Q"), -days.pnl > days["var"]
    assert 0 < len(answer) == (lost & (quarters == quarters.max())).sum() < lost.sum()
    pnl = demo.sql("FROM daily_pnl").set_index(["date", "portfolio"])
    causes = pnl.loc[list(zip(answer.date, answer.portfolio, strict=True)), "level":"rest"]
    assert list(answer.driver) == list(causes.idxmin(axis=1))
    assert list(answer.driver_pnl) == approx(list(causes.min(axis=1)))
    assert (answer.times_var > 1).all()


def test_var_restatements(desk):
    days = trading_days(70, "2024-06-28")
    desk.configure(LIGHT + NO_DEADLINES)
    desk.ingest(desk.write("rates.csv", rates(days)), desk.write("book.csv", positions(days[-3], ["book"])))
    desk.compute("curves", "models", "risk")
    before = desk.sql("SELECT var FROM risk WHERE official ORDER BY date")["var"]
    assert ask(desk, "var_restatements").empty
    desk.ingest(desk.write("corrected.csv", rates(days[-2:-1], shocks={days[-2]: 3})))
    desk.compute("curves", "models", "risk")
    after = desk.sql("SELECT var FROM risk WHERE official ORDER BY date")["var"]
    answer = ask(desk, "var_restatements")
    assert list(answer.date.dt.date) == days[-2:]
    assert list(answer.var_before) == approx(list(before[-2:]))
    assert list(answer.var_after) == approx(list(after[-2:]))
    assert (answer.change > 0).all()


def test_term_premium_through_time(demo):
    answer = ask(demo, "term_premium_through_time").set_index(["curve", "date"])
    for view, column in (("term_premia", "then_bp"), ("term_premium_history", "now_bp")):
        premia = demo.sql(f"FROM {view} WHERE tenor_months = 120 AND premium IS NOT NULL ORDER BY curve, date")
        month_ends = premia.groupby(["curve", premia.date.dt.to_period("M")]).tail(1)
        assert len(month_ends) > 12
        assert list(answer[column].dropna()) == approx(list(1e4 * month_ends.premium))
    assert answer.revision_bp.abs().max() > 0


def test_largest_contributors(demo):
    answer = ask(demo, "largest_contributors")
    parts = last_day(demo.sql("FROM position_contributions WHERE portfolio = 'treasury'"))
    largest, found = parts.nlargest(5, "var"), answer[answer.portfolio == "treasury"]
    assert set(answer.portfolio) == {"brazil", "fund", "treasury"}
    assert list(found.id) == list(largest.id)
    assert list(found.share) == approx(list(largest["var"] / parts["var"].sum()))


def test_diversification(demo):
    answer = ask(demo, "diversification").loc[lambda rows: rows.child.str.startswith("treasury")]
    var = last_day(demo.sql("FROM risk WHERE official")).set_index("portfolio")["var"]
    children = ["treasury/hedges", "treasury/ladder"]
    assert list(answer.child) == children
    assert answer.benefit.sum() == approx(var[children].sum() - var["treasury"])


def test_limit_usage_by_month(demo):
    answer, checks = ask(demo, "limit_usage_by_month"), demo.sql("FROM limit_checks")
    months = (checks.value / checks.limit_value).groupby(
        [checks.portfolio, checks.measure, checks.date.dt.to_period("M")]
    )
    assert list(answer.peak_usage) == approx(list(months.max()))
    assert list(answer.breaches) == list(months.agg(lambda usage: (usage > 1).sum()))
    assert answer.breaches.sum() > 0


def test_pnl_by_month(demo):
    answer, days = ask(demo, "pnl_by_month"), demo.sql("FROM daily_pnl")
    months = days.groupby(["portfolio", days.date.dt.to_period("M")])
    assert list(answer.hypothetical) == approx(list(months.hypothetical.sum()))
    assert list(answer.loc[:, "level":"rest"].sum(axis=1)) == approx(list(answer.hypothetical))


def test_methods_compared(demo):
    answer = ask(demo, "methods_compared").query("portfolio == 'treasury'")
    days = demo.sql(
        """FROM backtest_days WHERE portfolio = 'treasury' AND confidence = 0.99 AND pnl_kind = 'hypothetical'
           ORDER BY date"""
    )
    days = days.groupby("method").tail(250)
    lost = -days.pnl > days["var"]
    loss = ((0.01 - lost) * (days.pnl + days["var"])).groupby(days.method).mean()
    assert list(answer.method) == list(loss.sort_values().index)
    assert list(answer.exceptions) == list(lost.groupby(days.method).sum()[answer.method])


def test_backtest_summary(demo):
    answer = ask(demo, "backtest_summary").set_index(["portfolio", "method"]).sort_index()
    days = demo.sql("FROM backtest_days WHERE confidence = 0.99 AND pnl_kind = 'hypothetical' AND status <> 'missing'")
    lost = (-days.pnl > days["var"]).groupby([days.portfolio, days.method])
    assert list(answer.exceptions) == list(lost.sum())
    assert list(answer.exceptions_pct) == approx(list(100 * lost.mean()), abs=0.005)


def test_rich_and_cheap(demo):
    answer = ask(demo, "rich_and_cheap")
    errors = demo.sql("FROM fit_errors WHERE curve = 'usd.treasury' AND status IN ('ok', 'outlier') ORDER BY date")
    assert set(answer.curve) == {"usd.treasury"} and answer.z_score.is_monotonic_decreasing
    for bond in answer.itertuples():
        *past, today = errors.error_bp[errors.id == bond.id].tail(61)
        assert bond.z_score == approx((today - np.mean(past)) / np.std(past, ddof=1))


def test_largest_moves(demo):
    answer = ask(demo, "largest_moves").query("curve == 'usd.treasury'")
    moves = demo.sql("FROM zero_moves WHERE curve = 'usd.treasury' AND tenor_years = 10").set_index("date")
    assert list(answer.date) == list(moves.move.abs().nlargest(10).index)
    largest = moves.loc[answer.date.iloc[0]]
    [(variance,)] = demo.rows(
        """SELECT covariance FROM covariances WHERE date = ? AND curve = 'usd.treasury' AND method = 'direct_ewma'
           AND tenor_years = 10 AND other_tenor_years = 10""",
        largest.previous_date.date(),
    )
    assert answer.deviations.iloc[0] == approx(largest.move / np.sqrt(variance))


def test_price_lineage(demo):
    answer = ask(demo, "price_lineage")
    assert len(answer) == len(last_day(demo.sql("FROM valuations WHERE type = 'bond' AND mark = 'quote'"))) > 0
    for bond in answer.itertuples():
        line = (demo.root / bond.kept_as).read_text().splitlines()[bond.file_row - 1]
        assert bond.id in line and str(bond.date.date()) in line


@pytest.fixture(scope="module")
def empty(make_desk):
    return make_desk()


@pytest.mark.parametrize("name", sorted(QUERIES))
def test_a_new_workspace_gives_no_rows(empty, name):
    assert ask(empty, name).empty
