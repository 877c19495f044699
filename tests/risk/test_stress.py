from dataclasses import replace

import numpy as np
import pytest

from ratecore.risk.rules import BASEL_SHOCKS, BASEL_SIZES, Rules, StressRules, UserShift
from ratecore.risk.stress import basel_shifts
from tests.simulated_book import fixings, flat, market_day, simulated_moves, trade, trades_of, valued
from tests.standalone import assess_trades

MOVES = simulated_moves()
ZERO = trade("constant_maturity_bond", coupon=0.0, maturity_months=42)


def stressed(row, day=None, moves=MOVES, **rules):
    day = day or market_day(flat(0.0))
    rules = Rules(methods=("fhs",), stress=StressRules(**rules))
    found = assess_trades(trades_of(row), [day], {day.market.id: moves}, rules).portfolios["desk"]
    return {each.scenario: each for each in found.stresses}


def test_the_basel_shocks_in_dollars_at_three_and_a_half_years():
    """s = 300 exp(-0.875) = 125.06 and l = 225 (1 - exp(-0.875)) = 131.21."""
    expected = [200, -200, 125.1, -125.1, 36.8, 21.3]
    assert 1e4 * basel_shifts(BASEL_SIZES["USD"], np.array([3.5]))[:, 0] == pytest.approx(expected, abs=0.05)
    found = stressed(ZERO)
    shifts = [-1e4 * np.log1p(found[name].pnl / 1e6) / 3.5 for name in BASEL_SHOCKS]
    assert shifts == pytest.approx(expected, abs=0.05)


def test_a_currency_without_sizes_says_so():
    found = stressed({**ZERO, "curve": "cop.tes"}, market_day(market="cop.tes"))["parallel_up"]
    assert np.isnan(found.pnl) and found.fault == "no_shock_sizes"


def test_the_worst_windows_are_found_with_their_dates_and_do_not_overlap():
    changes = np.zeros_like(MOVES.changes)
    changes[5:15], changes[300:310], changes[400:410], changes[500:510] = 0.001, 0.003, -0.005, 0.002
    found = stressed(ZERO, moves=replace(MOVES, changes=changes))
    for rank, (first, shift) in enumerate([(300, 0.03), (500, 0.02), (5, 0.01)], 1):
        window = found[f"historical_{rank}"]
        assert (window.start, window.end) == (MOVES.previous_dates[first].item(), MOVES.dates[first + 9].item())
        assert window.pnl == pytest.approx(1e6 * np.expm1(-3.5 * shift))


def test_a_move_over_a_long_gap_is_no_window():
    changes, spans = np.zeros_like(MOVES.changes), MOVES.business_days.copy()
    changes[100], changes[200], spans[100] = 0.05, 0.001, 250
    found = stressed(ZERO, moves=replace(MOVES, changes=changes, business_days=spans))
    assert found["historical_1"].pnl == pytest.approx(1e6 * np.expm1(-3.5 * 0.001))


def test_a_users_shift_is_linear_between_its_tenors_and_keeps_to_its_curves():
    tilt = UserShift((2.0, 5.0), (0.0, 0.03))
    found = stressed(ZERO, shifts={"tilt": tilt, "elsewhere": replace(tilt, curves=("usd.par",))})
    assert (found["tilt"].pnl, found["elsewhere"].pnl) == (pytest.approx(1e6 * np.expm1(-3.5 * 0.015)), 0)


def test_a_users_shift_of_volatility():
    cap = trade(
        "cap", start="2019-04-01", maturity="2024-04-01", strike=0.03, volatility=0.005, index_series="usd.effr"
    )
    day = market_day(index=fixings())
    low, high = valued(trades_of(cap, {**cap, "volatility": 0.008}), day).pv
    assert stressed(cap, day, shifts={"vol": UserShift((1.0,), (0.0,), 0.003)})["vol"].pnl == pytest.approx(high - low)
