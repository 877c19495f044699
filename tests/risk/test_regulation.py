"""Each regulatory formula, with its arithmetic."""

import numpy as np
import pytest
from scipy import stats

from ratecore.market.factors import Credit, Factor, FactorIndex, RiskClass
from ratecore.risk.regulation import banking_book, frtb
from ratecore.risk.regulation.attribution import Attribution
from ratecore.risk.regulation.funds import absolute_limit
from ratecore.risk.regulation.rules import FrtbRules, FundRules, IrrbbRules
from ratecore.risk.regulation.windows import yearly_tails
from ratecore.risk.rules import BASEL_SIZES, BaselSizes
from ratecore.risk.stress import basel_shifts
from tests.simulated_book import flat


def test_a_years_var_is_its_second_worst_day_and_its_es_the_mean_of_six_and_a_quarter():
    pnl = np.random.default_rng(1).permutation(-np.arange(1.0, 251))
    assert yearly_tails(pnl, 0.99)[0, 0] == 249
    assert yearly_tails(pnl, 0.975)[1, 0] == pytest.approx((250 + 249 + 248 + 247 + 246 + 245 + 244 / 4) / 6.25)


def test_the_cascade_and_its_calibration():
    assert frtb.cascade(np.array([10.0, 8, 5, 3, 1])) == pytest.approx((100 + 64 + 2 * 25 + 2 * 9 + 6 * 1) ** 0.5)

    def calibrated(*figures):
        return frtb.ClassEs(
            {basis: np.array([es, 0, 0, 0, 0.0]) for basis, es in zip(frtb.Basis, figures, strict=True)}
        )

    assert (calibrated(12, 10, 30).calibrated, calibrated(9, 10, 30).calibrated) == (36, 30)
    assert np.isnan(calibrated(5, 0, 0).calibrated)
    classes = {"all": calibrated(1, 1, 30), "interest_rate": calibrated(1, 1, 28), "fx": calibrated(1, 1, 10)}
    assert frtb.FrtbEs("ok", classes).modelled == 0.5 * 30 + 0.5 * (28 + 10)


def test_liquidity_horizons():
    days = {
        Factor("EUR/USD", RiskClass.FX): 10,
        Factor("COP/USD", RiskClass.FX): 20,
        Factor("usd.treasury X spread", RiskClass.SPREAD, credit=Credit.SOVEREIGN): 20,
        Factor("brl.gov X spread", RiskClass.SPREAD, credit=Credit.SOVEREIGN): 40,
        Factor("usd.credit_ig", RiskClass.SPREAD, credit=Credit.INVESTMENT_GRADE): 40,
        Factor("usd.credit_hy", RiskClass.SPREAD, credit=Credit.HIGH_YIELD): 60,
        Factor("usd.swaption 1Yx1Y", RiskClass.VOLATILITY): 60,
        Factor("unobserved", RiskClass.SPREAD): 120,
    }
    currencies = {"brl.gov": "BRL", "usd.treasury": "USD"}
    index = FactorIndex(tuple(currencies), tuple(days), currencies=currencies)
    assert frtb.liquidity_horizons(index, "USD", FrtbRules()).tolist() == [20] * 12 + [10] * 12 + list(days.values())
    assert frtb.liquidity_horizons(index, "BRL", FrtbRules())[0] == 10


def test_attribution_agrees_with_scipy_and_its_zones_hold_at_their_edges():
    ours = np.random.default_rng(2).standard_normal(250).round(1)
    theirs = ours + np.random.default_rng(3).standard_normal(250).round(1)
    test = Attribution.of(ours, theirs)
    assert test.spearman == pytest.approx(stats.spearmanr(ours, theirs).statistic)
    assert test.kolmogorov_smirnov == pytest.approx(stats.ks_2samp(ours, theirs).statistic)
    days = np.arange(250.0)
    assert [Attribution.of(days, days + apart).zone for apart in (22, 23, 30, 31)] == ["green", "amber", "amber", "red"]
    assert [Attribution(rank, 0).zone for rank in (0.81, 0.80, 0.70, 0.69)] == ["green", "amber", "amber", "red"]


def test_the_ucits_limit_at_another_confidence_and_horizon():
    assert absolute_limit(FundRules(250, confidence=0.95)) == pytest.approx(0.20 * 1.645 / 2.326, abs=1e-4)
    assert absolute_limit(FundRules(250, horizon=5)) == pytest.approx(0.10)


def test_the_basel_shocks_their_floor_and_their_sum():
    steepener, flattener = 1e4 * basel_shifts(BaselSizes(0.01, 0.01, 0.01), np.array([3.5]))[4:, 0]
    assert (round(steepener, 1), round(flattener, 1), len(BASEL_SIZES)) == (25.4, -1.6, 21)  # the Committee's example
    rules, times = IrrbbRules(-0.015, 0.0003), np.array([1.0, 10, 60])
    down = [
        1e4 * banking_book.floored_shifts(BASEL_SIZES["EUR"], flat(rate), rules, times)[1] for rate in (0.005, -0.013)
    ]
    assert down[0] == pytest.approx([-197, -170, -50]) and down[1] == pytest.approx([-17, 0, 0])
    changes = {"USD": np.array([-5.0, 4, 0, 0, 0, 0]), "EUR": np.array([3.0, -6, -1, 0, 0, 0])}
    assert banking_book.summed_losses(changes).tolist() == [5, 6, 1, 0, 0, 0]
