"""Treasury futures, straddles and agency callables against real prices."""

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

from ratecore.conventions.futures import CONTRACTS
from ratecore.pipeline.inputs import Context
from ratecore.steps.curves.history import curve_history
from tests import option_books as books
from tests.products.test_against_quantlib import curve_of, date, schedule
from tests.simulated_book import market_day

DAY = "2025-02-26"


@pytest.mark.parametrize(
    ("contract", "coupon", "maturity", "published"),
    [
        ("ZT", 0.015, "2010-10-31", 0.9229),
        ("ZF", 0.0275, "2013-10-31", 0.8653),
        ("ZN", 0.0375, "2018-11-15", 0.8357),
        ("ZB", 0.045, "2038-05-15", 0.7943),
    ],
)
def test_conversion_factors_are_those_that_cme_published_for_december_2008(contract, coupon, maturity, published):
    assert (
        CONTRACTS[contract].conversion_factors(np.datetime64("2008-12-01"), coupon, np.datetime64(maturity))
        == published
    )


@pytest.fixture(scope="module")
def basket(data):
    bonds = pd.read_excel(data / "futures" / "fut_bond_data_FVM5_2025-02-25.xlsx", "bonds", engine="calamine")
    return bonds.assign(security_id=bonds["ticker"].str[:8], start=bonds["maturity"] - pd.DateOffset(years=5))


@pytest.fixture(scope="module")
def callables(data):
    sheets = pd.read_excel(data / "vol" / "callable_bonds_2025-02-13.xlsx", None, index_col=0, engine="calamine")
    return pd.concat([sheets["info"], sheets["quotes"].drop("Date Quoted")]).T.set_index("CUSIP")


@pytest.fixture(scope="module")
def desk(make_desk, data, basket, callables):
    desk = make_desk()
    desk.configure("[risk.stress.shifts.up]\nrates_bp = 400")
    agencies = {
        "as_of": "2025-02-13",
        "portfolio": "agencies",
        "notional": 100,
        "type": "Callable",
        "coupon_pct": 100 * callables["Cpn Rate"],
        "maturity": callables["Date Matures"],
        "call_date": callables["Date Next Call"],
        "call_frequency": "quarterly",
        "clean_price": callables["Clean Price"],
        "vol_bp": callables["Implied Vol"] * callables["YTM Maturity"],  # the file's is lognormal
    }
    frames = {
        "securities": basket[["security_id", "maturity", "start"]].assign(coupon_pct=basket["cpn"], type="bond"),
        "prices": pd.DataFrame({"date": DAY, "security_id": basket["security_id"], "clean_price": basket["px_last"]}),
        "agencies": pd.DataFrame(agencies).reset_index(),
    }
    desk.ingest(
        data / "us" / "daily-treasury-rates_2025.csv",
        *(desk.write(f"{name}.csv", frame.to_csv(index=False)) for name, frame in frames.items()),
        desk.write("futures.csv", f"as_of,portfolio,id,notional\n{DAY},futures,FVM5,10"),
        desk.write(
            "settlements.csv", "date,security_id,clean_price\n2025-02-27,ZFM25,107.5\n2025-02-28,FVM5 Comdty,107.9375"
        ),
    )
    desk.compute("checks", "curves", "risk", first="2025-02-13", last="2025-03-10")
    return desk


def future(desk, day):
    return desk.sql("FROM valuations WHERE portfolio = 'futures' AND date = ?::DATE", day).iloc[0]


def test_the_cheapest_to_deliver_and_the_factors_are_the_vendors(desk, basket):
    factors = CONTRACTS["ZF"].conversion_factors(
        np.datetime64("2025-06-01"), basket["cpn"].to_numpy() / 100, basket["maturity"].to_numpy("datetime64[D]")
    )
    assert factors.tolist() == basket["conversion"].tolist()
    ours = future(desk, DAY)
    assert (ours.cheapest_to_deliver, ours.conversion_factor) == ("91282CLK", 0.9135)  # T 3.625 08/31/29
    assert ours.futures_price == pytest.approx(107.40625, abs=1 / 32)


def test_a_bond_future_agrees_with_quantlibs_forwards_and_changes_its_bond_in_a_scenario(desk, basket):
    with desk.workspace.store.snapshot() as store:
        history = curve_history(Context(desk.workspace.settings, store), "usd.par")
        plain = curve_of(market_day(history.at(history.dates.searchsorted(np.datetime64(DAY))), DAY))
    ql.Settings.instance().evaluationDate, prices = date(DAY), {0.0: [], 0.04: []}

    def shifted(by):
        return ql.YieldTermStructureHandle(ql.ZeroSpreadedTermStructure(plain, ql.QuoteHandle(ql.SimpleQuote(by))))

    for row in basket.itertuples():
        dates = schedule(row.start.date(), row.maturity.date(), 6, ql.NullCalendar(), ql.Unadjusted, True)
        bond = ql.FixedRateBond(1, 100.0, dates, [row.cpn / 100], ql.ActualActual(ql.ActualActual.ISMA), ql.Unadjusted)
        price, basis = ql.BondPrice(row.px_last, ql.BondPrice.Clean), (ql.Actual365Fixed(), ql.Continuous, ql.Annual)
        spread = ql.BondFunctions.zSpread(bond, price, plain.currentLink(), *basis)
        for shift, found in prices.items():
            curve = shifted(shift)
            bond.setPricingEngine(ql.DiscountingBondEngine(shifted(shift + spread)))
            for delivery in (date("2025-06-02"), date("2025-07-03")):
                income = sum(
                    each.amount() * curve.discount(each.date())
                    for each in bond.cashflows()
                    if date(DAY) + 1 < each.date() <= delivery
                )
                forward = (bond.dirtyPrice() * curve.discount(date(DAY) + 1) - income) / curve.discount(delivery)
                found.append(((forward - bond.accruedAmount(delivery)) / row.conversion, row.security_id))
    (price, cheapest), (stressed, cheapest_then) = map(min, prices.values())
    assert future(desk, DAY).futures_price == pytest.approx(price, abs=1e-6)
    pnl = desk.rows("SELECT pnl FROM stress_results WHERE portfolio = 'futures' AND scenario = 'up' ORDER BY date")[0][
        0
    ]
    assert cheapest_then != cheapest and pnl == pytest.approx(10_000 * (stressed - price), rel=1e-3)


def test_a_settlement_price_marks_the_future_under_any_of_its_codes(desk):
    assert (future(desk, "2025-02-28").mark, future(desk, "2025-02-28").futures_price) == ("prices_file", 107.9375)
    sql = """SELECT hypothetical + carry + remarking, carry FROM daily_pnl
             WHERE portfolio = 'futures' AND date = '2025-02-28'"""
    total, carry = desk.rows(sql)[0]
    assert total == pytest.approx(10 * 1000 * (107.9375 - 107.5)) and abs(carry) < 20
    assert future(desk, "2025-03-10").status == "stale_price"
    assert desk.rows("SELECT count(*) FROM sensitivities WHERE factor = 'usd.par ZFM25 spread'")[0][0] > 0


def test_option_adjusted_spreads_and_yields_are_near_the_vendors(desk, callables):
    ours = desk.sql("FROM valuations WHERE portfolio = 'agencies' AND date = '2025-02-13'").set_index("id")
    ours = ours.loc[callables.index]
    assert (1e4 * ours["spread"]).tolist() == pytest.approx(callables["OAS Spread"].tolist(), abs=2)
    worst = callables[["YTM Call", "YTM Maturity"]].min(axis=1)
    assert (100 * ours["yield_to_worst"]).tolist() == pytest.approx(worst.tolist(), abs=1e-3)


@pytest.mark.long
def test_straddles_need_volatility_in_their_var(make_desk, data):
    pnl = books.load_straddles(desk := make_desk(), data, 2022, 2022)
    results = books.exceptions(desk, pnl)
    assert results["exceptions"].sum() < 0.02 * results["days"].sum() < results["exceptions_rates_alone"].sum() / 3
    assert books.beside_ours(desk, pnl)["correlation"].min() > 0.99


@pytest.mark.long
def test_straddles_pass_kupiec_over_six_years(make_desk, data):
    pnl = books.load_straddles(desk := make_desk(), data)
    results = books.exceptions(desk, pnl)
    assert (results["p"] > 0.05).sum() >= 5 and (results["p_rates_alone"] < 0.05).all()


@pytest.mark.long
@pytest.mark.parametrize("last", ["2012-04-30", "2016-12-31"])
def test_treasury_futures_move_as_their_real_prices_did(make_desk, data, last):
    pnl = books.load_treasury_futures(desk := make_desk(), data, last=last)
    compared = books.beside_ours(desk, pnl).drop("ZT")  # its moves were then of about one tick
    assert compared["correlation"].min() > 0.93 and compared["size"].between(0.85, 1.15).all()
