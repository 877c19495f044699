from dataclasses import replace

import numpy as np
import pytest

from ratecore.curves.curve import PillarCurve
from ratecore.products.book import Book
from tests.simulated_book import TODAY, bumped, fixings, flat, market_day, one_of_each, quotes, trade, trades_of, valued

BOND = trade("bond", coupon=0.03, maturity="2029-08-15")
SWAP = trade("swap", start="2019-01-15", maturity="2024-01-15", coupon=0.03, index_series="usd.effr")


def test_dv01_of_every_instrument_agrees_with_bumping_the_curve():
    trades, day = trades_of(*one_of_each()), market_day(index=fixings())
    down, up = (valued(trades, bumped(day, lambda _, size=size: size)).pv for size in (-1e-6, 1e-6))
    assert valued(trades, day).dv01 == pytest.approx((down - up) * 50, rel=1e-6)


def test_a_constant_maturity_bond_never_ages():
    """A 3% coupon twice a year is at par on a flat curve of 2 ln(1.015)."""
    trades = trades_of(trade("constant_maturity_bond", coupon=0.03, maturity_months=120))
    values = [valued(trades, market_day(flat(2 * np.log(1.015)), date)).pv[0] for date in ("1995-02-01", "2040-07-09")]
    assert values == pytest.approx([1e6, 1e6])


def test_a_di_future_is_worth_nothing_and_has_the_risk_of_its_price():
    """From 2023-12-01 the contract for January 2025 has 274 business days."""
    future = trades_of(trade("di_future", 10, curve="brl.di", maturity="2025-01-01"))
    found = valued(future, market_day(flat(np.log(1.10)), "2023-12-01", "brl.di"))
    assert (found.pv[0], found.mark[0]) == (0, "margined")
    assert found.dv01[0] == pytest.approx(10 * 90_155.80 * 274 / 252 * 1e-4, rel=1e-7)


def test_a_brazilian_deposit_compounds_on_business_days():
    deposit = trade("deposit", curve="brl.di", start="2023-12-01", maturity="2025-01-02", coupon=0.10)
    found = valued(trades_of(deposit), market_day(flat(0.0), "2023-12-04", "brl.di"))
    assert found.pv[0] == pytest.approx(1e6 * 1.10 ** (274 / 252))


@pytest.mark.parametrize(
    ("faulty", "reason"),
    [
        (SWAP, "usd.effr lacks fixings"),
        ({**SWAP, "index_series": "usd.fedfunds"}, "is monthly"),
        ({**SWAP, "index_series": "usd.cpi"}, "is a level"),
        ({**SWAP, "index_series": "brl.cdi"}, "is in BRL"),
        ({**SWAP, "index_series": "usd.libor"}, "not a known series"),
        ({**SWAP, "start": "2025-01-01"}, "start is not before maturity"),
        ({**BOND, "coupon": None}, "needs coupon_pct"),
        ({**BOND, "notional": None}, "needs notional"),
        ({**BOND, "type": "equity"}, "cannot be valued"),
        ({**BOND, "curve": "usd.nowhere"}, "not a known market"),
        ({**BOND, "curve": "usd.par"}, "no usd.par curve for 2019-06-12"),
        ({**BOND, "security_id": "other"}, "other is quoted as a 5.000% bond due 2029-08-15"),
        (trade("di_future", maturity="2020-01-02"), "is in BRL"),
    ],
)
def test_a_position_that_cannot_be_valued_is_named_and_spoils_no_other(faulty, reason):
    day = market_day(quotes=quotes(("other", 110.0, 0.05, "2029-08-15")))
    found = valued(trades_of(BOND, faulty), day)
    assert list(found.problems) == [1] and reason in found.problems[1]
    assert found.pv[0] == pytest.approx(valued(trades_of(BOND), day).pv[0])
    assert np.isnan([found.pv[1], found.dv01[1]]).all()
    assert (found.status(slice(0, 1)), found.status(slice(0, 2))) == ("ok", "incomplete")


def test_an_inflation_linked_bond_is_not_taken_for_a_nominal_one():
    linked = replace(quotes(("t0", 110.0, 0.03, "2029-08-15")), nominal=np.array([False]))
    assert "inflation-linked" in valued(trades_of(BOND), market_day(quotes=linked)).problems[0]


def test_what_has_matured_is_no_fault():
    old = {"start": "2015-01-15", "maturity": "2019-01-15"}
    rows = [{**row, **old} for row in one_of_each() if row["type"] != "constant_maturity_bond"]
    found = valued(trades_of(*rows, {**BOND, **old, "curve": "usd.par"}), market_day())
    assert not found.live.any() and not found.problems and not found.portfolios


def test_what_matures_past_the_last_quote_is_flagged():
    cap = {**SWAP, "type": "cap", "coupon": None, "strike": 0.03, "volatility": 0.01, "maturity": "2030-01-15"}
    day = market_day(PillarCurve((1.0, 7.0), (0.02, 0.03)), index=fixings())
    assert valued(trades_of(BOND, {**BOND, "maturity": "2024-08-15"}, cap), day).extrapolated.tolist() == [
        True,
        False,
        True,
    ]


def test_each_portfolio_is_one_run_of_rows_whatever_the_names():
    names = ["a/b", "a-x", "a", "a/b/c", "a b", "a/a", "ab", "a/b"]
    book = Book.of(trades_of(*({**BOND, "portfolio": name} for name in names)), TODAY)
    for name, span in book.spans.items():
        assert sorted(book.trades["portfolio"][span]) == sorted(n for n in names if f"{n}/".startswith(f"{name}/"))
    assert {name: span.stop - span.start for name, span in book.children("a").items()} == {"a": 1, "a/a": 1, "a/b": 3}
    assert [names[place] for place in book.given_order] == book.trades["portfolio"].tolist()
