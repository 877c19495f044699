import numpy as np
import pytest
import QuantLib as ql

from ratecore.conventions.compounding import discount_factor, from_continuous, to_continuous
from ratecore.conventions.dates import as_dates, month_end, parse_tenor, tenor_label, tenor_years
from ratecore.conventions.day_counts import year_fraction
from ratecore.errors import RatecoreError
from tests.curve_peers import ql_date

PEERS = {
    "ACT/360": ql.Actual360(),
    "ACT/365": ql.Actual365Fixed(),
    "NL/365": ql.Actual365Fixed(ql.Actual365Fixed.NoLeap),
    "30/360": ql.Thirty360(ql.Thirty360.BondBasis),
    "30E/360": ql.Thirty360(ql.Thirty360.European),
}


@pytest.mark.parametrize("name", PEERS)
def test_day_counts_against_quantlib(name):
    random = np.random.default_rng(2)
    days = as_dates("1995-01-01") + random.integers(0, 15000, 600)
    start, end = np.sort(random.permutation(np.concatenate([days, month_end(days)])).reshape(2, -1), axis=0)
    expected = [PEERS[name].yearFraction(ql_date(a), ql_date(b)) for a, b in zip(start, end, strict=True)]
    assert year_fraction(name, start, end) == pytest.approx(expected, abs=1e-13)


@pytest.mark.parametrize(
    ("compounding", "growth"),
    [("simple", 1.2), ("annual", 1.21), ("semiannual", 1.05**4), ("quarterly", 1.025**8), ("continuous", np.exp(0.2))],
)
def test_ten_percent_for_two_years(compounding, growth):
    assert discount_factor(0.1, 2, compounding) == pytest.approx(1 / growth, abs=1e-15)
    rates, years = np.array([-0.01, 0, 0.3]), np.array([5, 1, 0])
    assert from_continuous(to_continuous(rates, years, compounding), years, compounding) == pytest.approx(rates)


@pytest.mark.parametrize(
    ("text", "years"),
    [("3M", 0.25), ("10 Yr", 10), ("1.5 Month", 0.125), ("1y6m", 1.5), ("2W", 14 / 365), ("O/N", 1 / 365)],
)
def test_tenors(text, years):
    assert tenor_years(text) == years
    assert tenor_years(tenor_label(years)) == pytest.approx(years)


@pytest.mark.parametrize("text", ["", "10", "0M", "-1Y", "3 moons", "Y"])
def test_what_is_no_tenor(text):
    with pytest.raises(RatecoreError, match="not a tenor"):
        parse_tenor(text)


def test_a_tenor_after_a_date():
    assert str(parse_tenor("1Y").after("2024-02-29")) == "2025-02-28"
    assert str(parse_tenor("1.5M").after("2024-01-10")) == "2024-02-25"
