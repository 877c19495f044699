from dataclasses import replace

import mpmath
import numpy as np
import pytest
from scipy.integrate import quad_vec
from scipy.linalg import expm

from ratecore.models.gaussian.model import (
    PAPER_TABLE_1,
    PAPER_TABLE_2,
    GaussianModel,
    daily_transition,
    model_from_values,
    parameter_names,
    parameter_values,
)

STATE = np.array([0.01, -0.02, 0.005])


def equation_6(kappa, rho, days):
    """The paper's closed form, with enough digits to survive its cancellation."""
    with mpmath.workdps(150):
        tau, rows = mpmath.mpf(days) / 252, mpmath.matrix(rho.tolist())
        speeds = [mpmath.mpf(speed) or mpmath.mpf("1e-30") for speed in kappa]
        covariance = rows * rows.T

        def decay(speed):
            return (1 - mpmath.exp(-speed * tau)) / speed

        terms = [
            covariance[i, j] * (tau - decay(a) - decay(b) + decay(a + b)) / (a * b)
            for i, a in enumerate(speeds)
            for j, b in enumerate(speeds)
        ]
        return float(sum(terms))


@pytest.mark.parametrize(
    ("model", "days", "variance", "price", "premium"),
    [  # equations 6, 7 and 10 at the paper's Tables 1 and 2, in 60-digit arithmetic
        (PAPER_TABLE_1, 1, 1.09822235733e-10, 0.999306039111, 0.001196662038),
        (PAPER_TABLE_1, 95, 1.79469273076e-5, 0.936588345249, 0.05246354726),
        (PAPER_TABLE_1, 378, 1.85779448323e-4, 0.765168000988, 0.1329724428),
        (PAPER_TABLE_2, 1, 8.23851819861e-11, 0.999308073931, 0.0009619203761),
        (PAPER_TABLE_2, 95, 1.6269771302e-5, 0.936331687606, 0.01993175749),
        (PAPER_TABLE_2, 378, 7.80437262969e-4, 0.762143780402, 0.06160001587),
    ],
)
def test_the_60_digit_values_hold(model, days, variance, price, premium):
    assert model.variance(days) == pytest.approx([variance], rel=1e-9, abs=0)
    assert model.bond_prices(STATE, days) == pytest.approx([price], rel=1e-9, abs=0)
    assert model.premium_parts(STATE, days).sum() == pytest.approx(premium, rel=1e-9, abs=0)


@pytest.mark.parametrize("factors", [1, 2, 3, 5])
def test_variance_matches_equation_6_from_no_reversion_to_very_fast(factors):
    draws = np.random.default_rng(factors)
    days = [1, 2, 95, 378, 2520, 10000]
    for _ in range(15):
        kappa = 10 ** draws.uniform(-12, 2.7, factors) * (draws.random(factors) > 0.2)
        rho = np.tril(draws.normal(0, 0.03, (factors, factors)))
        found = GaussianModel(kappa, rho, 0 * rho, 0.1).variance(days)
        np.testing.assert_allclose(found, [equation_6(kappa, rho, day) for day in days], rtol=1e-11)


@pytest.mark.parametrize("gap", [1e-2, 1e-4, 1e-6])
def test_variance_holds_as_two_speeds_meet_and_their_volatilities_diverge(gap):
    kappa, rho = np.array([3 + gap, 3.0]), np.array([[0.05 / gap, 0], [-0.05 / gap, 0.02]])
    found = GaussianModel(kappa, rho, 0 * rho, 0.1).variance([1, 95, 378])
    np.testing.assert_allclose(found, [equation_6(kappa, rho, day) for day in (1, 95, 378)], rtol=1e-9)


def test_two_factors_with_one_speed_price_as_one():
    two = GaussianModel(np.array([2.0, 2.0]), np.diag([0.03, 0.04]), np.zeros((2, 2)), 0.1)
    one = GaussianModel(np.array([2.0]), np.array([[0.05]]), np.zeros((1, 1)), 0.1)  # 3² + 4² = 5²
    np.testing.assert_allclose(two.bond_prices(np.array([0.01, 0.02]), 500), one.bond_prices(np.array([0.03]), 500))


def test_without_reversion_the_yield_is_mertons():
    model = GaussianModel(np.zeros(1), np.array([[0.02]]), np.zeros((1, 1)), 0.1)
    assert model.yields(np.array([0.01]), 2520) == pytest.approx([0.11 - 0.02**2 * 10**2 / 6], rel=1e-13)


@pytest.mark.parametrize("model", [PAPER_TABLE_1, PAPER_TABLE_2, replace(PAPER_TABLE_1, kappa=np.array([900, 9, 0]))])
def test_the_daily_transition_matches_scipy(model):
    def integrand(time):
        root = expm(model.drift * time) @ model.rho
        return root @ root.T

    decay, covariance = daily_transition(model.drift, model.rho)
    np.testing.assert_allclose(decay, expm(model.drift / 252), rtol=1e-9, atol=1e-15)
    np.testing.assert_allclose(covariance, quad_vec(integrand, 0, 1 / 252)[0], rtol=1e-8)


def test_the_premium_is_the_bonds_real_world_drift_less_the_short_rate():
    model, days, step = PAPER_TABLE_2, 252, 1e-3
    duration = model.loadings(days)[0]  # τ is 1
    ageing = -np.diff(np.log(model.bond_prices(STATE, [days - step, days + step])))[0] / (2 * step / 252)
    drift = ageing - duration @ model.drift @ STATE + np.sum((duration @ model.rho) ** 2) / 2  # Itô's lemma
    assert model.premium_parts(STATE, days).sum() == pytest.approx(drift - model.phi0 - STATE.sum(), rel=1e-7)


def test_parameters_are_named_as_in_the_papers_tables():
    named = dict(zip(parameter_names(3), parameter_values(PAPER_TABLE_1), strict=True))
    assert (named["kappa2"], named["rho31"], named["lambda32"]) == (1.6082, -0.0008, 258.7188)
    assert np.array_equal(model_from_values(list(named.values()), 3, 0.18).drift, PAPER_TABLE_1.drift)
