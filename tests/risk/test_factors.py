"""A factor reaches every measure, whatever the product. Made-up products stand for those that have such factors."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

from ratecore.curves.curve import KEY_TENORS
from ratecore.market.day import CurveId
from ratecore.market.factors import Factor, MoveKind, RiskClass
from ratecore.products.book import Book
from ratecore.products.exposure import Portfolio
from ratecore.products.flows import Loading
from ratecore.products.product import Pricing
from ratecore.risk.explain import PARTS, explain
from ratecore.risk.rules import Limit, Rules
from ratecore.status import Status
from tests.simulated_book import TODAY, flat, market_day, simulated_moves, trade, trades_of, valued
from tests.standalone import assessor_of

MOVES = simulated_moves()
TEN_YEAR_MOVES = MOVES.changes[:, list(KEY_TENORS).index(10)]
RULES = Rules(methods=("fhs", "historical", "direct_ewma", "monte_carlo"), decays=(0.94,))
ASSESSOR = assessor_of({"usd.treasury": MOVES}, RULES)
ZERO = trade("constant_maturity_bond", coupon=0.0, maturity_months=120)


def known_on(factor, date):
    known = factor.dates <= date
    return replace(factor, dates=factor.dates[known], moves=factor.moves[known])


@dataclass(frozen=True)
class Bet:
    """It gains 1,000,000 for each unit of its factor."""

    factor: Factor

    def price(self, day):
        factor = known_on(self.factor, day.date)
        level = factor.moves.sum()

        def revalue(scenarios):
            return 1e6 * (level + scenarios.move(factor))[:, None]

        return Pricing(np.array([1e6 * level]), np.array([True]), "bet", revalue=revalue, factors=(factor,))

    def paid(self, before, day):
        return np.zeros(1)


@dataclass(frozen=True)
class Loaded:
    """Ten-year zeros, of which the first also moves with a factor."""

    zeros: object
    factor: Factor

    def price(self, day):
        pricing, factor = self.zeros.price(day), known_on(self.factor, day.date)
        first = np.arange(len(pricing.pv)) == 0
        today = factor.moves[factor.dates == TODAY].sum() * (1 if factor.kind is MoveKind.RELATIVE else -10)
        flows = replace(pricing.legs[0].scaled(np.exp(today * first)), loadings=(Loading((factor,), first - 1),))
        return replace(pricing, pv=flows.by_position(flows.pv), legs=(flows,))

    def paid(self, before, day):
        return self.zeros.paid(before, day)


def book_with(pricer, *rows):
    book = Book.of(trades_of(*rows), TODAY - 7)
    first = replace(book.blocks[0], pricer=pricer(book.blocks[0].pricer))
    return replace(book, blocks=(first, *book.blocks[1:]))


def bet(factor, *others):
    return book_with(lambda _: Bet(factor), trade("zero", maturity="2040-01-01"), *others)


def loaded(factor, *others):
    return book_with(lambda zeros: Loaded(zeros, factor), ZERO, *others)


def assessed(book, assessor=ASSESSOR):
    return assessor.assess(Portfolio.of(valued(book, market_day()), "desk"))


def figures(book):
    return {method: assessed(book).figures[method, 0.99, 1] for method in RULES.methods}


def test_a_factor_that_follows_a_rate_hedges_it_under_every_method():
    dollar_duration = 10 * float(market_day().curve.discount(10.0))
    factor = Factor("twin", RiskClass.SPREAD, MOVES.dates, dollar_duration * TEN_YEAR_MOVES)
    alone, hedged = figures(bet(factor)), figures(bet(factor, ZERO))
    for method in RULES.methods:
        assert alone[method].status == "ok" and abs(hedged[method].var) < 0.01 * alone[method].var


@pytest.mark.parametrize(("kind", "multiple"), [(MoveKind.ABSOLUTE, -1), (MoveKind.RELATIVE, 10)])
def test_a_linear_products_factor_reaches_var_and_stress(kind, multiple):
    """A spread that falls as the rate rises, or a currency that gains ten times that, leaves a ten-year zero still."""
    factor = Factor("mirror", RiskClass.SPREAD, MOVES.dates, multiple * TEN_YEAR_MOVES, kind)
    plain, mirrored = assessed(Book.of(trades_of(ZERO), TODAY)), assessed(loaded(factor))
    for method in RULES.methods:
        assert abs(mirrored.figures[method, 0.99, 1].var) < 0.05 * plain.figures[method, 0.99, 1].var
    worst = [next(each.pnl for each in risk.stresses if each.kind == "historical") for risk in (plain, mirrored)]
    assert worst[0] < -10_000 and worst[1] == pytest.approx(0, abs=1e-6)


def test_a_linear_products_factor_has_its_contribution_and_moves_only_its_own_positions():
    """A long and a short zero leave the long one's spread: the fifth worst of 500 moves s loses pv (1 - exp(-10 s))."""
    moves = np.append(np.random.default_rng(3).normal(0, 2e-4, len(MOVES.dates) - 1), 0.0)
    book = loaded(Factor("issuer", RiskClass.SPREAD, MOVES.dates, moves), {**ZERO, "notional": -1e6})
    risk = assessed(book, replace(ASSESSOR, rules=Rules(methods=("historical",), official_method="historical")))
    pv, move = 1e6 * float(market_day().curve.discount(10.0)), np.sort(moves[-500:])[-5]
    assert risk.official.var == pytest.approx(-pv * np.expm1(-10 * move), rel=0.02)  # the curve's move rescales it
    assert risk.contributions.factors[-2, 0] == pytest.approx(10 * pv * move)
    assert risk.contributions.positions[:, 0].sum() == pytest.approx(risk.official.var)


def test_a_monthly_factor_is_not_scaled_by_a_daily_volatility():
    """Each twentieth day it falls by 0.01: the fifth worst loss is 10,000, and the deviation 10,000 / sqrt(20)."""
    for days_ago in (0, 15):
        dates = MOVES.dates[: len(MOVES.dates) - days_ago][::-20][::-1]
        var = figures(bet(Factor("monthly", RiskClass.INFLATION, dates, np.full(len(dates), -0.01))))
        assert (var["fhs"].var, var["historical"].var) == pytest.approx((10_000, 10_000))
        assert var["direct_ewma"].var == pytest.approx(2.326348 * 10_000 / np.sqrt(20))


def test_a_position_with_a_factor_and_no_curve_has_a_var():
    book = bet(Factor("currency", RiskClass.FX, MOVES.dates, np.full(len(MOVES.dates), -0.01)))
    var = figures(replace(book, blocks=(replace(book.blocks[0], needs=()),)))
    assert (var["historical"].var, var["direct_ewma"].var) == pytest.approx((10_000, 2.326348 * 10_000))


@pytest.mark.parametrize("days", [0, 30])
def test_a_factor_with_little_history_says_so(days):
    factor = Factor("new", RiskClass.SPREAD, MOVES.dates[len(MOVES.dates) - days :], np.full(days, -0.01))
    assert {figure.status for figure in figures(bet(factor)).values()} == {"short_factor_history"}


@pytest.mark.parametrize(
    ("caution", "status"),
    [("ok", "short_factor_history"), ("stale_price", "short_factor_history"), ("questioned", "questioned")],
)
def test_a_figure_that_lacks_a_factors_history_cannot_show_that_a_limit_is_kept(caution, status):
    book = loaded(Factor("new", RiskClass.SPREAD, MOVES.dates[:0], np.zeros(0)))
    portfolio = replace(Portfolio.of(valued(book, market_day()), "desk"), status=Status(caution))
    wide = [Limit(figure, 1e9) for figure in ("var", "es", "stress_loss")] + [Limit("var", 1e9, on="spread")]
    rules = replace(RULES, limits={"desk": (*wide, Limit("var", 1), Limit("dv01", 1e9))})
    risk = replace(ASSESSOR, rules=rules).assess(portfolio)
    *kept, broken, dv01 = [(check.status, check.state) for check in risk.limits]
    assert risk.official.status == status and kept == [(status, "unknown")] * 4 and broken == (status, "breach")
    assert dv01 == (caution, "unknown" if caution == "questioned" else "within")
    assert {each.kind for each in risk.stresses if each.fault == "short_factor_history"} == {"historical"}


@pytest.mark.parametrize(("holder", "pnl"), [(bet, 20_000), (loaded, 1e6 * np.expm1(-10 * 0.02))])
@pytest.mark.parametrize("risk_class", RiskClass)
def test_the_days_move_of_a_factor_is_hypothetical_pnl(holder, pnl, risk_class):
    book = holder(Factor("bet", risk_class, np.array([TODAY - 1, TODAY, TODAY + 1]), np.array([0.5, 0.02, 0.7])))
    before, after = (valued(book, market_day(flat(0.0), date)) for date in (TODAY - 1, TODAY))
    history = assessor_of({"usd.treasury": replace(MOVES, changes=0 * MOVES.changes)}, RULES).history
    parts = dict(zip(PARTS, explain(before, after, history).parts[:, 0], strict=True))
    assert parts == pytest.approx(
        {**dict.fromkeys(PARTS, 0), risk_class if risk_class in PARTS else "rest": pnl}, abs=1e-6
    )


def test_a_product_cannot_read_what_it_has_not_declared():
    class Peeking:
        def price(self, day):
            return day[CurveId("usd.par")]

    with pytest.raises(LookupError, match="not among the product's needs"):
        valued(book_with(lambda _: Peeking(), ZERO), market_day(), market_day(market="usd.par"))


def test_a_product_cannot_use_a_factor_that_it_has_not_declared():
    class Silent(Bet):
        def price(self, day):
            return replace(super().price(day), factors=())

    with pytest.raises(KeyError, match="hidden"):
        assessed(book_with(lambda _: Silent(Factor("hidden", RiskClass.SPREAD)), ZERO))
