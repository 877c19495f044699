"""The covariance formulas and tests against simulation. Limits allow three or four standard errors of sampling."""

import numpy as np
import pytest

from ratecore.models.term_premium import regressions
from ratecore.models.term_premium.regressions import RETURN_MATURITIES
from tests.term_premium_panels import (
    Economy,
    band_coverage,
    coverage,
    exposure_sizes,
    noisy_regressions,
    price_of_risk_sizes,
)

YEARS = RETURN_MATURITIES / 12
EXPOSURES = -np.column_stack([YEARS / 10, np.exp(-YEARS / 3), np.sin(YEARS)])


def test_intervals_cover_the_true_prices_of_risk():
    assert coverage(Economy.with_root(0.95), 600, 200) == pytest.approx(0.95, abs=0.02)


@pytest.mark.parametrize("months", [120, 600])
def test_bands_cover_the_true_premium(months):
    assert band_coverage(Economy.with_root(0.985), months, 150) == pytest.approx(0.95, abs=0.045)


def test_wald_tests_on_the_prices_of_risk_have_their_size():
    assert price_of_risk_sizes(600, 250) == pytest.approx((0.05, 0.05), abs=0.03)


def test_tests_on_the_exposures_have_their_size():
    assert exposure_sizes(400, 600) == pytest.approx((0.05, 0.05), abs=0.027)


def test_tests_reject_where_the_factor_matters():
    ((found, _),) = noisy_regressions(0.01 * EXPOSURES, np.full((3, 4), 0.2), 0.001, 400, 1)
    tests = [regressions.rank_test(found), *regressions.exposure_tests(found), *regressions.price_of_risk_tests(found)]
    assert max(test.p_value for test in tests) < 1e-4
    assert [test.degrees_of_freedom for test in tests] == [9, 11, 11, 11, 4, 4, 4]


@pytest.mark.parametrize(("scale", "noise"), [(1.0, 1.0), (5.0, 0.3), (4.0, 4.0)])
def test_every_term_of_the_covariance(scale, noise):
    """Errors and exposures far above any bond's, so that the terms for β, Σ and σ² are not lost in the first."""
    prices = np.array([[0.0, 0.4, -0.3, 0.2], [0.5, 0.1, 0.5, 0.0], [-0.6, 0.0, 0.2, 0.6]])
    found = noisy_regressions(scale * EXPOSURES, prices, noise, 500, 1500)
    simulated = np.std([one.prices_of_risk - true for one, true in found], axis=0)
    formula = np.mean([regressions.price_of_risk_errors(one) for one, _ in found[:50]], axis=0)
    np.testing.assert_allclose(simulated, formula, rtol=0.075)  # four standard errors


def test_the_rank_statistic_rests_on_the_canonical_correlations_of_statsmodels():
    from statsmodels.multivariate.cancorr import CanCorr

    ((found, _),) = noisy_regressions(0.01 * EXPOSURES, np.zeros((3, 4)), 0.05, 300, 1)
    residual = np.eye(300) - found.regressors @ np.linalg.pinv(found.regressors)
    least = CanCorr(residual @ found.innovations, residual @ found.returns).cancorr[-1]
    assert regressions.rank_test(found).statistic == pytest.approx(-300 * np.log(1 - least**2))
