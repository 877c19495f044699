import io
import zipfile

import numpy as np
import pandas as pd
import pytest

from ratecore.models.gaussian.simulate import CALM_MODEL
from tests.gaussian_market import MARKET, QUICK, deliver, stocked, tables

VIEWS = [
    "implied_volatilities",
    "atm_volatilities",
    "gaussian_states",
    "gaussian_yields",
    "gaussian_loadings",
    "gaussian_premia",
    "gaussian_option_prices",
    "gaussian_hedges",
    "gaussian_comparison",
    "model_parameters",
]


def prepared(desk, settings="", **delivery):
    desk.configure(QUICK + settings)
    deliver(desk, **delivery)
    return desk


@pytest.fixture(scope="module")
def backfill(make_desk):
    desk = stocked(make_desk)
    desk.compute("models")
    return desk


def test_single_nights_give_the_backfills_numbers(backfill, desk):
    prepared(desk, until="2021-06-30").compute("models", first="2021-06-30")
    for after, until in [("2021-06-30", "2021-07-01"), ("2021-07-01", "2021-07-02")]:
        deliver(desk, after, until)
        desk.compute("models", first=until)
    for view in VIEWS:
        query = f"SELECT * FROM {view} WHERE date BETWEEN '2021-06-30' AND '2021-07-02' ORDER BY ALL"
        nightly = desk.sql(query)
        assert len(nightly), view
        pd.testing.assert_frame_equal(nightly, backfill.sql(query), rtol=1e-9, atol=1e-12)
    query = "SELECT value FROM model_parameters WHERE model LIKE 'gaussian%' ORDER BY date, model, name"
    assert desk.rows(query) == backfill.rows(query)  # to the bit


def test_a_second_run_has_nothing_to_do(backfill):
    assert backfill.compute("models").computed == 0


def test_estimates_are_monthly_and_say_what_they_lack(backfill):
    found = backfill.sql("SELECT date::VARCHAR AS day, status, message FROM results WHERE step = 'gaussian_option'")
    found = found.set_index("day").sort_index()
    assert found["status"].tolist() == ["too_little_history"] * 5 + ["ok"] * 2
    assert "has 20 days of usable options" in found.loc["2021-02-01", "message"]  # January's business days
    assert found.loc["2021-02-01", "message"].endswith("needs 90")
    held = backfill.rows("SELECT DISTINCT month(date), estimated_on::VARCHAR FROM gaussian_states ORDER BY 1")
    assert held == [(6, "2021-06-01"), (7, "2021-07-01")]


def test_the_state_rests_on_the_cdi_of_the_day_before(backfill):
    query = "SELECT observed FROM gaussian_yields WHERE version = 'bond' AND days = 1 AND date > '2021-07-01'"
    np.testing.assert_allclose(backfill.sql(f"{query} ORDER BY date")["observed"], np.log1p(MARKET.cdi[-4:-1]))


def test_stored_states_loadings_and_premia_agree_with_the_stored_parameters(backfill):
    rows = backfill.sql(
        "SELECT name, value FROM model_parameters WHERE model = 'gaussian_bond' AND date = '2021-07-01'"
    )
    value = dict(zip(rows["name"], rows["value"], strict=True))
    rho, price = ([[value.get(f"{name}{i}{j}", 0.0) for j in "123"] for i in "123"] for name in ("rho", "lambda"))
    kappa = np.array([value[f"kappa{i}"] or 1e-12 for i in "123"])
    where = "WHERE version = 'bond' AND date = '2021-07-05'"
    (state,) = backfill.rows(f"SELECT curvature, slope, level FROM gaussian_states {where}")
    (loadings,) = backfill.rows(f"SELECT curvature, slope, level FROM gaussian_loadings {where} AND days = 252")
    (premia,) = backfill.rows(f"SELECT curvature, slope, level, premium FROM gaussian_premia {where} AND days = 252")
    ((observed,),) = backfill.rows(f"SELECT observed FROM gaussian_yields {where} AND days = 252")
    np.testing.assert_allclose(loadings, -np.expm1(-kappa) / kappa)
    parts = -np.array(loadings) @ rho @ price * state  # equation 10
    np.testing.assert_allclose(premia, [*parts, parts.sum()])
    assert value["phi0"] + np.dot(loadings, state) == pytest.approx(observed, abs=1e-4)  # less convexity, under 1 bp


def test_implied_volatilities_follow_the_simulated_ones(backfill):
    (first,) = backfill.rows("SELECT implied_vol FROM atm_volatilities WHERE days = 95 ORDER BY date LIMIT 1")
    assert first[0] == pytest.approx(np.sqrt(CALM_MODEL.variance(95)[0] * 252 / 95), rel=0.06)  # 3 x the 2% noise
    assert backfill.rows("SELECT DISTINCT sum(most_liquid::INT) FROM implied_volatilities GROUP BY date") == [(1,)]


def test_the_comparison_favours_the_option_version_on_simulated_options(backfill):
    found = backfill.sql("SELECT * FROM gaussian_comparison WHERE date = '2021-07-01'").set_index(["name", "version"])
    errors = found["value"]["mean_absolute_relative_error"]
    assert errors["option"] < errors["bond"]
    assert found["value"]["pricing_days"].tolist() == [len(MARKET.dates) - 4] * 2
    assert found["value"]["held_hedge_correlation", "option"] > 0.9


def test_a_corrected_price_redoes_only_what_rests_on_it_and_a_misfit_alerts_once(desk):
    prepared(desk, "alert_error_bp = 20", kinds=("futures", "cdi")).compute("models")
    wrong = tables()["futures"].query("'2021-06-21' <= date <= '2021-06-23' and expiry > '2022-09-01'")
    years = (wrong["expiry"] - wrong["date"]).dt.days / 365
    wrong = wrong.assign(price=(wrong["price"] * np.exp(-0.003 * years)).round(2))  # 30 bp up, past the exact yields
    desk.ingest(desk.write("corrected.csv", wrong.to_csv(index=False)))
    query = "SELECT step, date::VARCHAR, fingerprint FROM results WHERE step IN ('gaussian_bond', 'gaussian_daily')"
    before = set(desk.rows(query))
    desk.compute("models")
    redone = sorted((step, date[5:]) for step, date, _ in set(desk.rows(query)) - before)
    days = ["06-21", "06-22", "06-23", "06-24", "07-01", "07-02", "07-05", "07-06"]
    assert redone == [("gaussian_bond", "07-01"), *(("gaussian_daily", day) for day in days)]
    ((date, message),) = desk.rows("SELECT date::VARCHAR, message FROM alerts WHERE kind = 'model_misfit'")
    assert date == "2021-06-21" and "misses the 378-day yield of brl.di by +" in message


def test_daily_refits_and_a_missing_cdi_are_labelled(desk):
    prepared(desk, 'refit = "daily"', kinds=("futures",)).compute("models", first="2021-07-05")
    assert desk.rows("SELECT date = estimated_on, status FROM gaussian_states") == [(True, "no_cdi")] * 2


def test_a_curve_that_stands_still_gets_a_status_and_an_alert_until_the_model_is_switched_off(desk):
    desk.configure(QUICK)
    flat = tables()["futures"].assign(price=100_000 / 1.1 ** (MARKET.futures.days / 252))
    desk.ingest(desk.write("flat.csv", flat.to_csv(index=False)))
    desk.compute("models", first="2021-07-02")
    statuses = dict(desk.rows("SELECT step, status FROM results WHERE step LIKE 'gaussian%'"))
    assert (statuses["gaussian_bond"], statuses["gaussian_daily"]) == ("not_estimable", "no_estimate")
    assert desk.rows("SELECT count(*) FROM alerts WHERE kind = 'model_not_fitted'") == [(1,)]
    desk.configure(QUICK + "enabled = false")
    desk.compute("models")
    assert desk.rows("SELECT count(*) FROM results WHERE step LIKE 'gaussian%'") == [(0,)]


def test_a_last_trade_at_the_price_of_the_day_before_is_not_stale(desk, data):
    def unpacked(content):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            inner = archive.read(archive.namelist()[-1])
        return unpacked(inner) if inner.startswith(b"PK") else inner

    report = unpacked((data / "br/SPRD240426.zip").read_bytes())
    desk.ingest(desk.write("a.xml", report), desk.write("b.xml", report.replace(b"2024-04-26", b"2024-04-29")))
    desk.ingest(desk.write("idi.csv", "date,series,level\n2024-04-26,brl.idi2009,409000\n"))
    desk.compute("curves", "models")
    statuses = dict(desk.rows("SELECT status, count(*) FROM implied_volatilities WHERE date = '2024-04-29' GROUP BY 1"))
    assert statuses and "stale" not in statuses
