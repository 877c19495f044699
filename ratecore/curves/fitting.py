"""Nelson-Siegel and Svensson curves at their global least-squares optimum, on zero rates or one day's bond prices.

A bond's error is its price on the curve less its quote, divided by its dollar duration at its own yield. That is
close to its yield less the curve's, so long bonds do not drown the short ones (Gürkaynak, Sack and Wright, 2007).
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ratecore.conventions.bonds import Bonds
from ratecore.conventions.compounding import BASIS_POINT
from ratecore.conventions.dates import ONE_DAY, DatesLike, Flags, Floats, Integers, as_dates, days_between
from ratecore.conventions.markets import Market
from ratecore.conventions.yields import continuous_yields
from ratecore.curves.curve import Curve, ParametricCurve, zero_loadings
from ratecore.curves.decay_search import LinearQuotes, Solution, best_on_grid, polish, search
from ratecore.errors import RatecoreError

Names = NDArray[np.str_]
NELSON_SIEGEL_PARAMETERS = 4
_COARSE_GRID = 5
_ROUGHLY = 1e-4  # the tolerance of a search whose result is polished again
_MOST_PASSES = 12
_SETTLED = 0.2 * BASIS_POINT  # after a pass that moves no rate by more, the next would move them by about 1% of it


@dataclass(frozen=True)
class FitRules:
    svensson_from: int = 12
    outlier_bp: float = 25.0
    outlier_sigmas: float = 6.0
    poor_fit_bp: float = 30.0
    jump_bp: float = 150.0
    break_bp: float = 50.0
    bills: bool = True


@dataclass(frozen=True, eq=False)
class BondPrices:
    """`flows` is bonds by `times`: the buyer's payments, the price among them, over the dollar duration."""

    ids: Names
    terms: Floats  # maturity in days plus coupon: the same bond under any id
    tenors: Floats  # years to maturity
    yields: Floats  # continuous
    times: Floats
    flows: Floats

    def __len__(self) -> int:
        return len(self.ids)

    def select(self, keep: Flags) -> "BondPrices":
        return replace(
            self,
            ids=self.ids[keep],
            terms=self.terms[keep],
            tenors=self.tenors[keep],
            yields=self.yields[keep],
            flows=self.flows[keep],
        )

    def errors(self, curve: Curve) -> Floats:
        """As decimal yields; positive where the bond is cheap."""
        return self.flows @ curve.discount(self.times)

    def linearised(self, zero_rates: Floats) -> LinearQuotes:
        """The errors to first order around these zero rates at `times`."""
        discounts = np.exp(-zero_rates * self.times)
        weights = self.flows * (self.times * discounts)
        return LinearQuotes(self.times, weights, weights @ zero_rates + self.flows @ discounts, self.tenors.min())


def bond_prices(bonds: Bonds, date: DatesLike, ids: ArrayLike, dirty_price: ArrayLike) -> BondPrices:
    """Resolve one day's quotes against the market's calendar. Prices are per 100, for settlement."""
    names, prices, date = np.asarray(ids, dtype=str), np.array(dirty_price, dtype=float), as_dates(date)
    market, settlement = bonds.market, bonds.settlement(date)
    paid = bonds.flows(settlement)
    amounts = paid.amounts(settlement)
    count = len(names)
    times, column = _distinct_times(market, date, np.concatenate([paid.date, settlement]))
    flow_column, settlement_column = column[:-count], column[-count:]
    waits = times[flow_column] - times[settlement_column][paid.bond]
    unusable = ~(prices > 0) | ~(np.bincount(paid.bond, waits, count) > 0)
    if unusable.any():
        raise RatecoreError(f"bond {names[unusable][0]} has no positive price on {date}, or matures by settlement")

    starts = paid.bond.searchsorted(np.arange(count + 1))
    yields, durations = continuous_yields(starts, waits, amounts, prices)
    flows = np.zeros((count, len(times)))
    flows[paid.bond, flow_column] = amounts / (durations * prices)[paid.bond]
    flows[np.arange(count), settlement_column] -= 1 / durations
    tenors = times[flow_column[starts[1:] - 1]]
    terms = bonds.maturity.astype(np.int64) + bonds.coupon
    return BondPrices(names, terms, tenors, yields, times, flows)


def _distinct_times(market: Market, date: DatesLike, dates: DatesLike) -> tuple[Floats, Integers]:
    """The curve time of each distinct date, and each date's position among them."""
    days = days_between(date, dates)
    seen = np.bincount(days) > 0
    return market.curve_time(date, date + np.flatnonzero(seen) * ONE_DAY), np.cumsum(seen)[days] - 1


@dataclass(frozen=True, eq=False)
class Fit:
    curve: ParametricCurve
    errors: Floats  # for each quote, its yield less the curve's

    @property
    def rmse_bp(self) -> float:
        return math.sqrt(self.errors @ self.errors / len(self.errors)) / BASIS_POINT


def fit_zero_rates(tenors: Floats, rates: Floats, decays: int = 1) -> Fit:
    """Fit continuous zero rates, equally weighted, with one decay (Nelson-Siegel) or two (Svensson)."""
    _require_quotes(len(tenors), decays)
    curve = _curve(search(LinearQuotes(tenors, np.eye(len(tenors)), rates, tenors.min()), decays), tenors.max())
    return Fit(curve, rates - curve.zero_rate(tenors))


def fit_bond_prices(bonds: BondPrices, decays: int = 1, near: ParametricCurve | None = None) -> Fit:
    """Fit every one of these bonds, with one decay (Nelson-Siegel) or two (Svensson).

    Prices are linearised around a curve close to them (`near`, if one is at hand) for the global search, and again
    around each result until it stands still, which makes it a minimum of the true errors (Gauss-Newton).
    """
    _require_quotes(len(bonds), decays)
    rates = _rough_rates(bonds) if near is None else near.zero_rate(bonds.times)
    quotes = bonds.linearised(rates)
    solution = search(quotes.condensed() if decays == 2 else quotes, decays, _ROUGHLY)
    return _settle(bonds, solution)


def refit_bond_prices(bonds: BondPrices, start: ParametricCurve) -> Fit:
    """The minimum nearest to a curve that was fitted to nearly the same bonds."""
    return _settle(bonds, Solution(np.log(start.taus), np.array(start.betas)))


def _settle(bonds: BondPrices, solution: Solution) -> Fit:
    """Linearise the prices around the solution and polish it, until it stands still."""
    rates = _zero_rates(solution, bonds.times)
    for _ in range(_MOST_PASSES):
        solution = polish(bonds.linearised(rates), solution.log_taus[None])
        earlier, rates = rates, _zero_rates(solution, bonds.times)
        if np.abs(rates - earlier).max() < _SETTLED:
            break
    curve = _curve(solution, bonds.tenors.max())
    return Fit(curve, bonds.errors(curve))


def _rough_rates(bonds: BondPrices) -> Floats:
    """Zero rates within a few basis points of the best, starting from yields to maturity."""
    order = np.argsort(bonds.tenors, kind="stable")
    yields = np.interp(bonds.times, bonds.tenors[order], bonds.yields[order])
    return _zero_rates(best_on_grid(bonds.linearised(yields), _COARSE_GRID), bonds.times)


def _zero_rates(solution: Solution, times: Floats) -> Floats:
    return zero_loadings(times, np.exp(solution.log_taus).tolist()) @ solution.betas


def _curve(solution: Solution, last_tenor: float) -> ParametricCurve:
    return ParametricCurve(tuple(solution.betas.tolist()), tuple(np.exp(solution.log_taus).tolist()), float(last_tenor))


def _require_quotes(quotes: int, decays: int) -> None:
    if quotes < 2 + 2 * decays:
        raise RatecoreError(f"{quotes} quotes cannot settle the curve's {2 + 2 * decays} parameters")
