"""The global least-squares fit of Nelson-Siegel or Svensson to quotes that are linear in zero rates.

Given the decays, the betas are a linear regression, so only the decays are searched (variable projection). The sum of
squares has several minima in them, often in narrow valleys. It is evaluated on a grid, and the grid's local minima
are polished side by side by Newton's method, in `decay_descent`.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from ratecore.conventions.dates import Floats
from ratecore.curves.curve import slope_and_hump
from ratecore.curves.decay_descent import RIDGE, descend

# By the number of decays. Svensson would spend a shorter one on the noise of the shortest bonds.
SHORTEST_TAU = {1: 0.25, 2: 0.5}
LONGEST_TAU = 30.0
GRID_POINTS = {1: 24, 2: 48}
_MOST_STARTS = 24
CONVERGED = 1e-8  # gain promised by the next step, as a share of the sum of squares


_NODES = chebyshev.chebpts1(24)
_FROM_NODES = np.linalg.inv(chebyshev.chebvander(_NODES, len(_NODES) - 1))
_SHIFT = 0.5  # years; a loading is smoothest as a function of ln(t + about the shortest decay)


@dataclass(frozen=True, eq=False)
class LinearQuotes:
    """Rates, or bond prices near a given curve: the errors are `weights` @ z(`times`) - `targets` for zero rates z."""

    times: Floats
    weights: Floats
    targets: Floats
    shortest_tenor: float

    def condensed(self) -> "LinearQuotes":
        """A problem of 24 times and 25 rows with the same sum of squares for any smooth curve.

        The loadings are interpolated from Chebyshev nodes in time, and a QR factorisation then folds the rows.
        """
        if len(self.times) <= len(_NODES):
            return self
        span = np.log1p(self.times.max() / _SHIFT)
        basis = chebyshev.chebvander(2 * np.log1p(self.times / _SHIFT) / span - 1, len(_NODES) - 1)
        rows = np.column_stack([self.weights @ basis @ _FROM_NODES, self.targets])
        folded = np.asarray(np.linalg.qr(rows, mode="r"))
        times = _SHIFT * np.expm1(span * (_NODES + 1) / 2)
        return LinearQuotes(times, folded[:, :-1], folded[:, -1], self.shortest_tenor)


@dataclass(frozen=True, eq=False)
class Solution:
    log_taus: Floats
    betas: Floats


def best_on_grid(quotes: LinearQuotes, points: int) -> Solution:
    """Nelson-Siegel on a coarse grid: near enough to linearise bond prices around."""
    grid = _grid(quotes, 1, points)
    squares, betas = _profile(quotes, grid, grid[:0])
    best = int(squares.argmin())
    return Solution(grid[best : best + 1], betas[best])


def search(quotes: LinearQuotes, decays: int, tolerance: float = CONVERGED) -> Solution:
    """The lowest minimum with one decay (Nelson-Siegel) or two (Svensson)."""
    first = _grid(quotes, decays, GRID_POINTS[decays])
    # The second decay lies between the points of the first, since the two are singular where equal.
    second = (first[1:] + first[:-1]) / 2 if decays == 2 else first[:0]
    squares = _profile(quotes, first, second)[0]
    minima = _local_minima(squares)
    if decays == 1:
        starts = first[minima] + (first[1] - first[0]) * _vertex_offsets(squares, minima)
    else:
        starts = np.column_stack([first[minima[:, 0]], second[minima[:, 1]]])
    return polish(quotes, starts, tolerance)


def polish(quotes: LinearQuotes, starts: Floats, tolerance: float = CONVERGED) -> Solution:
    """The lowest of the minima downhill from these values of ln tau, a row for each start."""
    if not len(starts):
        raise FloatingPointError("the sum of squares is not a number")
    times, weights, targets, starts = (
        np.require(each, float, ["C", "W"]) for each in (quotes.times, quotes.weights, quotes.targets, starts)
    )
    return Solution(*descend(times, weights, targets, starts, *_bounds(quotes, starts.shape[1]), tolerance))


def _bounds(quotes: LinearQuotes, decays: int) -> tuple[float, float]:
    """The range of ln tau. A decay much shorter than the shortest quote would shape only what no quote sees."""
    return math.log(min(max(quotes.shortest_tenor / 2, SHORTEST_TAU[decays]), 1.0)), math.log(LONGEST_TAU)


def _grid(quotes: LinearQuotes, decays: int, points: int) -> Floats:
    low, high = _bounds(quotes, decays)
    return low + (high - low) / (points - 1) * np.arange(points)


def _profile(quotes: LinearQuotes, first: Floats, second: Floats) -> tuple[Floats, Floats]:
    """The least sum of squares for each first ln tau and each second, if any; and the Nelson-Siegel betas.

    Svensson's follows from Nelson-Siegel's, as the gain from one more regressor.
    """
    count = len(first)
    slopes, humps = slope_and_hump(np.exp(-np.concatenate([first, second]))[:, None] * quotes.times)
    columns = np.concatenate([np.ones_like(slopes[:1]), slopes[:count], humps]) @ quotes.weights.T
    each = np.arange(count)
    loadings = columns[np.array([0 * each, 1 + each, 1 + count + each]).T]
    others = np.concatenate([columns[1 + 2 * count :], quotes.targets[None]])  # the second humps, then the targets
    cross = loadings @ others.T
    fitted = np.linalg.solve(loadings @ loadings.mT + RIDGE * np.eye(3), cross)
    left_with_targets = others @ quotes.targets - (cross * fitted[:, :, -1:]).sum(axis=1)
    squares = left_with_targets[:, -1]
    if len(second):
        left_of_humps = ((others * others).sum(axis=1) - (cross * fitted).sum(axis=1))[:, :-1]
        squares = squares[:, None] - left_with_targets[:, :-1] ** 2 / (np.maximum(left_of_humps, 0) + RIDGE)
    return squares, fitted[:, :, -1]


def _local_minima(squares: Floats) -> np.ndarray:
    """Positions on the grid that are no higher than their neighbours along each axis, lowest first."""
    lowest = np.ones(squares.shape, dtype=bool)
    for axis in range(squares.ndim):
        values, flags = squares.swapaxes(0, axis), lowest.swapaxes(0, axis)
        flags[1:] &= values[1:] <= values[:-1]
        flags[:-1] &= values[:-1] <= values[1:]
    return np.argwhere(lowest)[np.argsort(squares[lowest], kind="stable")[:_MOST_STARTS]]


def _vertex_offsets(squares: Floats, minima: np.ndarray) -> Floats:
    """Where the parabola through each minimum and its neighbours is lowest, in grid steps; zero at an end."""
    mirrored = np.concatenate([squares[1:2], squares, squares[-2:-1]])
    before, after = mirrored[minima] - squares[minima], mirrored[minima + 2] - squares[minima]
    return (before - after) / (2 * (before + after) + 1e-300)
