import numpy as np

from ratecore.models.gaussian.model import PAPER_TABLE_2
from ratecore.models.gaussian.quotes import parity_index
from ratecore.models.gaussian.simulate import simulate_market, simulate_states


def test_a_longer_run_from_one_seed_starts_as_the_shorter_and_another_seed_differs():
    short, long, other = (
        simulate_market("2020-01-02", last, seed, volatility_noise=0.02)
        for last, seed in (("2020-02-28", 5), ("2020-06-30", 5), ("2020-02-28", 6))
    )
    assert np.array_equal(long.futures.prices[: len(short.futures.prices)], short.futures.prices)
    assert np.array_equal(long.options.premia[: len(short.options.premia)], short.options.premia)
    assert np.array_equal(long.options.volumes[: len(short.options.volumes)], short.options.volumes)
    assert not np.array_equal(other.futures.prices, short.futures.prices)


def test_states_settle_to_the_lyapunov_covariance():
    from scipy.linalg import solve_continuous_lyapunov

    model = PAPER_TABLE_2
    states = simulate_states(model, 100_000, np.random.default_rng(0))
    stationary = solve_continuous_lyapunov(model.drift, -model.rho @ model.rho.T)
    np.testing.assert_allclose(states.var(axis=0), np.diag(stationary), rtol=0.1)


def test_quotes_keep_parity_and_imply_the_models_volatility(simulated, simulated_volatilities):
    options = simulated.options
    assert np.abs(parity_index(options) - options.index).max() < 0.021  # two roundings and the one-tick floor
    longer = (options.days > 40) & np.isfinite(simulated_volatilities)
    days, which = np.unique(options.days[longer], return_inverse=True)
    expected = np.sqrt(PAPER_TABLE_2.variance(days) * 252 / days)[which]
    np.testing.assert_allclose(simulated_volatilities[longer], expected, rtol=5e-3)


def test_the_index_accrues_the_cdi(simulated):
    np.testing.assert_allclose(simulated.index[1:] / simulated.index[:-1], (1 + simulated.cdi[:-1]) ** (1 / 252), 2e-7)
