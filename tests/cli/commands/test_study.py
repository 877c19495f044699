import io

import numpy as np
import pandas as pd
import pytest

from tests.simulated_curve import CURVE, DAYS, OTHER_MODELS_OFF, position_file, rate_file, zero_rates

SETTINGS = f"""{OTHER_MODELS_OFF}
[risk]
methods = ["direct_ewma", "indirect_ewma"]
official_method = "direct_ewma"
confidences = [0.95]
horizons = [1]
"""
RATES = zero_rates(jumps_bp={60: 14, 100: 8, 130: 20})


def study(desk, *arguments):
    reply = desk.cli("study", *arguments, "--format", "csv")
    assert reply.exit_code == 0, reply.stderr
    return pd.read_csv(io.StringIO(reply.stdout)), reply.stderr


@pytest.fixture(scope="module")
def short_curve(make_desk):
    """Quoted to ten years only, and too young for GARCH."""
    desk = make_desk()
    desk.configure(SETTINGS)
    to_ten_years = "\n".join(line.rsplit(",", 3)[0] for line in rate_file(RATES, range(150)).splitlines())
    desk.ingest(desk.write("rates.csv", to_ten_years), desk.write("book.csv", position_file((0, "ten", 100))))
    desk.compute("curves", "models", "risk")
    return desk


def test_the_study_agrees_with_the_nightly_backtest_and_stores_nothing(short_curve):
    before = sorted((short_curve.root / "store").rglob("*.parquet"))
    found, notes = study(short_curve, "var", CURVE)
    assert sorted((short_curve.root / "store").rglob("*.parquet")) == before
    assert len(found) == 2 * 4 * 5
    assert "direct_garch is left out: too_little_history" in notes
    assert found.groupby("bond_years").extrapolated_days.max().to_dict() == {3: 0, 5: 0, 10: 0, 15: 119}

    row = found.query("method == 'direct_ewma' and bond_years == 10 and level == 0.05").iloc[0]
    sql = """SELECT test, statistic FROM backtests
             WHERE date = ? AND method = 'direct_ewma' AND confidence = 0.95 AND span = 'all'"""
    nightly = dict(short_curve.rows(sql, DAYS[149]))
    assert row.exceptions == nightly["binomial"] == 3
    assert [row[test] for test in ("kupiec", "z", "ljung_box_8")] == pytest.approx(
        [nightly[test] for test in ("kupiec", "z", "ljung_box_8")]
    )


def test_tables_2_to_4(short_curve):
    found, _ = study(short_curve, "covariance", CURVE, "--from", DAYS[100], "--to", DAYS[139])
    assert found.groupby("quantity").size().to_dict() == {"rate_change": 10, "volatility": 10, "covariance": 6}
    assert set(found.days) == {40}
    five_years = found.query("quantity == 'rate_change' and tenor_years == 5").iloc[0]
    assert five_years.direct_mean_abs == pytest.approx(1e4 * np.abs(np.diff(RATES[99:140, 6])).mean())
    assert five_years.mean_abs < 0.1  # the market is Nelson-Siegel's, but for the tenors past ten years

    sql = """SELECT 1e4 * sqrt(covariance) FROM covariances WHERE date BETWEEN ? AND ? AND tenor_years = 5
             AND other_tenor_years = 5 ORDER BY method, date"""
    direct, indirect = np.reshape(short_curve.rows(sql, DAYS[100], DAYS[139]), (2, 40))
    five_years = found.query("quantity == 'volatility' and tenor_years == 5").iloc[0]
    assert (five_years.mean_abs, five_years["min"]) == pytest.approx(
        (np.abs(direct - indirect).mean(), min(direct - indirect))
    )


def test_the_literal_weights_understate_volatility_by_a_sixth(short_curve):
    ours, literal = (
        study(short_curve, "covariance", CURVE, "--to", DAYS[59], *flags)[0].query("quantity == 'volatility'")
        for flags in ([], ["--literal"])
    )
    np.testing.assert_allclose(literal.direct_mean_abs / ours.direct_mean_abs, np.sqrt(0.71), rtol=0.06)


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        (["var", "eur.aa"], 2, "the nearest is eur.aaa"),
        (["var", "usd.par"], 1, "usd.par has no curves yet"),
        (["var", CURVE, "--to", "2021-01-20"], 1, "has 150 curves from 2021-01-04"),
        (["var", CURVE, "--from", "2030-01-01"], 1, "needs daily moves in that span"),
        (["covariance", CURVE, "--from", "2030-01-01"], 1, "no move between two Nelson-Siegel fits"),
        (["var", CURVE, "--from", "2021-06-01", "--to", "2021-05-01"], 2, "is after"),
    ],
)
def test_what_cannot_be_studied_is_said(short_curve, arguments, status, words):
    reply = short_curve.cli("study", *arguments)
    assert (reply.exit_code, reply.stdout) == (status, "")
    assert words in reply.stderr
