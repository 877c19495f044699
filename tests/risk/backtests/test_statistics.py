import numpy as np
import pytest
import vartests
from scipy import stats
from statsmodels.stats.diagnostic import acorr_ljungbox

from ratecore.risk.backtests.battery import (
    Record,
    acerbi_szekely,
    all_tests,
    compare_methods,
    quantile_loss,
    run_backtests,
    z2_p_value,
)
from ratecore.risk.backtests.exception_tests import ZONES, Samples, binomial_interval, is_exception, traffic_light


def hits_on(days, *positions):
    hits = np.zeros(days, dtype=bool)
    hits[list(positions)] = True
    return hits


def spread(days, exceptions):
    return hits_on(days, *np.linspace(10, days - 11, exceptions).astype(int))


def outcomes(hits, probability):
    return {name: (o.statistic[0], o.p_value[0]) for name, o in all_tests(Samples.whole(hits, probability)).items()}


def record(pnl, var=1.0, es=1.2, probability=0.01, forecast=None):
    pnl = np.atleast_2d(pnl)
    forecast = np.arange(len(pnl)) if forecast is None else np.array(forecast)
    var, es = (np.broadcast_to(each, pnl.shape) for each in (var, es))
    return Record(var, es, pnl, np.ones(pnl.shape, bool), np.full(len(pnl), probability), forecast)


@pytest.mark.parametrize(
    ("exceptions", "level", "kupiec", "printed", "z"),
    [
        (5, 0.01, 0.0051, 0.002, -0.071),
        (10, 0.01, 3.5990, 1.563, 2.141),
        (11, 0.01, 5.0401, 2.189, 2.584),
        (7, 0.03, 5.9919, 2.602, -2.188),
        (13, 0.05, 8.1103, 3.522, -2.585),
    ],
)
def test_table_8_of_the_paper_which_prints_kupiec_in_base_10(exceptions, level, kupiec, printed, z):
    found = outcomes(spread(516, exceptions), level)
    assert found["kupiec"][0] == pytest.approx(kupiec, abs=5e-5)
    assert found["kupiec"][0] / np.log(10) == pytest.approx(printed, abs=5e-4)
    assert found["z"] == pytest.approx((z, 2 * stats.norm.sf(abs(z))), abs=5e-4)


@pytest.mark.parametrize(
    ("level", "interval"), [(0.01, (1, 10)), (0.02, (5, 17)), (0.03, (8, 23)), (0.04, (12, 30)), (0.05, (17, 36))]
)
def test_the_intervals_of_table_6_are_where_the_binomial_test_passes(level, interval):
    assert binomial_interval(516, level) == interval
    passing = [count for count in range(45) if outcomes(spread(516, count), level)["binomial"][1] >= 0.05]
    assert (passing[0], passing[-1]) == interval


def test_ljung_box_on_five_isolated_exceptions_as_in_table_7():
    found = outcomes(spread(516, 5), 0.01)
    assert found["ljung_box_4"] == pytest.approx((0.20, 0.995), abs=0.005)
    assert found["ljung_box_8"] == pytest.approx((0.41, 1.000), abs=0.005)


def test_no_exception_fails_kupiec_and_leaves_the_rest_untestable():
    found = outcomes(np.zeros(250), 0.01)
    assert found["kupiec"][0] == pytest.approx(5.0252, abs=5e-5)  # -500 ln 0.99
    assert {name for name, (_, p_value) in found.items() if np.isfinite(p_value)} == {"binomial", "kupiec", "z"}


def test_a_short_sample_is_left_to_the_exact_test_unless_that_fails():
    found = outcomes(hits_on(8, 3), 0.01)
    assert {name for name, (_, p_value) in found.items() if np.isfinite(p_value)} == {"binomial"}
    assert found["binomial"][1] == pytest.approx(2 * (1 - 0.99**8))
    assert outcomes(hits_on(30, 3, 9, 20), 0.01)["kupiec"][1] < 0.05
    assert np.isfinite(outcomes(hits_on(100, 30), 0.01)["z"][1])


def test_exactly_the_promised_share_gives_zero_and_nothing_but_exceptions_is_finite():
    assert outcomes(spread(5000, 250), 1 - 0.95)["kupiec"] == pytest.approx((0, 1), abs=1e-6)
    found = outcomes(np.ones(20), 0.01)
    assert found["kupiec"][0] == pytest.approx(-40 * np.log(0.01))
    assert np.isnan(found["independence"][1])


@pytest.mark.parametrize("seed", range(8))
def test_every_window_agrees_with_peers(seed):
    random = np.random.default_rng(seed)
    hits = random.random(900) < np.repeat(random.choice([0.02, 0.3], 45, p=[0.9, 0.1]), 20)
    start = random.integers(0, 300, 3)
    end = start + random.integers(300, 600, 3)
    found = all_tests(Samples(hits, start, end, np.full(3, 0.025)))
    for at in range(3):
        sample = hits[start[at] : end[at]]
        kupiec = vartests.kupiec_test(sample, 0.975)
        tails = [vartests.binomial_test(sample, 0.975, alternative=side)["p-value"] for side in ("less", "greater")]
        box = acorr_ljungbox(sample.astype(float), [4, 8])
        table = stats.contingency.crosstab(sample[:-1], sample[1:]).count
        markov = stats.chi2_contingency(table, correction=False, lambda_="log-likelihood")
        both = kupiec["statistic"] + markov.statistic
        waits = np.diff(np.flatnonzero(sample), prepend=-1)
        ratios = 2 * (stats.geom.logpmf(waits, 1 / waits) - stats.geom.logpmf(waits, 0.025))
        expected = {
            "kupiec": (kupiec["statistic"], kupiec["p-value"]),
            "binomial": (sample.sum(), min(2 * min(tails), 1)),
            "ljung_box_4": tuple(box.loc[4]),
            "ljung_box_8": tuple(box.loc[8]),
            "independence": (markov.statistic, markov.pvalue),
            "conditional_coverage": (both, stats.chi2.sf(both, 2)),
            "time_until_first_failure": (ratios[0], stats.chi2.sf(ratios[0], 1)),
        }
        for name, pair in expected.items():
            assert (found[name].statistic[at], found[name].p_value[at]) == pytest.approx(pair, rel=1e-7), name
        assert found["time_between_failures"].statistic[at] == pytest.approx(ratios.sum())


def test_the_first_failure_passes_from_day_7_to_day_438_at_99():
    # Kupiec (1995), Table 1: the non-rejection region is 6 < V < 439.
    passes = [outcomes(hits_on(500, day - 1), 0.01)["time_until_first_failure"][1] >= 0.05 for day in (6, 7, 438, 439)]
    assert passes == [False, True, True, False]


def test_a_correct_model_fails_each_test_about_as_seldom_as_it_should():
    pnl, z = np.random.default_rng(1).normal(size=(1000, 2000)), stats.norm.ppf(0.95)
    tests = run_backtests(record(pnl, z, stats.norm.pdf(z) / 0.05, 0.05), np.array([1999]), None).tests
    for name, outcome in tests.items():
        assert 0.025 < np.mean(outcome.p_value < 0.05) < 0.08, name
    by_haas = stats.chi2.sf(tests["time_between_failures"].statistic, tests["binomial"].statistic)
    assert np.mean(by_haas < 0.05) > 0.15


def test_bursts_fail_every_test_of_clustering_but_not_kupiec():
    found = outcomes(hits_on(1000, *range(400, 405), *range(900, 905)), 0.01)
    assert found["kupiec"][1] == pytest.approx(1, abs=1e-6)
    assert all(found[name][1] < 0.001 for name in ("independence", "ljung_box_4", "time_between_failures"))


def test_the_basel_table():
    light = traffic_light(np.arange(12), np.full(12, 250), np.full(12, 0.01))
    assert [ZONES[zone] for zone in light.zone] == ["green"] * 5 + ["amber"] * 5 + ["red"] * 2
    assert list(light.multiplier) == [3.0] * 5 + [3.40, 3.50, 3.65, 3.75, 3.85, 4.0, 4.0]
    np.testing.assert_allclose(light.p_value, stats.binom.sf(np.arange(12) - 1, 250, 0.01))


@pytest.mark.parametrize(("days", "probability"), [(100, 0.01), (1000, 0.01), (250, 0.025)])
def test_zones_of_other_lengths_start_at_95_and_9999_percent(days, probability):
    light = traffic_light(np.arange(40), np.full(40, days), np.full(40, probability))
    assert list(np.searchsorted(light.zone, [1, 2])) == list(stats.binom.ppf([0.95, 0.9999], days, probability))
    assert np.isnan(light.multiplier).all()


def test_a_first_day_without_an_exception_is_green():
    assert traffic_light(np.array([0]), np.array([1]), np.array([0.01])).zone[0] == 0


def test_a_tie_is_no_exception():
    assert list(is_exception(np.array([-2.0, -2.01, np.nan, 3.0]), np.full(4, 2.0))) == [False, True, False, False]


def test_a_missing_day_counts_in_the_traffic_light_only():
    pnl = np.zeros(300)
    pnl[[10, 60, 70, 80]], pnl[[90, 100]] = -2, np.nan
    found = run_backtests(record(pnl), np.array([259, 260]), 250)
    assert (list(found.days), list(found.missing), list(found.exceptions)) == ([248, 248], [2, 2], [4, 3])
    assert (list(found.light.count), list(found.light.multiplier)) == ([6, 5], [3.5, 3.4])
    assert found.tests["kupiec"].statistic[1] == pytest.approx(vartests.kupiec_test(x=3, n=248)["statistic"])


def test_the_larger_of_the_hypothetical_and_actual_counts_holds():
    pnl = np.zeros((3, 250))
    pnl[0, :2] = pnl[1, :6] = pnl[2, :1] = -2
    found = run_backtests(record(pnl, forecast=[0, 0, 1]), np.array([249]), 250)
    assert (list(found.exceptions), list(found.light.count)) == ([2, 6, 1], [6, 6, 1])


def test_z2_by_hand():
    pnl = np.zeros(250)
    pnl[:3] = -3.0, -4.5, -1.0
    found = acerbi_szekely(Samples.whole(pnl < -2, 0.025), pnl, np.full(250, 2.5))
    assert found.statistic[0] == pytest.approx(1 + (-3.0 - 4.5) / 2.5 / 6.25)


def test_z2_has_the_thresholds_of_acerbi_and_szekely():
    found = z2_p_value(np.array([-0.70, -1.8]), np.array([250, 250]), 0.025)
    assert found == pytest.approx([0.05, 0.0001], rel=0.06)


@pytest.mark.parametrize(("days", "probability"), [(60, 0.025), (250, 0.01), (1000, 0.025), (5000, 0.01)])
def test_z2s_five_percent_point_is_the_simulated_one_at_other_lengths(days, probability):
    random, es = np.random.default_rng(days), stats.norm.pdf(stats.norm.ppf(probability)) / probability
    counts = random.binomial(days, probability, 20_000)
    losses = stats.norm.ppf(random.random(counts.sum()) * probability)
    z2 = 1 + np.bincount(np.repeat(np.arange(20_000), counts), losses / es, 20_000) / (days * probability)
    assert np.mean(z2_p_value(z2, np.full(20_000, days), probability) < 0.05) == pytest.approx(0.05, abs=0.012)


def test_quantile_loss_by_hand():
    assert quantile_loss(np.array([-5.0, 1.0]), np.array([2.0, 2.0]), 0.01) == pytest.approx([0.99 * 3, 0.01 * 3])


def test_the_true_quantile_has_the_least_loss_on_the_days_that_all_share():
    pnl = np.random.default_rng(2).normal(size=20_000)
    pnl[:100] *= 50  # would sink the methods that were already forecasting
    var = np.tile([[1.8], [2.326], [3.0], [np.nan]], 20_000)
    var[2, :100] = np.nan
    found = compare_methods(pnl, var, 0.01, np.array([0, 0]), np.array([100, 20_000]))
    assert list(found.days) == [100, 19_900]
    assert np.isnan(found.loss[2:, 0]).all()
    assert np.nanargmin(found.loss[:, 1]) == 1
    assert found.loss[1, 1] == pytest.approx(stats.norm.pdf(2.326), rel=0.05)
