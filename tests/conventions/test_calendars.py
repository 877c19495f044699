import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

from ratecore.conventions.calendars import B3, BRAZIL, COLOMBIA, FED, TARGET, US_GOVERNMENT_BOND, WEEKDAYS, Calendar
from ratecore.conventions.dates import add_months, as_dates
from ratecore.conventions.markets import MARKETS
from ratecore.errors import RatecoreError


def closed(calendar, first, last):
    return {str(day) for day in np.setdiff1d(WEEKDAYS.business_days(first, last), calendar.business_days(first, last))}


@pytest.mark.parametrize(
    ("trade_date", "name"), [("2023-12-22", "anbima_holidays_before_2023-12-26"), ("2023-12-26", "anbima_holidays")]
)
def test_brazil_is_anbimas_list_of_the_trade_date(data, trade_date, name):
    listed = pd.read_csv(data / "reference" / f"{name}.csv")["date"]
    expected = {day for day in listed if day < "2079" and np.is_busday(day)}
    assert closed(BRAZIL.as_of(trade_date), "2001-01-01", "2078-12-31") == expected


def test_each_count_uses_the_list_of_its_own_trade_date():
    # ANBIMA counted 274 days on 2023-12-01; 20 November 2024 became a holiday later that month.
    assert BRAZIL.count("2023-12-01", "2025-01-01", ["2023-12-01", "2023-12-26"]).tolist() == [274, 273]


def test_b3_is_open_on_the_days_that_have_settlement_prices(data):
    days = set(pd.read_csv(data / "br" / "di1_settlements_2003_2024.csv.gz", usecols=["date"])["date"])
    open_days = set(map(str, B3.business_days(min(days), max(days))))
    assert open_days ^ days == {"2007-01-24"}  # a day that the file lacks


def test_the_us_bond_market_is_open_on_the_days_that_have_par_yields(data):
    table = pd.read_csv(data / "us" / "yield-curve-rates-1990-2023.csv", index_col=0).dropna(how="all")
    days = set(pd.to_datetime(table.index, format="%m/%d/%y").strftime("%Y-%m-%d"))
    assert set(map(str, US_GOVERNMENT_BOND.business_days(min(days), max(days)))) == days


def test_the_us_bond_market_is_open_on_every_month_end_of_the_feds_curve(data):
    days = pd.read_csv(data / "us" / "feds200628_month_ends.csv")["Date"].tolist()
    assert US_GOVERNMENT_BOND.is_business_day(days).all()


@pytest.mark.parametrize(
    ("ours", "theirs", "first"),
    [(FED, ql.UnitedStates(ql.UnitedStates.FederalReserve), 1990), (TARGET, ql.TARGET(), 2000)],
)
def test_against_quantlib(ours, theirs, first):
    expected = {day.ISO() for day in theirs.holidayList(ql.Date(1, 1, first), ql.Date(31, 12, 2060))}
    assert closed(ours, f"{first}-01-01", "2060-12-31") == expected


def test_colombia_moves_epiphany_to_monday():
    assert COLOMBIA.is_business_day(["2023-01-06", "2023-01-09"]).tolist() == [True, False]


def test_offsets_from_a_closed_day():
    saturday = "2024-08-31"  # before Labor Day
    assert FED.add(saturday, np.array([-1, 0, 1, 2])).astype(str).tolist() == [
        "2024-08-30",
        "2024-09-03",
        "2024-09-03",
        "2024-09-04",
    ]
    assert str(FED.modified_following(saturday)) == "2024-08-30"


def test_counting_undoes_adding():
    random = np.random.default_rng(1)
    start, days = (
        BRAZIL.following(as_dates("2010-01-01") + random.integers(0, 5000, 500)),
        random.integers(-900, 900, 500),
    )
    assert (BRAZIL.count(start, BRAZIL.add(start, days)) == days).all()


def test_a_country_code_with_extra_holidays():
    mexico = Calendar("MX", ("2024-12-12",))
    assert mexico.is_business_day(["2024-09-16", "2024-12-12", "2024-12-13"]).tolist() == [False, False, True]


@pytest.mark.parametrize("name", ["narnia", "US-ZZ", "", "utils", "HolidayBase"])
def test_an_unknown_calendar_is_named(name):
    with pytest.raises(RatecoreError, match="unknown calendar"):
        Calendar(name).is_business_day("2024-01-02")


def test_months_are_added_with_or_without_the_month_end_rule():
    assert add_months(["2024-01-31", "2023-02-28"], 1).astype(str).tolist() == ["2024-02-29", "2023-03-28"]
    assert str(add_months("2023-02-28", 1, end_of_month=True)) == "2023-03-31"


def test_tes_do_not_trade_on_the_years_last_weekday():
    # BanRep's zero rates for 2022 and 2024 end on 29 and 30 December.
    days, market = ["2022-12-29", "2022-12-30", "2024-12-30", "2024-12-31"], MARKETS["cop.tes"]
    assert market.trading_calendar.is_business_day(days).tolist() == [True, False, True, False]
    assert market.calendar.is_business_day(days).all()
