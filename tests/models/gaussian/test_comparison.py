from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import linregress

from ratecore.models.gaussian.comparison import correlation, delta_hedge, pricing_test
from ratecore.models.gaussian.likelihood import implied_states
from ratecore.models.gaussian.model import PAPER_TABLE_2
from ratecore.models.gaussian.panel import OPTION_VERSION


def test_the_pricing_regression_matches_scipy():
    draws = np.random.default_rng(0)
    model = draws.uniform(100, 900, 50)
    market = 80 + 1.04 * model + draws.normal(0, 20, 50)
    found, peer = pricing_test(np.r_[market, 1.0], np.r_[model, np.nan]), linregress(model, market)
    assert (found.observations, found.slope, found.intercept) == pytest.approx((50, peer.slope, peer.intercept))
    assert (found.slope_error, found.intercept_error) == pytest.approx((peer.stderr, peer.intercept_stderr))
    assert found.r_squared == pytest.approx(peer.rvalue**2)


def test_relative_errors_are_model_less_market_over_market():
    market = np.arange(100.0, 110.0)
    found = pricing_test(market, market * np.tile([0.7, 1.1], 5))
    assert (found.mean_relative_error, found.mean_absolute_relative_error) == pytest.approx((-0.1, 0.2))


def test_too_few_or_constant_observations_give_no_statistic():
    assert pricing_test(np.arange(1.0, 5.0), np.arange(1.0, 5.0)) is None
    assert np.isnan(correlation(np.ones(20), np.arange(20.0)))


def test_when_only_volatility_moves_the_option_version_hedges_the_rolled_call(simulated_panel):
    """The paper's result: its state moves with the premium, so only second-order terms are left."""
    panel = simulated_panel.rows(slice(100))
    calls = panel.call[0] * np.exp(np.random.default_rng(0).normal(0, 0.01, 100))
    panel = replace(panel, yields=np.tile(panel.yields[0], (100, 1)), call=calls, steps=np.r_[panel.steps[:99], 9])
    hedge = delta_hedge(PAPER_TABLE_2, panel, implied_states(PAPER_TABLE_2, panel, OPTION_VERSION), 95)
    np.testing.assert_allclose(hedge.hedge_change, hedge.rolled_change, rtol=0.03)
    np.testing.assert_allclose(hedge.held_change, hedge.rolled_change, atol=1e-7)
    assert np.flatnonzero(np.isnan(hedge.hedge_change)).tolist() == [0, 99]
