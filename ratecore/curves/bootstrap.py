"""Curves that match rates or futures exactly. Tenors are in years, rising and positive; rates are decimals a year."""

import math
from functools import lru_cache

import numpy as np

from ratecore.conventions.compounding import Compounding, to_continuous
from ratecore.conventions.dates import Floats
from ratecore.curves.curve import Curve, ParametricCurve, PillarCurve
from ratecore.curves.loadings import zero_loadings
from ratecore.errors import RatecoreError

FUTURE_FACE = 100_000.0
_MOST_STEPS = 30


def bootstrap_par_yields(tenors: Floats, yields: Floats, frequency: int) -> PillarCurve:
    """The flat-forward curve on which a bond of each tenor, paying its yield `frequency` times a year, is worth par.

    Coupons run back from the tenor at exact fractions of a year, and a short first period earns simple interest. So
    a tenor within one period is a bill: D = 1 / (1 + y t). All pillars are solved together by Newton's method.
    """
    interpolation, accruals, principals = _par_bonds(tuple(tenors.tolist()), frequency)[1:]
    flows = yields[:, None] * accruals + principals
    growth = yields * tenors  # -ln D at each pillar
    for _ in range(_MOST_STEPS):
        values = flows * np.exp(-(interpolation @ growth))
        excess = values.sum(axis=1) - 1
        if np.abs(excess).max() < 1e-14:
            return PillarCurve(tuple(tenors.tolist()), tuple((growth / tenors).tolist()))
        growth += np.clip(np.linalg.solve(values @ interpolation, excess), -1, 1)
    raise RatecoreError("no positive discount factors give these par yields")


def par_yields(curve: Curve, tenors: Floats, frequency: int) -> Floats:
    """The coupon at which a bond of each tenor is worth par: (1 - D(T)) / sum of accrual times D."""
    times, _, accruals, principals = _par_bonds(tuple(tenors.tolist()), frequency)
    discounts = curve.discount(times)
    return (1 - principals @ discounts) / (accruals @ discounts)


def bootstrap_futures(tenors: Floats, prices: Floats) -> PillarCurve:
    """A DI future's price is 100,000 times the discount factor to its expiry. Forwards are flat in between."""
    return PillarCurve(tuple(tenors.tolist()), tuple((-np.log(prices / FUTURE_FACE) / tenors).tolist()))


def interpolate_zero_rates(tenors: Floats, rates: Floats, compounding: Compounding) -> PillarCurve:
    """Linear in the continuous rate. Published zero rates are far apart, and flat forwards would bulge between them."""
    continuous = to_continuous(rates, tenors, compounding)
    return PillarCurve(tuple(tenors.tolist()), tuple(continuous.tolist()), "linear_zero")


def nelson_siegel_through(tenors: Floats, rates: Floats, tau: float, compounding: Compounding) -> ParametricCurve:
    """The publisher's own curve, from three of its rates and the decay that it holds fixed."""
    betas = np.linalg.solve(zero_loadings(tenors, [tau]), rates)
    return ParametricCurve(tuple(betas.tolist()), (tau,), compounding=compounding)


@lru_cache(maxsize=64)
def _par_bonds(tenors: tuple[float, ...], frequency: int) -> tuple[Floats, Floats, Floats, Floats]:
    """Payment times; -ln D at them as weights on the pillars; and each bond's accruals and principal at them."""
    schedules = [tenor - np.arange(math.ceil(tenor * frequency - 1e-9))[::-1] / frequency for tenor in tenors]
    times = np.unique(np.concatenate(schedules))
    accruals = np.zeros((len(tenors), len(times)))
    for bond, schedule in enumerate(schedules):
        accruals[bond, np.searchsorted(times, schedule)] = np.diff(schedule, prepend=0)
    interpolation = np.column_stack([np.interp(times, (0, *tenors), pillar) for pillar in np.eye(len(tenors) + 1)[1:]])
    return times, interpolation, accruals, (times == np.array(tenors)[:, None]).astype(float)
