"""Starting values for a zero-mean GARCH(1,1), so near the optimum that `arch` needs only a step or two.

`arch` differentiates numerically and spends most of a fit on the way there. The derivatives of the variance follow the
same linear recursion as the variance itself (Bollerslev, 1986, equation 21), which makes Fisher scoring cheap.
The search runs on moves of unit variance, over a box: omega, persistence alpha + beta, and alpha's share of it.
"""

import itertools

import numpy as np

from ratecore.conventions.dates import Floats

_LOWEST, _HIGHEST = np.array([2e-8, 0.0, 0.0]), np.array([9.0, 1 - 1e-9, 1.0])
_GRID = [np.array([1 - p, p, share]) for p, share in itertools.product((0.5, 0.9, 0.97, 0.995), (0.03, 0.1, 0.3))]
_MOST_STEPS, _MOST_HALVINGS, _SMALLEST_GAIN = 40, 12, 1e-7


def starting_values(moves: Floats) -> Floats:
    """Omega, alpha and beta in the units of `moves`, with the variance started at their mean square."""
    variance = np.mean(moves**2)
    squares = moves**2 / variance
    point = min(_GRID, key=lambda start: _deviance(squares, _variances(squares, start)))
    return _parameters(_climb(squares, point)) * [variance, 1, 1]


def _parameters(point: Floats) -> Floats:
    omega, persistence, share = point
    return np.array([omega, persistence * share, persistence * (1 - share)])


def _lagged(values: Floats) -> Floats:
    return np.concatenate([[1.0], values[:-1]])


def _variances(squares: Floats, point: Floats) -> Floats:
    from scipy.signal import lfilter

    omega, alpha, beta = _parameters(point)
    return np.asarray(lfilter([1.0], [1.0, -beta], omega + alpha * _lagged(squares), zi=[beta])[0])


def _deviance(squares: Floats, variances: Floats) -> float:
    """Minus twice the log-likelihood, less its constant."""
    return float((np.log(variances) + squares / variances).sum())


def _climb(squares: Floats, point: Floats) -> Floats:
    variances = _variances(squares, point)
    deviance = _deviance(squares, variances)
    for _ in range(_MOST_STEPS):
        step = _scoring_step(squares, variances, point)
        for halvings in range(_MOST_HALVINGS):
            trial = np.minimum(np.maximum(point + step / 2**halvings, _LOWEST), _HIGHEST)
            variances = _variances(squares, trial)
            gain = deviance - _deviance(squares, variances)
            if gain > 0:
                point, deviance = trial, deviance - gain
                break
        if gain < _SMALLEST_GAIN:
            break
    return point


def _scoring_step(squares: Floats, variances: Floats, point: Floats) -> Floats:
    """Information^-1 x score, in the coordinates that are not pressed against a side of the box."""
    from scipy.signal import lfilter

    _, persistence, share = point
    direct = np.array([np.ones_like(squares), _lagged(squares), _lagged(variances)])
    chain = np.array([[1, 0, 0], [0, share, 1 - share], [0, persistence, -persistence]])
    slopes = chain @ lfilter([1.0], [1.0, -persistence * (1 - share)], direct) / variances
    score = slopes @ (squares / variances - 1)
    free = ~(((point <= _LOWEST) & (score < 0)) | ((point >= _HIGHEST) & (score > 0)))
    information = slopes @ slopes.T * np.outer(free, free)
    return np.asarray(np.linalg.solve(information + np.diag(1e-10 * np.diag(information) + 1e-10), score * free))
