"""The shared statistics against statsmodels."""

import numpy as np
import pytest
from statsmodels.regression.linear_model import OLS
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.stats.sandwich_covariance import S_hac_simple
from statsmodels.tsa.api import VAR

from ratecore.models.statistics import least_squares, ljung_box, newey_west, portmanteau, with_constant


@pytest.mark.parametrize("well_conditioned", [False, True])
def test_least_squares(well_conditioned):
    draws = np.random.default_rng(0)
    regressors, targets = with_constant(draws.normal(size=(200, 4))), draws.normal(size=(200, 3))
    peer = np.column_stack([OLS(target, regressors).fit().params for target in targets.T])
    np.testing.assert_allclose(least_squares(regressors, targets, well_conditioned=well_conditioned), peer, rtol=1e-9)


def test_least_squares_keeps_its_digits_on_a_regressor_that_hardly_varies():
    level = 1 + 1e-7 * np.random.default_rng(0).normal(size=200)
    assert least_squares(with_constant(level), 2 + 3 * level) == pytest.approx([2, 3], rel=1e-6)


@pytest.mark.parametrize("lags", [1, 5])
def test_ljung_box(lags):
    values = np.random.default_rng(1).standard_t(5, 300)
    test, peer = ljung_box("q", values, lags), acorr_ljungbox(values, [lags]).iloc[0]
    assert (test.statistic, test.p_value) == pytest.approx((peer.lb_stat, peer.lb_pvalue), rel=1e-9)


@pytest.mark.parametrize("lags", [1, 2, 7, 49])
def test_newey_west(lags):
    errors = np.random.default_rng(2).normal(size=(50, 3))
    np.testing.assert_allclose(newey_west(errors, lags), S_hac_simple(errors, nlags=lags - 1) / 50, rtol=1e-9)


def test_portmanteau_is_statsmodels_adjusted_test_of_whiteness():
    fit = VAR(np.cumsum(np.random.default_rng(3).standard_normal((150, 3)), axis=0)).fit(1)
    ours, peer = portmanteau("q", fit.resid, 12), fit.test_whiteness(12, adjusted=True)
    assert (ours.statistic, ours.p_value) == pytest.approx((peer.test_statistic, peer.pvalue))
