"""Exchange rates, sterling and the Fed's H.15, against figures read off the real files."""

import math

import pandas as pd
import pytest


def test_the_ecbs_reference_rates(read, data):
    rates = {(date, pair): rate for date, pair, rate in read.rows(data / "fx" / "eurofxref-hist.zip")}
    theirs = pd.read_csv(data / "fx" / "eurofxref-hist.zip", index_col=0).stack().dropna()
    assert rates == pytest.approx({(date, f"EUR/{code}"): rate for (date, code), rate in theirs.items()})


def test_freds_rates_each_have_their_own_way_round(read, data):
    assert read.rows(data / "fx" / "DEXUSEU.csv")[0] == ("2021-05-17", "EUR/USD", 1.2155)
    assert read.rows(data / "fx" / "DEXBZUS.csv")[0] == ("2021-05-17", "USD/BRL", 5.2594)


def test_ptax_is_the_offer_of_each_days_last_bulletin(read, data):
    rows = read.rows(data / "fx" / "ptax_olinda_2000_2023.csv")
    assert rows[0] == ("2000-01-03", "USD/BRL", 1.8011) and len(set(rows)) == len({row[0] for row in rows}) == 6026
    bulletins = 'cotacaoVenda,dataHoraCotacao\n"5,2",2024-01-02 13:03:00.1\n"5,1",2024-01-02 10:04:11.873\n'
    assert read.rows(bulletins, "value") == [5.2]


def test_the_trm_is_dated_by_the_trading_that_set_it(read, data):
    rows = read.rows(data / "fx" / "trm_1991_2026.csv", "date", "value")
    assert rows[:3] == [("2026-03-16", 3691.90), ("2026-03-13", 3685.53), ("2026-03-12", 3700.46)]
    assert len(dict(rows)) == len(rows)


def test_h15_has_the_treasurys_par_yields(read, data):
    ours = read.rows(data / "us" / "FRB_H15_1962_2022.csv.gz", "date", "curve", "kind", "tenor_years", "rate")
    treasurys = read.rows(
        data / "us" / "yield-curve-rates-1990-2023.csv", "date", "curve", "kind", "tenor_years", "rate"
    )
    assert ("1962-01-02", "usd.par", "par", 10, 0.0406) in ours
    assert {row for row in ours if row[0] == "2016-02-23"} == {row for row in treasurys if row[0] == "2016-02-23"}


def test_the_bank_of_englands_rates_are_continuous(read, data):
    rows = read.rows(data / "uk" / "GLC_Nominal_daily_data_2016_to_2024.xlsx", "date", "tenor_years", "rate")
    (rate,) = (rate for date, years, rate in rows if (date, years) == ("2016-01-04", 1))
    assert 2 * math.log1p(rate / 2) == pytest.approx(0.0034341692242284594)


@pytest.mark.parametrize(
    ("title", "said"),
    [("UK implied real spot curve", "give --as"), ("UK instantaneous nominal forward curve", "not the")],
)
def test_the_banks_other_curves_are_not_taken_for_it(read, title, said):
    assert said in read.refusal(f",{title},\nyears:,2.5,3\n2024-01-02,0.5,0.6\n")


def test_gilts_by_isin_have_the_published_dirty_prices_and_give_the_banks_curve(desk, data):
    closes = data / "uk" / "Tradeweb_FTSE_ClosePrices_20231201.csv"
    theirs = pd.read_csv(closes).query("Type == 'Conventional'").set_index("ISIN")
    book = "as_of,portfolio,id,notional\n" + "".join(f"2023-12-01,gilts,{isin},100\n" for isin in theirs.index)
    desk.ingest(
        closes, data / "uk" / "dmo-D1A-20231201.xml", desk.write("book.csv", book + "2023-12-01,x,GB00B85SFQ54,1\n")
    )
    desk.compute("checks", "curves", "risk")
    ours = desk.sql("FROM valuations").set_index("id")
    assert ours["pv"][theirs.index].to_numpy() == pytest.approx(theirs["Dirty Price"].to_numpy(), abs=1e-5)
    assert "no real curve in GBP" in ours["message"]["GB00B85SFQ54"]
    bank = pd.read_excel(
        data / "uk" / "GLC_Nominal_daily_data_2016_to_2024.xlsx",
        "4. spot curve",
        header=3,
        index_col=0,
        engine="calamine",
    )
    for years, rate in desk.rows("SELECT tenor_years, rate FROM zero_rates WHERE tenor_years IN (5, 10, 20)"):
        assert 100 * rate == pytest.approx(bank[years][pd.Timestamp("2023-12-01")], abs=0.08)


def test_the_list_of_tips_has_decimal_coupons_whatever_is_added_to_it(read):
    listed = "cusip,maturity,datedDate,coupon,baseCpi,term,note\n"
    listed += "912810FR4,2025-01-15,2004-07-15,0.02375,188.49677,20-Year,x\n"
    assert read.rows(listed, "type", "coupon", "base_index") == [("inflation_linked_bond", 0.02375, 188.49677)]
