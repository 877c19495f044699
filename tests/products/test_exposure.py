import numpy as np
import pytest

from ratecore.curves.curve import KEY_TENORS
from ratecore.market.factors import FactorIndex
from ratecore.products.exposure import Exposure
from ratecore.products.flows import Flows
from ratecore.products.ladder import Ladder
from tests.simulated_book import bumped, fixings, market_day, one_of_each, quotes, trade, trades_of, valued

DAY = market_day(index=fixings())
TRADES = trades_of(*one_of_each())


def repriced(move):
    return valued(TRADES, bumped(DAY, lambda times: np.interp(times, KEY_TENORS, move))).pv


def test_a_scenario_gives_what_repricing_on_the_moved_curve_gives():
    moves = np.random.default_rng(4).normal(0, 0.01, (5, 12))
    base = valued(TRADES, DAY)
    expected = np.array([repriced(move) - base.pv for move in moves])
    exposure = Exposure.of(base, "desk")
    assert exposure.position_pnl(moves) == pytest.approx(expected, abs=1e-6)
    assert exposure.pnl(moves) == pytest.approx(expected.sum(axis=1), abs=1e-3)


def test_key_rates_agree_with_bumping_and_add_up_to_dv01():
    base = valued(TRADES, DAY)
    key_rates = -1e-4 * Exposure.of(base, "desk").sensitivities
    by_bumping = [(repriced(-bump) - repriced(bump)).sum() * 50 for bump in 1e-6 * np.eye(12)]
    assert key_rates == pytest.approx(by_bumping, rel=1e-6)
    assert key_rates.sum() == pytest.approx(base.dv01.sum())


def test_a_quoted_bond_keeps_its_spread_in_scenarios():
    """A zero quoted at 80 is worth 80 exp(-shift x its time from settlement), wherever the curve lies."""
    day = market_day(quotes=quotes(("t0", 80.0, 0.0, "2023-06-13")))
    exposure = Exposure.of(valued(trades_of(trade("zero", 100, maturity="2023-06-13")), day), "desk")
    assert exposure.pnl(np.full((1, 12), 0.01))[0] == pytest.approx(80 * (np.exp(-0.01 * 4) - 1))


@pytest.mark.parametrize("seed", range(5))
def test_condensed_flows_are_worth_the_same_under_large_uneven_moves(seed):
    random = np.random.default_rng(seed)
    times, pv = random.uniform(0, 60, 5000), random.uniform(-1, 2, 5000)
    moves = random.normal(0, 0.02, (20, 1)) + random.normal(0, 0.003, (20, 12))
    exact = [pv @ np.expm1(-times * np.interp(times, KEY_TENORS, move)) for move in moves]
    ladder = Ladder.of(Flows.single("usd.par", times, pv, 0.0), FactorIndex(("usd.par",)))
    assert len(ladder.node_pv) <= 15 * 8
    assert ladder.pnl(moves) == pytest.approx(exact, abs=1e-10 * np.abs(pv).sum())


@pytest.mark.parametrize("scenarios", [30, 100])
def test_many_positions_revalued_together_agree_with_each_alone(scenarios):
    maturities = np.datetime64("2020-01-01") + np.random.default_rng(6).integers(0, 10_000, 60)
    rows = [trade("bond", portfolio=f"desk/{n % 2}", coupon=0.04, maturity=day) for n, day in enumerate(maturities)]
    moves = np.random.default_rng(7).normal(0, 0.002, (scenarios, 12))
    together = Exposure.of(valued(trades_of(*rows), DAY), "desk/1").position_pnl(moves)
    alone = [Exposure.of(valued(trades_of(row), DAY), "desk").pnl(moves) for row in rows[1::2]]
    assert pytest.approx(np.array(alone), abs=1e-4) == together.T
