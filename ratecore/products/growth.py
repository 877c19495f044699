"""The inner loop of revaluing many bonds that each have a factor of their own, compiled."""

import math

import numba
import numpy as np

from ratecore.conventions.dates import Floats, Integers

_SMALL = 0.5  # up to here the series below is exp(x) - 1 to the last digit, and several times quicker
_SERIES = tuple(1 / math.factorial(power) for power in range(14, 0, -1))


@numba.njit(cache=True, error_model="numpy", fastmath={"contract"})
def summed_changes(pv: Floats, factors: Integers, loadings: Floats, moves: Floats) -> Floats:
    """By scenario, the sum over the nodes of pv (exp(x) - 1), where x sums loading times move over a node's factors.

    `factors` and `loadings` are (nodes, terms), and `moves` is (all factors, scenarios).
    """
    count = moves.shape[1]
    total, x = np.zeros(count), np.empty(count)
    for node in range(len(pv)):
        x[:] = 0.0
        for term in range(factors.shape[1]):
            move, loading = moves[factors[node, term]], loadings[node, term]
            if loading != 0:
                for scenario in range(count):
                    x[scenario] += loading * move[scenario]
        value, large = pv[node], 0
        for scenario in range(count):
            large += abs(x[scenario]) > _SMALL
        if large:
            for scenario in range(count):
                total[scenario] += value * math.expm1(x[scenario])
            continue
        for scenario in range(count):
            growth = 0.0
            for coefficient in _SERIES:
                growth = (growth + coefficient) * x[scenario]
            total[scenario] += value * growth
    return total
