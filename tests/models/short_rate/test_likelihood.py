from dataclasses import replace

import numpy as np
import pytest
from arch.univariate import APARCH, EGARCH, GARCH, LS

from ratecore.models.short_rate.catalogue import A1, ALPHA, B1, C0, C1, DELTA, MODELS, PARAMETERS, Form, Model
from ratecore.models.short_rate.likelihood import Sample, make_sample, next_variance, robust_covariance, run_filter
from ratecore.models.short_rate.search import climb
from tests import simulated_short_rate as simulated

SAMPLE = make_sample(simulated.simulate("QUADRATIC", simulated.GARCH, 500, seed=1))
PEERS = {
    "garch": GARCH(),
    "tgarch": GARCH(o=1),
    "egarch_symmetric": EGARCH(),
    "egarch": EGARCH(o=1),
    "pgarch": APARCH(o=0),
    "apgarch": APARCH(o=1),
}


def some_parameters(model, seed):
    typical = np.array([1.3, -0.02, -0.3, -0.1, 0, 0, 0, 0.1, 0.7, 0.15, 0.1, 1.5, 0.2, 1.2])
    theta = np.zeros(len(PARAMETERS))
    free = list(model.free)
    theta[free] = (typical * np.random.default_rng(seed).uniform(0.9, 1.1, len(typical)))[free]
    for index, value in model.fixed:
        theta[index] = value
    return theta


@pytest.mark.parametrize("name", PEERS)
def test_likelihood_at_given_parameters_is_that_of_arch(name):
    model = MODELS[name]
    theta = some_parameters(model, 1)
    order = [index for index in (0, 1, 2, 3, C0, B1, A1, C1, DELTA) if index in model.free]
    peer = LS(SAMPLE.changes, SAMPLE.regressors, constant=False, volatility=PEERS[name], rescale=False)
    shocks = SAMPLE.changes - SAMPLE.regressors @ theta[:4]
    variances = np.empty(SAMPLE.size)
    process = peer.volatility
    start = process.backcast_transform(SAMPLE.start_variance)
    process.compute_variance(theta[order[4:]], shocks, variances, start, process.variance_bounds(shocks))
    expected = peer.distribution.loglikelihood([], shocks, variances)
    assert run_filter(model.form, theta, SAMPLE).loglik == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_gradient_agrees_with_bumping(model):
    theta = some_parameters(model, 2)
    filtered = run_filter(model.form, theta, SAMPLE)
    for index in model.free:
        step = 1e-8 * np.eye(len(theta))[index]
        up, down = (run_filter(model.form, theta + sign * step, SAMPLE).loglik for sign in (1, -1))
        assert filtered.gradient()[index] == pytest.approx((up - down) / 2e-8, rel=1e-5, abs=1e-3)
    assert filtered.scores().sum(axis=0) == pytest.approx(filtered.gradient())


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_compiled_pass_agrees_with_the_plain_step(model):
    theta = some_parameters(model, 3)
    filtered = run_filter(model.form, theta, SAMPLE)
    plain = next_variance(model.form, theta, filtered.variances, filtered.shocks, SAMPLE.rates[3:] / SAMPLE.top)
    assert [*filtered.variances[1:], filtered.tomorrows_variance] == pytest.approx(plain, rel=1e-12)


def test_exploding_trial_parameters_give_a_finite_likelihood():
    theta = some_parameters(MODELS["egarch"], 1)
    theta[[C1, B1, A1]] = 0.999, 0.0, -5.0
    filtered = run_filter(Form.LOG, theta, SAMPLE)
    assert np.isfinite([filtered.loglik, *filtered.gradient()]).all()


def test_the_deutschmark_sterling_benchmark(data):
    """Bollerslev and Ghysels' returns: constant mean, variance started at the sample's."""
    returns = np.loadtxt(data / "reference" / "dem2gbp.csv.gz", skiprows=1)
    constant = np.zeros((len(returns), 4))
    constant[:, ALPHA] = 1
    sample = Sample(returns, 1.0, 1.0, returns, constant, np.zeros(len(returns) + 1), returns.var())
    model = Model("benchmark", Form.QUADRATIC, (ALPHA, C0, C1, B1))
    start = np.zeros(len(PARAMETERS))
    start[[C0, C1, B1]] = 0.05, 0.7, 0.1
    mean = climb(model, sample, start).theta[ALPHA]
    sample = replace(sample, start_variance=np.mean((returns - mean) ** 2))
    optimum = climb(model, sample, start)

    assert optimum.theta[[ALPHA, C0, B1, C1]] == pytest.approx([-0.00619, 0.01076, 0.15313, 0.80597], abs=5e-5)
    assert optimum.loglik == pytest.approx(-1106.61, abs=0.005)
    peer = LS(returns, constant[:, :1], constant=False, volatility=GARCH(), rescale=False)
    expected = peer.fit(disp="off", backcast=sample.start_variance).std_err
    errors = np.sqrt(np.diag(robust_covariance(model.form, optimum.theta, sample, list(model.free))))
    assert errors[[ALPHA, C0, B1, C1]] == pytest.approx(np.asarray(expected), rel=0.01)
