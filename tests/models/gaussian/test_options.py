import numpy as np
import pytest
import QuantLib as ql

from ratecore.models.gaussian import options
from ratecore.models.gaussian.model import PAPER_TABLE_1, PAPER_TABLE_2

STATE = np.array([0.01, -0.02, 0.005])
INDEX, STRIKE, DAYS = 100_000.0, 106_800.0, 95


@pytest.mark.parametrize(
    ("model", "call", "put"),  # equations 12 and 14 in 60-digit arithmetic
    [(PAPER_TABLE_1, 155.572171648, 183.207444217), (PAPER_TABLE_2, 160.804556587, 161.028792933)],
)
def test_the_60_digit_prices_hold(model, call, put):
    found = options.option_price(model, STATE, INDEX, STRIKE, DAYS, [True, False])
    np.testing.assert_allclose(found, [call, put], rtol=1e-9)


def test_the_60_digit_hedge_weights_hold():
    found = options.hedge_weights(PAPER_TABLE_1, STATE, INDEX, STRIKE, DAYS, True)
    np.testing.assert_allclose(found, [[6778.260605, 13379.13629, 17841.09668]], rtol=1e-9)


@pytest.mark.parametrize("is_call", [True, False])
def test_hedge_weights_are_the_derivatives_in_the_state(is_call):
    up, down = (
        options.option_price(PAPER_TABLE_2, STATE + bump * np.eye(3), INDEX, STRIKE, DAYS, is_call)
        for bump in (1e-6, -1e-6)
    )
    weights = options.hedge_weights(PAPER_TABLE_2, STATE, INDEX, STRIKE, DAYS, is_call)
    np.testing.assert_allclose(weights[0], (up - down) / 2e-6, rtol=1e-6)


@pytest.mark.parametrize("model", [PAPER_TABLE_1, PAPER_TABLE_2])
def test_a_monte_carlo_of_the_short_rate_agrees_with_the_formula(model):
    """Steps equation 3 four times a day and integrates the rate by trapezia: none of the closed forms is used."""
    draws, pairs, step = np.random.default_rng(7), 20_000, 1 / 252 / 4
    mean, noise, mean_area, noise_area = STATE, np.zeros((pairs, 3)), 0.0, np.zeros(pairs)
    half_decay = np.exp(-model.kappa * step / 2)
    for _ in range(4 * DAYS):
        shocks = draws.standard_normal((pairs, 3)) @ model.rho.T * np.sqrt(step)
        next_mean, next_noise = mean * half_decay**2, (noise * half_decay + shocks) * half_decay
        mean_area += (model.phi0 + (mean + next_mean).sum() / 2) * step
        noise_area += (noise + next_noise) @ np.ones(3) / 2 * step
        mean, noise = next_mean, next_noise
    discounts = np.exp(-mean_area + np.stack([noise_area, -noise_area]))  # antithetic pairs
    for strike in (106_400.0, STRIKE, 107_200.0):
        for sign in (1, -1):
            payoffs = np.maximum(sign * (INDEX - strike * discounts), 0).mean(axis=0)
            error = payoffs.std() / np.sqrt(pairs)
            assert error < 1.0  # points, on premia of 35 to 450
            formula = options.option_price(model, STATE, INDEX, strike, DAYS, sign == 1)
            assert abs(payoffs.mean() - formula[0]) < 3 * error


@pytest.fixture
def cases():
    draws = np.random.default_rng(3)
    deviation = 10 ** draws.uniform(-4.5, -0.3, 400)
    return deviation, INDEX * np.exp(deviation * draws.uniform(-4, 4, 400)), draws.random(400) < 0.5


def test_black_price_and_its_derivatives_match_quantlib(cases):
    for deviation, strike_value, is_call in zip(*cases, strict=True):
        payoff = ql.PlainVanillaPayoff(ql.Option.Call if is_call else ql.Option.Put, strike_value)
        peer = ql.BlackCalculator(payoff, INDEX, deviation)
        terms = (INDEX, strike_value, deviation)
        assert options.black_price(*terms, is_call) == pytest.approx(peer.value(), rel=1e-8, abs=1e-9)
        assert options.strike_delta(*terms, is_call) == pytest.approx(peer.strikeSensitivity(), abs=1e-9)
        assert options.deviation_vega(*terms) == pytest.approx(peer.vega(1.0), rel=1e-7)


def test_both_inverses_undo_the_price(cases):
    deviation, strike_value, is_call = cases
    premium = options.black_price(INDEX, strike_value, deviation, is_call)
    np.testing.assert_allclose(options.implied_deviation(premium, INDEX, strike_value, is_call), deviation, rtol=1e-7)
    call = options.black_price(1.0, strike_value / INDEX, deviation, True)
    np.testing.assert_allclose(options.implied_moneyness(call, deviation), strike_value / INDEX, rtol=1e-12)


def test_an_implied_deviation_is_the_same_to_the_bit_alone_and_among_others(cases):
    deviation, strike_value, is_call = cases
    premium = options.black_price(INDEX, strike_value, deviation, is_call)
    together = options.implied_deviation(premium, INDEX, strike_value, is_call)
    for part in (slice(0, 1), slice(7, 30)):
        alone = options.implied_deviation(premium[part], INDEX, strike_value[part], is_call[part])
        assert np.array_equal(alone, together[part])


def test_a_premium_outside_the_arbitrage_bounds_has_no_volatility():
    premia = np.array([999.0, 1000.0, 100_001.0, np.nan])  # intrinsic value is 1,000
    assert np.isnan(options.implied_deviation(premia, INDEX, 99_000.0, True)).all()


def test_at_zero_deviation_the_price_is_intrinsic():
    found = options.black_price(INDEX, np.array([99_000.0, INDEX, 101_000.0]), 0.0, np.array([[True], [False]]))
    assert found.tolist() == [[1000, 0, 0], [0, 0, 1000]]
