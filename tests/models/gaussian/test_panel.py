import numpy as np
import pytest
import QuantLib as ql

from ratecore.models.gaussian.panel import FutureQuotes, fixed_maturity_yields

DAYS, YIELDS = np.array([20, 64, 130, 250, 400]), np.array([0.11, 0.115, 0.13, 0.128, 0.125])
DISCOUNTS = np.exp(-YIELDS * DAYS / 252)


def test_yields_lie_on_quantlibs_natural_spline_and_stop_at_the_last_contract():
    peer = ql.CubicNaturalSpline([1.0, *map(float, DAYS)], [0.10, *YIELDS])
    found = fixed_maturity_yields(DAYS, DISCOUNTS, 0.10, [1, 21, 95, 378, 401])
    np.testing.assert_allclose(found, [peer(1), peer(21), peer(95), peer(378), np.nan], rtol=1e-12)


def test_the_nearest_live_contract_stands_in_for_a_missing_cdi():
    found = fixed_maturity_yields(np.r_[0, DAYS], np.r_[1.0, DISCOUNTS], np.nan, [1])
    assert found == pytest.approx([0.11])


def test_a_contract_with_one_day_left_gives_way_to_the_cdi():
    found = fixed_maturity_yields(np.r_[1, DAYS], np.r_[np.exp(-0.2 / 252), DISCOUNTS], 0.10, [1, 21])
    assert np.array_equal(found, fixed_maturity_yields(DAYS, DISCOUNTS, 0.10, [1, 21]))


def test_one_contract_makes_no_curve():
    assert np.isnan(fixed_maturity_yields(DAYS[-1:], DISCOUNTS[-1:], 0.10, [1, 21])).all()


def test_discounts_are_flat_forward_on_the_same_days_contracts():
    dates = np.array(["2015-09-24", "2015-09-25", "2015-09-25"], dtype="datetime64[D]")
    futures = FutureQuotes(dates, dates, np.array([50, 20, 60]), np.array([1.0, 99_000.0, 96_000.0]))
    asked = np.array(["2015-09-25"] * 4 + ["2015-09-28"], dtype="datetime64[D]")
    found = futures.discounts(asked, np.array([10, 40, 60, 61, 20]))
    np.testing.assert_allclose(found, [0.99**0.5, (0.99 * 0.96) ** 0.5, 0.96, np.nan, np.nan])


def test_replicas_move_as_the_discount_factor_does_when_any_contract_moves():
    dates, days = np.full(5, np.datetime64("2015-09-25")), np.array([5, 20, 95, 399, 400])
    futures = FutureQuotes(dates, dates, DAYS, 1e5 * DISCOUNTS)
    for contract, bump in enumerate(0.001 * np.eye(5)):
        bumped = FutureQuotes(dates, dates, DAYS, futures.prices + bump)
        change = bumped.discounts(dates, days) / futures.discounts(dates, days) - 1
        np.testing.assert_allclose(futures.replicas(days)[:, contract] * 0.001, change, rtol=1e-6, atol=1e-15)
    assert futures.replicas(np.array([800]))[0] * futures.prices == pytest.approx([0, 0, 0, 0, 2])  # twice as long
