"""GARCH(1,1) (Bollerslev, 1986) and EGARCH(1,1) (Nelson, 1991), fitted by `arch` with a normal quasi-likelihood.

    garch:      h(t+1) = omega + alpha x(t)^2 + beta h(t)
    egarch:  ln h(t+1) = omega + alpha (|e| - sqrt(2 / pi)) + gamma e + beta ln h(t),   e = x(t) / sqrt(h(t))

Give moves of the order of one, such as basis points. On rates in decimals `arch` stops at once and still returns
parameters, so nothing here may be used without a look at `converged`. Only fitting imports `arch`.
"""

import itertools
import warnings
from dataclasses import dataclass
from functools import cache
from typing import Any, Literal

import numpy as np
import scipy

from ratecore.conventions.dates import Floats

Process = Literal["garch", "egarch"]
PARAMETERS = ("omega", "alpha", "gamma", "beta")
_LOWEST, _HIGHEST = np.array([2e-8, 0.0, 0.0]), np.array([9.0, 1 - 1e-9, 1.0])
_GRID = [np.array([1 - p, p, share]) for p, share in itertools.product((0.5, 0.9, 0.97, 0.995), (0.03, 0.1, 0.3))]
_MOST_STEPS, _MOST_HALVINGS, _SMALLEST_GAIN = 40, 12, 1e-7


@dataclass(frozen=True)
class GarchFit:
    """`parameters` follows PARAMETERS, with gamma zero for GARCH. `variances[t]` was known before move t."""

    parameters: Floats
    variances: Floats
    mean: float
    log_likelihood: float
    converged: bool


def fit_garch(moves: Floats, process: Process = "garch", *, with_mean: bool = False) -> GarchFit:
    """Fit one series, starting the variance at the sample's."""
    from arch.univariate import EGARCH, ConstantMean, ZeroMean

    mean = float(moves.mean()) if with_mean else 0.0
    variance = float(np.mean((moves - mean) ** 2))
    if not variance > 0:
        return GarchFit(np.full(len(PARAMETERS), np.nan), np.full(len(moves), np.nan), mean, np.nan, converged=False)
    volatility = EGARCH(p=1, o=1, q=1) if process == "egarch" else _well_started_garch()()
    model = (ConstantMean if with_mean else ZeroMean)(moves, volatility=volatility, rescale=False)
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")  # what they warn of is checked below
        result = model.fit(disp="off", show_warning=False, backcast=variance)
    fitted = result.params.to_dict()
    parameters = np.array([fitted["omega"], fitted["alpha[1]"], fitted.get("gamma[1]", 0.0), fitted["beta[1]"]])
    # The optimiser can report success at a point far worse than a constant variance, which both processes nest.
    constant = -len(moves) / 2 * (np.log(2 * np.pi * variance) + 1)
    converged = result.convergence_flag == 0 and result.loglikelihood >= constant - 0.01
    # With alpha under zero a large move lowers the variance, and the recursion need not forget its start.
    stable = process == "garch" or parameters[1] >= 0
    variances = np.asarray(result.conditional_volatility) ** 2
    return GarchFit(parameters, variances, fitted.get("mu", 0.0), result.loglikelihood, bool(converged and stable))


def next_variances(process: Process, parameters: Floats, variances: Floats, moves: Floats) -> Floats:
    """One step of the recursion for several series; `parameters` is (series, 4). NaN where it cannot go on."""
    omega, alpha, gamma, beta = parameters.T
    if process == "garch":
        return np.asarray(omega + alpha * moves**2 + beta * variances)
    with np.errstate(all="ignore"):
        shocks = moves / np.sqrt(variances)
        following = np.exp(
            omega + alpha * (np.abs(shocks) - np.sqrt(2 / np.pi)) + gamma * shocks + beta * np.log(variances)
        )
    return np.where(np.isfinite(following), following, np.nan)


@cache
def _well_started_garch() -> Any:
    from arch.univariate import GARCH

    class WellStartedGarch(GARCH):
        def starting_values(self, resids: Any) -> Any:
            return starting_values(np.asarray(resids))

    return WellStartedGarch


def starting_values(moves: Floats) -> Floats:
    """Omega, alpha and beta of a zero-mean GARCH(1,1), so near the optimum that `arch` needs only a step or two.

    `arch` differentiates numerically, which is slow. The derivatives of the variance follow the same linear recursion
    as the variance (Bollerslev, 1986, equation 21), which makes Fisher scoring cheap. The search runs on moves of unit
    variance, over a box: omega, persistence alpha + beta, and alpha's share of it. The result is in the moves' units.
    """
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
    omega, alpha, beta = _parameters(point)
    return np.asarray(scipy.signal.lfilter([1.0], [1.0, -beta], omega + alpha * _lagged(squares), zi=[beta])[0])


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
    _, persistence, share = point
    direct = np.array([np.ones_like(squares), _lagged(squares), _lagged(variances)])
    chain = np.array([[1, 0, 0], [0, share, 1 - share], [0, persistence, -persistence]])
    slopes = chain @ scipy.signal.lfilter([1.0], [1.0, -persistence * (1 - share)], direct) / variances
    score = slopes @ (squares / variances - 1)
    free = ~(((point <= _LOWEST) & (score < 0)) | ((point >= _HIGHEST) & (score > 0)))
    information = slopes @ slopes.T * np.outer(free, free)
    return np.asarray(np.linalg.solve(information + np.diag(1e-10 * np.diag(information) + 1e-10), score * free))
