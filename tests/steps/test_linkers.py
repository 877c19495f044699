"""Inflation-linked bonds and governments' floaters, on the publishers' own files."""

import zipfile

import numpy as np
import pytest
import QuantLib as ql

from tests.cross_asset_books import real_yield_gaps
from tests.curve_peers import ql_treasury

DAY = "2016-02-23"
SHIFTS = """
[risk]
methods = ["fhs"]
stress.shifts = { rates = { rates_bp = 1 }, inflation = { inflation_bp = 1 }, deflation = { inflation_bp = -500 } }
"""


def treasury_files(desk, data, chosen):
    with zipfile.ZipFile(data / "us" / "treasury_prices_2010_2016.zip") as archive:
        return [desk.write(name, archive.read(name)) for name in chosen(sorted(archive.namelist()))]


def book(desk, *rows, header="as_of,portfolio,id,notional"):
    return desk.write("book.csv", "\n".join([header, *rows]))


@pytest.fixture(scope="module")
def run(make_desk, data):
    desk = make_desk()
    held = {"old": "912810FR4", "new": "912828K33", "floater": "912828N97"}
    positions = book(desk, *(f"2016-01-13,{name},{cusip},1e7" for name, cusip in held.items()))
    prices = treasury_files(desk, data, lambda names: [name for name in names if "2016-01-13" <= name[-14:-4] <= DAY])
    desk.configure(SHIFTS)
    desk.ingest(*prices, positions, data / "us" / "tips_reference.csv", data / "us" / "CPIAUCNS.csv")
    desk.compute("curves", "risk")
    return desk


def on_the_day(desk, view, portfolio):
    return desk.sql(f"FROM {view} WHERE date = ? AND portfolio = ?", DAY, portfolio)


def test_a_cusip_is_enough_and_its_real_yield_is_quantlibs(run):
    """The Treasury's reference CPI of the 24th is 236.69279, and the bond's base 188.49677."""
    (row,) = on_the_day(run, "valuations", "old").itertuples()
    ratio = round(236.69279 / 188.49677, 5)
    assert (row.type, row.curve, row.mark, row.status) == ("inflation_linked_bond", "usd.tips", "quote", "ok")
    assert row.pv == pytest.approx(1e5 * (116.625 + 2.375 / 2 * 40 / 182) * ratio, abs=0.1)
    peer = ql_treasury(np.datetime64(DAY), 0.02375, np.datetime64("2025-01-15"))
    price = ql.BondPrice(116.625, ql.BondPrice.Clean)
    assert on_the_day(run, "valuations", "old")["yield"].item() == pytest.approx(
        peer.bondYield(price, peer.dayCounter(), ql.Compounded, 2, ql.Date(24, 2, 2016)), abs=1e-8
    )


def test_rates_move_a_linker_and_the_breakeven_moves_it_back(run):
    dv01 = on_the_day(run, "valuations", "old")["dv01"].item()
    shocks = on_the_day(run, "stress_results", "old").set_index("scenario")["pnl"]
    assert (-shocks["rates"], shocks["inflation"]) == pytest.approx((dv01, dv01), rel=1e-3)
    by_class = on_the_day(run, "sensitivities", "old").groupby("risk_class")["value"].sum()
    assert by_class.to_dict() == pytest.approx({"rates": -dv01, "inflation": dv01, "spread": -dv01}, rel=1e-4)
    assert on_the_day(run, "key_rates", "old").groupby("curve")["dv01"].sum().to_dict() == {
        "usd.treasury": pytest.approx(dv01)
    }


def test_in_deflation_a_young_bond_falls_only_to_its_floor(run):
    """It repays par in April 2020, so it is then worth about a nominal zero."""
    value = on_the_day(run, "valuations", "new")["pv"].item()
    value += on_the_day(run, "stress_results", "new").set_index("scenario")["pnl"]["deflation"]
    ((rate,),) = run.rows(
        "SELECT rate FROM zero_rates WHERE date = ? AND curve = 'usd.treasury' AND tenor_years = 4", DAY
    )
    assert value == pytest.approx(1e7 * (np.exp(-rate * 4.14) + 0.00125 * 4.2), rel=5e-3)


def test_pnl_adds_up_through_a_coupon(run):
    values = run.sql("FROM valuations WHERE portfolio = 'old' ORDER BY date")["pv"]
    pnl = run.sql("FROM daily_pnl WHERE portfolio = 'old' ORDER BY date")
    coupon = 1e7 * 0.02375 / 2 * round(237.61129 / 188.49677, 5)  # by the reference CPI of 15 January
    assert pnl[["hypothetical", "carry", "remarking"]].sum(axis=None) == pytest.approx(
        values.iloc[-1] - values.iloc[0] + coupon
    )
    assert pnl["carry"].abs().max() < 7000  # four days of December's fall in prices
    by_class = run.sql("FROM pnl_by_class WHERE portfolio = 'old'").groupby("risk_class")["pnl"].sum()
    assert set(by_class.index) == {"rates", "inflation", "spread"} and by_class.sum() == pytest.approx(
        pnl["hypothetical"].sum()
    )


def test_a_treasury_floater_accrues_its_quoted_rate_until_the_bill_rates_are_in(run):
    (row,) = on_the_day(run, "valuations", "floater").itertuples()
    assert row.status == "approximated" and row.pv == pytest.approx(1e5 * (100.02728 + 0.602 * 23 / 360))
    assert abs(row.dv01) < 10 and set(
        run.sql("FROM daily_pnl WHERE portfolio = 'floater' AND date > '2016-02-02'")["status"]
    ) == {"approximated"}
    rates = {"2016-01-25": 0.3, "2016-02-01": 0.35, "2016-02-08": 0.4, "2016-02-16": 0.4}
    auctions = "date,series,rate_pct\n" + "".join(f"{day},usd.tbill13w,{rate}\n" for day, rate in rates.items())
    run.ingest(run.write("bills.csv", auctions))
    run.compute("risk", first=DAY)
    (row,) = on_the_day(run, "valuations", "floater").itertuples()
    assert row.status == "ok" and row.accrued == pytest.approx(1e5 * (2 * 0.3 + 7 * 0.35 + 14 * 0.4) / 360)


def test_the_case_of_a_tips_under_its_isin(desk, data):
    desk.ingest(
        *treasury_files(desk, data, lambda _: [f"securityprice_{DAY}.csv"]),
        data.parent / "cases" / "positions" / "tips_by_isin.csv",
    )
    desk.compute("curves", "risk")
    assert desk.rows("SELECT pv, status FROM valuations") == [(pytest.approx(14_673_868, abs=5), "ok")]


def test_an_index_ratio_under_1_is_not_taken_for_a_pool_factor(desk, data):
    rows = (f"{DAY},b,912828K33,1e7,0.998", f"{DAY},b,912810FR4,1e7,1")
    prices = treasury_files(desk, data, lambda _: [f"securityprice_{DAY}.csv"])
    references = data / "us" / "tips_reference.csv", data / "us" / "CPIAUCNS.csv"
    desk.ingest(*prices, *references, book(desk, *rows, header="as_of,portfolio,id,notional,factor"))
    desk.compute("curves", "risk")
    valued = desk.sql("FROM valuations ORDER BY id")
    assert list(valued["status"]) == ["ok", "not_valued"] and "index_ratio" in valued["message"][1]


def test_real_par_yields_are_near_the_treasurys(desk, data):
    desk.ingest(*treasury_files(desk, data, lambda names: names[::20]))
    desk.compute("curves")
    assert desk.rows("SELECT DISTINCT curve FROM curves") == [("usd.treasury",)]
    desk.ingest(data / "us" / "CPIAUCNS.csv")
    desk.compute("curves")
    gaps = real_yield_gaps(desk, data)
    assert gaps.pop(20) < 14  # no bond matures between 2032 and 2040, so both are interpolations
    assert gaps[10] <= 5 and max(gaps.values()) <= 12
    assert desk.sql("FROM breakeven_rates WHERE tenor_years = 10")["rate"].between(0.01, 0.03).all()


def test_anbimas_linkers_and_floaters_are_worth_its_unit_prices(desk, data):
    rows = ("2025-02-11,b,NTN-B 2029-05-15,1e6", "2025-02-11,b,LFT 2025-09-01,1e6")
    desk.ingest(data / "br" / "ms250211.txt", book(desk, *rows))
    desk.compute("curves", "risk")
    valued = desk.sql("FROM valuations ORDER BY id")
    assert list(valued["pv"]) == pytest.approx([16_035_946.001, 4_237_294.251], rel=2e-6) and list(
        valued["status"]
    ) == ["approximated", "ok"]
    assert valued["yield"][1] == pytest.approx(0.075609)


def test_the_selic_since_2000_gives_anbimas_rate_over_it(desk, data):
    desk.ingest(
        data / "br" / "ms150925.txt", data / "br" / "bcdata.sgs.1178.csv", book(desk, "2015-09-25,b,LFT 2021-09-01,1e3")
    )
    desk.compute("curves", "risk")
    ((pv, spread, status),) = desk.rows("SELECT pv, spread, status FROM valuations")
    assert (pv, round(100 * spread, 4), status) == (pytest.approx(7152.755125), -0.0023, "ok")  # as in ANBIMA's file


def test_a_tes_in_uvr_is_worth_its_units_in_pesos(desk, data):
    rates = "date,curve,1Y,5Y,10Y\n2023-06-15,cop.tes,10,10,10\n2023-06-15,cop.tes_uvr,3,3,3\n"
    header = "as_of,portfolio,id,type,curve,notional,coupon_pct,maturity"
    bond = book(desk, "2023-06-15,b,a,bond,cop.tes_uvr,1e6,3,2028-06-15", header=header)
    desk.ingest(desk.write("rates.csv", rates), bond, data / "co" / "uvr_1993_2024.xlsx")
    desk.compute("curves", "risk")
    ((uvr,),) = desk.rows("SELECT value FROM fixings WHERE date = '2023-06-15'")
    assert uvr > 300 and desk.rows("SELECT pv, currency FROM valuations") == [(pytest.approx(1e6 * uvr), "COP")]
