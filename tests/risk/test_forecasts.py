import numpy as np
import pytest
from scipy import stats

from ratecore.risk.forecasts import Normal, Simulated
from ratecore.risk.methods.filtered import volatilities
from ratecore.risk.methods.monte_carlo import student_moves


def losses(count):
    """Losses of 1 to `count`, in no order."""
    pnl = -np.random.default_rng(0).permutation(np.arange(1.0, count + 1))
    return Simulated(pnl[:, None], pnl)


@pytest.mark.parametrize(
    ("count", "confidence", "var", "es"),
    [
        (500, 0.99, 496, 498),
        (500, 0.975, 489, (sum(range(489, 501)) + 0.5 * 488) / 12.5),
        (250, 0.99, 249, (250 + 249 + 0.5 * 248) / 2.5),
        (99, 0.99, 99, 99),
        (19, 0.9, 18, (19 + 0.9 * 18) / 1.9),
    ],
)
def test_var_is_the_kth_worst_and_es_the_mean_of_the_tail(count, confidence, var, es):
    assert losses(count).measure(confidence) == pytest.approx((var, es))


def test_too_few_scenarios_give_no_figure():
    assert losses(98).measure(0.99) is None


def test_a_scenario_without_a_value_is_not_passed_over():
    pnl = np.append(losses(500).pnl, np.nan)
    assert np.isnan(Simulated(pnl[:, None], pnl).measure(0.99)).all()


def test_normal_var_and_es_are_the_tables_multiples():
    forecast = Normal(np.array([3.0, -4.0]), np.eye(2))
    assert forecast.measure(0.99) == pytest.approx((5 * 2.326348, 5 * 2.665214))
    assert forecast.measure(0.975) == pytest.approx((5 * 1.959964, 5 * 2.337803))


@pytest.mark.parametrize(("decays", "days"), [((0.94,), 500), ((0.97, 0.8), 500), ((0.5,), 3000)])
def test_volatilities_agree_with_the_plain_recursion(decays, days):
    pnl = 1e5 * np.random.default_rng(2).standard_t(4, days)
    variances = [np.full(len(decays), np.mean(pnl[:30] ** 2))]
    for each in pnl:
        variances.append(np.array(decays) * variances[-1] + (1 - np.array(decays)) * each**2)
    volatility = np.sqrt(np.mean(variances, axis=1))
    assert volatilities(pnl, decays) == pytest.approx(volatility, rel=1e-10)


def test_a_flat_book_or_a_pinned_spell_keeps_the_scales_bounded():
    still = volatilities(np.zeros(300), (0.94,))
    assert (still[-1] / still).tolist() == [1] * 301
    woken = volatilities(np.concatenate([np.zeros(250), np.ones(250)]), (0.94,))
    assert (woken[-1] / woken).max() == pytest.approx(np.sqrt(2) / 0.05, rel=1e-4)


def test_stratified_shocks_are_student_t_in_every_direction():
    shocks = student_moves(np.eye(3), np.array([1.0, 2.0, -1.0]), 40_000, 6.0, np.random.default_rng(5))
    assert np.cov(shocks.T) == pytest.approx(np.eye(3), abs=0.04)
    for direction in ([1, 0, 0], [1, 0, 1], [0, 1, 1]):
        along = shocks @ direction / np.linalg.norm(direction)
        assert stats.kstest(along / np.sqrt(4 / 6), stats.t(6).cdf).pvalue > 0.01
    assert stats.kstest((shocks**2).sum(axis=1) * 6 / 4 / 3, stats.f(3, 6).cdf).pvalue > 0.01
