from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

from ratecore.conventions.bonds import accrued_interest, bond_flows, complete_prices
from ratecore.conventions.dates import as_dates, month_end
from ratecore.conventions.markets import MARKETS
from tests.curve_peers import ql_date, ql_treasury, treasury_days

TREASURY = MARKETS["usd.treasury"]
ICMA = ql.ActualActual(ql.ActualActual.ISMA)


def assert_agrees_with_quantlib(dates, coupons, maturities, yields):
    clean, dirty = complete_prices(TREASURY, dates, coupons, maturities, yields=yields)
    expected = []
    for date, coupon, maturity, rate in np.broadcast(dates, coupons, maturities, yields):
        bond = ql_treasury(date, coupon, maturity)
        settlement = bond.settlementDate(ql_date(date))
        price = bond.dirtyPrice(rate, ICMA, ql.Compounded, ql.Semiannual, settlement)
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
        assert_agrees_with_quantlib(date, quotes.coupon, quotes.maturity, 0.025)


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
    assert accrued_interest(replace(TREASURY, day_count="30/360"), "2020-03-16", 0.036, "2030-02-15") == pytest.approx(
        0.32
    )
    flows = bond_flows(replace(TREASURY, day_count="ACT/360"), "2020-03-16", 0.036, "2021-02-15")
    assert flows.amount == pytest.approx([1.82, 101.84])


def test_a_schedule_keeps_to_month_ends():
    flows = bond_flows(TREASURY, "2023-12-11", 0.04, "2025-02-28")
    assert flows.date.astype(str).tolist() == ["2024-02-29", "2024-08-31", "2025-02-28"]


def test_no_rows():
    clean, dirty = complete_prices(TREASURY, as_dates([]), [], as_dates([]), clean=[])
    assert len(clean) == len(dirty) == 0
