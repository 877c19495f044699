"""Exports as desks make them, on the Treasury's prices of February 2016. Trades and issuers are made up.

Values off the curve are QuantLib's on the same discount factors; the others are a quote or a price, with arithmetic.
"""

# ruff: noqa: E501

import datetime as dt
import json
import zipfile
from itertools import pairwise

import numpy as np
import pytest
import QuantLib as ql

from ratecore.pipeline.inputs import Context
from ratecore.steps.curves.history import curve_history
from tests.curve_peers import ql_date
from tests.products.test_against_quantlib import BONDS, FED, curve_of, schedule
from tests.simulated_book import market_day

DAY = "2016-02-23"
HEAD = "as_of,portfolio,id,type,curve,notional,coupon_pct,maturity"
NOTE = "912828M56,bond,usd.treasury,{},2.25,2025-11-15"
OTHER = "912828K74,bond,usd.treasury,10000000,2,2025-08-15"
EXPORTS = {
    "side": ("Side", f"{NOTE.format(1e7)},Buy", f"{OTHER},Sell"),
    "hedged": ("start,index,Pay/Receive", f"{NOTE.format(5e7)},,,", "S,swap,usd.treasury,5e7,2,2025-11-16,2015-11-16,usd.effr,Pay"),
    "borrowing": ("start,Side", "D,deposit,usd.treasury,5e7,0.45,2016-03-22,2016-02-22,Borrow"),
    "corporate": (
        "Price,Issuer,Rating,Day Count",
        "BBB,bond,usd.treasury,1e7,4.5,2025-11-15,98.50,Acme Industries,BBB,30/360",
        "HY,bond,usd.treasury,1e7,6.5,2022-11-15,62.00,Acme Energy,B-,30/360",
    ),
    "unmarked": ("Rating,Cost Price", "HY,bond,usd.treasury,1e7,6.5,2022-11-15,B-,62", "037833AS9,bond,usd.treasury,1e7,3.45,2024-05-06,,"),
    "per_one": ("Price", "X,bond,usd.treasury,1e7,4.5,2025-11-15,0.985"),
    "spread": ("spread_bp", "X,bond,usd.treasury,1e7,4.5,2025-11-15,150"),
    "floater": ("index,start,spread_bp,Price", "F,floater,usd.treasury,1e7,,2021-01-15,usd.effr,2016-01-15,150,99.5"),
    "linker": ("note", "US912810FR42,bond,usd.treasury,1e7,2.375,2025-01-15,"),
    "bund": ("Ccy", f"{NOTE.format(1e7)},USD", "DE0001102382,bond,usd.treasury,1e7,1,2025-08-15,EUR"),
    "callable": ("Call Date,Call Price,vol_bp", "AGENCY-CALL,bond,usd.treasury,1e7,4,2031-02-15,2016-08-15,100,80"),
    "amortising": ("start,Amortisation,Factor", "L,bond,usd.treasury,1e7,4,2026-02-15,2016-02-15,Linear,1.0"),
    "semiannual": ("start,index,Fixed Frequency,Fixed Day Count", "S,swap,usd.treasury,1e8,1.75,2026-02-25,2016-02-25,usd.effr,Semiannual,30/360"),
    "long_first": ("start,First Coupon", "L,bond,usd.treasury,1e7,5,2025-07-15,2015-11-15,2016-07-15"),
    "identifiers": ("note", *(f"{name},bond,usd.treasury,1e7,6,2026-02-15," for name in ("US912810EW46", "912810EW4", "912810ew4"))),
    "cusip_only": ("note", "912828M56,bond,usd.treasury,1e7,,,", "us912828m564,,,1e7,,,", "912796HD4,,,1e7,,,"),
    "lots": ("note", f"{NOTE.format(1e7)},", f"{NOTE.format(5e6)},"),
    "future": ("note", f"{NOTE.format(2e8)},", "RXH6,future,usd.treasury,-80,,2016-03-08,"),
    "hedge": ("note", f"{NOTE.format(1e7)},", "TYH6,future,usd.treasury,-80,,2016-03-21,"),
    "filed": ("note", "037833AK6,,,1e7,,,", "XS0000000009,,,1e7,,,", "US037833AK68,,,1e7,3,,"),
}  # fmt: skip
VENDOR = """Position Date,Book,CUSIP,ISIN,Security Type,Side,Quantity,Currency,Coupon,Maturity Date,Frequency,Day Count,Price,Issuer,Rating,Trader
02/23/2016,vendor,912828M56,US912828M564,US GOVERNMENT,Buy,10000000,USD,2.25,11/15/2025,2,ACT/ACT,104.5,US Treasury,AA+,"O'Neil, ""J"
"""
SECURITIES = """security_id,type,currency,coupon_pct,maturity,call_date
US037833AK68,Corporate,USD,2.4,2023-05-03,
XS0000000009,bond,USD,5,2030-01-15,2020-01-15
"""
PRICES = "date,security_id,clean_price\n2016-02-16,037833ak6,98\n2016-02-24,037833AK6,97\n"


@pytest.fixture(scope="module")
def desk(make_desk, data):
    desk = make_desk()
    desk.configure("[deadlines]\nenabled = false\n")
    files = [desk.write("vendor.csv", VENDOR)]
    for name, (more, *rows) in EXPORTS.items():
        files.append(
            desk.write(f"{name}.csv", "\n".join([f"{HEAD},{more}", *(f"{DAY},{name},{row}" for row in rows), ""]))
        )
    desk.ingest(*files)  # before anything is known of their securities
    with zipfile.ZipFile(data / "us" / "treasury_prices_2010_2016.zip") as prices:
        days = [desk.write(name, prices.read(name)) for name in sorted(prices.namelist())[-8:]]
    fixings = [
        line
        for line in (data / "us" / "DFF.csv").read_text().splitlines()
        if line[:4] in ("2015", "2016") or line[0].isalpha()
    ]
    desk.ingest(
        *days,
        desk.write("DFF.csv", "\n".join([*fixings, ""])),
        desk.write("terms.csv", SECURITIES),
        desk.write("marks.csv", PRICES),
    )
    desk.compute("curves", "risk")
    return desk


@pytest.fixture(scope="module")
def curve(desk):
    before, day = ql.Settings.instance().evaluationDate, np.datetime64(DAY)
    ql.Settings.instance().evaluationDate = ql_date(day)
    with desk.workspace.store.snapshot() as store:
        ours = curve_history(Context(desk.workspace.settings, store), "usd.treasury").between(day, day).at(0)
    yield curve_of(market_day(ours, day))
    ql.Settings.instance().evaluationDate = before


def valued(desk, portfolio, date=DAY):
    return desk.sql("FROM valuations WHERE portfolio = ? AND date = ? ORDER BY id", portfolio, date).set_index("id")


def total(desk, portfolio, date=DAY):
    return desk.sql("FROM portfolio_totals WHERE portfolio = ? AND date = ?", portfolio, date).iloc[0]


def quote(desk, cusip):
    return desk.rows("SELECT dirty_price FROM bond_quotes WHERE id = ? AND date = ?", cusip, DAY)[0][0]


def test_directions(desk):
    assert total(desk, "side").pv == pytest.approx(1e5 * (quote(desk, "912828M56") - quote(desk, "912828K74")))
    assert total(desk, "side").pv == pytest.approx(285_611, abs=1)
    assert abs(total(desk, "hedged").dv01) < 0.02 * valued(desk, "hedged").dv01["912828M56"]
    # 29 days at 0.45% are owed in 28, and the Treasury published 0.28% for one month.
    owed = 5e7 * (1 + 0.0045 * 29 / 360)
    assert total(desk, "borrowing").pv == pytest.approx(-owed / (1 + 0.0028 * 28 / 365), abs=1500)


def test_a_price_marks_a_bond_through_a_spread_that_then_stays(desk):
    today, later = valued(desk, "corporate"), valued(desk, "corporate", "2016-02-24")
    accrued = 1e5 * np.array([4.5, 6.5]) * 99 / 360  # 15 November to 24 February
    assert today.accrued.tolist() == pytest.approx(accrued)
    assert today.pv.tolist() == pytest.approx(np.add([9_850_000, 6_200_000], accrued))
    assert today.dv01.tolist() == pytest.approx([7_817, 3_197], abs=2)
    assert later.spread.tolist() == pytest.approx(today.spread.tolist(), abs=1e-12) and (later.pv != today.pv).all()
    assert set(later.mark + later.status + later.mark_date.astype(str)) == {f"position_priceok{DAY}"}


def test_a_floater_is_marked_at_its_price_with_the_interest_that_it_has_accrued(desk):
    rates = dict(desk.rows("SELECT date, value FROM fixings"))
    days = FED.businessDayList(ql.Date(15, 1, 2016), ql.Date(23, 2, 2016))
    growth = np.prod([1 + rates[a.to_date()] * (b - a) / 360 for a, b in pairwise(days)])
    assert total(desk, "floater").pv == pytest.approx(1e7 * (0.995 + growth - 1 + 0.015 * 39 / 360), abs=1e-4)


def test_what_may_be_another_issuers_or_priced_per_one_does_not_pass_as_sound(desk):
    assert valued(desk, "unmarked").status.tolist() == ["unmarked"] * 2 and total(desk, "unmarked").status == "unmarked"
    assert "Is it per 100" in valued(desk, "per_one").message["X"] and total(desk, "per_one").status == "questioned"


def test_what_cannot_be_valued_is_named_and_the_rest_is_valued(desk):
    assert "no index ratio" in valued(desk, "linker").message.iloc[0]
    for portfolio, name, reason in (("bund", "DE0001102382", "currency is EUR"), ("future", "RXH6", "type future")):
        assert reason in valued(desk, portfolio).message[name]
        assert (total(desk, portfolio).status, total(desk, portfolio).currency) == ("incomplete", "USD")
    assert total(desk, "future").pv == pytest.approx(2e6 * quote(desk, "912828M56"))


def test_identifiers_find_their_quote_and_its_terms(desk):
    assert valued(desk, "identifiers").pv.tolist() == pytest.approx([13_899_210] * 3, abs=1)
    note = quote(desk, "912828M56")
    assert valued(desk, "cusip_only").pv.tolist() == pytest.approx(
        [1e5 * quote(desk, "912796HD4"), 1e5 * note, 1e5 * note]
    )
    assert (total(desk, "lots").pv, total(desk, "vendor").pv) == pytest.approx((1.5e5 * note, 1e5 * note))
    assert valued(desk, "vendor").mark.tolist() == ["quote"]
    assert desk.rows("SELECT name, value FROM position_tags WHERE portfolio = 'vendor'") == [("Trader", "O'Neil, \"J")]


def test_a_securities_file_gives_terms_and_a_prices_file_marks_without_moving_the_curve(desk):
    old, new = valued(desk, "filed").loc["037833AK6"], valued(desk, "filed", "2016-02-24")
    assert (old.mark, old.status, str(old.mark_date.date())) == ("prices_file", "stale_price", "2016-02-16")
    assert new.pv["037833AK6"] == pytest.approx(1e5 * (97 + 2.4 * 112 / 360)) and new.status["037833AK6"] == "ok"
    assert "no vol_bp" in new.message["XS0000000009"] and "in the securities file 0.024" in new.message["US037833AK68"]
    assert desk.rows("SELECT count(*) FROM fit_errors WHERE id LIKE '%037833%'") == [(0,)]


def test_schedules_agree_with_quantlib(desk, curve):
    icma, engine = ql.ActualActual(ql.ActualActual.ISMA), ql.DiscountingBondEngine(curve)
    dates = schedule("2016-02-15", "2026-02-15", 6, ql.NullCalendar(), ql.Unadjusted)
    loan = ql.Bond(
        1, BONDS, dates[0], ql.FixedRateLeg(dates, icma, [1e7 - 5e5 * n for n in range(20)], [0.04], ql.Unadjusted)
    )
    odd = ql.Schedule(ql.Date(15, 11, 2015), ql.Date(15, 7, 2025), ql.Period("6M"), ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, False, ql.Date(15, 7, 2016))  # fmt: skip
    long_first = ql.FixedRateBond(1, 1e7, odd, [0.05], icma, ql.Unadjusted, 100.0, ql.Date(), BONDS)
    for name, bond in (("amortising", loan), ("long_first", long_first)):
        bond.setPricingEngine(engine)
        ours = valued(desk, name).iloc[0]
        assert (ours.pv, ours.accrued) == pytest.approx((bond.settlementValue(), 1e5 * bond.accruedAmount()), abs=1e-4)
        price = ql.BondPrice(bond.cleanPrice(), ql.BondPrice.Clean)
        rate = ql.InterestRate(bond.bondYield(price, icma, ql.Compounded, 2, ql.Date(), 1e-13), icma, ql.Compounded, 2)
        theirs = rate.rate(), ql.BondFunctions.duration(bond, rate), ql.BondFunctions.convexity(bond, rate)
        assert (ours["yield"], ours.modified_duration, ours.convexity) == pytest.approx(theirs, rel=1e-8)
    fixed = ql.FixedRateLeg(
        schedule("2016-02-25", "2026-02-25", 6), ql.Thirty360(ql.Thirty360.BondBasis), [1e8], [0.0175]
    )
    floating = 1e8 * (curve.discount(ql.Date(25, 2, 2016)) - curve.discount(ql.Date(25, 2, 2026)))
    assert total(desk, "semiannual").pv == pytest.approx(ql.CashFlows.npv(fixed, curve, False) - floating, abs=1e-4)


def test_a_stated_spread_discounts_a_bond_that_has_no_price(desk, curve):
    dates = schedule("2015-11-15", "2025-11-15", 6, ql.NullCalendar(), ql.Unadjusted)
    bond = ql.FixedRateBond(
        1, 100, dates, [0.045], ql.ActualActual(ql.ActualActual.ISMA), ql.Unadjusted, 100, ql.Date(), BONDS
    )
    wider = ql.ZeroSpreadedTermStructure(curve, ql.QuoteHandle(ql.SimpleQuote(0.015 * 365 / 365.25)))
    bond.setPricingEngine(ql.DiscountingBondEngine(ql.YieldTermStructureHandle(wider)))
    assert total(desk, "spread").pv == pytest.approx(1e5 * bond.dirtyPrice(), abs=1e-3)


def test_what_if_and_inspect_read_as_ingest_does_and_store_nothing(desk):
    runs, file = (
        desk.rows("SELECT count(*) FROM runs"),
        desk.write("sale.csv", "ISIN,Quantity,Side\nUS912828M564,5e6,Sell\n"),
    )
    reply = desk.cli("what-if", file, "--portfolio", "lots", "--date", DAY)
    assert reply.exit_code == 0 and f"{-5e4 * quote(desk, '912828M56'):,.0f}"[:-2] in reply.stdout
    (row,) = json.loads(desk.cli("inspect", file, "--portfolio", "p", "--date", DAY, "--format", "json").stdout)
    assert (row["type"], row["curve"], row["notional"], row["coupon"]) == ("bond", "usd.treasury", -5e6, 0.0225)
    assert desk.cli("inspect", file).exit_code == 1 and desk.rows("SELECT count(*) FROM runs") == runs


def test_the_feds_holdings_and_ishares_are_read_as_they_are(make_desk, data):
    desk, funds = make_desk(), data / "funds"
    rates = "".join(
        f"{day},usd.par,{rate},{rate},{rate}\n"
        for day, rate in (("2022-02-16", 2), ("2025-12-17", 4), ("2026-11-05", 4.7))
    )
    desk.ingest(desk.write("simulated.csv", f"date,curve,3M,5Y,30Y\n{rates}"))
    (soma,) = desk.ingest(funds / "soma_holdings_2022-02-16.csv", portfolio="soma").accepted
    assert "652 positions not valued" in soma.notes and "mortgage_bond" in soma.notes
    desk.ingest(funds / "IEF_holdings_2026-11-05.csv", portfolio="ief", date=dt.date(2026, 11, 5))
    desk.ingest(funds / "LQD_holdings.csv.gz", portfolio="lqd", date=dt.date(2025, 12, 17))
    for day in ("2022-02-16", "2025-12-17", "2026-11-05"):
        desk.compute("curves", "risk", first=day, last=day)
    assert valued(desk, "soma", "2022-02-16").groupby(["type", "status"]).size().to_dict() == {
        ("bond", "ok"): 322,
        ("bond", "unmarked"): 6,  # the agencies'
        ("floater", "not_valued"): 8,
        ("inflation_linked_bond", "missing_curve"): 48,
        ("mortgage_bond", "not_valued"): 652,
        ("zero", "ok"): 39,  # and one that matures by settlement
    }
    theirs = """SELECT pv / replace(value, ',', '')::DOUBLE AS ratio, status FROM valuations JOIN position_tags USING (portfolio, id)
                WHERE date = as_of AND portfolio = ? AND name = 'Market Value'"""
    ief, lqd = desk.sql(theirs, "ief"), desk.sql(theirs, "lqd")
    # Prices and coupons have two decimals, and IEF's date is that to which it accrues: a day before we do.
    assert len(ief) == 19 and set(ief.status) == {"ok"} and (abs(ief.ratio - 1) < 2.5e-4).all()
    # LQD's date is the one that its accrued interest implies. It does not say which first coupons are long.
    # Eighteen bonds have FRN in their names, and no index.
    assert len(lqd) == 3004 and lqd.ratio.isna().sum() == 18 and (abs(lqd.ratio - 1) < 2.5e-4).mean() > 0.95


def test_a_bond_with_a_call_date_is_priced_to_its_call(desk):
    """QuantLib's tree gave 10,173,705 and 566 on a curve without bills, whose six-month rate is 13 bp higher."""
    bond = valued(desk, "callable").loc["AGENCY-CALL"]
    assert (bond.type, bond.status, bond.mark) == ("callable_bond", "ok", "hull_white")
    assert bond.pv == pytest.approx(10_173_705 + 13 * 480, abs=1_500) and bond.dv01 == pytest.approx(566, rel=0.1)


def test_a_treasury_future_is_known_by_its_code_and_hedges(desk):
    future = valued(desk, "hedge").loc["TYH6"]
    assert (future.type, future.status) == ("bond_future", "ok")
    assert future.dv01 == pytest.approx(-80 * 1000 * future.futures_price * 6.0e-4, rel=0.08)  # a note of 6.5 years
