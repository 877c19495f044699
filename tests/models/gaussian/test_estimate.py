from dataclasses import replace

import numpy as np
import pytest

from ratecore.models.gaussian.comparison import correlation, delta_hedge, model_premia, pricing_test
from ratecore.models.gaussian.estimate import NotEstimable, TooLittleHistory, estimate
from ratecore.models.gaussian.likelihood import Likelihood, implied_states
from ratecore.models.gaussian.model import (
    PAPER_TABLE_1,
    PAPER_TABLE_2,
    model_from_values,
    parameter_names,
    parameter_values,
)
from ratecore.models.gaussian.panel import BOND_VERSION, OPTION_VERSION, Version
from ratecore.models.gaussian.quotes import most_liquid_calls


@pytest.fixture(scope="module")
def real_fit(paper_panel):
    return estimate(paper_panel, BOND_VERSION)


@pytest.fixture(scope="module")
def simulated_fits(simulated_panel):
    return {version: estimate(simulated_panel, version, phi0=0.18) for version in (BOND_VERSION, OPTION_VERSION)}


def test_on_the_papers_real_sample_the_bond_version_beats_table_1(paper_panel, real_fit):
    assert real_fit.converged and real_fit.days == 748
    assert real_fit.model.phi0 == pytest.approx(0.1778, abs=1e-4)  # the paper's mean short rate
    assert real_fit.mean_absolute_errors_bp.mean() <= 11
    assert real_fit.loglik > Likelihood(paper_panel, BOND_VERSION)(PAPER_TABLE_1) + 3000


def test_speeds_that_meet_or_vanish_are_flagged(real_fit):
    weak = {name for name, flagged in zip(parameter_names(3), real_fit.weak, strict=True) if flagged}
    assert real_fit.model.kappa[0] < 1.05 * real_fit.model.kappa[1] and real_fit.model.kappa[2] == 0
    assert weak >= {"kappa1", "kappa2", "kappa3", "rho11", "rho21"} and "rho33" not in weak


def test_the_same_panel_gives_the_same_estimate_to_the_bit(paper_panel, real_fit):
    again = estimate(replace(paper_panel, yields=np.asfortranarray(paper_panel.yields)), BOND_VERSION)
    assert np.array_equal(parameter_values(again.model), parameter_values(real_fit.model))


def test_no_nearby_parameters_are_more_likely(simulated_panel, simulated_fits):
    for version, fit in simulated_fits.items():
        moves = np.random.default_rng(0).normal(size=(100, 15)) * np.nan_to_num(fit.std_errors) / 10
        moves[:, 2] = np.abs(moves[:, 2])  # κ3 may sit at zero
        nearby = model_from_values(parameter_values(fit.model) + moves, 3, 0.18)
        assert Likelihood(simulated_panel, version)(nearby).max() < fit.loglik + 1e-3


def test_from_simulated_quotes_the_option_version_recovers_the_pricing_parameters(simulated_fits):
    found, days = simulated_fits[OPTION_VERSION].model, [21, 95, 252, 378]
    # A cubic through monthly contracts cannot follow exp(-37.6 τ), which costs κ1 about a tenth.
    assert found.kappa[0] == pytest.approx(PAPER_TABLE_2.kappa[0], rel=0.15)
    np.testing.assert_allclose(found.kappa[1:], PAPER_TABLE_2.kappa[1:], atol=0.03)
    np.testing.assert_allclose(found.rho, PAPER_TABLE_2.rho, atol=0.006)
    np.testing.assert_allclose(np.sqrt(found.variance(days) / PAPER_TABLE_2.variance(days)), 1, atol=0.03)


def test_without_interpolation_every_parameter_is_within_its_errors(simulated, simulated_panel):
    noise = np.random.default_rng(1).normal(0, 5e-4, simulated_panel.yields.shape)
    noise *= np.isin(simulated_panel.days, OPTION_VERSION.noisy_days)
    panel = replace(simulated_panel, yields=PAPER_TABLE_2.yields(simulated.states, simulated_panel.days) + noise)
    fit = estimate(panel, OPTION_VERSION, phi0=0.18)
    misses = np.abs(parameter_values(fit.model) - parameter_values(PAPER_TABLE_2))
    assert (misses < 3 * np.nan_to_num(fit.std_errors, nan=0.001)).all()
    assert fit.std_errors[0] < 0.05 * PAPER_TABLE_2.kappa[0] and not fit.weak[[0, 1, 3, 4, 5, 7, 8]].any()


def test_standard_errors_are_bhhh_in_the_papers_own_parameters(simulated_panel, simulated_fits):
    fit, likelihood = simulated_fits[OPTION_VERSION], Likelihood(simulated_panel, OPTION_VERSION)
    assert fit.model.kappa[2] > 0
    values, steps, omega = parameter_values(fit.model), fit.std_errors / 100, likelihood.error_covariance(fit.model)
    up, down = (likelihood.by_day(model_from_values(values + s * np.diag(steps), 3, 0.18), omega) for s in (1, -1))
    scores = (up - down) / 2
    np.testing.assert_allclose(fit.std_errors, steps * np.sqrt(np.diag(np.linalg.inv(scores @ scores.T))), rtol=1e-2)


def test_the_option_version_prices_and_hedges_other_options_better(
    simulated, simulated_volatilities, simulated_panel, simulated_fits
):
    unseen = most_liquid_calls(simulated.options, simulated_volatilities) & (simulated.options.days != 95)
    calls, errors, hedges = simulated.options.take(unseen), {}, {}
    for version, fit in simulated_fits.items():
        states = implied_states(fit.model, simulated_panel, version)
        test = pricing_test(calls.premia, model_premia(fit.model, simulated_panel, states, calls))
        hedge = delta_hedge(fit.model, simulated_panel, states, 95)
        errors[version.name] = test.mean_absolute_relative_error
        hedges[version.name] = correlation(hedge.hedge_change, hedge.held_change)
    assert errors["option"] < 0.05 and errors["option"] < errors["bond"] / 2
    assert hedges["option"] > 0.99 > hedges["bond"]


@pytest.mark.parametrize("exact", [(126,), (1, 252), (1, 63, 189, 378)])
def test_any_number_of_factors_can_be_fitted(paper_panel, real_fit, exact):
    noisy = tuple(sorted({1, 21, 63, 126, 189, 252, 378} - set(exact)))
    fit = estimate(paper_panel, Version("bond", exact, noisy), starts=1)
    assert fit.model.factors == len(exact)
    assert (fit.mean_absolute_errors_bp.mean() > real_fit.mean_absolute_errors_bp.mean()) == (len(exact) < 3)


def test_too_few_days_of_options_says_how_many_there_are_and_are_needed(simulated_panel):
    panel = replace(simulated_panel, call=np.where(np.arange(len(simulated_panel.call)) < 40, 0.002, np.nan))
    with pytest.raises(TooLittleHistory, match=r"option version has 40 days of usable options .* and needs 126"):
        estimate(panel, OPTION_VERSION)
    with pytest.raises(TooLittleHistory, match=r"bond version has 0 days of DI futures out to 378"):
        estimate(panel.rows(slice(0)), BOND_VERSION)


def test_a_curve_that_only_shifts_in_parallel_is_refused(simulated_panel):
    panel = replace(simulated_panel, yields=np.tile(simulated_panel.yields[:, :1], 8))
    with pytest.raises(NotEstimable, match="do not move independently"):
        estimate(panel, BOND_VERSION)
