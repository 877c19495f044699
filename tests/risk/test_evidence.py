"""Extra risk factors, through a made-up contract that gains 1,000,000 for each unit of its factor."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

from ratecore.curves.key_tenors import KEY_TENORS
from ratecore.models.covariance.forecast import CovarianceModel
from ratecore.products.book import Book
from ratecore.products.pricing import Factor, Pricing
from ratecore.risk.explain import PARTS, explain
from ratecore.risk.rules import Rules
from tests.simulated_book import TODAY, market_day, simulated_moves, trade, trades_of, valued
from tests.standalone import assessor_of

MOVES = simulated_moves()
RULES = Rules(methods=("fhs", "historical", "direct_ewma", "monte_carlo"), decays=(0.94,))
ASSESSOR = assessor_of({"usd.treasury": MOVES}, RULES, CovarianceModel())
ZERO = trade("constant_maturity_bond", coupon=0.0, maturity_months=120)


@dataclass(frozen=True)
class Bet:
    factor: Factor

    def price(self, day):
        known = self.factor.dates <= day.date
        factor = replace(self.factor, dates=self.factor.dates[known], moves=self.factor.moves[known])
        level = factor.moves.sum()

        def revalue(shock):
            return 1e6 * (level + shock.factor(factor.name))[:, None]

        return Pricing(np.array([1e6 * level]), np.array([True]), "bet", revalue=revalue, factors=(factor,))

    def paid(self, before, day):
        return np.zeros(1)


def book_with(factor, *others):
    book = Book.of(trades_of(trade("zero", maturity="2040-01-01"), *others), TODAY - 7)
    return replace(book, blocks=(replace(book.blocks[0], holding=Bet(factor)), *book.blocks[1:]))


def figures(factor, *others):
    found = ASSESSOR.assess(valued(book_with(factor, *others), market_day()))["desk"]
    return {method: found.figures[method, 0.99, 1] for method in RULES.methods}


def test_a_factor_that_follows_a_rate_hedges_it_under_every_method():
    dollar_duration = 10 * float(market_day().curve.discount(10.0))
    factor = Factor("twin", MOVES.dates, dollar_duration * MOVES.changes[:, list(KEY_TENORS).index(10)])
    alone, hedged = figures(factor), figures(factor, ZERO)
    for method in RULES.methods:
        assert alone[method].status == "ok" and abs(hedged[method].var) < 0.01 * alone[method].var


def test_a_monthly_factor_is_not_scaled_by_a_daily_volatility():
    """Each twentieth day it falls by 0.01: the fifth worst loss is 10,000, and the deviation 10,000 / sqrt(20)."""
    for days_ago in (0, 15):
        dates = MOVES.dates[: len(MOVES.dates) - days_ago][::-20][::-1]
        found = figures(Factor("monthly", dates, np.full(len(dates), -0.01)))
        assert (found["fhs"].var, found["historical"].var) == pytest.approx((10_000, 10_000))
        assert found["direct_ewma"].var == pytest.approx(2.326348 * 10_000 / np.sqrt(20))


@pytest.mark.parametrize("days", [0, 30])
def test_a_factor_with_little_history_says_so(days):
    factor = Factor("new", MOVES.dates[len(MOVES.dates) - days :], np.full(days, -0.01))
    assert {figure.status for figure in figures(factor).values()} == {"short_factor_history"}


@pytest.mark.parametrize(("is_volatility", "cause"), [(True, "volatility"), (False, "rest")])
def test_the_days_move_of_a_factor_is_hypothetical_pnl(is_volatility, cause):
    book = book_with(Factor("bet", np.array([TODAY - 1, TODAY, TODAY + 1]), np.array([0.5, 0.02, 0.7]), is_volatility))
    before, after = (valued(book, market_day(date=date)) for date in (TODAY - 1, TODAY))
    parts = dict(zip(PARTS, explain(before, after, ASSESSOR.past).parts[:, 0], strict=True))
    assert parts == pytest.approx({**dict.fromkeys(PARTS, 0), cause: 20_000}, abs=1e-6)
