from dataclasses import replace

import numpy as np
import pytest
import QuantLib as ql

from ratecore.conventions.markets import MARKETS
from ratecore.curves.curve import PillarCurve
from ratecore.errors import RatecoreError
from ratecore.market.factors import FactorIndex, RiskClass
from ratecore.market.idi import IdiMarket, IdiMarketId, Premium, Surface, volatility_factor
from ratecore.market.scenarios import Scenarios
from ratecore.models.gaussian.model import PAPER_TABLE_1
from tests.simulated_book import pricer_of
from tests.standalone import Given, market_of

DI, INDEX = MARKETS["brl.di"], "brl.idi2009"
DAY = np.datetime64("2015-09-25")
EXPIRY = DI.calendar.add(DAY, 95)[()]
DISCOUNT, TAU = 0.936588345249, 95 / 252  # the paper's Table 1 at X = (0.01, -0.02, 0.005)
RATE = -np.log(DISCOUNT) / TAU
BARE = IdiMarket({(INDEX, DAY): 100_000.0})
MODELLED = replace(BARE, model=PAPER_TABLE_1, model_name="gaussian_bond")


def options(strike=106_800.0, is_call=(1, 0), notional=1.0, maturity=EXPIRY, index=INDEX, market=DI):
    terms = {"strike": strike, "is_call": is_call, "notional": notional, "maturity": maturity, "index_series": index}
    return pricer_of(DAY, id=list("abcd"[: len(is_call)]), type="idi_option", curve=market.id, **terms)


def evening(known, date=DAY):
    return market_of(Given(date, DI, PillarCurve((1.0,), (RATE,)), others={IdiMarketId(): known}))


def quantlib(normal_volatility, shift=0.0):
    discount, deviation = DISCOUNT * np.exp(-shift * TAU), normal_volatility * np.sqrt(TAU**3 / 3)
    rights = (ql.Option.Call, ql.Option.Put)
    return np.array([ql.blackFormula(right, 106_800, 100_000 / discount, deviation, discount) for right in rights])


def surface(days, normal_volatilities, moneyness=1.0):
    days, moneyness = np.broadcast_arrays(days, moneyness)
    return Surface(days, moneyness, moneyness >= 1, np.array(normal_volatilities) * days / 252 / np.sqrt(3))


def test_without_a_market_the_model_gives_the_60_digit_prices():
    pricing = options(notional=[10, -2]).price(evening(MODELLED))
    np.testing.assert_allclose(pricing.pv, [10 * 155.572171648, -2 * 183.207444217], rtol=1e-8)
    assert pricing.mark.tolist() == ["gaussian_bond"] * 2


def test_a_premium_beats_the_surface_and_the_surface_beats_the_model():
    premia = {(INDEX, EXPIRY, 106_800.0, True): Premium(quantlib(0.02)[0], 0.02 * TAU / np.sqrt(3), provisional=True)}
    pricing = options().price(evening(replace(MODELLED, premia=premia, surface=surface([95], [0.03]))))
    assert pricing.mark.tolist() == ["quote", "implied_volatility"] and pricing.provisional.tolist() == [True, False]
    np.testing.assert_allclose(pricing.pv, [quantlib(0.02)[0], quantlib(0.03)[1]])
    np.testing.assert_allclose(pricing.own[RiskClass.VOLATILITY], [0.02, 0.03])


def test_the_surface_is_a_power_between_expiries_and_flat_beyond_them():
    found = surface([50, 200], [0.01, 0.04]).normal_volatilities(np.array([10, 100, 200, 201]), np.ones(4))
    np.testing.assert_allclose(found, [0.01, 0.02, 0.04, 0.04])
    smile = surface(95, [0.01, 0.03], np.exp([-0.01, 0.01]))
    found = smile.normal_volatilities(np.full(2, 95), np.array([1.0, 2.0]))
    np.testing.assert_allclose(found, [np.sqrt((0.01**2 + 0.03**2) / 2), 0.03])


def test_scenarios_revalue_in_full_and_vega_is_the_derivative():
    factors = {days: volatility_factor(days, np.array([DAY]), np.zeros(1)) for days in (20, 120)}
    pricing = options().price(evening(replace(BARE, surface=surface([95], [0.02]), factors=factors)))
    scenarios = Scenarios.parallel(FactorIndex.of([DI.id], pricing.factors), 0.04, -0.01, 0.01)
    scenarios.moves[:, scenarios.index.column(factors[20])] = 0.0, 0.004, 0.0
    scenarios.moves[:, scenarios.index.column(factors[120])] = 0.0, 0.008, -1.0
    own = replace(scenarios, own={RiskClass.VOLATILITY: 0.001})
    np.testing.assert_allclose(
        pricing.revalue(own), [quantlib(0.021, shift) for shift in (0.04, -0.01, 0.01)], atol=1e-8
    )
    found = pricing.revalue(scenarios)
    expected = [quantlib(0.02, 0.04), quantlib(0.02 + 0.25 * 0.004 + 0.75 * 0.008, -0.01), quantlib(0.0, 0.01)]
    np.testing.assert_allclose(found, expected, atol=1e-8)
    np.testing.assert_allclose(pricing.vega, (quantlib(0.02 + 1e-7) - quantlib(0.02 - 1e-7)) / 2e-7 * 1e-4, rtol=1e-6)


@pytest.mark.parametrize("known", [BARE, MODELLED])
def test_a_premium_of_one_tick_is_the_mark_and_still_carries_risk(known):
    premia = {(INDEX, EXPIRY, 107_500.0, True): Premium(0.01, np.nan)}
    pricing = options(107_500.0, [1]).price(evening(replace(known, premia=premia)))
    down, still, up = pricing.revalue(Scenarios.parallel(FactorIndex.of([DI.id], pricing.factors), -0.04, 0.0, 0.04))[
        :, 0
    ]
    assert pricing.pv == pytest.approx([0.01]) and still == pytest.approx(0.01) and down == pytest.approx(0, abs=1e-9)
    assert up == pytest.approx(100_000 - 107_500 * DISCOUNT * np.exp(-0.04 * TAU), abs=0.1)


def test_it_pays_its_intrinsic_value_on_expiry_and_is_then_gone():
    holding, later = options(notional=3.0), DI.calendar.add(EXPIRY, 1)[()]
    after = evening(IdiMarket({(INDEX, EXPIRY): 107_000.0, (INDEX, later): 107_050.0}), later)
    assert holding.paid(evening(BARE), after).tolist() == [3 * 200, 0]
    assert holding.paid(evening(BARE, EXPIRY), after).tolist() == [0, 0]
    assert np.isnan(holding.paid(evening(BARE), evening(BARE, EXPIRY))).all()  # no index for the day
    pricing = holding.price(evening(BARE, EXPIRY))
    assert not pricing.live.any() and not pricing.pv.any() and not pricing.problems


def test_what_cannot_be_valued_says_why():
    assert "the Gaussian model has no estimate" in options().price(evening(BARE)).problems[0]
    with pytest.raises(RatecoreError, match=r"brl\.idi2003 has no level for 2015-09-25"):
        options(index="brl.idi2003").price(evening(MODELLED))
    with pytest.raises(RatecoreError, match=r"brl\.cdi is a rate"):
        options(index="brl.cdi")
    with pytest.raises(RatecoreError, match=r"the curve usd\.par is in USD"):
        options(market=MARKETS["usd.par"])
