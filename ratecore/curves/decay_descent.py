"""Newton's method in ln tau on the sum of squares of a Nelson-Siegel or Svensson fit, with exact derivatives.

The errors are `weights` @ z(`times`) - `targets` for zero rates z. Given the decays, the betas are a linear regression.
With ' for d/d ln tau and x = t / tau: slope' = hump, hump' = hump - x exp(-x), hump'' = hump' + x (1 - x) exp(-x).
The Hessian in the decays alone is the Schur complement of the betas' block in the full one.
"""

import math

import numpy as np

from ratecore.compiled import compiled
from ratecore.conventions.dates import Floats

# Where loadings are collinear (two equal decays, or a very long one) this keeps the betas finite.
# A beta of 100% costs as much as an error of 0.03 bp on one quote.
RIDGE = 1e-11
_MOST_STEPS = 40
_LONGEST_STEP = 0.4  # in ln tau
_HOPE = 10  # a start is given up once this many times its next gain would not make it the best

# A trial is one row. Its gain is the fall in the sum of squares that its step promises.
_SQUARES, _GAIN, _LOG_TAUS, _STEPS, _BETAS, _WIDTH = 0, 1, 2, 4, 6, 10


@compiled
def descend(
    times: Floats, weights: Floats, targets: Floats, starts: Floats, low: float, high: float, tolerance: float
) -> tuple[Floats, Floats]:
    """The ln tau and betas of the lowest minimum downhill from the `starts`, which go side by side, a row each.

    A start stops once its gain is under `tolerance` of its sum of squares.
    """
    decays, best, trial = starts.shape[1], np.zeros((len(starts), _WIDTH)), np.zeros(_WIDTH)
    for start in range(len(starts)):
        for decay in range(decays):
            best[start, _LOG_TAUS + decay] = starts[start, decay]
        _try(times, weights, targets, decays, low, high, best[start])
    for _ in range(_MOST_STEPS):
        lowest, is_going = best[_lowest(best), _SQUARES], False
        for start in range(len(best)):
            own = best[start]
            if own[_SQUARES] - _HOPE * own[_GAIN] <= lowest and own[_GAIN] > tolerance * own[_SQUARES]:
                for decay in range(decays):
                    trial[_LOG_TAUS + decay] = own[_LOG_TAUS + decay] + own[_STEPS + decay]
                    own[_STEPS + decay] /= 4
                own[_GAIN], is_going = own[_GAIN] / 4, True
                _try(times, weights, targets, decays, low, high, trial)
                for cell in range(_WIDTH if trial[_SQUARES] < own[_SQUARES] else 0):
                    own[cell] = trial[cell]
        if not is_going:
            break
    winner = best[_lowest(best)]
    return winner[_LOG_TAUS : _LOG_TAUS + decays], winner[_BETAS : _BETAS + 2 + decays]


@compiled
def _lowest(trials: Floats) -> int:
    lowest = 0
    for row in range(len(trials)):
        lowest = row if trials[row, _SQUARES] < trials[lowest, _SQUARES] else lowest
    return lowest


@compiled
def _try(times: Floats, weights: Floats, targets: Floats, decays: int, low: float, high: float, trial: Floats) -> None:
    """Bring the trial's decays within their bounds, and fill in the rest of it."""
    count, log_taus, betas = 2 + decays, trial[_LOG_TAUS:_STEPS], trial[_BETAS:]
    for decay in range(decays):
        log_taus[decay] = min(max(log_taus[decay], low), high)
    columns = np.dot(_shapes(times, log_taus, decays), weights.T)
    normal, fitted = np.empty((count, count)), np.empty(count)
    for row in range(count):
        fitted[row] = _dot(columns[row], targets)
        for other in range(row + 1):
            normal[row, other] = normal[other, row] = _dot(columns[row], columns[other]) + RIDGE * (row == other)
    _factorise(normal)
    _solve(normal, fitted)
    errors, shifts = np.empty(len(targets)), np.empty((decays, len(targets)))  # the latter is d errors / d ln tau
    for quote in range(len(targets)):
        errors[quote] = -targets[quote]
        for row in range(count):
            errors[quote] += fitted[row] * columns[row, quote]
        for decay in range(decays):
            shifts[decay, quote] = fitted[2 + decay] * columns[count + decay, quote]
        shifts[0, quote] += fitted[1] * columns[2, quote]
    for row in range(count):
        betas[row] = fitted[row]
    trial[_SQUARES] = _dot(errors, errors) + RIDGE * _dot(fitted, fitted)

    mixed, gradient, hessian = np.empty((decays, count)), np.zeros(2), np.zeros((2, 2))
    for decay in range(decays):
        for row in range(count):
            mixed[decay, row] = _dot(columns[row], shifts[decay])
        mixed[decay, 2 + decay] += _dot(columns[count + decay], errors)
        curvature = betas[2 + decay] * _dot(columns[count + decays + decay], errors)
        if decay == 0:  # the first decay shapes the slope too
            mixed[0, 1] += _dot(columns[2], errors)
            curvature += betas[1] * _dot(columns[count], errors)
        for row in range(count):
            fitted[row] = mixed[decay, row]
        _solve(normal, fitted)
        for other in range(decay + 1):
            hessian[decay, other] = _dot(shifts[decay], shifts[other]) - _dot(mixed[other], fitted)
        hessian[decay, decay] += curvature
        gradient[decay] = _dot(shifts[decay], errors)
    for decay in range(decays):
        is_free = log_taus[decay] > low if gradient[decay] > 0 else log_taus[decay] < high - 1e-12
        if not is_free:  # a decay pressed on its bound stays there
            gradient[decay] = hessian[decay, decay] = hessian[1, 0] = 0.0
    trial[_STEPS], trial[_STEPS + 1] = _newton_step(gradient, hessian)
    trial[_GAIN] = -(gradient[0] * trial[_STEPS] + gradient[1] * trial[_STEPS + 1])


@compiled
def _shapes(times: Floats, log_taus: Floats, decays: int) -> Floats:
    """Rows of the level, the slope and each hump; then each hump's first derivative; then its second."""
    shapes = np.empty((2 + 3 * decays, len(times)))
    for decay in range(decays):
        rate = math.exp(-log_taus[decay])
        for at in range(len(times)):
            x = max(rate * times[at], 1e-300)
            decayed = math.expm1(-x)
            slope, peak = -decayed / x, x * (decayed + 1)
            hump = slope - decayed - 1
            if decay == 0:
                shapes[0, at], shapes[1, at] = 1.0, slope
            shapes[2 + decay, at] = hump
            shapes[2 + decays + decay, at] = hump - peak
            shapes[2 + 2 * decays + decay, at] = hump - peak * x
    return shapes


@compiled
def _newton_step(gradient: Floats, hessian: Floats) -> tuple[float, float]:
    """Newton's step along each principal axis, or the longest step downhill where the surface is flat or concave.

    Only the lower triangle of the Hessian is read.
    """
    a, b, d = hessian[0, 0], hessian[1, 0], hessian[1, 1]
    angle = math.atan(2 * b / (a - d)) / 2 if b else 0.0
    first = second = 0.0
    for x, y in ((math.cos(angle), math.sin(angle)), (-math.sin(angle), math.cos(angle))):
        slope, curvature = gradient[0] * x + gradient[1] * y, a * x * x + 2 * b * x * y + d * y * y
        length = -slope / max(curvature, abs(slope) / _LONGEST_STEP + 1e-300)
        first, second = first + length * x, second + length * y
    return first, second


@compiled
def _dot(one: Floats, other: Floats) -> float:
    total = 0.0
    for at in range(len(one)):
        total += one[at] * other[at]
    return total


@compiled
def _factorise(matrix: Floats) -> None:
    """Into L and U, in place. A positive definite matrix needs no pivots, and one this small no LAPACK."""
    for pivot in range(len(matrix)):
        for row in range(pivot + 1, len(matrix)):
            matrix[row, pivot] /= matrix[pivot, pivot]
            for column in range(pivot + 1, len(matrix)):
                matrix[row, column] -= matrix[row, pivot] * matrix[pivot, column]


@compiled
def _solve(factors: Floats, vector: Floats) -> None:
    """In place."""
    for row in range(len(vector)):
        for column in range(row):
            vector[row] -= factors[row, column] * vector[column]
    for row in range(len(vector) - 1, -1, -1):
        for column in range(row + 1, len(vector)):
            vector[row] -= factors[row, column] * vector[column]
        vector[row] /= factors[row, row]
