import math

import numpy as np
import pytest
import statsmodels.api as sm
from arch.univariate import EGARCH, GARCH, LS

from ratecore.models.short_rate import search
from ratecore.models.short_rate.catalogue import A1, B1, C0, C1, DELTA, MODELS, PARAMETERS, Form
from ratecore.models.short_rate.fit import Fit, asymmetry, fit_model, persistence
from ratecore.models.short_rate.likelihood import make_sample, run_filter
from ratecore.models.short_rate.study import fit_all
from tests import simulated_short_rate as simulated
from tests.simulated_short_rate import MEAN, simulate

LAGS = {"beta2": -0.3, "beta3": -0.1}
LOG = MEAN | {"c0": -1.4, "c1": 0.9, "b1": 0.3}
POWER = MEAN | {"c0": 0.05 * 1e-3**1.4, "c1": 0.8, "b1": 0.17, "delta": 1.4}
WIDE = MEAN | {"alpha": 0.00035, "beta1": -0.005}
MIXED = WIDE | {"c0": 5e-8, "c1": 0.5, "b1": 0.15, "sigma2": 0.015, "gamma": 2.0}
MIXED_LOG = WIDE | {"c0": -5.9, "c1": 0.6, "b1": 0.3, "sigma2": 80.0, "gamma": 1.0}
TRUTHS = {
    "ckls": MEAN | {"sigma2": 1e-3, "gamma": 1.25},
    "merton": LAGS | {"alpha": 2e-5, "sigma2": 1e-6},
    "gbm": LAGS | {"beta1": -2e-4, "sigma2": 1e-4},
    "dothan": LAGS | {"sigma2": 1e-4},
    "vasicek": MEAN | {"sigma2": 1e-6},
    "cir": MEAN | {"sigma2": 2e-5},
    "brennan_schwartz": MEAN | {"sigma2": 3e-4},
    "cir_vr": LAGS | {"sigma2": 1e-3},
    "cev": LAGS | {"beta1": -2e-4, "sigma2": 1e-4, "gamma": 1.1},
    "garch": simulated.GARCH,
    "tgarch": simulated.GARCH | {"b1": 0.2, "a1": -0.12},
    "egarch_symmetric": LOG,
    "egarch": LOG | {"a1": 0.1},
    "pgarch": POWER,
    "apgarch": POWER | {"a1": -0.3},
    "mixed_garch": MIXED,
    "mixed_tgarch": MIXED | {"a1": 0.15},
    "mixed_egarch_symmetric": MIXED_LOG,
    "mixed_egarch": MIXED_LOG | {"a1": 0.1},
}
# Table 1 of the paper.
GAMMAS = {"merton": 0, "gbm": 1, "dothan": 1, "vasicek": 0, "cir": 0.5, "brennan_schwartz": 1, "cir_vr": 1.5}


def figures(fit):
    return {estimate.name: estimate for estimate in fit.estimates()}


def fit_with_nested(name, sample):
    return fit_model(MODELS[name], sample, [fit_with_nested(simpler, sample) for simpler in MODELS[name].nests])


def resting_variance(model, p, rates):
    constant = p["c0"] + p["sigma2"] * rates ** (2 * p["gamma"])
    if model.form is Form.LOG:
        return np.exp(constant / (1 - p["c1"]))
    return constant / (1 - p["c1"] - p["b1"] - p.get("a1", 0) / 2)


@pytest.mark.parametrize("name", MODELS)
def test_simulated_parameters_are_recovered(name):
    model, truth = MODELS[name], TRUTHS[name]
    assert set(truth) == {PARAMETERS[index] for index in model.free}
    rates = simulate(model.form.name, {"gamma": GAMMAS.get(name, 0)} | truth, 12000, seed=7)
    found = figures(fit_with_nested(name, make_sample(rates)))
    # In a mixed model c0 and sigma2 trade off along a ridge: what the data pin down is their sum at each rate.
    for parameter in set(truth) - ({"c0", "sigma2"} if model.is_mixed else set()):
        assert abs(found[parameter].value - truth[parameter]) < 3.5 * found[parameter].std_error, parameter
    if model.is_mixed:
        levels, values = np.percentile(rates, [5, 50, 95]), {key: figure.value for key, figure in found.items()}
        assert resting_variance(model, values, levels) == pytest.approx(resting_variance(model, truth, levels), rel=0.1)
    for parameter in {"beta2", "c1", "b1", "delta"} & set(truth):
        assert found[parameter].value == pytest.approx(truth[parameter], rel=0.25), parameter


def test_egarch_standard_errors_match_the_spread_of_estimates():
    """Its maximum lies on kinks of the likelihood, where a plain numerical Hessian gives errors far too small."""
    model, truth = MODELS["egarch_symmetric"], TRUTHS["egarch_symmetric"]
    fits = [figures(fit_model(model, make_sample(simulate("LOG", truth, 1500, seed)))) for seed in range(40)]
    for parameter in ("beta1", "beta2", "b1"):
        spread = np.std([fit[parameter].value for fit in fits], ddof=1)
        errors = np.array([fit[parameter].std_error for fit in fits])
        assert np.median(errors) == pytest.approx(spread, rel=0.3)
        assert errors.min() > 0.4 * spread


@pytest.mark.parametrize("lags", [0, 1, 5])
def test_vasicek_with_any_lags_is_least_squares(lags):
    rates = simulate("QUADRATIC", simulated.GARCH, 800, seed=2)
    changes = np.diff(rates)
    regressors = np.column_stack([rates[:-1], *(np.roll(changes, lag) for lag in range(1, lags + 1))])
    peer = sm.OLS(changes[lags:], sm.add_constant(regressors[lags:])).fit()
    fitted = figures(fit_model(MODELS["vasicek"].with_lags(lags), make_sample(rates, lags)))
    assert [fitted[name].value for name in PARAMETERS[: lags + 2]] == pytest.approx(peer.params)


def test_vasicek_is_least_squares_with_whites_errors():
    rates = simulate("QUADRATIC", simulated.GARCH, 800, seed=2)
    changes = np.diff(rates)
    regressors = sm.add_constant(np.column_stack([rates[2:-1], changes[1:-1], changes[:-2]]))
    peer = sm.OLS(changes[2:], regressors).fit(cov_type="HC0")
    found = figures(fit_model(MODELS["vasicek"], make_sample(rates)))
    assert [found[name].value for name in MEAN] == pytest.approx(peer.params)
    assert [found[name].std_error for name in MEAN] == pytest.approx(peer.bse, rel=1e-4)
    assert found["loglik"].value == pytest.approx(peer.llf)
    # statsmodels does not count the variance as a parameter.
    assert found["aic"].value == pytest.approx(peer.aic + 2)
    assert found["bic"].value == pytest.approx(peer.bic + math.log(797))
    ratio = peer.t_test([1 / peer.params[1], -peer.params[0] / peer.params[1] ** 2, 0, 0])
    assert found["long_run_mean"].value == pytest.approx(-peer.params[0] / peer.params[1])
    assert found["long_run_mean"].std_error == pytest.approx(ratio.sd.item(), rel=1e-3)


def test_threshold_garch_and_its_errors_are_those_of_arch_from_its_own_start(interbank):
    basis_points = interbank[1] * 100
    changes = np.diff(basis_points)
    regressors = np.column_stack([basis_points[2:-1] / 1000, changes[1:-1], changes[:-2]])
    peer = LS(changes[2:], regressors, volatility=GARCH(o=1), rescale=False).fit(disp="off")
    found = figures(fit_with_nested("tgarch", make_sample(interbank[1] / 100)))
    names, units = [*MEAN, "c0", "b1", "a1", "c1"], np.array([1e-4, 1e-3, 1, 1, 1e-8, 1, 1, 1])
    assert [found[name].value for name in names] == pytest.approx(peer.params.to_numpy() * units, rel=0.005)
    assert [found[name].std_error for name in names] == pytest.approx(peer.std_err.to_numpy() * units, rel=0.02)


def test_the_search_is_no_worse_than_arch_from_its_own_start_on_the_euro_rate(data):
    rates = np.loadtxt(data / "eu" / "ecb_estr.csv", delimiter=",", skiprows=1, usecols=2, quotechar='"')
    sample = make_sample(rates[-1000:] / 100)
    peer = LS(sample.changes, sample.regressors, constant=False, volatility=EGARCH(), rescale=False)
    alone = peer.fit(disp="off", show_warning=False).loglikelihood
    assert fit_model(MODELS["egarch_symmetric"], sample).filtered.loglik > alone - 1e-3


def test_fits_do_not_depend_on_the_unit_of_the_rates(interbank, colombia):
    in_percent = fit_all(make_sample(interbank[1]))
    for candidate in colombia.candidates:
        other = in_percent[candidate.name]
        assert other.loglik + 1419 * math.log(100) == pytest.approx(candidate.fit.loglik, abs=1e-3)
        assert other.theta[1:4] == pytest.approx(candidate.fit.theta[1:4], abs=1e-3)


def test_the_papers_garch_is_no_maximum_on_todays_series(colombia):
    sample, model = colombia.chosen.sample, MODELS["garch"]
    table_7 = np.zeros(len(PARAMETERS))
    table_7[:4] = 0.0007 / sample.unit, -0.011, -0.375, -0.078
    table_7[[C0, C1, B1]] = 3.8e-7 / sample.unit**2, 0.441, 0.423
    best = colombia.chosen.filtered.loglik
    assert run_filter(model.form, table_7, sample).loglik < best - 80
    assert search.climb(model, sample, table_7).loglik == pytest.approx(best, abs=1e-3)


def test_asymmetry_of_the_papers_egarch():
    theta = np.zeros(len(PARAMETERS))
    theta[[C1, B1, A1]] = 0.705577, 0.535587, 0.100723
    assert asymmetry(Form.LOG, theta, 2.0, 1.0) == pytest.approx(1.223, abs=5e-4)


def test_persistence_of_the_power_model():
    theta = np.zeros(len(PARAMETERS))
    theta[[C1, B1, A1, DELTA]] = 0.8, 0.1, 0.5, 2
    assert persistence(Form.POWER, theta) == pytest.approx(0.8 + 0.1 * (1 + 0.5**2))
    theta[DELTA] = 1
    assert persistence(Form.POWER, theta) == pytest.approx(0.8 + 0.1 * math.sqrt(2 / math.pi))


def test_a_mixed_model_below_the_one_it_nests_has_not_converged(monkeypatch):
    sample = make_sample(simulate("QUADRATIC", simulated.GARCH, 400, seed=3))
    garch = fit_model(MODELS["garch"], sample)
    assert isinstance(garch, Fit)
    monkeypatch.setattr(search, "climb", lambda *_: search.Optimum(garch.theta, garch.filtered.loglik - 1, True))
    outcome = fit_model(MODELS["mixed_garch"], sample, [garch])
    assert (outcome.status, outcome.reason) == ("not_converged", "it fits worse than garch, which it nests")
