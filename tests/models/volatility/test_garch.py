import numpy as np
import pandas as pd
import pytest
from arch import arch_model

from ratecore.models.volatility.dynamic_correlation import fit_dynamic_correlation
from ratecore.models.volatility.garch import fit_garch, next_variances


def simulate(seed, days, omega=1.0, alpha=0.1, beta=0.85):
    variance, moves = omega / (1 - alpha - beta), []
    for shock in np.random.default_rng(seed).normal(size=days):
        moves.append(np.sqrt(variance) * shock)
        variance = omega + alpha * moves[-1] ** 2 + beta * variance
    return np.array(moves)


def test_the_dem2gbp_benchmark(data):
    # Fiorentini, Calzolari and Panattoni (1996), on the data of Bollerslev and Ghysels.
    fit = fit_garch(pd.read_csv(data / "reference/dem2gbp.csv.gz").iloc[:, 0].to_numpy(), with_mean=True)
    assert fit.converged
    assert fit.mean == pytest.approx(-0.00619, abs=3e-5)
    np.testing.assert_allclose(fit.parameters, [0.01076, 0.15313, 0, 0.80597], atol=1e-4)
    assert fit.log_likelihood == pytest.approx(-1106.61, abs=0.01)


@pytest.mark.parametrize(("alpha", "beta"), [(0.1, 0.85), (0.03, 0.965), (0.4, 0.1), (0.0, 0.0)])
def test_our_start_ends_no_lower_than_archs_own(alpha, beta):
    moves = simulate(2, 750, 1.0, alpha, beta)
    peer = arch_model(moves, mean="Zero", rescale=False).fit(disp="off", backcast=float(np.mean(moves**2)))
    fit = fit_garch(moves)
    assert fit.converged
    assert fit.log_likelihood >= peer.loglikelihood - 0.01


@pytest.mark.parametrize("process", ["garch", "egarch"])
def test_the_daily_step_is_archs_recursion(process):
    moves = simulate(3, 1000)
    fit = fit_garch(moves, process)
    stepped = next_variances(process, np.tile(fit.parameters, (999, 1)), fit.variances[:-1], moves[:-1])
    assert fit.converged
    np.testing.assert_allclose(stepped, fit.variances[1:], rtol=1e-9)


def test_a_rate_that_never_moves_has_no_fit():
    assert not fit_garch(np.zeros(300)).converged


def test_the_optimisers_flag_is_heeded(monkeypatch):
    import arch.univariate.base

    real = arch.univariate.base.minimize
    monkeypatch.setattr(arch.univariate.base, "minimize", lambda *a, **k: real(*a, **k | {"options": {"maxiter": 3}}))
    assert not fit_garch(simulate(3, 1000), "egarch").converged


def test_dynamic_correlation_recovers_simulated_parameters():
    random, target = np.random.default_rng(4), np.full((4, 4), 0.6) + 0.4 * np.eye(4)
    state, residuals = target, []
    for shock in random.normal(size=(4000, 4)):
        scale = np.sqrt(np.diag(state))
        residuals.append(np.linalg.cholesky(state / np.outer(scale, scale)) @ shock)
        state = 0.04 * target + 0.06 * np.outer(residuals[-1], residuals[-1]) + 0.90 * state
    fit = fit_dynamic_correlation(np.array(residuals))
    assert (fit.reaction, fit.memory) == (0.06, 0.90)
    np.testing.assert_allclose(fit.state, state, atol=0.03)

    z = np.array([2.0, -2.0, 1.0, 0.0])
    following = 0.04 * fit.target + 0.06 * np.outer(z, z) + 0.90 * fit.state
    expected = following[0, 1] / np.sqrt(following[0, 0] * following[1, 1])
    assert fit.path(z[None])[1, 0, 1] == pytest.approx(expected)


def test_a_constant_correlation_gets_next_to_no_reaction():
    residuals = np.random.default_rng(5).multivariate_normal([0, 0], [[1, 0.7], [0.7, 1]], 3000)
    assert fit_dynamic_correlation(residuals).reaction <= 0.01
