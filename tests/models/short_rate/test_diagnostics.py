import numpy as np
import pytest
from scipy import stats
from statsmodels.tsa.stattools import adfuller

from ratecore.models.short_rate import selection
from ratecore.models.short_rate.catalogue import MODELS
from ratecore.models.short_rate.fit import fit_model
from ratecore.models.short_rate.likelihood import make_sample
from tests.simulated_short_rate import GARCH, MEAN, simulate

RATES = simulate("QUADRATIC", GARCH, 600, seed=4)


def test_description_agrees_with_scipy():
    changes = np.diff(RATES)
    found = {figure.name: figure.value for figure in selection.describe(changes)}
    assert found["std_dev"] == pytest.approx(stats.tstd(changes))
    assert found["skewness"] == pytest.approx(stats.skew(changes))
    assert found["kurtosis"] == pytest.approx(stats.kurtosis(changes, fisher=False))
    test = selection.jarque_bera(changes)
    assert (test.statistic, test.p_value) == pytest.approx(tuple(stats.jarque_bera(changes)))


def test_unit_root_tests_tell_a_random_walk_from_its_steps():
    steps = np.random.default_rng(2).normal(0, 1e-4, 1000)
    walk, noise = ({test.name: test for test in selection.unit_root_tests(x)} for x in (steps.cumsum(), steps))
    assert walk["adf"].statistic == pytest.approx(
        adfuller(steps.cumsum(), 5, autolag=None, result_object=True).statistic
    )
    assert len(walk) == len(noise) == 5
    for name in walk:
        assert (walk[name].p_value < 0.05, noise[name].p_value < 0.05) == (name == "kpss", name != "kpss")


def test_the_papers_stability_statistic_is_far_inside_the_upper_critical_value():
    def p_value(statistic):
        return selection.wald("", np.full(8, np.sqrt(statistic / 8)), np.eye(8), list(range(8))).p_value

    assert p_value(15.51) == pytest.approx(0.05, abs=1e-4)
    assert p_value(2.73) == pytest.approx(0.95, abs=1e-3)


def test_restriction_tests_keep_their_size_and_have_power():
    truth = MEAN | {"sigma2": 4e-4, "gamma": 0.5}
    fits = [fit_model(MODELS["ckls"], make_sample(simulate("LEVEL", truth, 1500, seed))) for seed in range(100)]

    def rejections(name):
        return sum(selection.restriction_test(fit, MODELS[name]).p_value < 0.05 for fit in fits)

    assert 1 <= rejections("cir") <= 11  # the 99% range of a binomial(100, 0.05)
    assert min(rejections("vasicek"), rejections("brennan_schwartz"), rejections("merton")) > 90
    assert selection.restriction_test(fits[0], MODELS["dothan"]).degrees_of_freedom == 3


def test_halves_differ_only_after_a_break():
    def p_value(second_sigma2):
        first = simulate("LEVEL", MEAN | {"sigma2": 1e-6}, 800, seed=1)
        second = simulate("LEVEL", MEAN | {"sigma2": second_sigma2}, 800, seed=2, start=first[-1])
        fit = fit_model(MODELS["vasicek"], make_sample(np.concatenate([first, second])))
        return selection.halves_stability(fit).p_value

    assert p_value(1e-6) > 0.05
    assert p_value(2e-6) < 1e-6
