"""A day's curve from futures, zero rates, par yields or a publisher's parameters. Each is matched exactly.

Tenors are in years, and a bootstrap takes them rising and positive. Rates are decimals a year.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np

from ratecore.conventions.compounding import COMPOUNDING_AT_FREQUENCY, Compounding, from_continuous, to_continuous
from ratecore.conventions.dates import Dates, DatesLike, Floats, tenor_label
from ratecore.conventions.markets import Market
from ratecore.curves.build import Build, ModelFit, QuoteErrors, TooFewQuotes, nelson_siegel_beside
from ratecore.curves.curve import KEY_TENORS, Curve, ParametricCurve, PillarCurve, zero_loadings
from ratecore.curves.fitting import FitRules, Names
from ratecore.errors import RatecoreError
from ratecore.status import Status

Matcher = Callable[[Floats, Floats], Curve]  # from tenors and quotes

FUTURE_FACE = 100_000.0
_MOST_STEPS = 30


@dataclass(frozen=True, eq=False)
class ExactBuild(Build):
    quotes: Floats  # along `errors`
    match: Matcher

    def like_for_like(self, later: Self) -> tuple[Curve, Curve] | None:
        ours, theirs = (each.errors.ids[each.errors.statuses == Status.OK] for each in (self, later))
        if np.array_equal(ours, theirs):
            return self.curve, later.curve
        shared = np.intersect1d(ours, theirs)
        return (self._on(shared), later._on(shared)) if len(shared) else None

    def _on(self, ids: Names) -> Curve:
        keep = np.isin(self.errors.ids, ids)
        return self.curve if keep.all() else self.match(self.errors.tenors[keep], self.quotes[keep])


@dataclass(frozen=True, eq=False)
class PublishedBuild(Build):
    def like_for_like(self, later: Self) -> tuple[Curve, Curve]:
        return self.curve, later.curve


def build_from_futures(market: Market, date: DatesLike, expiries: Dates, prices: Floats, rules: FitRules) -> Build:
    """The flat-forward curve through DI futures. A contract on its day of expiry implies no rate, and is left out."""
    tenors, first = np.unique(market.curve_time(date, expiries), return_index=True)
    alive = first[tenors > 0]
    tenors, prices = tenors[tenors > 0], prices[alive]
    if not len(tenors):
        raise TooFewQuotes("every future has expired")
    curve = bootstrap_futures(tenors, prices)
    errors = np.log(curve.discount(tenors) * FUTURE_FACE / prices) / tenors
    ids = np.datetime_as_string(expiries[alive])
    return exact_build("futures", curve, all_used(ids, tenors, errors), prices, bootstrap_futures, rules)


def build_from_par_yields(market: Market, tenors: Floats, yields: Floats, rules: FitRules) -> Build:
    ids, tenors, coupons = distinct(tenors, yields)
    paid = COMPOUNDING_AT_FREQUENCY[market.frequency]
    if market.yield_compounding != paid:
        coupons = from_continuous(to_continuous(coupons, tenors, market.yield_compounding), tenors, paid)

    def match(tenors: Floats, coupons: Floats) -> Curve:
        return bootstrap_par_yields(tenors, coupons, market.frequency)

    curve = match(tenors, coupons)
    errors = coupons - par_yields(curve, tenors, market.frequency)
    return exact_build("par_yields", curve, all_used(ids, tenors, errors), coupons, match, rules)


def build_from_zero_rates(market: Market, tenors: Floats, rates: Floats, rules: FitRules) -> Build:
    """Where the publisher holds its decay fixed, exactly three rates give its own curve; others are interpolated."""
    ids, tenors, rates = distinct(tenors, rates)

    def match(tenors: Floats, rates: Floats) -> Curve:
        if market.fixed_tau is not None and len(tenors) == 3:
            return nelson_siegel_through(tenors, rates, market.fixed_tau, market.compounding)
        return interpolate_zero_rates(tenors, rates, market.compounding)

    curve = match(tenors, rates)
    errors = rates - from_continuous(curve.zero_rate(tenors), tenors, market.compounding)
    return exact_build("zero_rates", curve, all_used(ids, tenors, errors), rates, match, rules)


def build_from_parameters(market: Market, betas: Floats, taus: Floats, rules: FitRules) -> Build:
    """Four betas and two taus, of which the last of each may be NaN, or the last beta zero, for Nelson-Siegel."""
    decays = 1 if np.isnan(betas[3]) or betas[3] == 0 else 2
    betas, taus = betas[: 2 + decays], taus[:decays]
    if not (np.isfinite(betas).all() and (taus > 0).all()):
        raise RatecoreError("a published beta is missing, or a tau is not positive")
    curve = ParametricCurve(tuple(betas.tolist()), tuple(taus.tolist()), compounding=market.compounding)
    fits = [ModelFit(curve.model, curve, 0)]
    if decays == 2:
        tenors = KEY_TENORS[KEY_TENORS >= 1]  # publishers fit no bills, so their shortest rates mean little
        fits.append(nelson_siegel_beside(tenors, curve.zero_rate(tenors), rules))
    return PublishedBuild("parameters", curve, tuple(fits), QuoteErrors(), provisional=False)


def exact_build(name: str, curve: Curve, errors: QuoteErrors, quotes: Floats, match: Matcher, rules: FitRules) -> Build:
    used = errors.statuses == Status.OK
    fits, tenors = [ModelFit.of(curve, errors.errors[used], rules)], np.sort(errors.tenors[used])
    if curve.model != "nelson_siegel":
        fits.append(nelson_siegel_beside(tenors, curve.zero_rate(tenors), rules))
    return ExactBuild(name, curve, tuple(fits), errors, provisional=False, quotes=quotes, match=match)


def all_used(ids: Names, tenors: Floats, errors: Floats) -> QuoteErrors:
    return QuoteErrors(ids, tenors, errors, np.full(len(ids), Status.OK))


def distinct(tenors: Floats, rates: Floats) -> tuple[Names, Floats, Floats]:
    ids, positions = _labels(tuple(tenors.tolist()))
    if not len(ids):
        raise TooFewQuotes("no rate has a positive tenor")
    return ids, tenors[positions], rates[positions]


@lru_cache(maxsize=64)
def _labels(tenors: tuple[float, ...]) -> tuple[Names, list[int]]:
    """Labels and positions in order of tenor. Two spellings of one tenor (0.0833 and 1/12) make one pillar."""
    positions = {tenor_label(tenors[i]): int(i) for i in np.argsort(tenors) if tenors[i] > 0}
    return np.array(list(positions), dtype=str), list(positions.values())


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
