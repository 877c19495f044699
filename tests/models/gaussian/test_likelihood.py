from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad_vec
from scipy.linalg import expm
from scipy.optimize import root
from scipy.stats import multivariate_normal

from ratecore.models.gaussian.likelihood import Likelihood, implied_states
from ratecore.models.gaussian.model import PAPER_TABLE_1, PAPER_TABLE_2, model_from_values, parameter_values
from ratecore.models.gaussian.options import hedge_weights, option_price
from ratecore.models.gaussian.panel import BOND_VERSION, OPTION_VERSION

VERSIONS = pytest.mark.parametrize("version", [BOND_VERSION, OPTION_VERSION], ids=lambda version: version.name)


def equation_33(model, panel, version):
    """The likelihood as the paper writes it: a day at a time, with a general solver and scipy's densities."""
    states, log_jacobians = [], []
    for yields, atm_yield, call in zip(panel.at(version.exact_days), panel.at((95,))[:, 0], panel.call, strict=True):
        option = (1.0, np.exp(atm_yield * 95 / 252), 95, True)

        def misses(state, yields=yields, call=call, option=option):
            bonds = model.yields(state, version.exact_days) - yields
            return np.r_[bonds, option_price(model, state, *option) / call - 1] if version.option_days else bonds

        guess = np.linalg.lstsq(model.loadings((*version.exact_days, 95)), np.r_[yields, atm_yield] - model.phi0)[0]
        states.append(root(misses, guess, tol=1e-12).x)
        jacobian = np.vstack([model.loadings(version.exact_days), hedge_weights(model, states[-1], *option)])[:3]
        log_jacobians.append(np.log(abs(np.linalg.det(jacobian))))
    states, drift = np.array(states), model.rho @ model.price_of_risk - np.diag(model.kappa)
    covariance = quad_vec(lambda s: expm(drift * s) @ model.rho @ (expm(drift * s) @ model.rho).T, 0, 1 / 252)[0]
    transitions = multivariate_normal(cov=covariance).logpdf(states[1:] - states[:-1] @ expm(drift / 252).T)
    errors = (panel.at(version.noisy_days) - model.yields(states, version.noisy_days))[1:]
    return transitions - log_jacobians[1:] + multivariate_normal(cov=errors.T @ errors / len(errors)).logpdf(errors)


@VERSIONS
@pytest.mark.parametrize("model", [PAPER_TABLE_1, PAPER_TABLE_2])
def test_the_likelihood_is_equation_33(simulated_panel, model, version):
    panel = simulated_panel.rows(slice(40))
    plain, likelihood = equation_33(model, panel, version), Likelihood(panel, version)
    np.testing.assert_allclose(likelihood.by_day(model), plain, atol=1e-5)
    assert likelihood(model) == pytest.approx(plain.sum(), abs=1e-4)


@VERSIONS
def test_a_stack_of_models_scores_as_each_alone(simulated_panel, version):
    models, likelihood = [PAPER_TABLE_2, PAPER_TABLE_1, PAPER_TABLE_2], Likelihood(simulated_panel, version)
    stack = model_from_values(np.stack([parameter_values(model) for model in models]), 3, 0.18)
    np.testing.assert_allclose(likelihood(stack), [likelihood(model) for model in models], rtol=1e-12)


def test_the_option_versions_state_reprices_its_three_instruments(simulated_panel):
    panel, model = simulated_panel, PAPER_TABLE_1  # not the model that made the data
    states = implied_states(model, panel, OPTION_VERSION)
    strikes = np.exp(panel.at((95,))[:, 0] * 95 / 252)
    np.testing.assert_allclose(model.yields(states, (1, 189)), panel.at((1, 189)), atol=1e-13)
    np.testing.assert_allclose(option_price(model, states, 1.0, strikes, 95, True), panel.call, rtol=1e-10)


def test_a_missing_call_or_a_long_gap_drops_only_its_transitions(simulated_panel):
    panel = simulated_panel.rows(slice(10))
    panel = replace(
        panel, call=np.where(np.arange(10) == 3, np.nan, panel.call), steps=np.r_[panel.steps[:7], 20, 2, 1]
    )
    assert panel.transitions(BOND_VERSION).tolist() == [1, 2, 3, 4, 5, 6, 8, 9]
    assert panel.transitions(OPTION_VERSION).tolist() == [1, 2, 5, 6, 8, 9]
    assert np.isfinite(Likelihood(panel, OPTION_VERSION)(PAPER_TABLE_2))
    assert np.isnan(implied_states(PAPER_TABLE_2, panel, OPTION_VERSION)).any(axis=1).nonzero()[0].tolist() == [3]
