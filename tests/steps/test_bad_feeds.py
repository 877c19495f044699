"""Market data that is there but wrong: what is kept out, what is said, and what the positions are then worth."""

import io
import zipfile

import pandas as pd
import pytest

from tests import quiet_market as market

DAYS = ("2011-07-27", "2011-07-28", "2011-07-29")
LONG_BOND = (
    "as_of,portfolio,id,type,curve,notional,coupon_pct,maturity\n2011-07-27,a,b,bond,usd.treasury,100,4,2040-05-15"
)
FOREIGN = "date,3M,1Y,2Y,5Y,10Y,30Y\n2011-08-01,1.0,1.15,1.3,2.0,2.9,3.5\n"


@pytest.fixture
def published(data, desk):
    """A day's file of Treasury prices, or its first lines."""

    def file(day, lines=None):
        with zipfile.ZipFile(data / "us/treasury_prices_2010_2016.zip") as archive:
            text = archive.read(name := f"securityprice_{day}.csv")
        return desk.write(name, b"".join(text.splitlines(keepends=True)[:lines]))

    desk.configure(market.LIGHT)
    desk.ingest(*map(file, DAYS), desk.write("book.csv", LONG_BOND))
    return file


def told(desk, kind):
    sql = "SELECT date::VARCHAR, severity, message FROM alerts WHERE kind = ? AND state = 'open' ORDER BY 1"
    return desk.rows(sql, kind)


def zero_rates(desk, tenor):
    desk.compute("curves")
    return dict(desk.rows("SELECT date::VARCHAR, rate FROM zero_rates WHERE tenor_years = ?", tenor))


def test_a_file_cut_at_the_end_of_a_line_is_held_until_the_whole_one_comes(desk, published):
    desk.ingest(published("2011-08-01", 100))
    ((date, severity, message),) = told(desk, "incomplete_quotes")
    assert (date, severity) == ("2011-08-01", "critical") and "where recent days have" in message
    assert set(zero_rates(desk, 30)) == set(DAYS)
    desk.ingest(published("2011-08-01"))
    assert told(desk, "incomplete_quotes") == []
    assert 0.04 < zero_rates(desk, 30)["2011-08-01"] < 0.05  # the Treasury's par yield was 4.07%


def test_a_short_day_that_is_released_gives_a_long_bond_a_status(desk, published):
    desk.ingest(published("2011-08-01", 100))
    assert desk.cli("release", "usd.treasury", "--date", "2011-08-01", "--reason", "it is all we have").exit_code == 0
    desk.compute("curves", "models", "risk")
    assert desk.rows("SELECT status FROM valuations WHERE date = '2011-08-01'") == [("beyond_curve",)]


def test_quotes_in_the_wrong_units_do_not_shadow_the_publishers(desk, published):
    desk.ingest(right := published("2011-08-01"))
    expected = zero_rates(desk, 10)
    quotes = desk.sql(
        """SELECT date, curve, id, 100 * coupon AS coupon_pct, maturity, clean_price / 100 AS clean_price
           FROM bond_quotes WHERE date = '2011-08-01' AND coupon > 0 AND security_type = 'fixed'"""
    )
    assert len(quotes) > 150
    desk.ingest(desk.write("per_1.csv", quotes.to_csv(index=False)))
    assert [date for date, *_ in told(desk, "wrong_units")] == ["2011-08-01"]
    assert zero_rates(desk, 10) == pytest.approx(expected, abs=1e-10)
    long = """SELECT DISTINCT name FROM bond_quotes JOIN files f ON f.id = file_id
              WHERE date = ? AND maturity > '2013-01-01'"""
    assert desk.rows(long, "2011-08-01") == [(right.name,)]


def test_other_issuers_bonds_leave_the_curve_alone_and_are_told_where_they_belong(desk, published):
    expected = zero_rates(desk, 10)
    rows = [f"{DAYS[-1]},usd.treasury,CORP{n},4,{2014 + n % 27}-06-15,{3 + n % 27 / 9}" for n in range(300)]
    desk.ingest(desk.write("corporates.csv", "date,curve,id,coupon_pct,maturity,yield_pct\n" + "\n".join(rows)))
    ((_, _, message),) = told(desk, "other_issuers")
    assert "security_id, clean_price" in message
    assert zero_rates(desk, 10) == pytest.approx(expected, abs=1e-10)


def test_another_markets_rates_given_as_this_curve_are_a_jump(desk, published):
    desk.ingest(desk.write("euro.csv", FOREIGN), subject="usd.treasury")
    desk.compute("curves")
    ((date, severity, message),) = told(desk, "curve_jump")
    assert (date, severity) == ("2011-08-01", "critical") and "ratecore withdraw" in message
    assert desk.cli("withdraw", "euro.csv", "--reason", "wrong --as").exit_code == 0
    assert set(zero_rates(desk, 10)) == set(DAYS) and told(desk, "curve_jump") == []


def test_the_fall_in_yields_of_august_2011_raises_none_of_these(desk, published):
    desk.ingest(*(published(day) for day in pd.bdate_range("2011-08-01", "2011-08-12").date))
    desk.compute("curves")
    assert [each for kind in ("curve_jump", "incomplete_quotes", "other_issuers") for each in told(desk, kind)] == []


@pytest.mark.parametrize("shock, jumps", [(140, 0), (160, 1)])
def test_a_move_beyond_the_setting_is_a_jump(desk, shock, jumps):
    days = market.trading_days(3, "2025-03-14")
    desk.ingest(desk.write("a.csv", market.rates(days, shocks={days[2]: shock})))
    desk.compute("curves")
    assert len(told(desk, "curve_jump")) == jumps


@pytest.mark.parametrize("three_years, warned", [(9, True), (2.7, False), (3.4, False)])
def test_a_first_day_is_judged_by_its_shape(desk, three_years, warned):
    desk.ingest(desk.write("a.csv", f"date,curve,1Y,2Y,3Y,5Y,10Y\n2019-02-25,eur.aaa,2.3,2.5,{three_years},2.9,3.1\n"))
    desk.compute("curves")
    assert ["3Y zero rate" in message for *_, message in told(desk, "curve_shape")] == [True] * warned


def test_a_lasting_change_in_the_quotes_passes_after_a_week(desk):
    days = market.trading_days(25, "2025-03-14")
    rates = pd.read_csv(io.StringIO(market.rates(days)))
    kept = (rates["date"] < str(days[12])) | rates["tenor"].isin(["3M", "1Y", "2Y"])
    desk.ingest(desk.write("a.csv", rates[kept].to_csv(index=False)))
    assert [date for date, *_ in told(desk, "incomplete_quotes")] == [str(day) for day in days[12:17]]
