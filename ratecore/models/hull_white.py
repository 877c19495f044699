"""A bond with calls and puts under the one-factor model of Hull and White (1990), for many curves at once.

The model is written as Hagan's linear Gauss-Markov one. With H(t) = (1 - exp(-a t)) / a, a payment c due at T is worth,
in units of the numeraire at an earlier time t,

    c D(T) exp(-H(T) x - H(T)^2 v(t) / 2),    x normal with variance v(t) = volatility^2 (exp(2 a t) - 1) / (2 a)

So the curve enters by today's present values alone. The value is rolled back from one exercise date to the one before
on a grid of x in standard deviations, whose transitions depend on neither the curve nor the volatility.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ratecore.conventions.dates import Floats

_DEVIATIONS = 5.0
_WIDEST_STEP, _NARROWEST_STEP = 0.3, 0.04
_STEPS_IN_A_DEVIATION = 0.9  # of a transition; the trapezoid rule is then good to 1e-6
_LEAST_REVERSION = 1e-8
_CELLS_AT_A_TIME = 32_000  # scenarios by nodes; so many stay in the processor's cache


@dataclass(frozen=True, eq=False)
class Lattice:
    """Times are years from today and ascending. A payment on an exercise date is made in any case."""

    reversion: float
    payments: Floats
    exercises: Floats

    def value(self, payments: Floats, calls: Floats, puts: Floats, volatility: Floats) -> Floats:
        """Each argument has a row a scenario, and holds present values: of the payments, and of the prices at which the
        bond is called (infinite on a date without a call) and put (zero without a put).
        """
        if not len(self.exercises):
            return np.asarray(payments.sum(axis=1))
        size = max(_CELLS_AT_A_TIME // max(map(len, self._grids)), 1)
        parts = (slice(first, first + size) for first in range(0, len(payments), size))
        return np.concatenate([self._rolled_back(payments[at], calls[at], puts[at], volatility[at]) for at in parts])

    def _rolled_back(self, payments: Floats, calls: Floats, puts: Floats, volatility: Floats) -> Floats:
        """Arrays are (nodes, scenarios). A payment is valued at the last exercise date up to its own."""
        first, after = (self.payments.searchsorted(self.exercises, side) for side in ("left", "right"))
        until, value = np.append(first[1:], len(self.payments)), np.zeros((len(self._grids[-1]), len(payments)))
        volatility = volatility[:1] if (volatility == volatility[0]).all() else volatility
        for step in reversed(range(len(self.exercises))):
            deviations = volatility * self._deviations[step]
            for flow in range(after[step], until[step]):
                value += payments[:, flow] * self._deflators(self.payments[flow], step, deviations)
            deflators = self._deflators(self.exercises[step], step, deviations)
            if np.isfinite(calls[0, step]):
                value -= _payoff(value - calls[:, step] * deflators)
            if puts[0, step] > 0:
                value += _payoff(puts[:, step] * deflators - value)
            for flow in range(first[step], after[step]):
                value += payments[:, flow] * deflators
            value = self._transitions[step] @ value
        return np.asarray(payments[:, : first[0]].sum(axis=1) + value[0])

    def _deflators(self, time: float, step: int, deviations: Floats) -> Floats:
        """H is measured from the middle of the bond's life, which changes no value and keeps the grid's ends light.

        Nodes are evenly spaced, so a doubling stretch of them is the one before times a factor, which spares exp.
        """
        middle, grid = (self.exercises[0] + self.payments[-1]) / 2, self._grids[step]
        loadings = (math.exp(-self._a * middle) - math.exp(-self._a * time)) / self._a * deviations
        deflators, done = np.empty((len(grid), len(deviations))), 1
        deflators[0], factor = np.exp(-loadings * (grid[0] + loadings / 2)), np.exp(loadings * (grid[0] - grid[1]))
        while done < len(grid):
            np.multiply(deflators[: min(done, len(grid) - done)], factor, out=deflators[done : 2 * done])
            done, factor = 2 * done, factor * factor
        return deflators

    @property
    def _a(self) -> float:
        return max(self.reversion, _LEAST_REVERSION)

    @cached_property
    def _deviations(self) -> Floats:
        """Of x at each exercise date, for a volatility of 1."""
        return np.sqrt(np.expm1(2 * self._a * np.maximum(self.exercises, 1e-9)) / (2 * self._a))

    @cached_property
    def _correlations(self) -> Floats:
        """Of each date's x with the one before."""
        return np.append(0.0, self._deviations[:-1] / self._deviations[1:]).clip(max=1 - 1e-12)

    @cached_property
    def _grids(self) -> list[Floats]:
        widths = np.sqrt(1 - self._correlations**2)
        steps = (np.minimum(widths, np.append(widths[1:], 1)) / _STEPS_IN_A_DEVIATION).clip(
            _NARROWEST_STEP, _WIDEST_STEP
        )
        return [np.linspace(-_DEVIATIONS, _DEVIATIONS, 2 * int(np.ceil(_DEVIATIONS / step)) + 1) for step in steps]

    @cached_property
    def _transitions(self) -> list[Floats]:
        """For each date, (the nodes of the date before, its own)."""
        matrices = []
        for grid, before, correlation in zip(
            self._grids, [np.zeros(1), *self._grids], self._correlations, strict=False
        ):
            distances = (grid[:, None] - correlation * before) ** 2 / (2 * (1 - correlation**2))
            weights = np.exp(-np.minimum(distances - distances.min(axis=0), 50))
            matrices.append(np.ascontiguousarray((weights / weights.sum(axis=0)).T))
        return matrices


def _payoff(gain: Floats) -> Floats:
    """max(gain, 0), corrected for where between two nodes its kink lies, by the Euler-Maclaurin formula.

    Without that, sensitivities would jump as the kink passed a node.
    """
    exercised, stride, flat = gain > 0, gain.shape[1], gain.reshape(-1)
    below = np.flatnonzero(exercised[1:] != exercised[:-1])
    left, rise = flat[below], flat[below + stride] - flat[below]
    share = -left / rise
    correction = np.abs(rise) * (share * share - share + 1 / 6) / 2
    np.maximum(flat, 0.0, out=flat)
    flat[below] += (1 - share) * correction
    flat[below + stride] += share * correction
    return flat.reshape(gain.shape)


def swaption_volatility(reversion: float, expiries: Floats, tenors: Floats, rate: float) -> Floats:
    """The normal volatility of a swap rate for a model volatility of 1, on a flat curve at a continuous `rate`.

    The swap rate is a mean of forward rates, weighted by discount factors, and a forward t years on moves by exp(-a t).
    """
    from scipy.special import exprel

    fading = exprel(-(reversion + rate) * tenors) / exprel(-rate * tenors)
    return np.asarray(np.sqrt(exprel(-2 * reversion * expiries)) * fading * np.exp(rate))
