"""Whose move a bond takes on each past day."""

import numpy as np

from ratecore.conventions.dates import as_dates
from ratecore.market.spreads import QuotedSpreads

DATES = as_dates(["2015-01-02", "2016-01-04"])
# Day, security, maturity, coupon, move: in order of day, kind and life.
ROWS = [
    (0, "bill", "2015-07-02", 0.0, 1),
    (0, "old", "2015-06-30", 0.02, 2),
    (0, "ageing", "2016-06-30", 0.02, 3),
    (0, "high", "2024-12-31", 0.08, 4),
    (0, "ten", "2025-02-15", 0.02, 5),
    (1, "ageing", "2016-06-30", 0.02, 6),
    (1, "ten", "2025-02-15", 0.02, 7),
]


def past(key, maturity, coupon, outliers=()):
    day, names, maturities, coupons, moves = zip(*ROWS, strict=True)
    keys, security = np.unique(names, return_inverse=True)
    columns = np.array(day), security, as_dates(maturities), np.array(coupons), np.array(moves, float)
    quoted = QuotedSpreads(keys.tolist(), DATES, *columns, np.isin(names, outliers))
    return quoted.past(quoted.numbers([key]), as_dates([maturity]), np.array([coupon]), DATES[-1])[0].tolist()


def test_a_bond_takes_its_own_moves_until_it_was_half_as_long_again():
    assert past("ten", "2025-02-15", 0.02) == [5, 7]
    assert past("ageing", "2016-06-30", 0.02) == [2, 6]


def test_a_new_issue_takes_those_of_its_kind_life_and_coupon():
    assert past("new", "2026-01-02", 0.02) == [5, 7]
    assert past("new", "2026-01-02", 0.075) == [4, 7]
    np.testing.assert_array_equal(past("new bill", "2016-06-30", 0.0), [1, np.nan])


def test_an_outlier_stands_in_for_no_other():
    assert past("new", "2026-01-02", 0.075, outliers=["high"]) == [5, 7]
    assert past("high", "2024-12-31", 0.08, outliers=["high"])[0] == 4
