from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from ratecore.conventions.markets import MARKETS
from ratecore.curves.curve import KEY_TENORS, ParametricCurve
from ratecore.market.history import CurveMoves, MarketHistory
from ratecore.products.book import Book
from ratecore.risk.day_change import BookRisk, after_trades, day_change
from ratecore.risk.explain import CAUSES, PARTS, explain
from ratecore.risk.rules import Rules
from tests.simulated_book import (
    SLOPED,
    TODAY,
    bumped,
    fixings,
    flat,
    market_day,
    one_of_each,
    quotes,
    simulated_curves,
    simulated_moves,
    trade,
    trades_of,
    valued,
)
from tests.standalone import assessor_of

BEFORE = market_day(index=fixings())
AFTER = replace(BEFORE, date=TODAY + 1)
BOND = trade("bond", coupon=0.03, maturity="2041-08-15")


def explained(trades, before, after, market_move=None):
    """Each part by position. A `market_move` is what really moved on a day when the quotes changed."""
    book = trades if isinstance(trades, Book) else Book.of(trades, before.date)
    rates = np.array([day.curve.zero_rate(KEY_TENORS) for day in (before, after)])
    moves = CurveMoves.between(np.array([before.date, after.date]), rates)
    if market_move is not None:
        moves = replace(moves, changes=np.full((1, 12), market_move), like_for_like=np.array([True]))
    old, new = valued(book, before), valued(book, after)
    found = explain(old, new, MarketHistory(lambda _: moves, None))
    assert (found.known == old.valued).all()
    parts = dict(zip(PARTS, found.parts, strict=True))
    return {**parts, "hypothetical": sum(parts[name] for name in CAUSES), "change": new.pv - old.pv}


def quoted(day, price):
    return replace(day, quotes=quotes(("t0", price, 0.03, "2041-08-15")))


def test_hypothetical_pnl_is_the_old_date_on_the_new_curve_and_the_rest_is_carry():
    trades, moved = trades_of(*one_of_each()), ParametricCurve((0.043, -0.024, 0.004), (2.6,))
    found = explained(trades, BEFORE, replace(AFTER, curve=moved))
    expected = valued(trades, replace(BEFORE, curve=moved)).pv - valued(trades, BEFORE).pv
    assert found["hypothetical"] == pytest.approx(expected)
    assert found["hypothetical"] + found["carry"] == pytest.approx(found["change"])


def test_a_parallel_move_is_all_level():
    found = explained(trades_of(*one_of_each()), BEFORE, bumped(AFTER, lambda _: 0.001))
    assert found["level"] == pytest.approx(found["hypothetical"]) and np.abs(found["level"]).min() > 10
    assert np.abs([found[name] for name in CAUSES[1:]]).max() < 1e-6


def test_a_tilt_about_the_mean_rate_is_slope():
    def tilt(times):
        return 0.002 * -np.expm1(-times / 1.37) / (times / 1.37)

    zero = trades_of(trade("constant_maturity_bond", coupon=0.0, maturity_months=120))
    found = explained(
        zero, BEFORE, bumped(AFTER, lambda times: tilt(np.maximum(times, 1e-9)) - tilt(KEY_TENORS).mean())
    )
    assert found["slope"] == pytest.approx(found["hypothetical"]) and found["slope"][0] > 1000


def test_a_quote_that_moves_alone_is_spread():
    found = explained(trades_of(BOND), quoted(BEFORE, 90.0), quoted(AFTER, 89.0))
    assert found["spread"] == pytest.approx(found["hypothetical"])
    assert found["hypothetical"] + found["carry"] == pytest.approx(-10_000)
    assert found["carry"] == pytest.approx(890_000 * 0.038 / 365, rel=0.1)  # a day at about its yield


@pytest.mark.parametrize("days", [(quoted(BEFORE, 80.0), AFTER), (BEFORE, quoted(AFTER, 80.0))], ids=["goes", "comes"])
def test_a_quote_that_comes_or_goes_is_no_market_move(days):
    found = explained(trades_of(BOND), *days)
    assert found["hypothetical"] == 0 and abs(found["remarking"]) > 50_000 and 70 < found["carry"] < 110
    assert found["carry"] + found["remarking"] == pytest.approx(found["change"])


def test_a_tenor_that_comes_or_goes_is_no_market_move():
    trades = trades_of(*one_of_each())
    honest = bumped(AFTER, lambda _: 0.0002)
    reshaped = bumped(honest, lambda times: 0.0002 * np.maximum(times - 2, 0))
    found, expected = explained(trades, BEFORE, reshaped, market_move=0.0002), explained(trades, BEFORE, honest)
    for part in ("hypothetical", "level", "carry"):
        assert found[part] == pytest.approx(expected[part], abs=1e-6)
    assert found["remarking"] == pytest.approx(found["change"] - expected["change"], abs=1e-6)


def test_a_bond_quoted_on_both_days_follows_its_quotes_when_the_curve_is_reshaped():
    reshaped = bumped(quoted(AFTER, 90.01), lambda times: 0.0002 * np.maximum(times - 2, 0))
    found = explained(trades_of(BOND), quoted(BEFORE, 90.0), reshaped, market_move=0.0)
    assert abs(found["hypothetical"]) < 20 and found["remarking"] == 0


def test_coupons_fixings_and_maturities_leave_no_false_pnl():
    """With every rate at 3% and no time value, each position earns 3% on its value, every day of its life."""
    floating = {"index_series": "usd.effr", "start": "2019-03-20", "maturity": "2020-03-20"}
    rows = [
        trade("bond", coupon=0.06, maturity="2020-02-15"),
        trade("zero", maturity="2019-12-01"),
        trade("deposit", coupon=0.05, start="2019-07-06", maturity="2019-12-25"),
        trade("floater", **floating, spread=0.01),
        trade("swap", **{**floating, "start": "2018-09-21", "maturity": "2020-03-21"}, coupon=0.05),
        trade("cap", **floating, strike=0.01, volatility=0.0),
        trade("collar", **{**floating, "start": "2019-08-10"}, strike=0.06, floor_strike=0.05, volatility=0.0),
    ]
    market = MARKETS["usd.treasury"]
    dates, book = market.calendar.business_days(TODAY, "2020-03-31"), Book.of(trades_of(*rows), TODAY)
    days = [
        market_day(flat(0.03), date, index=index) for index in [fixings(rate=0.03 * 360 / 365.25)] for date in dates
    ]
    for before, after in pairwise(days):
        found, pv = explained(book, before, after), np.nan_to_num(valued(book, before).pv)
        elapsed, settled = after.date - before.date, np.diff(market.settlement_date([before.date, after.date]))[0]
        years = np.array([settled] * 2 + [elapsed] * 5).astype(float) / 365.25
        assert not found["hypothetical"].any() and not found["remarking"].any()
        cash = found["carry"] - (np.nan_to_num(valued(book, after).pv) - pv)
        # A payment between two evenings stops or starts earning at once; fixings are simple where the curve compounds.
        assert (np.abs(found["carry"] - pv * 0.03 * years) <= np.abs(cash) * 0.03 * years + 1).all()
    assert not valued(book, days[-1]).live.any()


def test_a_di_futures_pnl_is_its_margin():
    """Margin is the new price less the old one grown by a day at 10%; 274 business days become 273."""
    future = trades_of(trade("di_future", 10, curve="brl.di", maturity="2025-01-02"))
    before = market_day(flat(np.log(1.10)), "2023-12-01", "brl.di")
    found = explained(future, before, market_day(flat(np.log(1.11)), "2023-12-04", "brl.di"))
    assert found["hypothetical"] == pytest.approx(1e6 * (1.11 ** (-274 / 252) - 1.10 ** (-274 / 252)))
    assert found["hypothetical"] + found["carry"] == pytest.approx(1e6 * (1.11 ** (-273 / 252) - 1.10 ** (-273 / 252)))
    last_day = replace(before, date=np.datetime64("2024-12-30"))
    assert explained(future, last_day, replace(before, date=np.datetime64("2025-01-02")))["carry"] == pytest.approx(0)


def change_between(old_rows, new_rows, moves=None):
    dates, fits = simulated_curves()
    assessor = assessor_of({"usd.treasury": moves or simulated_moves()}, Rules(methods=("fhs",)))
    days = (
        replace(BEFORE, date=dates[-2], curve=ParametricCurve(tuple(fits[-2, :3]), (2.0,))),
        replace(BEFORE, curve=SLOPED),
    )
    valuations = [valued(trades_of(*rows), day) for rows, day in zip((old_rows, new_rows), days, strict=True)]
    before, today = (BookRisk.of(valuation, assessor.assess) for valuation in valuations)
    held = valued(valuations[0].book.with_marks_of(valuations[1].book.trades, days[0].date), days[1])
    change = day_change(before, held, assessor)
    return replace(change, var=after_trades(change.var, today)), before.portfolios["desk"], today.portfolios["desk"]


def test_doubling_the_book_is_a_change_of_positions_and_no_pnl():
    same, _, single = change_between([BOND], [BOND])
    doubled, before, today = change_between([BOND], [BOND, BOND])
    assert (same.var["desk"].positions, doubled.var["desk"].positions) == (0, pytest.approx(single.official.var))
    assert doubled.var["desk"].market == pytest.approx(single.official.var - before.official.var)
    assert doubled.var["desk"].market + doubled.var["desk"].positions == pytest.approx(
        today.official.var - before.official.var
    )
    assert doubled.pnl["desk"].parts == pytest.approx(same.pnl["desk"].parts)


def test_a_new_volatility_in_the_next_snapshot_is_a_market_move():
    cap = one_of_each()[6]
    same, before, _ = change_between([cap], [cap])
    marked, _, _ = change_between([cap], [{**cap, "volatility": 0.0071}])
    parts = dict(zip(PARTS, marked.pnl["desk"].parts - same.pnl["desk"].parts, strict=True))
    assert parts["volatility"] == pytest.approx(valued(trades_of(cap), BEFORE).vega[0], rel=0.01)
    assert abs(parts["carry"]) < 1 and marked.var["desk"].positions == 0 and before.portfolio.status == "ok"


def test_curves_that_cannot_be_compared_give_no_pnl():
    change, _, _ = change_between([BOND], [BOND], simulated_moves(last=TODAY - 1))
    assert change.pnl["desk"].status == "incomplete" and np.isnan(change.pnl["desk"].hypothetical)
