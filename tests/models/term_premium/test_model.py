import numpy as np
import pandas as pd
import pytest

from ratecore.errors import RatecoreError
from ratecore.models.term_premium import diagnostics
from ratecore.models.term_premium.diagnostics import summarise, usual_moves
from ratecore.models.term_premium.model import estimate, loadings
from ratecore.models.term_premium.panel import MATURITIES, MonthlyYields, monthly_panel, sampled_days, splice_fed_funds
from ratecore.models.term_premium.regressions import RETURN_MATURITIES, excess_returns
from tests.term_premium_panels import PRICING_TRANSITION, Economy, fed_panel, gaps_to_the_fed, term_premia

ECONOMY = Economy.with_root(0.9)


def simulated(months, seed=0):
    generator = np.random.default_rng(seed)
    factors = ECONOMY.factors(months, generator)[0]
    return factors, ECONOMY.panel(factors, generator)


def month_ends(panel):
    return (panel.months + 1).astype("datetime64[D]") - 1


def test_the_recursion_gives_the_closed_form_of_one_factor():
    # B(n) = -δ1 (1 - φ^n) / (1 - φ); A(2) = -2 δ0 + B(1) drift + (B(1)² Σ + σ²) / 2.
    found = loadings(np.array([0.1]), np.array([[0.9]]), np.array([[0.25]]), 1e-6, np.array([0.004, 0.001]))
    np.testing.assert_allclose(found.slopes[:, 0], -0.001 * (1 - 0.9**MATURITIES) / 0.1)
    np.testing.assert_allclose(found.constants[:2], [-0.004, -0.008 - 0.0001 + (0.25e-6 + 1e-6) / 2])


def test_a_flat_curve_that_stands_still_earns_no_excess_return():
    panel = MonthlyYields(np.arange("2020-01", "2020-04", dtype="datetime64[M]"), np.full((3, 120), 0.06))
    np.testing.assert_allclose(excess_returns(panel), 0, atol=1e-15)


def test_a_long_simulated_history_gives_back_its_premia():
    factors, panel = simulated(20_000)
    model = estimate(panel, 3).model
    true = ECONOMY.yields(factors) - ECONOMY.yields(factors, risk_neutral=True)
    error = model.decompose(panel.yields, MATURITIES).premium - true
    assert np.sqrt(np.mean(error**2)) < 0.05 * np.sqrt(np.mean(true**2))
    pricing = model.regressions.transition - model.regressions.prices_of_risk[:, 1:]
    np.testing.assert_allclose(np.sort(np.linalg.eigvals(pricing)), np.sort(np.diag(PRICING_TRANSITION)), atol=1e-4)
    assert diagnostics.exposure_gaps(model).max() < 1e-3  # β = B where the model holds


@pytest.mark.parametrize("seed", range(3))
def test_a_parallel_shift_of_all_history_moves_expectations_and_no_premium(seed):
    _, panel = simulated(200, seed)
    shifted = MonthlyYields(panel.months, panel.yields - 0.07)  # and rates are now negative
    before, after = (estimate(one, 3).model.decompose(one.yields) for one in (panel, shifted))
    np.testing.assert_allclose(after.premium, before.premium, atol=1e-9)
    np.testing.assert_allclose(after.risk_neutral, before.risk_neutral - 0.07, atol=1e-9)


def test_the_forward_is_twice_ten_years_less_five():
    _, panel = simulated(100)
    split = estimate(panel, 3).model.decompose(panel.yields)
    np.testing.assert_allclose(split.forward().premium[:, 0], 2 * split.premium[:, 9] - split.premium[:, 4])
    with pytest.raises(RatecoreError, match="no forward rate"):
        split.forward(60, 60)


def test_the_factors_parts_add_up():
    _, panel = simulated(200)
    model = estimate(panel, 3).model
    found, factors = model.regressions, model.components.of(panel.yields)
    prices = np.column_stack([np.ones(200), factors]) @ found.prices_of_risk.T
    whole = np.sum(prices @ np.linalg.inv(found.covariance) * prices, axis=1)  # λ'λ
    np.testing.assert_allclose(diagnostics.kernel_variance(model, factors).sum(axis=1), whole)
    # Equation 5: the mean return is the mean expected one, less convexity, plus the priced innovations.
    beta = found.exposures[-1]
    rest = found.innovations.mean(axis=0) @ beta - beta @ found.covariance @ beta / 2
    expected = diagnostics.expected_returns(model, factors[:-1]).sum(axis=1).mean()
    assert expected + rest == pytest.approx(found.returns[:, -1].mean(), abs=1e-6)


def test_error_statistics_are_those_of_scipy():
    from scipy import stats

    errors = np.random.default_rng(0).exponential(size=(300, 2))
    found = diagnostics.ErrorStatistics.of(errors)
    np.testing.assert_allclose(found.skewness, stats.skew(errors))
    np.testing.assert_allclose(found.excess_kurtosis, stats.kurtosis(errors))


class TestStatuses:
    def test_too_little_history(self):
        assert estimate(simulated(59)[1], 3).status == "too_little_history"
        assert estimate(simulated(60)[1], 3).status == "ok"
        assert estimate(simulated(60)[1].head(0), 3).status == "too_little_history"

    def test_no_return_is_taken_across_a_missing_month(self):
        _, panel = simulated(100)
        found = estimate(MonthlyYields(np.delete(panel.months, 50), np.delete(panel.yields, 50, axis=0)), 3)
        assert (found.status, len(found.model.regressions.returns)) == ("missing_month", 97)
        assert "1974-03" in found.message
        assert diagnostics.exposure_gaps(found.model).max() < 1e-2

    def test_a_missing_last_month(self):
        _, panel = simulated(100)
        assert estimate(panel, 3, through=panel.months[-1] + 1).status == "missing_month"

    def test_factors_without_variance_are_dropped(self):
        _, panel = simulated(100)
        found = estimate(panel, 5)
        assert (found.status, found.model.components.count) == ("too_few_factors", 3)
        assert all(np.isfinite(figure.value) for figure in summarise(found.model, panel))

    def test_a_curve_that_never_moves(self):
        found = estimate(MonthlyYields(simulated(100)[1].months, np.full((100, 120), 0.05)), 3)
        assert (found.status, found.model) == ("too_few_factors", None)

    def test_explosive_dynamics(self):
        factors, panel = simulated(100)
        factors[:, 0] = 0.1 * factors[:, 0] + 1.03 ** np.arange(100)
        found = estimate(MonthlyYields(panel.months, ECONOMY.yields(factors)), 3)
        assert found.status == "explosive"
        assert found.model.largest_root == pytest.approx(1.03, abs=0.005)

    def test_a_model_that_misses_the_yields_gives_no_premia(self):
        _, panel = simulated(100)
        erratic = panel.with_short_rate(panel.yields[:, 0] + np.random.default_rng(1).normal(0, 0.5, 100))
        found = estimate(erratic, 3)
        assert found.status in ("poor_fit", "degenerate")
        assert found.usable_model is None

    @pytest.mark.parametrize("slope", [0.0, 1e-4])
    def test_a_curve_that_only_trends_gets_a_status(self, slope):
        yields = 0.02 + 1e-4 * np.arange(100)[:, None] + slope * MATURITIES
        assert estimate(MonthlyYields(simulated(100)[1].months, yields), 3).status != "ok"


class TestSampling:
    days = np.arange("2024-01-01", "2024-03-13", dtype="datetime64[D]")
    days = days[np.is_busday(days)]

    @pytest.mark.parametrize(
        ("sampling", "expected"),
        [
            ("month_end", ["2024-01-31", "2024-02-29"]),
            ("week_1", ["2024-01-05", "2024-02-07", "2024-03-07"]),
            ("week_4", ["2024-01-26", "2024-02-28"]),
        ],
    )
    def test_the_day_that_stands_for_a_month(self, sampling, expected):
        assert self.days[sampled_days(self.days, sampling)].astype(str).tolist() == expected

    def test_the_average(self):
        panel = monthly_panel(self.days, np.arange(len(self.days), dtype=float)[:, None])
        assert panel.yields[:2, 0].tolist() == [11, 33]  # 23 weekdays in January, 21 in February

    def test_the_splice_needs_two_years_from_1982(self):
        months = np.arange("1980-01", "1984-01", dtype="datetime64[M]")
        funds = np.linspace(0.05, 0.15, 48)
        panel = MonthlyYields(months, np.where(np.arange(48) < 24, 0.5, 0.01 + 0.8 * funds)[:, None] * np.ones(120))
        np.testing.assert_allclose(splice_fed_funds(panel, months, funds).yields[:, 0], 0.01 + 0.8 * funds)
        assert splice_fed_funds(panel, months[:-1], funds[:-1]) is None
        assert splice_fed_funds(panel, months[1:], funds[1:]) is None


def test_a_gap_is_not_an_unusual_move():
    usual = usual_moves(np.array([2.0] * 30 + [0.0, 0.0]), np.array([1] * 31 + [9]))
    assert np.isnan(usual[:24]).all()
    np.testing.assert_allclose(usual[-2:], [2, 3 * np.sqrt(4 * 30 / 31)])


class TestOneCall:
    panel = simulated(80)[1]

    def test_a_month_in_progress_is_split_but_not_estimated_on(self):
        dates = month_ends(self.panel)
        whole = term_premia(dates[:-1], self.panel.yields[:-1], factors=3)
        dates[-1] -= 4
        found = term_premia(dates, self.panel.yields, factors=3)
        np.testing.assert_allclose(found.split.premium[:-1], whole.split.premium, atol=1e-12)
        assert found.split.premium.shape == (80, 120)

    def test_a_lower_short_rate_lowers_the_risk_neutral_yields_alike(self):
        dates, yields = month_ends(self.panel), self.panel.yields
        usual = term_premia(dates, yields, factors=3)
        found = term_premia(dates, yields, factors=3, short_rate=yields[:, 0] - 0.001)
        np.testing.assert_allclose(found.split.risk_neutral, usual.split.risk_neutral - 0.001, atol=1e-9)

    @pytest.mark.parametrize(
        ("spoil", "message"),
        [
            (lambda d, y: (d, y * 100), "looks like percent"),
            (lambda d, y: (d, y[:, :10]), "120 columns"),
            (lambda d, y: (d[::-1], y), "must ascend"),
            (lambda d, y: (d, np.where(MATURITIES == 7, np.nan, y)), "7-month yield of 1970-01-31"),
            (lambda d, y: (d[:30], y[:30]), "too_little_history"),
        ],
    )
    def test_bad_panels_are_refused(self, spoil, message):
        with pytest.raises(RatecoreError, match=message):
            term_premia(*spoil(month_ends(self.panel), self.panel.yields), factors=3)


def test_the_us_premia_are_those_of_pyacm(data):
    pyacm = pytest.importorskip("pyacm")
    dates, panel = fed_panel(data)
    frame = pd.DataFrame(panel.yields, pd.DatetimeIndex(dates), MATURITIES)
    theirs = pyacm.NominalACM(frame, n_factors=5, selected_maturities=RETURN_MATURITIES.tolist())
    ours = term_premia(dates, panel.yields).split
    np.testing.assert_allclose(ours.premium, theirs.tp, atol=1e-6)
    np.testing.assert_allclose(ours.fitted, theirs.miy, atol=1e-6)


def test_one_refitted_month_explains_the_gap_to_the_new_york_fed(data):
    changes = fed_panel(data)[1].yields - fed_panel(data, mend=True)[1].yields
    assert np.abs(changes[:, 11:]).max() < 0.1e-4
    assert changes[:, 0].max() > 0.02
    gaps = gaps_to_the_fed(data, mend=True)[10]
    assert np.sqrt(np.mean(gaps**2)) < 0.1
    assert np.sqrt(np.mean(gaps.drop(pd.Timestamp("2015-06-30")) ** 2)) < 0.02
