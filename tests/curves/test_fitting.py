import numpy as np
import pytest
import QuantLib as ql
from scipy.optimize import least_squares

from ratecore.conventions.bonds import Bonds
from ratecore.conventions.dates import add_months
from ratecore.conventions.markets import Market
from ratecore.curves.build import TooFewQuotes
from ratecore.curves.curve import ParametricCurve
from ratecore.curves.fitting import FitRules, fit_bond_prices, fit_zero_rates
from ratecore.curves.from_bonds import BondQuotes, build_from_bonds
from tests.curve_peers import QuantLibFit, ql_date, ql_treasury, resolved, rmse_bp, treasury_days

DATE = np.datetime64("2021-03-15")
MARKET = Market("test", "USD", day_count="30/360")
# 100 exp(-z t) for Nelson-Siegel betas (0.05, -0.02, 0.03) and tau 2.
YEARS = [1, 2, 3, 5, 7, 10, 15, 20, 30]
PRICES = [96.110322, 91.341072, 86.462821, 77.410671, 69.554845, 59.580380, 46.313344, 36.060509, 21.871195]
TRUE = ParametricCurve((0.05, -0.02, 0.03), (2.0,))


def build(years, prices, coupon=0.0, bills=0, use_bills=True):
    count = len(years)
    quotes = BondQuotes(
        ids=np.array([f"{year:g}Y" for year in years]),
        bonds=Bonds.of(MARKET, coupon, add_months(DATE, np.rint(12 * np.array(years)).astype(int))),
        dirty_price=np.array(prices, dtype=float),
        is_bill=np.arange(count) < bills,
        provisional=np.zeros(count, dtype=bool),
    )
    return build_from_bonds(DATE, quotes, FitRules(bills=use_bills))


def with_status(built, status):
    return built.errors.ids[built.errors.statuses == status].tolist()


def test_the_exact_case():
    curve = build(YEARS, PRICES).curve
    assert curve.betas == pytest.approx(TRUE.betas, abs=1e-6)
    assert curve.taus == pytest.approx(TRUE.taus, abs=1e-4)


def test_a_zero_50_bp_off_is_named_and_left_out():
    built = build([*YEARS, 4], [*PRICES, 100 * TRUE.discount(4) * np.exp(0.005 * 4)])
    assert with_status(built, "outlier") == ["4Y"]
    assert built.errors.errors[-1] == pytest.approx(-0.005, rel=0.02)
    assert built.curve.betas == pytest.approx(TRUE.betas, abs=1e-6)


@pytest.mark.parametrize("factor", [0.01, 0.9, 1.1, 10])
@pytest.mark.parametrize("position", [0, 4, 8])
def test_a_gross_error_is_left_out_wherever_it_lies(position, factor):
    built = build(YEARS, PRICES * np.where(np.arange(9) == position, factor, 1))
    assert with_status(built, "outlier") == [f"{YEARS[position]}Y"]


def test_outliers_side_by_side_do_not_hide_each_other():
    years = np.arange(1, 31)
    noise = np.random.default_rng(4).normal(0, 2e-4, 30) + 0.008 * np.isin(years, [6, 7, 8])
    assert with_status(build(years, 100 * TRUE.discount(years) * np.exp(-noise * years)), "outlier") == [
        "6Y",
        "7Y",
        "8Y",
    ]


def test_fewer_quotes_than_parameters():
    with pytest.raises(TooFewQuotes, match="only 3"):
        build(YEARS[:3], PRICES[:3])


def test_rich_bills_set_the_first_year_and_nothing_from_two_years_on():
    years = np.array([*np.arange(1, 13) / 12, *range(2, 14)])
    rates = np.where(years <= 1, 0.025, TRUE.zero_rate(years))
    prices = 100 * np.exp(-rates * years)
    prices[4] -= 0.5
    built, without = (build(years, prices, bills=12, use_bills=use) for use in (True, False))
    assert built.curve.zero_rate([1 / 12, 0.4, 1]) == pytest.approx(0.025)
    assert built.curve.zero_rate([2, 5, 10]) == pytest.approx(without.curve.zero_rate([2, 5, 10]), abs=1e-12)
    assert without.curve.zero_rate(1) == pytest.approx(TRUE.zero_rate(1), abs=1e-4)
    assert with_status(built, "outlier") == ["0.416667Y"] and len(with_status(without, "bill")) == 12


def test_two_bills_count_only_where_bonds_are_few():
    years = np.array([0.25, 0.5, *range(1, 13)])
    assert with_status(build(years, 100 * TRUE.discount(years), bills=2), "bill") == ["0.25Y", "0.5Y"]
    assert with_status(build(years[:6], 100 * TRUE.discount(years[:6]), bills=2), "bill") == []


@pytest.mark.parametrize("seed", range(12))
def test_simulated_svensson_curves_are_recovered_from_coupon_bonds(seed):
    random = np.random.default_rng(seed)
    betas = (random.uniform(-0.005, 0.14), *random.uniform(-0.04, 0.04, 3))
    true = ParametricCurve(betas, (random.uniform(0.6, 3), random.uniform(5, 15)))
    years = np.array([0.5, 0.75, 1.5, *range(1, 31)])
    bonds = Bonds.of(MARKET, 0.05, add_months(DATE, (12 * years).astype(int)))
    flows = bonds.flows(bonds.settlement(DATE))
    prices = np.bincount(
        flows.bond, (flows.interest + flows.principal) * true.discount(MARKET.curve_time(DATE, flows.date))
    )
    built = build(years, prices, coupon=0.05)
    assert built.curve.model == "svensson"
    assert built.curve.zero_rate(years) == pytest.approx(true.zero_rate(years), abs=2e-6)


@pytest.mark.parametrize("rate", [0.0, -0.005, 0.4])
def test_a_flat_curve_leaves_tau_undetermined_and_still_fits(rate):
    years = np.arange(1.0, 15)
    assert fit_zero_rates(years, np.full(14, rate)).curve.zero_rate([0.1, 7, 30]) == pytest.approx(rate, abs=1e-7)
    assert build(years, 100 * np.exp(-rate * years)).curve.zero_rate([1, 7, 14]) == pytest.approx(rate, abs=1e-7)


@pytest.mark.parametrize("decays", [1, 2])
def test_no_start_of_scipys_optimiser_finds_a_closer_fit(data, decays):
    starts = [[0.4], [2], [12]] if decays == 1 else [[0.7, 2], [1, 14], [2, 7], [6, 2], [5, 25]]
    bounds = ([-1] * (2 + decays) + [0.25 * decays] * decays, [1] * (2 + decays) + [30] * decays)
    for day in treasury_days(data, every=270):
        bonds = resolved(*day)

        def errors(x, bonds=bonds):
            return 1e4 * bonds.errors(ParametricCurve(tuple(x[: 2 + decays]), tuple(x[2 + decays :])))

        guess = [0.04, -0.04, -0.01, 0.01][: 2 + decays]
        costs = [least_squares(errors, guess + taus, bounds=bounds, x_scale="jac", max_nfev=80).cost for taus in starts]
        assert fit_bond_prices(bonds, decays).rmse_bp <= np.sqrt(2 * min(costs) / len(bonds)) + 1e-5


def test_quantlib_fits_no_closer_and_prices_alike_on_its_own_curve(data):
    date, quotes = treasury_days(data, every=2000)[0]
    bonds = resolved(date, quotes)
    with ql.SavedSettings():
        theirs = QuantLibFit(date, quotes).fit()
        assert fit_bond_prices(bonds).rmse_bp <= rmse_bp(bonds, theirs) + 1e-6
        *betas, speed = theirs.fitResults().solution()
        curve = ParametricCurve(tuple(betas), (1 / speed,))
        engine = ql.DiscountingBondEngine(ql.YieldTermStructureHandle(theirs))
        expected = []
        for coupon, maturity in zip(quotes.bonds.coupon, quotes.bonds.maturity, strict=True):
            bond = ql_treasury(date, coupon, maturity)
            bond.setPricingEngine(engine)
            expected.append(bond.dirtyPrice())
        assert theirs.referenceDate() == ql_date(date)
    values = np.maximum(bonds.flows, 0) @ curve.discount(bonds.times)
    paid = np.maximum(-bonds.flows, 0) @ curve.discount(bonds.times)
    assert quotes.dirty_price * values / paid == pytest.approx(expected, abs=1e-6)
