"""Corporate bonds that take their spread risk from an index."""

import numpy as np
import pandas as pd
import pytest

DAY = "2025-12-17"
SETTINGS = """
term_premium.enabled = false
[risk]
methods = ["historical"]
official_method = "historical"
stress.shifts.wider.spread_bp = 1
"""
BOOK = """id,type,curve,notional,coupon_pct,maturity,spread_bp,rating,portfolio
a,zero,usd.par,1e7,,2030-12-17,120,A+,single_a
b,zero,usd.par,1e7,,2030-12-17,600,B1,junk
"""


@pytest.fixture(scope="module")
def run(make_desk, data):
    desk, date = make_desk(), pd.Timestamp(DAY).date()
    desk.configure(SETTINGS)
    desk.ingest(*data.glob("us/daily-treasury-rates_202[45].csv"))
    desk.ingest(data / "credit" / "BAMLC0A0CM.csv", subject="usd.credit_ig")
    desk.ingest(data / "credit" / "BAMLH0A0HYM2.csv", subject="usd.credit_hy")
    desk.ingest(data / "funds" / "LQD_holdings.csv.gz", date=date, portfolio="lqd")
    desk.ingest(desk.write("book.csv", BOOK), date=date)
    desk.compute("curves", "risk", first=DAY, last=DAY)
    return desk


@pytest.mark.parametrize(("book", "index", "spread"), [("single_a", "ig", 0.012), ("junk", "hy", 0.06)])
def test_a_bond_moves_as_its_ratings_index_does_in_proportion_to_its_spread(run, book, index, spread):
    sql = "FROM fixings WHERE series = ? AND date < ? ORDER BY date"
    levels = run.sql(sql, f"usd.credit_{index}", DAY).set_index("date")["value"]
    dv01 = run.sql("FROM valuations WHERE portfolio = ?", book)["dv01"].item()
    slopes = run.sql("FROM sensitivities WHERE portfolio = ? AND risk_class = 'spread'", book).set_index("factor")[
        "value"
    ]
    assert slopes.to_dict() == {f"usd.credit_{index}": pytest.approx(-dv01 * spread / levels.iloc[-1])}
    ((alone,),) = run.rows("SELECT var FROM risk_by_class WHERE portfolio = ? AND risk_class = 'spread'", book)
    widening = np.sort(levels["2024-01-02":].diff().dropna())[-4] * spread / levels.iloc[-1]
    assert alone == pytest.approx(1e4 * dv01 * widening, rel=0.02)
    ((shocked,),) = run.rows("SELECT pnl FROM stress_results WHERE portfolio = ? AND scenario = 'wider'", book)
    assert shocked == pytest.approx(-dv01, rel=1e-3)


def test_one_issuer_alone_is_concentrated_and_a_broad_fund_is_not(run):
    statuses = run.sql("FROM valuations").groupby("portfolio")["status"].agg(set)
    assert statuses["junk"] == {"concentrated"} and "concentrated" not in statuses["lqd"]
    assert "lacks one issuer's own moves" in run.rows("SELECT message FROM alerts WHERE kind = 'concentrated'")[0][0]


def test_lqd_line_by_line_has_the_files_yields_and_durations(run, data):
    ours = run.sql("FROM valuations WHERE portfolio = 'lqd' AND type = 'bond' AND pv IS NOT NULL").set_index("id")
    both = ours.join(pd.read_csv(data / "funds" / "LQD_holdings.csv.gz", na_values="-").set_index("CUSIP"), how="inner")
    yields = (1e4 * both["yield"] - 100 * both["YTM (%)"]).abs()
    durations = (both["modified_duration"] - both["Mod. Duration"]).abs()
    assert len(both) > 2900 and yields.quantile(0.9) < 2 and durations.quantile(0.9) < 0.2
    classes = run.sql("FROM risk_by_class WHERE portfolio = 'lqd'").set_index("risk_class")["var"]
    assert 0.2 < classes["spread"] / classes["rates"] < 1
