import numpy as np
import pytest
from statsmodels.tsa.ar_model import AutoReg

from ratecore.conventions.markets import SERIES
from ratecore.models.short_rate.catalogue import MODELS
from ratecore.models.short_rate.fit import fit_model, refit
from ratecore.models.short_rate.forecast import compare, deposit_prices, forecast, recent_surprises, simulate
from ratecore.models.short_rate.likelihood import make_sample
from tests import simulated_short_rate as simulated

EURO = SERIES["eur.estr"]
DATES = EURO.calendar.add(np.datetime64("2015-01-02"), np.arange(2000))
RATES = simulated.simulate("LEVEL", simulated.MEAN | {"sigma2": 1e-6}, 2000, seed=5)


def fitted(name, rates):
    return fit_model(MODELS[name], make_sample(rates))


def test_vasicek_forecasts_are_those_of_an_autoregression():
    peer = AutoReg(RATES, 3).fit().get_prediction(2000, 2125)
    found = forecast(fitted("vasicek", RATES), DATES[:126], 0.95, np.random.default_rng(1))
    assert found.rate.centre == pytest.approx(peer.predicted_mean, rel=1e-9)
    assert found.rate.high - found.rate.centre == pytest.approx(1.96 * peer.se_mean, rel=0.1)
    assert found.rate.centre - found.rate.low == pytest.approx(1.96 * peer.se_mean, rel=0.1)
    assert found.volatility.centre == pytest.approx(peer.se_mean[0], rel=1e-6)


def test_simulated_garch_variance_follows_its_closed_form():
    """E h(k) = v + (b1 + c1)^(k-1) (h(1) - v), with v = c0 / (1 - b1 - c1)."""
    fit = fitted("garch", simulated.simulate("QUADRATIC", simulated.GARCH, 2000, seed=6))
    p = {estimate.name: estimate.value for estimate in fit.estimates()}
    _, volatilities = simulate(fit, 20, np.random.default_rng(1), paths=40000)
    long_run = p["c0"] / (1 - p["b1"] - p["c1"])
    shock, variance = fit.filtered.shocks[-1] * fit.sample.unit, fit.filtered.variances[-1] * fit.sample.unit**2
    first = p["c0"] + p["c1"] * variance + p["b1"] * shock**2
    expected = long_run + (p["b1"] + p["c1"]) ** np.arange(20) * (first - long_run)
    assert np.mean(volatilities**2, axis=1) == pytest.approx(expected, rel=0.02)


def test_deposits_follow_each_series_convention():
    def prices(name, first, rate):
        dates = SERIES[name].calendar.add(np.datetime64(first), np.arange(140))
        return {each.term_days: each.price for each in deposit_prices(SERIES[name], dates, np.full(140, rate))}

    assert prices("cop.tib", "2006-06-28", 0.07) == pytest.approx(
        {n: 100 / 1.07 ** (n / 365) for n in (30, 60, 90, 180)}
    )
    # From Monday 2024-07-01: eighteen single nights and four weekends; for the real, 22 business days.
    euro = 100 / (1 + 0.036 / 360) ** 18 / (1 + 0.036 * 3 / 360) ** 4
    assert prices("eur.estr", "2024-07-01", 0.036)[30] == pytest.approx(euro, rel=1e-12)
    assert prices("brl.cdi", "2024-07-01", 0.104)[30] == pytest.approx(100 / 1.104 ** (22 / 252), rel=1e-12)
    assert prices("eur.estr", "2020-07-01", -0.005)[90] > 100


def test_a_term_beyond_the_path_has_no_price():
    assert [each.term_days for each in deposit_prices(EURO, DATES[:45], np.full(45, 0.01))] == [30, 60]


def test_out_of_sample_forecasts_know_nothing_of_the_holdout():
    def comparisons(rates):
        whole = fitted("vasicek", rates)
        early = refit(whole, whole.sample.part(None, -126))
        return compare(early, whole.sample, DATES, EURO, np.random.default_rng(1))

    shifted = RATES + 0.01 * (np.arange(2000) >= 2000 - 126)
    plain = comparisons(RATES)
    assert [each.forecast for each in comparisons(shifted)] == pytest.approx([each.forecast for each in plain])
    quarter = {each.method: each for each in plain if (each.quantity, each.horizon_days) == ("rate", 63)}
    before, after = RATES[:-126], RATES[-126:-63]
    assert quarter["model"].forecast == pytest.approx(AutoReg(before, 3).fit().forecast(63).mean())
    assert quarter["historical_mean"].error == pytest.approx(after.mean() - before[-63:].mean())
    assert quarter["no_change"].rmse == pytest.approx(np.sqrt(np.mean((after - before[-1]) ** 2)))


def test_an_outlier_does_not_widen_its_own_yardstick():
    rates = RATES.copy()
    rates[-1] += 0.1  # 100 times the simulated volatility
    last = recent_surprises(fitted("vasicek", rates), DATES)[-1]
    assert (last.date, last.deviations) == (DATES[-1], pytest.approx(100, rel=0.05))
