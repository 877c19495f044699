"""Files that say less than a reader needs: a guess is stated, and what would be wrong is refused."""

import pytest

JAPAN = "Interest Rate,,,,(Unit : %)\nDate,1Y,2Y,5Y,10Y\n2026/4/30,1.094,1.402,1.903,2.52\n"


@pytest.mark.parametrize(
    "averages",
    [
        "DATE,DFF,DGS10\n2022-02-01,0.08,1.93\n2022-03-01,0.20,2.13\n2022-04-01,0.33,2.75\n",
        "observation_date,DFF\n2022-03-01,0.20096774193548387\n",
        "observation_date,DFF\n2022-03-02,0.08\n2022-03-09,0.08\n2022-03-16,0.08\n2022-03-23,0.33\n",
    ],
)
def test_averages_are_not_taken_for_daily_fixings(desk, averages):
    desk.ingest(desk.write("daily.csv", "observation_date,DFF\n2022-02-28,0.08\n2022-03-01,0.08\n2022-03-02,0.08\n"))
    (refusal,) = desk.ingest(desk.write("averages.csv", averages), refused=True).refusals
    assert "averages" in refusal.reason and "Daily" in refusal.reason
    assert desk.rows("SELECT DISTINCT value, count(*) OVER () FROM fixings") == [(pytest.approx(0.0008), 3)]


def test_freds_constant_maturity_series_are_par_yields(desk):
    desk.ingest(desk.write("DGS.csv", "observation_date,DGS3MO,DGS10\n2005-01-03,2.32,4.23\n2005-01-04,.,\n"))
    assert desk.rows("SELECT curve, kind, tenor_years, round(rate, 6) FROM rate_quotes ORDER BY 3") == [
        ("usd.par", "par", 0.25, 0.0232),
        ("usd.par", "par", 10, 0.0423),
    ]


def test_japans_yields_are_par_yields_so_a_bond_with_that_coupon_is_worth_par(desk):
    book = "as_of,portfolio,id,type,curve,notional,coupon_pct,maturity\n2026-04-30,a,b,bond,jpy.gov,100,2.52,2036-04-30"
    desk.ingest(desk.write("jgbcme.csv", JAPAN), subject="jpy.gov")
    desk.ingest(desk.write("book.csv", book))
    desk.compute("curves", "models", "risk")
    assert desk.rows("SELECT DISTINCT kind FROM rate_quotes") == [("par",)]
    assert desk.rows("SELECT pv FROM valuations") == [(pytest.approx(100, abs=0.03),)]


def test_a_guess_at_the_kind_of_bare_rates_is_said(desk):
    reply = desk.cli("ingest", desk.write("a.csv", "date,1Y,2Y,5Y\n2024-01-02,3.1,3.2,3.3\n"), "--as", "eur.aaa")
    assert reply.exit_code == 0 and "zero rates" in reply.output


def test_the_column_named_as_the_series_is_read_and_the_others_are_named(desk):
    text = "Fecha;Excepción;Plazo real;IBR\n12/03/2024;N;1;11,958\n13/03/2024;N;1;11,960\n"
    reply = desk.cli("ingest", desk.write("ibr.csv", text), "--as", "cop.ibr")
    assert desk.rows("SELECT round(value, 6) FROM fixings ORDER BY date") == [(0.11958,), (0.1196,)]
    assert "Excepción" in reply.output and "Plazo real" in reply.output


def test_a_refusal_shows_the_nearest_layout(desk):
    text = "date,curve,id,coupon_pct,maturity,prize\n2024-01-02,usd.treasury,A,4,2030-01-15,99\n"
    (refusal,) = desk.ingest(desk.write("a.csv", text), refused=True).refusals
    assert "clean_price" in refusal.reason and "strike" not in refusal.reason
