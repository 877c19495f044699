import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

from ratecore.conventions.dates import as_dates
from ratecore.conventions.markets import MARKETS
from ratecore.curves.curve import ParametricCurve, PillarCurve
from ratecore.curves.fitting import FitRules
from ratecore.curves.from_rates import (
    bootstrap_futures,
    bootstrap_par_yields,
    build_from_futures,
    build_from_par_yields,
    build_from_parameters,
    build_from_zero_rates,
)
from ratecore.errors import RatecoreError

RULES = FitRules()


def par_price(curve, years, rate):
    if years <= 0.5:
        return (1 + rate * years) * curve.discount(years)
    return rate / 2 * curve.discount(np.arange(0.5, years + 0.1, 0.5)).sum() + curve.discount(years)


def test_real_par_yields_reprice(data):
    table = pd.read_csv(data / "us" / "yield-curve-rates-1990-2023.csv", index_col=0).dropna(how="all")
    table.columns = [int(name.split()[0]) / (12 if name.endswith("Mo") else 1) for name in table.columns]
    for _, row in table.iloc[::20].iterrows():
        quotes = row.dropna() / 100
        curve = build_from_par_yields(MARKETS["usd.par"], quotes.index.to_numpy(), quotes.to_numpy(), RULES).curve
        assert [par_price(curve, *quote) for quote in quotes.items()] == pytest.approx([1] * len(quotes), abs=1e-12)


def test_par_bootstrap_agrees_with_quantlib():
    years, yields = np.array([0.5, 1, 2, 5, 10, 30]), np.array([-0.004, 0.001, 0.012, 0.03, 0.028, 0.04])
    today, basis = ql.Date(15, 1, 2020), ql.Thirty360(ql.Thirty360.BondBasis)
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = today
        helpers = []
        for tenor, rate in zip(years, yields, strict=True):
            schedule = ql.MakeSchedule(today, today + ql.Period(int(12 * tenor), ql.Months), ql.Period("6M"))
            helpers.append(
                ql.FixedRateBondHelper(ql.makeQuoteHandle(100), 0, 100, schedule, [rate], basis, ql.Unadjusted)
            )
        theirs = ql.PiecewiseLogLinearDiscount(today, helpers, basis)
        times = np.linspace(0.1, 30, 40)
        expected = [theirs.discount(time) for time in times]
    assert bootstrap_par_yields(years, yields, 2).discount(times) == pytest.approx(expected, abs=1e-10)


def test_par_yields_that_no_curve_gives():
    with pytest.raises((RatecoreError, np.linalg.LinAlgError)):
        bootstrap_par_yields(np.array([10.0, 30.0]), np.array([0.01, 0.5]), 2)


def test_real_di_futures_reprice_on_anbimas_business_days(data):
    rows = pd.read_csv(data / "br" / "di1_settlements_2003_2024.csv.gz").query("expiry > date")
    old, new = (
        as_dates(pd.read_csv(data / "reference" / f"anbima_holidays{name}.csv")["date"].tolist())
        for name in ("_before_2023-12-26", "")
    )
    for date, day in rows[rows["date"].isin(rows["date"].unique()[::25])].groupby("date"):
        expiries, prices = as_dates(day["expiry"].tolist()), day["price"].to_numpy()
        curve = build_from_futures(MARKETS["brl.di"], date, expiries, prices, RULES).curve
        days = np.busday_count(date, expiries, holidays=old if date < "2023-12-26" else new)
        assert 1e5 * curve.discount(days / 252) == pytest.approx(prices, abs=1e-8)


def test_forwards_are_flat_between_futures():
    curve = bootstrap_futures(np.array([1.0, 2.0]), np.array([90_000.0, 80_000.0]))
    assert curve.discount([0, 0.5, 1.5, 3]) == pytest.approx([1, 0.9**0.5, 0.72**0.5, 0.8 * 0.8 / 0.9])


@pytest.mark.parametrize(
    "curve",
    [
        PillarCurve((1.0, 8.0), (0.01, 0.03)),
        PillarCurve((1.0, 8.0), (0.01, 0.03), "linear_zero"),
        ParametricCurve((0.05, -0.02, 0.03), (2.0,), last_tenor=8.0),
    ],
)
def test_past_the_last_quote_the_forward_is_flat_and_flagged(curve):
    starts, ends = np.array([6, 8, 9, 20]), np.array([8, 8.001, 15, 50])
    forwards = np.log(curve.discount(starts) / curve.discount(ends)) / (ends - starts)
    assert forwards[1:] == pytest.approx(forwards[0])
    assert curve.is_extrapolated([8, 9]).tolist() == [False, True]


def test_banreps_three_rates_give_its_whole_curve():
    def annual_rate(years):
        x = years / 3.7
        return 0.13 - 0.046 * (1 - np.exp(-x)) / x - 0.032 * ((1 - np.exp(-x)) / x - np.exp(-x))

    quoted, others = np.array([1.0, 5.0, 10.0]), np.array([0.25, 3.0, 30.0])
    curve = build_from_zero_rates(MARKETS["cop.tes"], quoted, annual_rate(quoted), RULES).curve
    assert curve.betas == pytest.approx((0.13, -0.046, -0.032))
    assert curve.discount(others) == pytest.approx((1 + annual_rate(others)) ** -others)
    assert not curve.is_extrapolated(others).any()


def test_the_feds_parameters_give_its_published_yields(data):
    parameters = pd.read_csv(data / "us" / "feds200628_month_ends.csv", index_col=0)
    yields = pd.read_csv(data / "reference" / "gsw_zero_yields_2010_2016.csv", index_col=0)
    # The two files are separate downloads of a series that is revised. On these days they disagree with each other,
    # by 0.03 and 1.05 bp, under the Fed's own formula.
    both = parameters.join(yields, how="inner").drop(["2012-10-31", "2015-06-30"]).to_numpy()
    assert len(both) > 70
    for row in both:
        curve = build_from_parameters(MARKETS["usd.gsw"], row[:4] / 100, row[4:6], RULES).curve
        assert 100 * curve.zero_rate([1, 2, 3, 5, 7, 10, 20, 30]) == pytest.approx(row[6:], abs=1e-4)


def test_two_spellings_of_a_tenor_make_one_pillar():
    built = build_from_zero_rates(
        MARKETS["eur.aaa"], np.array([0.0833, 1 / 12, 1]), np.array([0.01, 0.02, 0.03]), RULES
    )
    assert built.errors.ids.tolist() == ["1M", "1Y"]
