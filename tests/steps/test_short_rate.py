import csv
import io
import math

import numpy as np
import pandas as pd
import pytest

from ratecore.conventions.markets import SERIES
from ratecore.models.short_rate import search
from tests.simulated_short_rate import GARCH, MEAN, simulate

DATES = SERIES["cop.tib"].calendar.add(np.datetime64("2020-01-02"), np.arange(420))
RATES = simulate("QUADRATIC", GARCH, 420, seed=12)
VIEWS = ("studies", "models", "tests", "forecasts", "forecast_errors", "deposits")


def load(desk, rates, dates=DATES, series="cop.tib"):
    lines = [f"{date},{series},{100 * rate:.8f}\n" for date, rate in zip(dates, rates, strict=False)]
    desk.ingest(desk.write("fixings.csv", "date,series,rate_pct\n" + "".join(lines)))


def night(desk, day):
    desk.compute("models", last=DATES[day])


def alerts(desk, kind):
    return desk.sql("SELECT * FROM alerts WHERE kind = ? ORDER BY date", f"short_rate_{kind}")


def fit(desk, *arguments, exit_code=0):
    reply = desk.cli("fit", "short-rate", *arguments, "--format", "csv")
    assert reply.exit_code == exit_code, reply.output
    assert reply.stdout.startswith("model,name,value,std_error\n")
    rows = list(csv.DictReader(io.StringIO(reply.stdout)))
    found = {(row["model"], row["name"]): float(row["value"]) for row in rows}
    assert len(found) == len(rows) and all(map(math.isfinite, found.values()))
    return found


@pytest.fixture(scope="module")
def studied(make_desk):
    desk = make_desk()
    load(desk, RATES)
    load(desk, RATES[:80], series="cop.dtf")
    desk.run(last=DATES[400])
    return desk


def test_a_run_studies_overnight_series_on_its_newest_date_only(studied):
    day, last_known = DATES[400].item(), DATES[399].item()
    query = "SELECT date, series, last_fixing, fixings, status FROM short_rate_studies"
    assert studied.rows(query) == [(day, "cop.tib", last_known, 400, "ok")]
    assert studied.rows("SELECT count(*), count(loglik), sum(selected::INT) FROM short_rate_models") == [(19, 19, 1)]
    assert studied.rows("SELECT count(*) FROM model_parameters WHERE name = 'loglik' AND subject = 'cop.tib'") == [
        (19,)
    ]
    assert studied.rows("SELECT count(*) FROM short_rate_tests WHERE test = 'restrictions'") == [(8,)]
    assert studied.rows("SELECT count(*), min(fixing_date) FROM short_rate_forecasts") == [(126, day)]
    assert studied.rows("SELECT bool_and(rate_low < rate AND rate < rate_high) FROM short_rate_forecasts") == [(True,)]
    assert studied.rows("SELECT list(term_days ORDER BY price) FROM short_rate_deposits") == [([180, 90, 60, 30],)]


def test_night_by_night_without_later_data_gives_the_same(studied, desk):
    load(desk, RATES[:399])
    night(desk, 399)
    load(desk, RATES[:400])
    night(desk, 400)
    for view in ("model_parameters", *(f"short_rate_{name}" for name in VIEWS)):
        query = f"SELECT * FROM {view} WHERE date = '{DATES[400]}' ORDER BY ALL"
        assert len(desk.sql(query))
        pd.testing.assert_frame_equal(desk.sql(query), studied.sql(query))
    assert desk.rows("SELECT count(*) FROM short_rate_studies") == [(2,)]


def test_fit_gives_the_nightly_figures_and_stores_nothing(studied):
    before = sorted((studied.root / "store").rglob("*.parquet"))
    found = fit(studied, "cop.tib", "--to", DATES[399])
    for model, name, value in studied.rows("SELECT model, name, value FROM model_parameters WHERE subject = 'cop.tib'"):
        assert found[model, name] == value
    [(model, high)] = studied.rows("SELECT model, rate_high FROM short_rate_forecasts WHERE horizon_days = 126")
    assert (found[model, "selected"], found[model, "forecast_rate_high_126d"]) == (1, high)
    assert f"Estimates of {model}" in studied.cli("fit", "short-rate", "COP.TIB", "--to", DATES[399]).stdout
    assert sorted((studied.root / "store").rglob("*.parquet")) == before


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["cop.tibb"], 2, "the nearest is cop.tib"),
        (["cop.dtf"], 2, "not an overnight rate"),
        (["cop.tib", "--from", "2021-01-01", "--to", "2020-01-01"], 2, "is after"),
        (["cop.tib", "--from", "2030-01-01"], 1, "it has them from 2020-01-02"),
        (["eur.estr"], 1, "fetch or ingest"),
    ],
)
def test_fit_refuses_clearly(studied, arguments, status, message):
    reply = studied.cli("fit", "short-rate", *arguments)
    assert (reply.exit_code, reply.stdout) == (status, "")
    assert message in reply.stderr


def test_only_the_window_and_the_settings_make_a_study_stale(desk):
    def versions():
        night(desk, 200)
        return desk.rows("SELECT count(*) FROM versions.results WHERE step = 'short_rate'")[0][0]

    desk.configure("[short_rate]\nwindow_days = 100")
    load(desk, RATES)
    assert (versions(), versions()) == (1, 1)
    assert desk.rows("SELECT first_fixing, fixings FROM short_rate_studies") == [(DATES[100].item(), 100)]
    load(desk, RATES[[99, 200]] + 1e-4, DATES[[99, 200]])
    assert versions() == 1
    load(desk, RATES[[100]] + 1e-4, DATES[[100]])
    assert versions() == 2
    desk.configure("[short_rate]\nwindow_days = 100\nconfidence = 0.9")
    assert versions() == 3
    desk.configure("[short_rate]\nenabled = false")
    night(desk, 200)
    assert desk.rows("SELECT * FROM short_rate_studies") == []


def test_an_outlier_is_reported_once_even_after_a_missed_night_and_goes_when_corrected(desk):
    rates = simulate("LEVEL", MEAN | {"sigma2": 1e-6}, 220, seed=1)
    load(desk, rates + 0.02 * (np.arange(220) >= 201))
    night(desk, 200)
    assert alerts(desk, "outlier").empty
    night(desk, 203)
    first = alerts(desk, "outlier")
    assert f"on {DATES[201]}" in first.message.str.cat() and "above the forecast" in first.message.str.cat()
    night(desk, 204)
    assert alerts(desk, "outlier").message.str.contains(f"on {DATES[201]}").sum() == 1
    load(desk, rates)
    night(desk, 203)
    assert not set(first.id) & set(alerts(desk, "outlier").query("state == 'open'").id)


def test_a_change_of_model_and_a_failed_fit_are_each_reported_once(desk, monkeypatch):
    load(desk, RATES)
    night(desk, 400)
    night(desk, 401)
    assert alerts(desk, "model_changed").empty and alerts(desk, "fit_failed").empty
    [(before,)] = desk.rows("SELECT DISTINCT selected_model FROM short_rate_studies")

    monkeypatch.setattr(search, "climb", lambda model, sample, start: search.Optimum(start, -1e9, converged=False))
    monkeypatch.setattr(search, "finish_with_arch", lambda model, sample, found: found)
    night(desk, 402)
    night(desk, 403)
    [changed], [failed] = alerts(desk, "model_changed").itertuples(), alerts(desk, "fit_failed").itertuples()
    assert f"was {before} on {DATES[401]}" in changed.message
    assert (failed.severity, before in failed.message) == ("warning", True)
    query = "SELECT status, count(*), count(loglik) FROM short_rate_models WHERE date = ? AND model LIKE '%garch%'"
    assert desk.rows(f"{query} GROUP BY 1", DATES[403]) == [("not_converged", 10, 0)]


@pytest.mark.parametrize(("rates", "status"), [(np.full(100, 0.05), "constant"), (RATES[:1], "too_short")])
def test_a_series_that_cannot_be_modelled_has_a_status(desk, rates, status):
    load(desk, rates)
    desk.compute("models")
    assert desk.rows("SELECT selected_model, status FROM short_rate_studies") == [(None, status)]
    assert fit(desk, "cop.tib", exit_code=1)["study", f"status_{status}"] == 1
    assert f"cop.tib: {status}. " in desk.cli("fit", "short-rate", "cop.tib").stderr


@pytest.fixture(scope="module")
def published(make_desk, data):
    desk = make_desk()
    desk.ingest(data / "co" / "tib_1995_2023.xlsx", data / "us" / "DFF.csv", data / "eu" / "ecb_estr.csv")
    return desk


def test_the_papers_sample_from_the_publishers_file(published):
    found = fit(published, "cop.tib", "--from", "2001-03-02", "--to", "2006-12-28")
    assert found["rate_statistics", "count"] == 1422
    assert found["ckls", "loglik"] == pytest.approx(7537.43, abs=0.01)
    assert found["garch", "loglik"] == pytest.approx(7682.6, abs=0.1)


def test_the_euro_rate_while_negative(published):
    found = fit(published, "eur.estr", "--to", "2022-06-30")
    for model in ("ckls", "cir", "mixed_garch"):
        assert found[model, "status_non_positive_rates"] == 1
    assert found["garch", "loglik"] > found["vasicek", "loglik"]
    assert found["vasicek", "long_run_mean"] < 0


def test_fed_funds_near_zero_on_business_days_only(published):
    found = fit(published, "usd.effr", "--from", "2009-01-01", "--to", "2015-12-31")
    # 1,826 weekdays, less ten holidays a year, of which four fell on a Saturday.
    assert found["rate_statistics", "count"] == 1826 - (70 - 4)
    assert found["mixed_garch", "loglik"] >= found["garch", "loglik"]


def test_a_hundred_fixings_are_enough_for_the_level_models_only(published):
    found = fit(published, "cop.tib", "--from", "2023-04-25")
    assert (found["rate_statistics", "count"], found["garch", "status_too_short"]) == (100, 1)
    assert found["ckls", "loglik"] >= found["cir", "loglik"]


def test_a_policy_pinned_rate_is_named(published):
    published.compute("models", first="2025-06-02", last="2025-06-02")
    assert published.rows("SELECT status FROM short_rate_studies WHERE series = 'usd.effr'") == [("pinned",)]


def test_without_lags_the_residuals_are_autocorrelated_as_in_the_papers_tables_a1_and_a3(desk, data):
    desk.ingest(data / "co" / "tib_1995_2023.xlsx")
    figures = fit(desk, "cop.tib", "--from", "2001-03-02", "--to", "2006-12-28", "--lags", "0")
    assert ("ckls", "beta2") not in figures
    assert (figures["ckls", "alpha"], figures["ckls", "beta1"]) == pytest.approx((5.77e-4, -8.38e-3), rel=0.2)
    assert max(figures[model, "ljung_box_1_p_value"] for model in ("ckls", "garch")) < 1e-6
