"""Bond prices from files, under each market's rules. The expected values are QuantLib 1.44's, or worked by hand."""

import pytest

MARKETS = """
[markets."usd.corp"]
currency = "USD"
calendar = "us_government_bond"
day_count = "30/360"
frequency = 2
end_of_month = true
[markets."cad.gov"]
currency = "CAD"
calendar = "CA"
day_count = "ACT/365 CANADA"
frequency = 2
"""
HEAD = "date,curve,coupon_pct,maturity,issue_date,clean_price,yield_pct,dated_date,first_coupon,last_coupon,id\n"
CASES = [
    ("2016-08-31,usd.corp,6,2026-08-25,2016-08-25,,6,,,", "clean", 99.998578),
    ("2023-03-15,usd.corp,6,2030-08-31,,,6,,,", "accrued", 6 * 15 / 360),
    ("2023-08-30,usd.corp,6,2030-08-31,,,6,,,", "accrued", 3),
    ("2022-06-01,cad.gov,5,2052-06-01,,,5,,,", "clean", 100),
    ("2016-01-26,cad.gov,6.75,2030-01-27,,100,,,,", "accrued", 6.75 * (1 / 2 - 1 / 365)),
    ("2017-11-14,usd.treasury,1.875,2022-09-30,2017-10-02,100,,2017-09-30,,", "accrued", 1.875 / 2 * 46 / 182),
    ("2017-05-30,usd.treasury,6,2026-02-28,2017-01-17,,5,,2017-08-31,", "accrued", 3 * (42 / 181 + 92 / 184)),
    ("2023-06-06,usd.corp,4.25,2026-06-30,2021-06-30,100,,,2021-10-15,2026-04-15", "accrued", 4.25 * 51 / 360),
    ("2024-03-01,gbp.gilt,4.25,2036-03-07,,,4.2,,,", "accrued", -4.25 / 2 * 3 / 182),
    ("2026-03-04,usd.treasury,2.125,2026-06-01,,,4,,,", "clean", 99.545789),
]


def test_each_markets_rules(desk):
    desk.configure(MARKETS)
    desk.ingest(desk.write("bonds.csv", HEAD + "".join(f"{row},{at}\n" for at, (row, _, _) in enumerate(CASES))))
    ours = desk.sql("SELECT id, clean_price AS clean, dirty_price - clean_price AS accrued FROM bond_quotes").set_index(
        "id"
    )
    for at, (row, figure, expected) in enumerate(CASES):
        assert ours.loc[str(at), figure] == pytest.approx(expected, abs=5e-7), row


def test_a_schedule_that_cannot_be_is_refused(desk):
    file = desk.write("bonds.csv", f"{HEAD}2023-06-06,usd.treasury,4,2026-06-30,2021-06-30,100,,,2020-10-15,,A\n")
    assert "row 2: first_coupon is not after" in desk.ingest(file, refused=True).refusals[0].reason


def test_a_market_of_ones_own_keeps_its_meaning_under_a_later_presets_name(desk):
    desk.configure('[markets."gbp.gilt"]\ncurrency = "GBP"\n[markets."jpy.gov"]\nsettlement_lag = 2\n')
    markets = desk.workspace.settings.all_markets
    assert (markets["gbp.gilt"].ex_dividend_days, markets["gbp.gilt"].frequency, markets["jpy.gov"].frequency) == (
        0,
        1,
        2,
    )
