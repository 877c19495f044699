from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from ratecore.conventions.markets import MARKETS, SERIES
from ratecore.curves.curve import ParametricCurve
from ratecore.errors import RatecoreError
from ratecore.market.factors import FactorIndex
from ratecore.market.real_rates import RealRate, RealRatesId
from ratecore.market.scenarios import Scenarios
from ratecore.models.real_rate.options import Payoff, monte_carlo
from ratecore.models.real_rate.series import PAPER, Monthly, due_on
from tests.simulated_book import pricer_of
from tests.standalone import Given, market_of

MARKET = MARKETS["cop.tes"]
FLAT = ParametricCurve((np.log(1.1256), 0.0, 0.0), (3.7,))
KINDS = ("real_rate_cap", "real_rate_floor", "real_rate_collar")
HISTORY = Monthly(np.arange("2003-05", "2003-10", dtype="datetime64[M]"), np.array([0.02, 0.01, 0.005, 0.09, 0.01]))


def real_rate(date, series="cop.dtf", rates=HISTORY, **changes):
    due = partial(due_on, nominal=SERIES[series], indices=[])
    known = rates.where(due(rates.months) <= np.datetime64(date))
    return replace(RealRate(series, known, due(known.months), due, PAPER), **changes)


def evening(date, offered=(), **terms):
    others = {RealRatesId("COP"): offered or (real_rate(date, **terms),)}
    return market_of(Given(np.datetime64(date), MARKET, FLAT, others=others))


def moved(pricing, rates=0.0, surprise=0.0):
    scenario = Scenarios.parallel(FactorIndex.of([MARKET.id], pricing.factors), rates)
    scenario.moves[:, -1] = surprise
    return pricing.revalue(scenario)[0, 0]


def holding(kind="real_rate_cap", **terms):
    usual = {
        "id": ["a"],
        "type": kind,
        "curve": MARKET.id,
        "notional": 4000,
        "start": "2003-07-31",
        "maturity": "2007-07-31",
        "strike": 0.06,
    }
    return pricer_of("2003-07-31", **usual | terms)


@pytest.mark.parametrize(
    ("kind", "payoff"), [*zip(KINDS, [Payoff(cap=0.06), Payoff(floor=0.06), Payoff(0.06, 0.02)], strict=True)]
)
def test_a_new_contract_is_worth_its_simulation(kind, payoff):
    (quote,) = monte_carlo([payoff], PAPER, 0.005, 1.1256 ** (-np.arange(1, 49) / 12), paths=40_000)
    pv = holding(kind, floor_strike=0.02).price(evening("2003-07-31")).pv[0]
    assert pv == pytest.approx(4000 * quote.net.value, abs=3 * 4000 * quote.net.std_error)


def test_a_short_position_mirrors_a_long_one_and_a_fund_limits_both():
    pv = holding(id=list("abc"), notional=[4000, 4000, -4000], fund=[np.nan, 50, 50]).price(evening("2003-07-31")).pv
    assert pv[0] > 200
    assert 49 < pv[1] == -pv[2] <= 50.01


def test_a_fixed_payment_waits_for_its_date_and_then_leaves_as_cash():
    cap = holding(start="2003-08-18", maturity="2003-09-18")
    amount = 4000 * ((1.09 / 1.06) ** (1 / 12) - 1)  # on August's rate
    before, after = evening("2003-09-17"), evening("2003-09-18")
    pricing = cap.price(before)
    assert pricing.pv[0] == pytest.approx(amount / 1.1256 ** (1 / 365))
    assert moved(pricing, surprise=0.05) == pytest.approx(pricing.pv[0])
    assert cap.paid(before, after)[0] == pytest.approx(amount)
    assert (cap.price(after).live[0], cap.price(after).pv[0]) == (False, 0)


def test_a_payment_waits_for_a_late_publication():
    cap, late = holding(maturity="2003-08-31"), partial(evening, series="cop.dtf_monthly")
    assert cap.price(late("2003-08-31")).live[0]
    assert cap.paid(late("2003-08-29"), late("2003-08-31"))[0] == 0
    assert cap.paid(late("2003-08-31"), late("2003-09-01"))[0] == pytest.approx(4000 * ((1.09 / 1.06) ** (1 / 12) - 1))


def test_a_short_last_period_pays_pro_rata():
    cap = holding(start="2003-09-01", maturity="2003-09-16")
    paid = cap.paid(evening("2003-09-15"), evening("2003-09-16"))[0]
    assert paid == pytest.approx(15 / 30 * 4000 * ((1.09 / 1.06) ** (1 / 12) - 1))


def test_the_factor_is_the_surprise_and_explains_the_change_in_value():
    cap = holding(start="2003-08-31")
    before, after = cap.price(evening("2003-08-30")), cap.price(evening("2003-08-31"))
    (factor,) = after.factors
    assert str(factor.dates[-1]) == "2003-08-31"
    assert factor.moves[-1] == pytest.approx(0.09 - (0.005 + 0.245 * 0.058))
    explained = moved(before, surprise=factor.moves[-1])
    assert explained - before.pv[0] == pytest.approx(after.pv[0] - before.pv[0], rel=0.15)  # the rest is time decay


def test_rates_move_the_value_through_discounting():
    pricing = holding(maturity="2003-08-31").price(evening("2003-07-31"))
    assert moved(pricing, rates=0.01) == pytest.approx(pricing.pv[0] * np.exp(-0.01 * 31 / 365))


def test_what_cannot_be_valued_says_why():
    pricing = holding(id=["a", "b"], start="2003-01-31", maturity=["2003-06-30", "2007-07-31"]).price(
        evening("2003-07-31", process=None, problem="no estimate")
    )
    assert (pricing.problems, pricing.live.tolist()) == ({1: "no estimate"}, [False, True])
    gap = evening("2003-10-01", rates=HISTORY.where(HISTORY.months != np.datetime64("2003-08")))
    assert holding(start="2003-08-18").price(gap).problems == {}
    assert np.isnan(holding(start="2003-08-18").paid(evening("2003-09-17"), gap)[0])
    with pytest.raises(RatecoreError, match=r"no real rate is defined for cop\.tib"):
        holding(index_series="cop.tib").price(evening("2003-07-31"))
    with pytest.raises(RatecoreError, match=r"units of cop\.uvr"):
        holding(curve="cop.tes_uvr")


def test_a_contract_keeps_the_series_that_it_started_on():
    months = np.arange("2003-05", "2004-03", dtype="datetime64[M]")
    stopped = real_rate("2004-03-15", process=None, problem="it stopped")
    going = real_rate("2004-03-15", "cop.dtf_monthly", Monthly(months, np.full(10, 0.02)))
    day = evening("2004-03-15", (stopped, going))
    pricing = holding(id=["old", "new"], start=["2003-07-31", "2004-02-29"]).price(day)
    assert pricing.problems == {0: "it stopped"}
    assert pricing.mark[1] == "ou_smm on cop.dtf_monthly"
    assert holding(index_series="cop.dtf_monthly").price(day).pv[0] == pricing.pv[1] > 0
