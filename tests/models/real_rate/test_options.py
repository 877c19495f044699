import numpy as np
import pytest
from scipy import integrate

from ratecore.models.real_rate.options import (
    Payments,
    Payoff,
    Valuation,
    annuity,
    deficits,
    expected_payments,
    monte_carlo,
)
from ratecore.models.real_rate.series import PAPER

MONTHS = np.arange(1, 49)
DISCOUNTS = 1.1256 ** (-MONTHS / 12)
MEANS, DEVIATIONS = PAPER.expected(0.005, MONTHS), PAPER.deviation(MONTHS)
CHART_2 = {0.04: 335.25, 0.05: 264.24, 0.06: 203.54, 0.066: 171.95, 0.07: 152.89, 0.08: 111.91}
COLLAR = Payoff(cap=0.07, floor=0.03)


def by_quadpack(strike):
    """The cap on 4,000 by scipy's adaptive quadrature, with each month's law from the plain recursion."""
    mean, variance, total = 0.005, 0.0, 0.0
    for discount in DISCOUNTS:
        mean, variance = mean - 0.245 * (mean - 0.063), 0.755**2 * variance + 0.031**2

        def paid(rate, mean=mean, variance=variance):
            density = np.exp(-((rate - mean) ** 2) / (2 * variance)) / np.sqrt(2 * np.pi * variance)
            return (((1 + rate) / (1 + strike)) ** (1 / 12) - 1) * density

        total += 4000 * discount * integrate.quad(paid, strike, 0.8)[0]
    return total


def test_the_papers_caps():
    quotes = monte_carlo([Payoff(cap=strike) for strike in CHART_2], PAPER, 0.005, DISCOUNTS)
    for (strike, printed), quote in zip(CHART_2.items(), quotes, strict=True):
        exact = by_quadpack(strike)
        assert 4000 * expected_payments(Payoff(cap=strike), MEANS, DEVIATIONS) @ DISCOUNTS == pytest.approx(exact)
        assert 4000 * quote.gross.value == pytest.approx(exact, abs=3 * 4000 * quote.gross.std_error)
        assert quote.gross.std_error < 0.002 * quote.gross.value
        assert exact / printed == pytest.approx(1.045, abs=0.001)  # the paper's start and curve are not given


def test_the_standard_error_is_the_spread_over_seeds():
    quotes = [monte_carlo([COLLAR], PAPER, 0.005, DISCOUNTS, 0.03, 1000, seed)[0] for seed in range(100)]
    for name in ("gross", "exhaustion", "net"):
        means = [getattr(quote, name) for quote in quotes]
        assert np.std([mean.value for mean in means]) == pytest.approx(means[0].std_error, rel=0.25)


def test_a_collar_is_a_cap_less_a_floor():
    cap, floor, collar = monte_carlo(
        [Payoff(cap=0.07), Payoff(floor=0.03), COLLAR], PAPER, 0.005, DISCOUNTS, paths=20_000
    )
    assert collar.gross.value == pytest.approx(cap.gross.value - floor.gross.value)
    exact = expected_payments(Payoff(floor=0.03), MEANS, DEVIATIONS) @ DISCOUNTS
    assert floor.gross.value == pytest.approx(exact, abs=3 * floor.gross.std_error)


def test_a_fund_that_runs_out_ends_the_contract():
    # Against a fund of 5: never short; short by 2; emptied in the second month, so the third month's 4 is never repaid.
    exhausted, unpaid = deficits(np.array([[1.0, 3.0, 3.0], [1.0, 3.0, 3.0], [1.0, 1.0, -4.0]]), 5.0)
    assert (exhausted.tolist(), unpaid.tolist()) == ([0, 1, 1], [0, 2, -3])


def test_net_value_and_annual_cost():
    (quote,) = monte_carlo([Payoff(cap=0.04)], PAPER, 0.005, DISCOUNTS, fund=0.1, paths=10_000)
    assert 0.1 < quote.exhaustion.value < 0.9
    assert quote.net.value < min(0.1, quote.gross.value)
    assert quote.net.value == pytest.approx(quote.gross.value - quote.exhaustion.value * quote.mean_deficit)
    assert 171.93 / 4000 / annuity(DISCOUNTS) == pytest.approx(0.014328, rel=0.001)  # Chart 2, the 6.6% cap
    assert annuity(DISCOUNTS[:18]) == pytest.approx(1 / 1.1256 + 0.5 / 1.1256**1.5)


@pytest.mark.parametrize("payoff", [Payoff(cap=0.06), COLLAR])
def test_scenarios_by_interpolation_are_full_revaluations(payoff):
    generator = np.random.default_rng(0)
    surprises = np.concatenate([[0.0, 0.9, -0.9], generator.normal(0, 0.04, 20)])
    ratios = np.exp(-np.outer(generator.normal(0, 0.01, 23), MONTHS / 12))
    found = Valuation(payoff, PAPER, Payments(MONTHS, MEANS, DISCOUNTS)).values(surprises, ratios)
    means = MEANS + np.outer(surprises, 0.755 ** (MONTHS - 1))
    np.testing.assert_allclose(found, (expected_payments(payoff, means, DEVIATIONS) * ratios) @ DISCOUNTS, atol=1e-5)


@pytest.mark.parametrize(("payoff", "fund"), [(Payoff(cap=0.04), 0.085), (Payoff(cap=0.04), 0.002), (COLLAR, 0.03)])
def test_a_position_with_a_fund_agrees_with_the_full_simulation(payoff, fund):
    valuation = Valuation(payoff, PAPER, Payments(MONTHS, MEANS, DISCOUNTS), fund)
    higher = np.exp(-0.002 * MONTHS / 12)
    ours = valuation.values(np.array([0.0, 0.04, 0.0]), np.array([np.ones(48), np.ones(48), higher]))
    cases = (0.005, DISCOUNTS), (0.005 + 0.04 / 0.755, DISCOUNTS), (0.005, DISCOUNTS * higher)
    full = np.array([monte_carlo([payoff], PAPER, *case, fund, paths=60_000)[0].net.value for case in cases])
    np.testing.assert_allclose(ours, full, atol=0.01 * fund)
    # A curve move leaves the paths that exhaust the fund as they are. That is exact to first order but for a collar,
    # whose value jumps where the fund runs out.
    slack = 1e-5 if payoff is COLLAR else 1e-6
    np.testing.assert_allclose(ours[1:] - ours[0], full[1:] - full[0], rtol=0.1, atol=slack)
