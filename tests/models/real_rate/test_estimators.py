import numpy as np
import pytest

from ratecore.conventions.markets import SERIES
from ratecore.models.real_rate.fit import conditional_likelihood, maximum_likelihood, simulated_moments
from ratecore.models.real_rate.series import PAPER, Monthly, Observed, Process, inflation, nominal_rates, real_rates

ESTIMATORS = [simulated_moments, maximum_likelihood, conditional_likelihood]


def monthly(values):
    return Monthly(np.datetime64("1984-01") + np.arange(len(values)), np.asarray(values, dtype=float))


def simulated(process, months, seed=0):
    return monthly(process.paths(process.mean, np.random.default_rng(seed).standard_normal((months, 1)))[:, 0])


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("true", [PAPER, Process(0.05, -0.01, 0.004)])
def test_known_parameters_are_recovered(estimator, true):
    fit = estimator(simulated(true, 3000))
    assert fit.status == "ok"
    for name, value in {"lambda": true.reversion, "mean": true.mean, "sigma": true.volatility}.items():
        assert fit[name].value == pytest.approx(value, abs=3 * fit[name].std_error)
    # The textbook error of an autoregression's coefficient.
    assert fit["lambda"].std_error == pytest.approx(np.sqrt((1 - (1 - true.reversion) ** 2) / 3000), rel=0.2)


def test_the_chi_squared_test_has_its_size_and_rejects_fat_tails():
    p_values = [
        simulated_moments(simulated(PAPER, 235, s), seed=s + 999)["chi_squared_p_value"].value for s in range(100)
    ]
    assert np.mean(np.array(p_values) < 0.05) <= 0.11
    assert np.mean(p_values) == pytest.approx(0.5, abs=0.1)
    fat = PAPER.paths(0.063, np.random.default_rng(0).standard_t(2, (500, 1)))[:, 0]
    assert simulated_moments(monthly(fat))["chi_squared_p_value"].value < 0.001


def test_the_papers_four_moments_find_the_stationary_law_and_say_that_is_all():
    fit = simulated_moments(simulated(PAPER, 3000), as_paper=True)
    assert (fit.status, fit["lambda"].std_error, fit["chi_squared_degrees"].value) == ("not_identified", None, 1)
    assert fit["mean"].value == pytest.approx(0.063, abs=0.007)
    assert fit["stationary_deviation"].value == pytest.approx(0.031 / np.sqrt(1 - 0.755**2), rel=0.08)


def test_a_crisis_in_the_sample_does_not_collapse_the_volatility():
    calm = simulated(Process(0.05, 0.02, 0.003), 240)
    calm.values[20:44] += 0.15 * np.sin(np.linspace(0, np.pi, 24))
    assert simulated_moments(calm)["sigma"].value == pytest.approx(np.diff(calm.values).std(), rel=0.1)


def test_the_exact_likelihood_is_that_of_statsmodels_even_with_gaps():
    from statsmodels.tsa.arima.model import ARIMA

    rates = simulated(PAPER, 120)
    present = ~np.isin(np.arange(120), [30, 31, 77])
    fit = maximum_likelihood(rates.where(present))
    peer = ARIMA(np.where(present, rates.values, np.nan), order=(1, 0, 0))
    point = np.array([fit["mean"].value, 1 - fit["lambda"].value, fit["sigma"].value ** 2])
    assert fit["loglik"].value == pytest.approx(peer.loglike(point), abs=1e-6)
    for step in (*np.diag(point * 0.002), *np.diag(point * -0.002)):
        assert peer.loglike(point + step) < fit["loglik"].value
    assert fit.status == simulated_moments(rates.where(present)).status == "missing_month"


@pytest.mark.parametrize("estimator", [*ESTIMATORS, lambda rates: simulated_moments(rates, as_paper=True)])
def test_hard_samples_get_a_status_or_finite_figures(estimator):
    assert estimator(simulated(PAPER, 59)).status == "too_little_history"
    assert estimator(monthly([])).status == "too_little_history"
    assert estimator(monthly(np.full(100, 0.03))).status == "no_variation"
    steps = np.arange(100)
    for values in (steps * 1e-3, steps % 2 * 0.01, (steps == 99) * 0.01, (steps > 50) * 0.01, 1e-3 * 1.05**steps):
        fit = estimator(monthly(values))
        assert fit.process is not None or fit.status != "ok"
        assert np.isfinite([[one.value, one.std_error or 0] for one in fit.statistics]).all()


def test_a_trend_has_no_mean_reversion():
    trend = monthly(np.arange(200) * 1e-3 + np.random.default_rng(0).normal(0, 1e-4, 200))
    assert simulated_moments(trend).status == maximum_likelihood(trend).status == "no_mean_reversion"


class TestSeries:
    months = np.arange("2020-01", "2021-07", dtype="datetime64[M]").astype("datetime64[D]")
    days = np.arange("2020-04-01", "2021-07-01", dtype="datetime64[D]")
    dtf = Observed(SERIES["cop.dtf_monthly"], months, np.full(18, 0.10))
    cpi = Observed(SERIES["cop.cpi"], months, 100 * 1.04 ** (np.arange(18) / 12))
    uvr = Observed(SERIES["cop.uvr"], days, 1.05 ** (np.arange(len(days)) / 365))

    def test_the_uvr_where_it_has_a_year_and_the_lagged_cpi_before(self):
        rates = real_rates(self.dtf, [self.uvr, self.cpi])
        assert (str(rates.months[0]), str(rates.available[0])) == ("2021-02", "2021-03-01")
        assert rates.index.tolist() == ["cop.cpi"] * 2 + ["cop.uvr"] * 3
        np.testing.assert_allclose(rates.real.values, [1.10 / 1.04 - 1] * 2 + [1.10 / 1.05 - 1] * 3)

    def test_a_rate_of_inflation_compounds_over_twelve_months(self):
        annualised = np.where(np.arange(18) == 0, 1.02**12 - 1, 1.005**12 - 1)
        found = inflation(Observed(SERIES["brl.ipca"], self.months, annualised))
        np.testing.assert_allclose(found.values[:2], [1.02 * 1.005**11 - 1, 1.005**12 - 1])

    def test_an_overnight_rate_is_made_effective_and_waits_for_its_month_to_end(self):
        days = self.days[np.is_busday(self.days)][:-1]  # to Tuesday 29 June
        found = nominal_rates(Observed(SERIES["usd.effr"], days, np.full(len(days), 0.05)))
        assert str(found.months[-1]) == "2021-05"
        np.testing.assert_allclose(found.values, (1 + 0.05 / 360) ** 365 - 1)

    def test_no_data_is_no_months(self):
        nothing = Observed(SERIES["cop.uvr"], self.days[:0], np.zeros(0))
        assert len(real_rates(self.dtf, [nothing]).months) == 0
        assert len(real_rates(Observed(SERIES["cop.tib"], self.days[:0], np.zeros(0)), [self.cpi]).months) == 0
