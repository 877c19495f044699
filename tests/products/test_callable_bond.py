"""Callable and puttable bonds against QuantLib's trinomial tree, on a simulated curve."""

from dataclasses import replace

import numpy as np
import pytest
import QuantLib as ql

from ratecore.market.day import PastCurvesId
from ratecore.market.factors import RiskClass
from ratecore.models.hull_white import swaption_volatility
from tests.products.test_against_quantlib import _today, curve_of, date, schedule  # noqa: F401
from tests.simulated_book import TODAY, bumped, flat, market_day, trade, trades_of, valued

MATURITY = "2034-08-15"
COUPON_DATES = [f"{year}-{month}-15" for year in range(2021, 2035) for month in ("02", "08")][:-1]


def ours(day, coupon=0.04, **terms):
    day = replace(day, others={PastCurvesId(day.market.id): lambda _: day.dated})
    terms = {"coupon": coupon, "maturity": MATURITY, "volatility": 0.009, **terms}
    return valued(trades_of(trade("callable_bond", 100, **terms)), day)


def peer(curve, coupon, calls=(), puts=(), steps=2000):
    rights = ql.CallabilitySchedule()
    both = [(*each, ql.Callability.Call) for each in calls] + [(*each, ql.Callability.Put) for each in puts]
    for day, price, kind in sorted(both):
        rights.append(ql.Callability(ql.BondPrice(price, ql.BondPrice.Clean), kind, date(day)))
    dates = schedule("2010-02-15", MATURITY, 6, ql.NullCalendar(), ql.Unadjusted)
    basis = ql.ActualActual(ql.ActualActual.ISMA)
    bond = ql.CallableFixedRateBond(1, 100.0, dates, [coupon], basis, ql.Unadjusted, 100.0, ql.Date(), rights)
    bond.setPricingEngine(ql.TreeCallableFixedRateBondEngine(ql.HullWhite(curve, 0.03, 0.009), steps))
    return bond.NPV() / curve.discount(date(TODAY + 1))


@pytest.mark.parametrize(
    ("coupon", "terms", "calls", "puts"),
    [
        (0.045, {"call_date": "2024-08-15", "call_frequency": 0}, [("2024-08-15", 100)], []),
        (0.04, {"call_date": "2021-02-15"}, [(each, 100) for each in COUPON_DATES], []),
        (0.05, {"call_schedule": "2022-05-20=103; 2025-11-03=101"}, [("2022-05-20", 103), ("2025-11-03", 101)], []),
        (0.03, {"put_date": "2024-08-15", "put_price": 99}, [], [("2024-08-15", 99)]),
        (
            0.04,
            {"put_date": "2024-08-15", "call_schedule": "2027-02-15=100"},
            [("2027-02-15", 100)],
            [("2024-08-15", 100)],
        ),
    ],
)
def test_prices_agree_with_a_fine_tree(coupon, terms, calls, puts):
    day = market_day()
    assert ours(day, coupon, **terms).pv[0] == pytest.approx(peer(curve_of(day), coupon, calls, puts), abs=0.02)


def test_a_bond_priced_to_its_call_extends_when_rates_rise():
    low, high = (ours(market_day(flat(rate)), call_date="2020-08-15").analytics for rate in (0.01, 0.07))
    assert low["effective_duration"][0] == pytest.approx(1.15, abs=0.15)
    assert high["effective_duration"][0] > 9
    assert ours(market_day(flat(0.04)), call_date="2020-08-15").analytics["effective_convexity"][0] < -100
    assert low["yield_to_worst"][0] == pytest.approx(0.01, abs=5e-4) and low["yield"][0] > 0.035
    assert high["yield_to_worst"][0] == high["yield"][0]


def test_the_option_adjusted_spread_is_the_shift_that_gives_the_price():
    day, terms = market_day(), {"call_date": "2021-02-15", "call_frequency": 2}
    price = peer(curve_of(bumped(day, lambda years: 0.006 + 0 * years)), 0.04, [(each, 100) for each in COUPON_DATES])
    marked = ours(day, **terms, dirty_price=price, price_date=TODAY)
    assert marked.own(RiskClass.SPREAD)[0] == pytest.approx(0.006, abs=2e-5)
    assert marked.pv[0] == pytest.approx(price, abs=1e-6)


def test_dv01_is_smooth_as_the_exercise_boundary_crosses_the_grid():
    dv01 = [ours(market_day(flat(rate)), call_date="2020-08-15").dv01[0] for rate in np.arange(0.035, 0.045, 0.0004)]
    assert np.abs(np.diff(dv01, 2)).max() < 0.005 * np.mean(dv01)


@pytest.mark.parametrize(("expiry", "tenor"), [(1, 10), (5, 5), (10, 20)])
def test_the_model_volatility_gives_a_swaption_its_quoted_one(expiry, tenor):
    curve = ql.YieldTermStructureHandle(ql.FlatForward(date(TODAY), 0.04, ql.Actual365Fixed()))
    swap = ql.MakeVanillaSwap(ql.Period(tenor, ql.Years), ql.Euribor6M(curve), None, ql.Period(expiry, ql.Years))
    option = ql.Swaption(swap, ql.EuropeanExercise(swap.startDate()))
    option.setPricingEngine(ql.JamshidianSwaptionEngine(ql.HullWhite(curve, 0.03, 0.01), curve))
    quoted = option.impliedVolatility(option.NPV(), curve, 0.01, 1e-8, 100, 1e-6, 0.1, ql.Normal)
    assert 0.01 * swaption_volatility(0.03, np.array(expiry), np.array(tenor), 0.04) == pytest.approx(quoted, rel=0.01)
