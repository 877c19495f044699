import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from ratecore.cli.common import read_context
from ratecore.models.covariance.forecast import METHODS, CovarianceModel
from ratecore.models.covariance.methods import forecast_covariances
from ratecore.models.volatility.ewma import Ewma
from ratecore.steps.covariances.history import joint_forecasts, rate_moves, stored_covariances
from tests.simulated_curve import CURVE, DAYS, OTHER_MODELS_OFF, position_file, rate_file, zero_rates

SETTINGS = OTHER_MODELS_OFF + "[covariance]\nwindow_days = 40\ngarch_window_days = 100\ngarch_min_days = 100\n"
RATES = zero_rates(jumps_bp={90: 15, 91: -12, 93: 9})
MATRICES = "SELECT * EXCLUDE (correlation) FROM covariances ORDER BY ALL"
NIGHT_WITHOUT_ARCH = """
import pathlib, sys
from ratecore.steps.stages import run_stage
from ratecore.workspace import Workspace
for stage in ("curves", "models"):
    run_stage(Workspace.open(pathlib.Path(sys.argv[1])), stage)
sys.exit("arch" in sys.modules)
"""


def stored_and_fresh(desk, method, days, model):
    context, ascending = read_context(desk.root), np.sort(days)
    with context.store:
        stored = stored_covariances(context, CURVE)
        fresh = forecast_covariances(rate_moves(stored.curves), ascending, method, model)
        return joint_forecasts([stored], method, days), fresh.on(days)


def fill(desk, days=128, settings=SETTINGS, held_from=110):
    desk.configure(settings)
    desk.ingest(desk.write("rates.csv", rate_file(RATES, range(days))))
    if held_from is not None:
        desk.ingest(desk.write("book.csv", position_file((held_from, "book", 1e6))))
    return desk


@pytest.fixture(scope="module")
def backfilled(make_desk):
    desk = fill(make_desk())
    desk.compute("curves", "models")
    return desk


def test_the_view_holds_the_ewma_of_the_ingested_rates(backfilled):
    moves, weights = np.diff(RATES[:127], axis=0)[-40:], 0.94 ** np.arange(40)[::-1]
    expected = (moves.T * weights) @ moves / weights.sum()
    sql = "SELECT * FROM covariances WHERE date = ? AND method = 'direct_ewma' ORDER BY tenor_years, other_tenor_years"
    found = backfilled.sql(sql, DAYS[126])
    np.testing.assert_allclose(found.covariance, expected.ravel(), rtol=1e-6)
    np.testing.assert_allclose(found.correlation, (expected / np.sqrt(np.outer(*[np.diag(expected)] * 2))).ravel())


def test_each_method_starts_when_it_can_and_says_why_not_before(backfilled):
    sql = """SELECT method, min(date), min(date) FILTER (covariance IS NOT NULL),
                    min(status) FILTER (covariance IS NULL)
             FROM covariances GROUP BY 1"""
    first_estimate = np.datetime64("2021-06-01")  # the first day of a month with 100 moves behind it
    assert DAYS[100] < first_estimate < DAYS[110]
    ewma, garch = (DAYS[0], DAYS[30], "too_little_history"), (DAYS[110], DAYS[110], None)
    found = {method: tuple(rest) for method, *rest in backfilled.rows(sql)}
    assert found == {"direct_ewma": ewma, "indirect_ewma": ewma, "direct_garch": garch, "indirect_garch": garch}
    estimated = backfilled.rows("SELECT DISTINCT date::VARCHAR FROM model_parameters ORDER BY 1")
    assert estimated == [("2021-06-01",), ("2021-07-01",)]


@pytest.mark.parametrize("method", METHODS)
def test_the_store_gives_back_what_the_mathematics_makes(backfilled, method):
    model = CovarianceModel(Ewma(0.94, 40), 40, garch_window=100, garch_min_days=100)
    stored, fresh = stored_and_fresh(backfilled, method, DAYS[[127, 115, 128]], model)
    assert list(stored.status) == ["ok", "ok", "no_curve"]
    np.testing.assert_allclose(stored.matrices[:2], fresh.matrices[:2], rtol=1e-12)


def test_omega_is_stored_for_moves_in_decimals(backfilled):
    sql = "SELECT name, value FROM model_parameters WHERE model = 'direct_garch' AND date = '2021-07-01'"
    found = dict(backfilled.rows(sql))
    assert 0 < found["omega_10Y"] < 2 * np.var(np.diff(RATES[26:127, 8]))


def test_night_by_night_equals_a_backfill_and_only_a_months_first_night_imports_arch(backfilled, desk):
    fill(desk, 126).compute("curves", "models")
    desk.ingest(desk.write("july_1.csv", rate_file(RATES, [126])))
    desk.compute("curves", "models")
    desk.ingest(desk.write("july_2.csv", rate_file(RATES, [127])))
    subprocess.run([sys.executable, "-c", NIGHT_WITHOUT_ARCH, str(desk.root)], check=True)
    pd.testing.assert_frame_equal(desk.sql(MATRICES), backfilled.sql(MATRICES), rtol=1e-9, atol=1e-20)
    assert desk.compute("models").computed == 0


def test_the_papers_forms_and_egarch_are_settings(desk):
    literal = 'garch_model = "egarch"\nparameter_changes = "literal"\newma_weights = "literal"'
    fill(desk, 145, SETTINGS + literal).compute("curves", "models", first=DAYS[144])
    model = CovarianceModel(Ewma(0.94, 20, literal=True), 40, 30, True, "egarch", 100, 100)
    for method in METHODS:
        stored, fresh = stored_and_fresh(desk, method, DAYS[[144]], model)
        assert stored.usable.all()
        np.testing.assert_allclose(stored.matrices, fresh.matrices, rtol=1e-9)
    assert desk.rows("SELECT count(*) FROM model_parameters WHERE name IN ('gamma_10Y', 'gamma_pc4')") == [(2,)]


def test_a_restatement_reaches_only_as_far_as_the_window(desk):
    fill(desk, 100, held_from=None).compute("curves", "models")
    assert {method for (method,) in desk.rows("SELECT method FROM stored.covariances")} == set(METHODS[:2])
    desk.ingest(desk.write("restated.csv", rate_file(RATES + 2e-4, [50])))
    desk.compute("curves", "models")
    sql = "SELECT min(date), max(date) FROM versions.covariances WHERE known_until IS NOT NULL"
    assert desk.rows(sql) == [(DAYS[50], DAYS[51 + 39])]


def test_garch_can_be_estimated_daily_and_on_a_curve_that_no_one_holds(desk):
    fill(desk, 102, SETTINGS + 'refit = "daily"\ngarch_for = "all_curves"', None).compute("curves", "models")
    assert desk.rows("SELECT DISTINCT date FROM model_parameters ORDER BY 1") == [(day,) for day in DAYS[100:102]]


def test_a_minimum_beyond_its_window_is_refused(desk):
    desk.configure("[covariance]\nmin_days = 300\n")
    reply = desk.cli("run")
    assert reply.exit_code == 2
    assert "min_days cannot be more than window_days" in reply.stderr
