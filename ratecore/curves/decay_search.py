"""The global least-squares fit of Nelson-Siegel or Svensson to quotes that are linear in zero rates.

Given the decays, the betas are a linear regression, so only the decays are searched (variable projection). The sum of
squares has several minima in them, often in narrow valleys. It is evaluated on a grid, and the grid's local minima
are polished side by side by Newton's method in ln tau, with exact first and second derivatives.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from ratecore.conventions.dates import Floats
from ratecore.curves.curve import slope_and_hump

# By the number of decays. Svensson would spend a shorter one on the noise of the shortest bonds.
SHORTEST_TAU = {1: 0.25, 2: 0.5}
LONGEST_TAU = 30.0
GRID_POINTS = {1: 24, 2: 48}
# Where loadings are collinear (two equal decays, or a very long one) this keeps the betas finite.
# A beta of 100% costs as much as an error of 0.03 bp on one quote.
RIDGE = 1e-11
_MOST_STARTS = 24
_MOST_STEPS = 40
_LONGEST_STEP = 0.4  # in ln tau
CONVERGED = 1e-8  # gain promised by the next step, as a share of the sum of squares
_HOPE = 10  # a start is given up once this many times its next gain would not make it the best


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


@dataclass(frozen=True, eq=False)
class _Trials:
    """Several choices of decays, a row each: the best betas, and Newton's step from there."""

    log_taus: Floats
    betas: Floats
    squares: Floats
    steps: Floats
    gains: Floats  # the fall in the sum of squares that each step promises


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
    low, high = _bounds(quotes, starts.shape[1])
    best = _try(quotes, starts, low, high)
    for _ in range(_MOST_STEPS):
        hopeful = best.squares - _HOPE * best.gains <= best.squares.min()
        (going,) = (hopeful & (best.gains > tolerance * best.squares)).nonzero()
        if not len(going):
            break
        trial = _try(quotes, best.log_taus[going] + best.steps[going], low, high)
        better = trial.squares < best.squares[going]
        best.steps[going] /= 4
        best.gains[going] /= 4
        moved = going[better]
        for name, values in vars(trial).items():
            getattr(best, name)[moved] = values[better]
    winner = best.squares.argmin()
    return Solution(best.log_taus[winner], best.betas[winner])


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


def _try(quotes: LinearQuotes, log_taus: Floats, low: float, high: float) -> _Trials:
    """Regress at each row of decays, and differentiate the sum of squares.

    With ' for d/d ln tau and x = t / tau: slope' = hump, hump' = hump - x exp(-x), hump'' = hump' + x (1 - x) exp(-x).
    The Hessian in the decays alone is the Schur complement of the betas' block in the full one.
    """
    log_taus = np.minimum(np.maximum(log_taus, low), high)
    starts, decays = log_taus.shape
    count = 2 + decays
    x = np.exp(-log_taus)[:, :, None] * quotes.times
    slope, hump = slope_and_hump(x)
    peak = x * (slope - hump)
    turn = hump - peak
    shapes = np.concatenate([np.ones_like(x[:, :1]), slope[:, :1], hump, turn, turn + peak * (1 - x)], axis=1)
    columns = (shapes.reshape(-1, x.shape[2]) @ quotes.weights.T).reshape(starts, shapes.shape[1], -1)
    loadings, turns, bends = slice(count), slice(count, count + decays), slice(count + decays, None)
    design = columns[:, loadings]
    normal = design @ design.mT + RIDGE * np.eye(count)
    betas = np.linalg.solve(normal, design @ quotes.targets[:, None])
    errors = design.mT @ betas - quotes.targets[:, None]
    squares = (errors.mT @ errors + RIDGE * (betas.mT @ betas))[:, 0, 0]

    pull, diagonal = columns @ errors, np.eye(decays)
    shifts = betas[:, 2:] * columns[:, turns]  # d errors / d ln tau
    shifts[:, 0] += betas[:, 1] * columns[:, 2]
    mixed = design @ shifts.mT
    mixed[:, 2:] += pull[:, turns] * diagonal
    mixed[:, 1, :1] += pull[:, 2]
    curvature = betas[:, 2:] * pull[:, bends]
    curvature[:, 0] += betas[:, 1] * pull[:, count]
    hessian = shifts @ shifts.mT + curvature * diagonal - mixed.mT @ np.linalg.solve(normal, mixed)
    gradient = (shifts @ errors)[:, :, 0]

    free = np.where(gradient > 0, log_taus > low, log_taus < high - 1e-12)  # a decay pressed on its bound stays there
    steps = _newton_steps(gradient * free, hessian * (free[:, :, None] & free[:, None, :])) * free
    return _Trials(log_taus, betas[:, :, 0], squares, steps, -(gradient * steps).sum(axis=1))


def _newton_steps(gradient: Floats, hessian: Floats) -> Floats:
    """Newton's step along each principal axis, or the longest step downhill where the surface is flat or concave."""
    if gradient.shape[1] == 1:
        return _downhill(gradient, hessian[:, 0])
    curvatures, axes = np.linalg.eigh(hessian)
    return (axes @ _downhill((gradient[:, None] @ axes)[:, 0], curvatures)[:, :, None])[:, :, 0]


def _downhill(slopes: Floats, curvatures: Floats) -> Floats:
    return -slopes / np.maximum(curvatures, np.abs(slopes) / _LONGEST_STEP + 1e-300)
