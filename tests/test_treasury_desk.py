"""The main job on six years of real Treasury prices, with default settings."""

import json
import shutil
import subprocess
import sys
import zipfile
from dataclasses import dataclass

import pandas as pd
import pytest

from ratecore.store.transaction import utc_now
from tests.desk import Desk
from tests.results import assert_same, results

pytestmark = pytest.mark.long

# Reads the catalog as any DuckDB client would, until told to stop, and prints each distinct thing that it saw.
READER = """
import json, pathlib, sys, time, duckdb
seen = set()
while not pathlib.Path(sys.argv[2]).exists():
    with duckdb.connect(sys.argv[1], read_only=True, config={"threads": 1}) as connection:
        seen.add(connection.sql('''
            SELECT (SELECT count(*) FROM curves), (SELECT count(DISTINCT date) FROM zero_rates),
                   (SELECT count(DISTINCT (date, split_part(portfolio, '/', 1))) FROM valuations),
                   (SELECT count(*) FROM risk WHERE official AND parent IS NULL)''').fetchall()[0])
    time.sleep(0.15)
print(json.dumps(sorted(seen)))
"""


@dataclass(frozen=True)
class Backfill:
    desk: Desk
    last_ten: list
    before_last_ten: Desk
    summary: str
    seen: list


@pytest.fixture(scope="module")
def backfill(make_desk, data):
    desk = make_desk()
    prices = desk.root.parent / "prices"
    zipfile.ZipFile(data / "us" / "treasury_prices_2010_2016.zip").extractall(prices)
    last_ten = [path.rename(prices.parent / path.name) for path in sorted(prices.iterdir())[-10:]]
    assert desk.cli("ingest", prices, data / "us" / "DFF.csv", data / "books" / "us_desk.csv").exit_code == 0

    stop = desk.root.parent / "stop"
    command = [sys.executable, "-c", READER, desk.root / "history.duckdb", stop]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as reader:
        try:
            assert desk.cli("run").exit_code == 0
        finally:
            stop.touch()
        seen = json.loads(reader.communicate()[0])

    earlier = Desk(shutil.copytree(desk.root, desk.root.parent / "earlier"))
    desk.ingest(*last_ten)
    reply = desk.cli("run")
    assert reply.exit_code == 0, reply.output
    return Backfill(desk, last_ten, earlier, reply.stdout, seen)


def test_every_trading_day_has_a_curve_and_the_holiday_has_none(backfill):
    desk = backfill.desk
    assert desk.rows("SELECT DISTINCT date::VARCHAR FROM bond_quotes ANTI JOIN curves USING (date)") == [
        ("2010-05-31",)
    ]
    assert desk.rows("SELECT count(*) FROM curves WHERE status = 'ok'") == [(1538,)]
    provisional = desk.rows("SELECT date::VARCHAR FROM curves WHERE provisional ORDER BY 1")
    assert provisional == [("2014-09-12",), ("2014-11-21",), ("2016-02-24",)]


def test_zero_rates_match_the_feds(backfill, data):
    fed = pd.read_csv(data / "reference" / "gsw_zero_yields_2010_2016.csv", index_col="Date", parse_dates=True)
    ours = backfill.desk.sql("FROM zero_rates").pivot(index="date", columns="tenor_years", values="rate")
    for years in (2, 5, 10):
        gap_bp = (1e4 * ours[years] - 100 * fed[f"SVENY{years:02d}"]).dropna().abs()
        assert len(gap_bp) > 1500 and gap_bp.mean() < 1.5


def test_every_portfolio_has_var_backtests_alerts_and_a_report(backfill):
    desk = backfill.desk
    (days,) = desk.rows("SELECT count(*) FROM curves WHERE date >= '2012-01-03'")[0]
    official = "SELECT portfolio, min(date)::VARCHAR, count(var) FROM risk WHERE official GROUP BY 1 ORDER BY 1"
    portfolios = ["trading", "treasury", "treasury/ladder", "treasury/long-end"]
    assert desk.rows(official) == [(portfolio, "2012-01-03", days) for portfolio in portfolios]
    kupiec = "FROM backtests WHERE date = '2016-02-24' AND official AND span = 'all' AND test = 'kupiec'"
    assert list(desk.sql(kupiec)["verdict"]) == ["pass"] * 4
    exceptions = desk.rows("SELECT date, portfolio FROM backtest_days WHERE exception AND official ORDER BY ALL")
    assert exceptions == desk.rows("SELECT date, subject FROM alerts WHERE kind = 'var_exception' ORDER BY ALL") != []
    assert "treasury/ladder" in backfill.summary and str(desk.root / "reports") in backfill.summary
    assert "treasury/ladder" in (desk.root / "reports" / "2016-02-24" / "index.html").read_text()


def test_a_reader_sees_each_date_whole_or_not_at_all(backfill):
    first, *_, final = backfill.seen
    assert max(first) == 0 < min(final)
    for curves, with_rates, valued, with_risk in backfill.seen:
        assert (curves, valued) == (with_rates, with_risk) and (curves == final[0] or not valued)


def test_a_second_run_does_nothing(backfill):
    manifest = backfill.desk.workspace.store.manifest()
    assert "Nothing was due" in backfill.desk.cli("run").stdout
    assert backfill.desk.workspace.store.manifest().committed_at == manifest.committed_at


def test_ten_nights_equal_the_backfill_and_leave_the_past_alone(backfill):
    nightly = backfill.before_last_ten
    versions = "SELECT step, date, _version FROM stored.results WHERE date <= '2016-02-09' AND step IN ? ORDER BY ALL"
    daily_steps = ["curves", "covariances", "garch_estimates", "term_premia", "risk", "backtests"]
    before = nightly.rows(versions, daily_steps)
    for path in backfill.last_ten:
        nightly.ingest(path)
        nightly.compute("curves", "models", "risk")
    span = ("2016-02-10", "2016-02-24")
    ours = results(nightly, *span)
    assert ours["risk"]["date"].nunique() == 10
    assert_same(ours, results(backfill.desk, *span))
    assert nightly.rows(versions, daily_steps) == before


def test_a_restated_price_recomputes_only_what_follows_and_the_old_var_stays_known(backfill, tmp_path):
    desk = Desk(shutil.copytree(backfill.desk.root, tmp_path / "restated"))
    var = "SELECT var FROM risk WHERE official AND portfolio = 'trading' AND date = '2016-01-15'"
    before, then = desk.rows(var), utc_now()
    (price,) = desk.rows("SELECT clean_price FROM bond_quotes WHERE date = '2016-01-15' AND id = '912810QD3'")[0]
    row = f"2016-01-15,usd.treasury,912810QD3,4.375,2039-11-15,{price + 0.5}"
    desk.ingest(desk.write("fix.csv", f"date,curve,id,coupon_pct,maturity,clean_price\n{row}\n"))
    desk.compute("curves", "models", "risk")

    redone = desk.sql("SELECT step, date FROM versions.results WHERE known_from > ?", then)
    assert str(redone["date"].min().date()) == "2016-01-15"
    assert list(redone[redone["step"] == "curves"]["date"].astype(str).sort_values()) == ["2016-01-15", "2016-01-19"]
    assert desk.rows(var) != before
    assert desk.rows(var, known_at=then) == before
