"""Nelson-Siegel and Svensson curves at their global least-squares optimum."""

import math
from dataclasses import dataclass

import numpy as np

from ratecore.conventions.dates import Floats
from ratecore.curves.bond_prices import BondPrices
from ratecore.curves.curve import ParametricCurve, zero_loadings
from ratecore.curves.decay_search import LinearQuotes, Solution, best_on_grid, polish, search
from ratecore.curves.fit_rules import BASIS_POINT
from ratecore.errors import RatecoreError

_COARSE_GRID = 5
_ROUGHLY = 1e-4  # the tolerance of a search whose result is polished again
_MOST_PASSES = 12
_SETTLED = 0.2 * BASIS_POINT  # after a pass that moves no rate by more, the next would move them by about 1% of it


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
