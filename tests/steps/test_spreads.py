"""Spread risk on a simulated market whose curve stands still, so that each figure follows from one bond's prices."""

import io

import numpy as np
import pandas as pd
import pytest

from ratecore.conventions.markets import MARKETS
from ratecore.risk.methods import METHODS

DAYS = MARKETS["usd.par"].calendar.business_days(np.datetime64("2019-01-02"), np.datetime64("2019-07-31"))[:131]
SETTLES = MARKETS["usd.par"].calendar.add(DAYS, 1)
MATURITY, TODAY = np.datetime64("2029-02-15"), f"date = '{DAYS[-1]}'"
YEARS = (MATURITY - SETTLES).astype(int) / 365.25
SPREADS = 0.02 + 3e-4 * np.random.default_rng(4).standard_normal(len(DAYS))  # each day's move is undone the next
PRICES = 100 * np.exp(-(0.03 + SPREADS) * YEARS)
DV01 = 1e7 * PRICES[-1] / 100 * YEARS[-1] * 1e-4
HEADER = "portfolio,id,type,curve,notional,coupon_pct,maturity,clean_price"
SETTINGS = """
term_premium.enabled = false
covariance = { min_days = 10, garch_min_days = 100 }
[risk]
confidences = [0.95]
official_method = "historical"
official_confidence = 0.95
window_days = 39
min_days = 25
stress.shifts.wider = { rates_bp = 0, spread_bp = 100 }
limits = { credit = { var = 1e9 }, lone = { var = 1e9 } }
"""


def load(desk, settings="", prices=PRICES):
    # Rates move by a ten-thousandth of a basis point, so that their covariances exist.
    noise = 1e-6 * np.random.default_rng(1).standard_normal((len(DAYS), 5))
    rates = pd.DataFrame(200 * np.expm1(0.015) + noise, DAYS, ["3M", "2Y", "5Y", "10Y", "30Y"]).assign(curve="usd.par")
    marks = pd.DataFrame({"date": DAYS, "security_id": "ACME 29", "clean_price": prices}).dropna()
    book = f"as_of,{HEADER}\n{DAYS[-31]},credit,ACME 29,bond,usd.par,1e7,0,{MATURITY},\n"
    book += f"{DAYS[-1]},lone,OTHER 29,bond,usd.par,1e7,0,{MATURITY},60\n"
    files = {"rates": rates.rename_axis("date").to_csv(), "prices": marks.to_csv(index=False), "book": book}
    desk.configure(SETTINGS + settings)
    desk.ingest(*(desk.write(f"{name}.csv", text) for name, text in files.items()))
    desk.compute("curves", "models", "risk")
    return desk


@pytest.fixture(scope="module")
def run(make_desk):
    return load(make_desk())


def today(desk, view, portfolio="credit"):
    return desk.sql(f"FROM {view} WHERE {TODAY} AND portfolio = ?", portfolio)


def var(desk, method, horizon=1):
    return today(desk, "risk").set_index(["method", "horizon_days"])["var"][method, horizon]


def loss(widening):
    return 1e7 * PRICES[-1] / 100 * -np.expm1(-widening * YEARS[-1])


def test_historical_var_is_the_loss_under_the_second_largest_widening(run):
    assert var(run, "historical") == pytest.approx(loss(np.sort(np.diff(SPREADS)[-39:])[-2]), rel=2e-3)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_sees_the_spread(run, method):
    assert var(run, method) == pytest.approx(1.645 * 3e-4 * np.sqrt(2) * 1e4 * DV01, rel=0.4)


def test_it_shows_in_classes_sensitivities_contributions_and_stress(run):
    classes = today(run, "risk_by_class").set_index("risk_class")
    assert classes["var"]["spread"] == pytest.approx(var(run, "historical"), rel=1e-3)
    assert classes["var"]["rates"] < 10
    assert classes["var_contribution"].sum() == pytest.approx(var(run, "historical"))
    factor = "usd.par ACME 29 spread"
    assert today(run, "sensitivities").set_index("factor")["value"][factor] == pytest.approx(-DV01, rel=2e-3)
    parts = today(run, "key_rate_contributions").set_index("factor")["var"]
    assert parts[factor] == pytest.approx(parts.sum(), rel=0.01)
    assert today(run, "stress_results").set_index("scenario")["pnl"]["wider"] == pytest.approx(-loss(0.01), rel=2e-3)


def test_what_if_shows_the_spread_risk_that_a_sale_takes_away(run):
    trade = run.write("trade.csv", f"{HEADER}\ncredit,ACME 29,bond,usd.par,-5e6,0,{MATURITY},\n")
    table = pd.read_csv(io.StringIO(run.cli("what-if", trade, "--format", "csv").stdout)).set_index("measure")
    assert table["after"]["spread_var"] == pytest.approx(table["before"]["spread_var"] / 2)
    assert table["before"]["spread_var"] == pytest.approx(var(run, "historical"), rel=1e-3)


def test_what_if_says_which_figures_a_bond_without_a_past_puts_in_doubt(run):
    trade = run.write("new.csv", f"{HEADER}\ncredit,NEW 29,bond,usd.par,1e6,0,{MATURITY},60\n")
    table = pd.read_csv(io.StringIO(run.cli("what-if", trade, "--format", "csv").stdout)).set_index("measure")
    table = table[table["id"].isna()]  # the portfolio's rows, without the trade's
    assert table["status"][["dv01", "var", "stress_loss"]].tolist() == ["ok", *["short_factor_history"] * 2]
    assert table.loc["var", ["limit_before", "limit_after"]].tolist() == ["within", "unknown"]


def test_a_bond_whose_spread_has_no_past_says_so(run):
    assert set(today(run, "risk", "lone")["status"]) == {"short_factor_history"}
    assert today(run, "risk").query("official")["status"].item() == "ok"
    assert [today(run, "limit_checks", name)["state"].item() for name in ("lone", "credit")] == ["unknown", "within"]
    stresses = today(run, "stress_results", "lone")
    assert set(stresses.query("status == 'short_factor_history'")["kind"]) == {"historical"}
    ((subject, message),) = run.rows(f"SELECT subject, message FROM alerts WHERE kind = 'limit_unknown' AND {TODAY}")
    assert subject == "lone" and "within its VaR limit" in message and "(usd.par unobserved spreads)" in message


def test_ten_days_of_a_reverting_spread_are_no_worse_than_one(run, desk):
    assert var(run, "fhs", 10) < 1.5 * var(run, "fhs")
    load(desk, 'long_horizons = "square_root"')
    assert var(desk, "fhs", 10) == pytest.approx(np.sqrt(10) * var(run, "fhs"))


def test_ten_day_windows_do_not_overlap_and_lose_what_the_prices_say(run):
    windows = run.sql("FROM horizon_backtests WHERE portfolio = 'credit' AND method = 'fhs' ORDER BY date")
    starts, ends = (DAYS.searchsorted(windows[name].to_numpy().astype(DAYS.dtype)) for name in ("start_date", "date"))
    assert (ends - starts == 10).all() and (starts[1:] == ends[:-1]).all() and len(starts) >= 2
    made = 1e7 * PRICES[starts] / 100 * np.expm1(-(SPREADS[ends] - SPREADS[starts]) * YEARS[starts])
    assert windows["pnl"].to_numpy() == pytest.approx(made, rel=5e-3)
    assert windows["exceptions"].iloc[-1] == sum(-made > windows["var"])


def test_the_setting_holds_spreads_still(desk):
    assert var(load(desk, "spreads = false"), "historical") < 10


def test_a_later_price_changes_no_earlier_figure(run, desk):
    load(desk, prices=np.append(PRICES[:-1], 50))
    earlier = f"FROM risk WHERE NOT {TODAY} ORDER BY ALL"
    pd.testing.assert_frame_equal(desk.sql(earlier), run.sql(earlier))
    assert var(desk, "fhs") > 2 * var(run, "fhs")
