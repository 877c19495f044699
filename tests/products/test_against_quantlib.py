"""QuantLib builds its own schedules and coupons, and is given the same discount factor for every day."""

import numpy as np
import pytest
import QuantLib as ql

from ratecore.conventions.markets import MARKETS, SERIES
from ratecore.market.factors import RiskClass
from ratecore.products.cap import normal_option
from tests.simulated_book import TODAY, bumped, fixings, flat, market_day, quotes, trade, trades_of, valued

BONDS = ql.UnitedStates(ql.UnitedStates.GovernmentBond)
FED = ql.UnitedStates(ql.UnitedStates.FederalReserve)


def date(day):
    return ql.DateParser.parseISO(str(day))


def curve_of(day):
    dates = day.date + np.arange(31 * 366)
    first = date(day.date)
    discounts = day.curve.discount(day.dated.time_to(dates)).tolist()
    return ql.YieldTermStructureHandle(
        ql.DiscountCurve([first + n for n in range(len(dates))], discounts, ql.Actual365Fixed())
    )


def with_fixings(index, ours):
    known = ours.dates < TODAY
    index.addFixings([date(day) for day in ours.dates[known]], ours.values[known].tolist())
    return index


@pytest.fixture(scope="module", autouse=True)
def _today():
    before = ql.Settings.instance().evaluationDate
    ql.Settings.instance().evaluationDate = date(TODAY)
    yield
    ql.IndexManager.instance().clearHistories()
    ql.Settings.instance().evaluationDate = before


@pytest.fixture(scope="module")
def day():
    return market_day(index=fixings())


@pytest.fixture(scope="module")
def curve(day):
    return curve_of(day)


@pytest.fixture(scope="module")
def effr(curve):
    return with_fixings(ql.OvernightIndex("effr", 0, ql.USDCurrency(), FED, ql.Actual360(), curve), fixings())


def schedule(start, maturity, months, calendar=FED, roll=ql.ModifiedFollowing, end_of_month=False):
    period = ql.Period(months, ql.Months)
    return ql.Schedule(
        date(start), date(maturity), period, calendar, roll, roll, ql.DateGeneration.Backward, end_of_month
    )


def treasury(coupon, maturity):
    dates = schedule("2010-01-01", maturity, 6, ql.NullCalendar(), ql.Unadjusted, end_of_month=True)
    basis = ql.ActualActual(ql.ActualActual.ISMA)
    return ql.FixedRateBond(1, 100.0, dates, [coupon], basis, ql.Unadjusted, 100.0, ql.Date(), BONDS)


def npv(leg, curve):
    return ql.CashFlows.npv(leg, curve, False)


@pytest.mark.parametrize("maturity", ["2019-06-30", "2020-02-29", "2024-12-13", "2029-08-15", "2049-05-15"])
def test_a_bond_is_worth_its_dirty_price_at_settlement(day, curve, maturity):
    bond = treasury(0.0275, maturity)
    bond.setPricingEngine(ql.DiscountingBondEngine(curve))
    ours = valued(trades_of(trade("bond", 100, coupon=0.0275, maturity=maturity)), day)
    assert ours.pv[0] == pytest.approx(bond.dirtyPrice(), abs=1e-9)


def test_a_zero(day, curve):
    bond = ql.ZeroCouponBond(1, BONDS, 100.0, date("2026-03-03"), ql.Unadjusted)
    bond.setPricingEngine(ql.DiscountingBondEngine(curve))
    assert valued(trades_of(trade("zero", 100, maturity="2026-03-03")), day).pv[0] == pytest.approx(bond.dirtyPrice())


def test_a_quoted_bond_is_marked_at_its_quote_through_the_z_spread(curve):
    day = market_day(quotes=quotes(("t0", 91.25, 0.0275, "2029-08-15")))
    ours = valued(trades_of(trade("bond", -2e6, coupon=0.0275, maturity="2029-08-15")), day)
    price = ql.BondPrice(91.25, ql.BondPrice.Dirty)
    theirs = ql.BondFunctions.zSpread(
        treasury(0.0275, "2029-08-15"), price, curve.currentLink(), ql.Continuous, ql.Annual
    )
    assert (ours.pv[0], ours.mark[0]) == (pytest.approx(-1_825_000, abs=1e-6), "quote")
    assert ours.own(RiskClass.SPREAD)[0] == pytest.approx(theirs * 365.25 / 365, abs=1e-9)


@pytest.mark.parametrize(
    ("start", "maturity"),
    [
        ("2018-09-20", "2028-09-20"),
        ("2019-06-12", "2021-06-12"),
        ("2020-01-15", "2024-11-30"),
        ("2017-06-12", "2020-06-12"),
    ],
)
def test_a_swap(day, curve, effr, start, maturity):
    swap = ql.OvernightIndexedSwap(
        ql.Swap.Receiver, 1e7, schedule(start, maturity, 12), 0.031, ql.Actual360(), effr, 0.001
    )
    swap.setPricingEngine(ql.DiscountingSwapEngine(curve))
    terms = {"start": start, "maturity": maturity, "coupon": 0.031, "spread": 0.001, "index_series": "usd.effr"}
    assert valued(trades_of(trade("swap", 1e7, **terms)), day).pv[0] == pytest.approx(swap.NPV(), abs=1e-5)


@pytest.mark.parametrize(
    ("start", "maturity"), [("2018-06-11", "2023-06-11"), ("2019-02-28", "2024-08-31"), ("2019-06-14", "2029-06-14")]
)
def test_a_swap_with_legs_of_its_own_and_a_payment_lag(day, curve, effr, start, maturity):
    """The first has a period that has ended and is not yet paid; the second rolls on month ends."""
    half_years, quarters = (schedule(start, maturity, months, end_of_month=True) for months in (6, 3))
    bond_basis = ql.Thirty360(ql.Thirty360.BondBasis)
    fixed = ql.FixedRateLeg(half_years, bond_basis, [1e7], [0.031], paymentCalendar=FED, paymentLag=2)
    floating = ql.OvernightLeg(
        [1e7], quarters, effr, ql.Actual365Fixed(), spreads=[0.001], paymentCalendar=FED, paymentLag=2
    )
    terms = {
        "frequency": 2,
        "day_count": "30/360",
        "float_frequency": 4,
        "float_day_count": "ACT/365",
        "payment_lag": 2,
    }
    swap = trade(
        "swap", 1e7, start=start, maturity=maturity, coupon=0.031, spread=0.001, index_series="usd.effr", **terms
    )
    ours = valued(trades_of(swap), day)
    theirs = npv(fixed, curve) - npv(floating, curve)
    assert ours.pv[0] == pytest.approx(theirs, abs=1e-5)
    down, up = (valued(trades_of(swap), bumped(day, lambda t, s=size: s + 0 * t)).pv[0] for size in (-1e-6, 1e-6))
    assert ours.dv01[0] == pytest.approx((down - up) * 50, rel=1e-7)


def test_sofr_swaps_pay_two_days_late_and_no_sofr_is_published_on_good_friday():
    sofr, friday = SERIES["usd.sofr"], "2026-04-03"
    assert not sofr.calendar.is_business_day(friday) and MARKETS["usd.treasury"].calendar.is_business_day(friday)
    day = market_day(flat(0.04), "2025-04-03", index=fixings("usd.sofr"))
    swap = trade("swap", 1e8, start="2025-04-03", maturity=friday, coupon=0.035, index_series="usd.sofr")
    at_end, at_payment = np.exp(-0.04 * np.array([368, 370]) / 365.25)  # 6 and 8 April
    assert valued(trades_of(swap), day).pv[0] == pytest.approx(1e8 * (1 + 0.035 * 368 / 360 - 1 / at_end) * at_payment)


@pytest.mark.parametrize("start", [None, "2019-05-06"])
def test_a_floater(day, curve, effr, start):
    dates = schedule(start or "2018-01-20", "2022-07-20", 3)
    leg = [*ql.OvernightLeg([1e7], dates, effr, spreads=[0.004]), ql.SimpleCashFlow(1e7, dates[len(dates) - 1])]
    floater = trade("floater", 1e7, start=start, maturity="2022-07-20", spread=0.004, index_series="usd.effr")
    assert valued(trades_of(floater), day).pv[0] == pytest.approx(npv(leg, curve), abs=1e-5)


@pytest.mark.parametrize("start", ["2019-03-01", "2019-09-03"])
def test_a_deposit(day, curve, start):
    end = date("2020-03-02")
    interest = ql.FixedRateCoupon(end, 1e7, 0.025, ql.Actual360(), date(start), end)
    leg = [ql.SimpleCashFlow(-1e7, date(start)), interest, ql.SimpleCashFlow(1e7, end)]
    ours = valued(trades_of(trade("deposit", 1e7, start=start, maturity="2020-03-02", coupon=0.025)), day)
    assert ours.pv[0] == pytest.approx(npv(leg, curve), abs=1e-6)


def test_a_cdi_swap_pays_once_and_compounds_on_business_days():
    day = market_day(flat(0.08), market="brl.di", index=fixings("brl.cdi"))
    curve, calendar = curve_of(day), ql.Brazil()
    cdi = with_fixings(ql.Cdi(curve), fixings("brl.cdi"))
    start, end = date("2018-11-05"), date("2022-01-03")
    fixed = ql.InterestRate(0.09, ql.Business252(calendar), ql.Compounded, ql.Annual).compoundFactor(start, end)
    days = calendar.businessDayList(start, date(TODAY) - 1)
    grown = np.prod([(1 + cdi.fixing(each)) ** (1 / 252) for each in days])
    swap = trade(
        "swap", 1e7, curve="brl.di", start="2018-11-05", maturity="2022-01-03", coupon=0.09, index_series="brl.cdi"
    )
    assert valued(trades_of(swap), day).pv[0] == pytest.approx(1e7 * (fixed * curve.discount(end) - grown), abs=1e-5)


@pytest.mark.parametrize(("sign", "kind"), [(1.0, ql.Option.Call), (-1.0, ql.Option.Put)])
def test_the_normal_formula(sign, kind):
    for forward, strike, deviation in np.random.default_rng(1).uniform((-0.02, -0.02, 0), 0.03, (50, 3)):
        theirs = ql.bachelierBlackFormula(kind, strike, forward, deviation)
        assert normal_option(forward, strike, deviation, sign) == pytest.approx(theirs, abs=1e-15)


@pytest.mark.parametrize("kind", ["cap", "floor"])
def test_caps_and_floors_on_a_compounded_rate(day, curve, effr, kind):
    """QuantLib lets the variance fade until the last fixing, not the period's end; its volatility makes up that day."""
    theirs = 0.0
    for cash_flow in ql.OvernightLeg([1e7], schedule("2019-09-20", "2023-09-20", 3), effr):
        plain = ql.as_overnight_indexed_coupon(cash_flow)
        start, fixed, end = (
            each - date(TODAY) for each in (plain.accrualStartDate(), plain.fixingDates()[-1], plain.date())
        )
        level = 0.007 * np.sqrt((2 * start + end) / (2 * start + fixed))
        surface = ql.ConstantOptionletVolatility(date(TODAY), FED, ql.Following, level, ql.Actual365Fixed(), ql.Normal)
        pricer = ql.BlackCompoundingOvernightIndexedCouponPricer(ql.OptionletVolatilityStructureHandle(surface))
        bounded = ql.CappedFlooredOvernightIndexedCoupon(
            plain, *((0.03,) if kind == "cap" else (ql.nullDouble(), 0.03))
        )
        bounded.setPricer(pricer)
        theirs += abs(bounded.amount() - plain.amount()) * curve.discount(plain.date())
    option = trade(
        kind, 1e7, start="2019-09-20", maturity="2023-09-20", strike=0.03, volatility=0.007, index_series="usd.effr"
    )
    assert valued(trades_of(option), day).pv[0] == pytest.approx(theirs, rel=1e-9)
