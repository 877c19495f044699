from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from ratecore.conventions.markets import MARKETS
from ratecore.curves.curve import KEY_TENORS
from ratecore.products.exposure import Portfolio
from ratecore.risk.limits import LimitCheck
from ratecore.risk.methods import METHODS
from ratecore.risk.methods.filtered import volatilities
from ratecore.risk.rules import Limit, Rules
from tests.simulated_book import (
    TODAY,
    fixings,
    flat,
    market_day,
    one_of_each,
    simulated_moves,
    trade,
    trades_of,
    valued,
)
from tests.standalone import assess_trades, assessor_of, moves_of

DAY = market_day(index=fixings())
MOVES = {"usd.treasury": simulated_moves()}
QUICK = Rules(methods=("fhs", "historical", "direct_ewma", "indirect_ewma", "monte_carlo"))
TEN_YEARS = list(KEY_TENORS).index(10)
ZERO = trade("constant_maturity_bond", coupon=0.0, maturity_months=120)
ZERO_PV = 1e6 * float(DAY.curve.discount(10.0))


def assess(*rows, rules=QUICK, moves=MOVES, days=(DAY,)):
    return assess_trades(trades_of(*rows), days, moves, rules).portfolios


def zero_losses(moves):
    return np.sort(ZERO_PV * (1 - np.exp(-10 * moves)))[::-1]


@pytest.fixture(scope="module")
def zero():
    return assess(ZERO)["desk"].figures


def test_historical_var_of_a_zero_by_hand(zero):
    moves = MOVES["usd.treasury"].changes[:, TEN_YEARS]
    one_day, ten_days = zero_losses(moves[-500:]), zero_losses(np.convolve(moves, np.ones(10), "valid")[-500:])
    assert (zero["historical", 0.99, 1].var, zero["historical", 0.99, 1].es) == pytest.approx(
        (one_day[4], one_day[:5].mean())
    )
    assert zero["historical", 0.95, 10].var == pytest.approx(ten_days[24])


def test_filtered_var_of_a_zero_by_hand(zero):
    moves = MOVES["usd.treasury"].changes[-500:, TEN_YEARS]
    volatility = volatilities(moves, (0.97, 0.8))
    assert zero["fhs", 0.99, 1].var == pytest.approx(zero_losses(moves * volatility[-1] / volatility[:-1])[4])


def test_covariance_and_monte_carlo_var_of_a_zero_by_hand(zero):
    moves = MOVES["usd.treasury"].changes[-250:, TEN_YEARS]
    deviation = np.sqrt(np.average(moves**2, weights=0.94 ** np.arange(250)[::-1]))
    assert zero["direct_ewma", 0.99, 1].var == pytest.approx(2.326348 * 10 * ZERO_PV * deviation, rel=1e-6)
    student = stats.t(5, scale=deviation * np.sqrt(3 / 5))
    assert zero["monte_carlo", 0.99, 1].var == pytest.approx(zero_losses(student.ppf([0.99]))[0], rel=0.01)
    assert zero["monte_carlo", 0.99, 1].es == pytest.approx(
        zero_losses(student.isf(np.linspace(1e-7, 0.01, 10**5))).mean(), 0.015
    )


@pytest.mark.parametrize("method", ["fhs", "direct_ewma", "monte_carlo"])
def test_ten_days_are_the_square_root_of_time(zero, method):
    assert zero[method, 0.975, 10].es == pytest.approx(np.sqrt(10) * zero[method, 0.975, 1].es)


def test_no_forecast_sees_its_own_day():
    """Every past P&L is 1 in size, so the variance is 1 and the VaR 2.326. The next day's loss of 2.5 breaches it.

    Had that loss been counted, the VaR would be 2.326 sqrt(0.94 + 0.06 x 6.25) = 2.668, and would hide it.
    """
    market = MARKETS["usd.treasury"]
    dates = market.calendar.business_days("2018-01-02", TODAY + 1)
    rates = 1e-7 * np.cumsum(np.append((-1.0) ** np.arange(len(dates) - 1), 2.5))
    moves = {market.id: moves_of(market, dates, [flat(rate) for rate in rates])}
    today, tomorrow = (
        assess(ZERO, moves=moves, days=[market_day(flat(0.0), date)])["desk"].figures for date in dates[-2:]
    )
    assert today["direct_ewma", 0.99, 1].var == pytest.approx(2.326, abs=5e-4)
    assert tomorrow["direct_ewma", 0.99, 1].var == pytest.approx(2.668, abs=5e-4)
    assert today["fhs", 0.99, 1].var == pytest.approx(1, abs=1e-5)


def test_later_moves_change_no_figure():
    earlier = MOVES["usd.treasury"].dates[-60]
    known = replace(MOVES["usd.treasury"], changes=MOVES["usd.treasury"].changes.copy())
    known.changes[-59:] *= 9
    first, second = (
        assess(*one_of_each(), moves={"usd.treasury": moves}, days=[replace(DAY, date=earlier)])["desk"]
        for moves in (MOVES["usd.treasury"], known)
    )
    assert first.figures == second.figures and first.stresses == second.stresses


@pytest.mark.parametrize("method", METHODS)
def test_contributions_add_up_under_every_method(method):
    rows = [*one_of_each("desk/a")[:5], *one_of_each("desk/b/deep")[5:], ZERO]
    found = assess(*rows, rules=Rules(methods=(method,), official_method=method))["desk"]
    total, parts = [found.official.var, found.official.es], found.contributions
    assert found.official.status == "ok" and 0 < total[0] < total[1]
    assert list(parts.children) == ["desk", "desk/a", "desk/b"]
    for split in (parts.positions, parts.factors, np.array(list(parts.children.values()))):
        assert split.sum(axis=0) == pytest.approx(total, rel=1e-7)
    assert (abs(parts.factors[-1, 0]) < 1e-3) == (method.endswith(("ewma", "garch")))  # the others see convexity


def test_eulers_contribution_is_the_derivative_of_var_by_position_size():
    rules, rows = Rules(methods=("direct_ewma",), official_method="direct_ewma"), one_of_each()
    base = assess(*rows, rules=rules)["desk"]
    for place in (0, 5, 6):
        grown = [{**row, "notional": row["notional"] * (1 + 1e-5 * (n == place))} for n, row in enumerate(rows)]
        slope = (assess(*grown, rules=rules)["desk"].official.var - base.official.var) / 1e-5
        assert base.contributions.positions[place, 0] == pytest.approx(slope, rel=1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_risk_grows_with_size_and_confidence_and_vanishes_when_hedged(seed):
    sizes = np.random.default_rng(seed).normal(0, 1e6, 9)
    rows = [{**row, "notional": size} for row, size in zip(one_of_each(), sizes, strict=True)]
    single, triple = (
        assess(*({**row, "notional": k * row["notional"]} for row in rows))["desk"].figures for k in (1, 3)
    )
    hedged = assess(*rows, *({**row, "notional": -row["notional"]} for row in rows))["desk"].figures
    for (method, confidence, horizon), figure in single.items():
        assert triple[method, confidence, horizon].var == pytest.approx(3 * figure.var)
        assert figure.var <= figure.es and figure.var <= single[method, 0.99, horizon].var
        assert hedged[method, confidence, horizon].var == pytest.approx(0, abs=1e-5)


def test_a_written_straddle_has_a_risk_that_only_revaluation_sees():
    terms = {"start": "2019-07-15", "maturity": "2019-10-15", "index_series": "usd.effr", "volatility": 0.002}
    forward = (np.exp(0.02 * 92 / 365.25) - 1) * 360 / 92
    rows = [trade(kind, -1e9, strike=forward, **terms) for kind in ("cap", "floor")]
    figures = assess(*rows, days=[market_day(flat(0.02))])["desk"].figures
    for method in ("fhs", "historical", "monte_carlo"):
        assert figures[method, 0.99, 1].var > 50 * figures["direct_ewma", 0.99, 1].var


def test_two_curves_get_joint_scenarios():
    """Long on one curve and short on its twin is flat, though the twin has a holiday of its own."""
    own = MOVES["usd.treasury"]
    dates, levels = np.append(own.previous_dates[0], own.dates), np.cumsum([np.zeros(12), *own.changes], axis=0)
    kept = np.arange(len(dates)) != len(dates) - 20
    twin = moves_of(MARKETS["usd.par"], dates[kept], [flat(0.0)] * kept.sum())
    moves = {**MOVES, "usd.par": replace(twin, changes=np.diff(levels[kept], axis=0))}
    rows = {**ZERO, "portfolio": "desk/long"}, {**ZERO, "portfolio": "desk/short", "curve": "usd.par", "notional": -1e6}
    found = assess(*rows, moves=moves, days=[DAY, market_day(market="usd.par")])
    for method in ("fhs", "historical"):
        assert found["desk"].figures[method, 0.99, 1].var == pytest.approx(0, abs=1e-6)
    for method in ("direct_ewma", "monte_carlo"):
        assert found["desk"].figures[method, 0.99, 1].var < 0.1 * found["desk/long"].figures[method, 0.99, 1].var
    assert found["desk/long"].figures == assess(rows[0])["desk/long"].figures


def test_short_history_is_a_status():
    figures = assess(ZERO, moves={"usd.treasury": simulated_moves(days=120)})["desk"].figures
    assert (figures["fhs", 0.99, 1].status, figures["direct_ewma", 0.99, 1].status) == ("too_little_history", "ok")
    assert np.isnan(figures["fhs", 0.99, 1].var)
    beyond = assess(ZERO, rules=replace(QUICK, confidences=(0.99, 0.999)))["desk"].figures
    assert (beyond["historical", 0.999, 1].status, beyond["direct_ewma", 0.999, 1].status) == (
        "too_little_history",
        "ok",
    )
    assert {figure.status for figure in assess(ZERO, moves={})["desk"].figures.values()} == {"too_little_history"}


def test_what_is_said_of_a_covariance_is_said_of_its_figures():
    assessor = assessor_of(MOVES, QUICK)
    repaired = replace(
        assessor, history=replace(assessor.history, covariances=lambda *_: (1e-7 * np.eye(12), "repaired"))
    )
    figures = repaired.assess(Portfolio.of(valued(trades_of(ZERO), DAY), "desk")).figures
    assert [figures[name, 0.99, 1].status for name in ("fhs", "direct_ewma", "monte_carlo")] == [
        "ok",
        *["repaired"] * 2,
    ]


def test_a_position_without_a_value_makes_its_portfolio_and_parents_incomplete():
    broken = trade("bond", portfolio="desk/b/c", maturity="2030-01-15")
    found = assess({**ZERO, "portfolio": "desk/a"}, broken, rules=replace(QUICK, limits={"desk": (Limit("var", 1e9),)}))
    assert {name: each.official.status for name, each in found.items()} == {
        "desk": "incomplete",
        "desk/a": "ok",
        "desk/b": "incomplete",
        "desk/b/c": "incomplete",
    }
    assert found["desk"].official.var == found["desk/a"].official.var and np.isnan(found["desk/b"].portfolio.pv)
    assert found["desk"].limits[0].state == "unknown"


def test_currencies_are_never_added():
    rows = {**ZERO, "portfolio": "desk/usd"}, {**ZERO, "portfolio": "desk/eur", "curve": "eur.aaa"}
    found = assess(*rows, days=[DAY, market_day(market="eur.aaa")])
    assert found["desk"].portfolio.status == "mixed_currencies" and np.isnan(found["desk"].portfolio.pv)
    assert found["desk/usd"].official.status == "ok"


@pytest.mark.parametrize(
    ("figure", "status", "state"),
    [
        (79.9, "ok", "within"),
        (80, "ok", "warning"),
        (100, "ok", "warning"),
        (100.1, "ok", "breach"),
        (100.1, "incomplete", "breach"),
        (np.nan, "too_little_history", "unknown"),
    ],
)
def test_the_state_of_a_limit(figure, status, state):
    assert LimitCheck(Limit("var", 100, warning=0.8), figure, status).state == state
