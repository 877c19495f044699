from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

from ratecore.conventions import yields
from ratecore.conventions.bonds import Bonds
from ratecore.conventions.dates import add_months, as_dates, date_in_month, month_end
from ratecore.conventions.day_counts import year_fraction
from ratecore.conventions.markets import MARKETS, Market
from tests.curve_peers import ql_date, ql_treasury, treasury_days

TREASURY = MARKETS["usd.treasury"]
ICMA = ql.ActualActual(ql.ActualActual.ISMA)


def complete_prices(market, date, coupon, maturity, **quotes):
    coupon = np.broadcast_arrays(coupon, as_dates(maturity), *quotes.values())[0]
    return yields.complete_prices(Bonds.of(market, coupon, maturity), date, **quotes)


def bond_flows(market, date, *terms):
    bonds = Bonds.of(market, *terms)
    settlement = bonds.settlement(date)
    flows = bonds.flows(settlement)
    return SimpleNamespace(
        **vars(flows), amount=flows.amounts(settlement), accrued=bonds.accrued(date), settlement=settlement
    )


def assert_agrees_with_quantlib(dates, coupons, maturities, rates):
    clean, dirty = complete_prices(TREASURY, dates, coupons, maturities, yields=rates)
    expected = []
    for date, coupon, maturity, rate in np.broadcast(dates, coupons, maturities, rates):
        bond = ql_treasury(date, coupon, maturity)
        settlement = bond.settlementDate(ql_date(date))
        is_last = bond.nextCashFlowDate(settlement) == bond.maturityDate()
        price = bond.dirtyPrice(rate, ICMA, ql.Simple if is_last else ql.Compounded, ql.Semiannual, settlement)
        expected.append((bond.accruedAmount(settlement), price))
    assert np.column_stack([dirty - clean, dirty]) == pytest.approx(np.array(expected), abs=1e-9)


def test_simulated_treasuries_agree_with_quantlib():
    random = np.random.default_rng(3)
    dates = TREASURY.calendar.following(as_dates("2005-01-01") + random.integers(0, 7000, 400))
    maturities = dates + random.integers(10, 11000, 400)
    maturities[::2] = month_end(maturities[::2])
    assert_agrees_with_quantlib(dates, random.uniform(0, 0.1, 400), maturities, random.uniform(-0.01, 0.12, 400))


def test_real_treasuries_agree_with_quantlib(data):
    for date, quotes in treasury_days(data, every=300):
        assert_agrees_with_quantlib(date, quotes.bonds.coupon, quotes.bonds.maturity, 0.025)


def test_ltn_and_ntn_f_prices_follow_from_their_yields(data):
    rows = pd.read_csv(data / "br" / "federal_bonds_2020_2025.csv.gz")
    _, dirty = complete_prices(
        MARKETS["brl.gov"],
        rows["date"].tolist(),
        rows["coupon_pct"] / 100,
        rows["maturity"].tolist(),
        yields=rows["yield_pct"] / 100,
    )
    assert rows["date"].nunique() == 1308
    assert np.abs(dirty - rows["dirty_price"].to_numpy()).max() < 1e-6


def test_tes_prices_follow_from_their_yields(data):
    rows = pd.read_csv(data / "co" / "tes_prices_2026-08-14.csv")
    clean, _ = complete_prices(
        MARKETS["cop.tes"],
        "2026-08-14",
        rows["coupon_pct"] / 100,
        rows["maturity"].tolist(),
        yields=rows["yield_pct"] / 100,
    )
    assert clean == pytest.approx(rows["clean_price"].to_numpy(), abs=0.002)


def test_an_ltn_is_discounted_over_business_days():
    _, dirty = complete_prices(MARKETS["brl.gov"], "2023-12-01", 0, "2025-01-01", yields=0.1)
    assert dirty == pytest.approx([100 / 1.1 ** (274 / 252)])


def test_each_row_uses_the_first_quote_that_it_has():
    accrued = 2 * 31 / 182  # 15 February to settlement on 17 March 2020
    nan = np.nan
    clean, dirty = complete_prices(
        TREASURY,
        "2020-03-16",
        0.04,
        "2030-02-15",
        clean=[90, 99, nan, nan],
        dirty=[101, nan, nan, nan],
        yields=[0, 0, nan, -3],
    )
    assert dirty == pytest.approx([101, 99 + accrued, nan, nan], nan_ok=True)
    assert clean == pytest.approx([101 - accrued, 99, nan, nan], nan_ok=True)


def test_a_short_first_coupon_accrues_from_issue():
    flows = bond_flows(TREASURY, "2020-03-16", 0.04, "2021-02-15", "2020-03-02")
    assert flows.accrued == pytest.approx([2 * 15 / 182])
    assert flows.amount == pytest.approx([2 * 166 / 182, 102])


def test_a_when_issued_trade_settles_at_issue():
    flows = bond_flows(TREASURY, "2020-02-10", 0.04, "2021-02-15", "2020-02-15")
    assert (str(flows.settlement[0]), flows.accrued[0], flows.amount.tolist()) == ("2020-02-15", 0, [2, 102])


def test_a_coupon_on_the_settlement_date_goes_to_the_seller():
    flows = bond_flows(TREASURY, "2019-08-14", [0.04, 0.04, 0], ["2020-02-15", "2019-08-15", "2029-08-15"])
    assert (flows.bond.tolist(), flows.amount.tolist(), flows.accrued.tolist()) == ([0, 2], [102, 100], [0, 0, 0])


def test_other_day_counts():
    assert bond_flows(
        replace(TREASURY, day_count="30/360"), "2020-03-16", 0.036, "2030-02-15"
    ).accrued == pytest.approx(0.32)
    flows = bond_flows(replace(TREASURY, day_count="ACT/360"), "2020-03-16", 0.036, "2021-02-15")
    assert flows.amount == pytest.approx([1.82, 101.84])


def test_a_schedule_keeps_to_month_ends():
    flows = bond_flows(TREASURY, "2023-12-11", 0.04, "2025-02-28")
    assert flows.date.astype(str).tolist() == ["2024-02-29", "2024-08-31", "2025-02-28"]


def test_no_rows():
    clean, dirty = complete_prices(TREASURY, as_dates([]), [], as_dates([]), clean=[])
    assert len(clean) == len(dirty) == 0


DAY_COUNTS = {
    "ACT/ACT": ICMA,
    "ACT/ACT ISDA": ql.ActualActual(ql.ActualActual.ISDA),
    "ACT/360": ql.Actual360(),
    "30A/360": ql.Thirty360(ql.Thirty360.BondBasis),
    "30U/360": ql.Thirty360(ql.Thirty360.USA),
    "30E/360": ql.Thirty360(ql.Thirty360.European),
}


def test_odd_first_and_last_coupons_agree_with_quantlib_under_any_frequency_and_day_count():
    random, count = np.random.default_rng(11), 300
    frequency, day_count = random.choice([1, 2, 4, 12], count), random.choice(list(DAY_COUNTS), count).astype(object)
    first = date_in_month(random.integers(600, 640, count), random.integers(1, 28, count))
    last = add_months(first, 12 // frequency * random.integers(1, 9, count))
    dated, maturity = (day + way * random.integers(5, 640 // frequency) for day, way in ((first, -1), (last, 1)))
    today = dated + (random.random(count) * (maturity - dated).astype(int)).astype(int)
    terms = {"first_coupon": first, "last_coupon": last, "frequency": frequency, "day_count": day_count}
    bonds = Bonds.of(Market("any", "USD"), 0.06, maturity, dated, **terms)
    flows, accrued = bonds.flows(today), bonds.accrued(today)
    for row in range(count):
        start, end, one, other = (ql_date(each[row]) for each in (dated, maturity, first, last))
        period, rule = ql.Period(12 // int(frequency[row]), ql.Months), ql.DateGeneration.Backward
        dates = ql.Schedule(
            start, end, period, ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted, rule, False, one, other
        )
        bond, day = (
            ql.FixedRateBond(0, 100.0, dates, [0.06], DAY_COUNTS[day_count[row]], ql.Unadjusted),
            ql_date(today[row]),
        )
        theirs = [(each.date().ISO(), each.amount()) for each in bond.cashflows()[:-1] if each.date() > day]
        own = flows.bond == row
        assert flows.date[own].astype(str).tolist() == [date for date, _ in theirs]
        assert flows.interest[own] == pytest.approx([amount for _, amount in theirs], abs=1e-10), row
        assert accrued[row] == pytest.approx(bond.accruedAmount(day), abs=1e-10), row


@pytest.mark.parametrize(
    ("name", "basis"),
    [
        ("30U/360", ql.Thirty360(ql.Thirty360.USA)),
        ("30A/360", ql.Thirty360(ql.Thirty360.BondBasis)),
        ("30E/360", ql.Thirty360(ql.Thirty360.European)),
        ("30E/360 ISDA", ql.Thirty360(ql.Thirty360.German)),
        ("ACT/ACT ISDA", ql.ActualActual(ql.ActualActual.ISDA)),
    ],
)
def test_day_counts_agree_with_quantlib_between_all_days_near_a_months_end(name, basis):
    days = np.unique(month_end(add_months("2023-01-01", np.arange(16)))[:, None] - np.arange(-1, 3))
    start, end = (days[each] for each in np.triu_indices(len(days), 1))
    theirs = [basis.yearFraction(ql_date(first), ql_date(last)) for first, last in zip(start, end, strict=True)]
    assert year_fraction(name, start, end) == pytest.approx(theirs, abs=1e-12)


def test_a_gilt_goes_ex_dividend_as_in_the_debt_management_offices_example():
    _, dirty = complete_prices(
        MARKETS["gbp.gilt"], ["1999-05-25", "1999-05-26"], [0.08] * 2, "2015-12-07", yields=0.04445
    )
    assert dirty == pytest.approx([145.047301, 141.070132], abs=5e-7)


def test_a_bund_with_a_long_first_coupon_and_an_oat_are_as_published():
    bonds = Bonds.of(
        MARKETS["eur.aaa"],
        [0.021, 0.03],
        ["2029-11-15", "2034-11-25"],
        ["2022-10-20", None],
        first_coupon=["2023-11-15", None],
    )
    traded = as_dates(["2023-10-31", "2024-06-12"])
    assert bonds.accrued(traded) == pytest.approx([2.174795, 1.655738], abs=5e-7)
    figures = analytics(bonds, traded, np.array([97.04, 101]))
    assert abs(figures["yield"][0] - 0.026367) < 5e-7 and abs(figures["yield"][1] - 0.02886581) < 5e-9


def analytics(bonds, traded, clean):
    prices = yields.PriceYield.of(bonds, bonds.flows(bonds.settlement(traded)), traded)
    return prices.analytics(clean + bonds.accrued(traded), bonds.coupon)


def test_a_japanese_yield_is_simple():
    bonds = Bonds.of(MARKETS["jpy.gov"], 0.008, "2034-03-20")
    assert analytics(bonds, "2024-03-18", 97.5)["yield"] == pytest.approx(
        (0.8 + 2.5 / (10 + 1 / 365)) / 97.5, abs=1e-12
    )


@pytest.mark.parametrize("market", MARKETS)
def test_yields_invert_prices_and_their_derivatives_are_those_of_a_bump(market):
    random, traded = np.random.default_rng(5), np.datetime64("2024-03-12")
    bonds = Bonds.of(MARKETS[market], random.integers(0, 9, 200) / 80, traded + random.integers(3, 110, 200) ** 2)
    rates, bump = random.uniform(-0.01, 0.3, 200), 1e-5
    down, (clean, price), up = (yields.complete_prices(bonds, traded, yields=rates + each) for each in (-bump, 0, bump))
    figures = analytics(bonds, traded, clean)
    assert figures["yield"] == pytest.approx(rates, abs=1e-8)
    assert figures["modified_duration"] == pytest.approx((down[1] - up[1]) / (2 * bump * price), rel=1e-6)
    assert figures["convexity"] == pytest.approx((down[1] + up[1] - 2 * price) / bump**2 / price, rel=1e-4, abs=1e-4)
