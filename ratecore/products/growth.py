"""The inner loop of revaluing cash flows under many scenarios, compiled."""

import math

import numpy as np

from ratecore.compiled import compiled_fused
from ratecore.conventions.dates import Floats, Integers

_SMALL = 0.125  # up to here `_series` is exp(x) - 1 to the last digit or two, and several times quicker
_MOST_HALVINGS = 6
_ALL_BUT_SIGN = 2**63 - 1


@compiled_fused
def _series(x: float) -> float:
    square = x * x
    odd = 1 + square * (1 / 6 + square * (1 / 120 + square * (1 / 5040 + square * (1 / 362880))))
    even = 1 / 2 + square * (1 / 24 + square * (1 / 720 + square * (1 / 40320 + square * (1 / 3628800))))
    return x * odd + square * even


@compiled_fused
def summed_changes(pv: Floats, factors: Integers, loadings: Floats, moves: Floats) -> Floats:
    """By scenario, the sum over the nodes of pv (exp(x) - 1), where x sums loading times move over a node's factors.

    `factors` and `loadings` are (nodes, terms), and `moves` is (all factors, scenarios).
    """
    count, largest = moves.shape[1], _largest(moves)
    total, x = np.zeros(count), np.empty(count)
    rows, weights = np.empty(factors.shape[1] + 3, np.int64), np.empty(factors.shape[1] + 3)
    for node in range(len(pv)):
        terms, bound, value = 0, 0.0, pv[node]
        for term in range(factors.shape[1]):
            factor, loading = factors[node, term], loadings[node, term]
            if loading != 0 and largest[factor] != 0:
                rows[terms], weights[terms] = factor, loading
                terms, bound = terms + 1, bound + abs(loading) * largest[factor]
        if not terms:
            continue
        for spare in range(terms, terms + 3):
            rows[spare], weights[spare] = rows[0], 0.0
        for first in range(0, terms, 4):  # most nodes have no more than four, and so take one pass
            a, b, c, d = moves[rows[first]], moves[rows[first + 1]], moves[rows[first + 2]], moves[rows[first + 3]]
            p, q, r, s = weights[first], weights[first + 1], weights[first + 2], weights[first + 3]
            if terms <= 4 and bound <= _SMALL:
                for at in range(count):
                    total[at] += value * _series(p * a[at] + q * b[at] + r * c[at] + s * d[at])
            elif first:
                for at in range(count):
                    x[at] += p * a[at] + q * b[at] + r * c[at] + s * d[at]
            else:
                for at in range(count):
                    x[at] = p * a[at] + q * b[at] + r * c[at] + s * d[at]
        if terms > 4 or not bound <= _SMALL:
            _add_changes(total, value, x, bound)
    return total


@compiled_fused
def _add_changes(total: Floats, value: float, x: Floats, bound: float) -> None:
    """A large x is halved until the series holds, and each doubling back turns g into g (g + 2)."""
    if not bound <= _SMALL * 2**_MOST_HALVINGS:
        for at in range(len(x)):
            total[at] += value * math.expm1(x[at])
        return
    halvings = max(math.ceil(math.log2(bound / _SMALL)), 1)
    share = 0.5**halvings
    for at in range(len(x)):
        x[at] = _series(share * x[at])
    for _ in range(halvings - 1):
        for at in range(len(x)):
            x[at] *= x[at] + 2
    for at in range(len(x)):
        total[at] += value * x[at] * (x[at] + 2)


@compiled_fused
def _largest(moves: Floats) -> Floats:
    """Of each row, whatever its sign; NaN if it has one. The bits of sizes are in the order of the sizes."""
    bits, largest = moves.view(np.int64), np.zeros(len(moves), np.int64)
    for row in range(len(moves)):
        most = 0
        for at in range(bits.shape[1]):
            most = max(most, bits[row, at] & _ALL_BUT_SIGN)
        largest[row] = most
    return largest.view(np.float64)
