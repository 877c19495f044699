"""A curve's first year from bills: zero rates at the key tenors up to a year, linear between them, by least squares.

A formula that is fitted to notes and bonds has nothing to hold it below three months. Bills cannot simply join that
fit: they trade rich, and would bend it out to several years.
"""

import numpy as np

from ratecore.conventions.compounding import BASIS_POINT
from ratecore.conventions.dates import Flags, Floats
from ratecore.curves.curve import KEY_TENORS, Curve, spliced
from ratecore.curves.fitting import BondPrices, FitRules

SHORTEST_BILL_DAYS = 14
FEWEST_BILLS = 3
_TENORS = KEY_TENORS[KEY_TENORS <= 1]
_REACH = 1.15  # a pillar needs a bill of at least its tenor over this, and takes none of over its tenor times this
_STIFFNESS = 0.01  # the weight, beside a bill's, of a step between pillars; it settles a pillar that has no bill near
_MEDIAN_DEVIATION = 0.6745  # of a standard normal


def within_reach(tenors: Floats) -> Flags:
    """Which bills the pillars span."""
    return tenors <= _REACH * _pillars(tenors)[-1]


def with_short_end(fitted: Curve, bills: BondPrices) -> Curve:
    if len(bills) < FEWEST_BILLS:
        return fitted
    tenors = _pillars(bills.tenors)
    order = np.argsort(bills.tenors, kind="stable")
    quotes = bills.linearised(np.interp(bills.times, bills.tenors[order], bills.yields[order]))
    shares = np.column_stack([np.interp(bills.times, tenors, unit) for unit in np.eye(len(tenors))])
    steps = _STIFFNESS * np.diff(np.eye(len(tenors)), axis=0)
    design, targets = np.vstack([quotes.weights @ shares, steps]), np.append(quotes.targets, np.zeros(len(steps)))
    return spliced(fitted, tenors.tolist(), np.linalg.lstsq(design, targets)[0].tolist())


def sound_bills(fitted: Curve, bills: BondPrices, rules: FitRules) -> Flags:
    """The worst is left out for as long as it lies far from the others' curve, in basis points and in their errors."""
    keep = np.ones(len(bills), bool)
    errors = np.abs(bills.errors(with_short_end(fitted, bills)))
    while keep.sum() > FEWEST_BILLS and errors[keep].max() > rules.outlier_bp * BASIS_POINT / 2:
        suspect = np.argmax(errors * keep)
        rest = keep & (np.arange(len(keep)) != suspect)
        errors = np.abs(bills.errors(with_short_end(fitted, bills.select(rest))))
        scatter = float(np.median(errors[rest])) / _MEDIAN_DEVIATION
        if errors[suspect] <= max(rules.outlier_bp * BASIS_POINT, rules.outlier_sigmas * scatter):
            break
        keep = rest
    return keep


def _pillars(tenors: Floats) -> Floats:
    return _TENORS[: max(np.count_nonzero(_REACH * tenors.max(initial=0.0) >= _TENORS), 1)]
