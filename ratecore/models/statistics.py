"""Statistics that the models share.

statsmodels has least squares, Ljung-Box and Newey-West, and the tests check these against it. It is not used here
because it takes half a second to import, and each call takes over ten times as long inside searches that make many.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from ratecore.conventions.dates import Floats
from ratecore.status import Status


@dataclass(frozen=True)
class Figure:
    """A named result. It has no standard error if it is not an estimate, or lies on a bound."""

    name: str
    value: float
    std_error: float | None = None
    status: str = Status.OK


@dataclass(frozen=True)
class Hypothesis:
    """A test's outcome. Those with degrees of freedom are chi-squared."""

    name: str
    statistic: float
    p_value: float
    degrees_of_freedom: int | None = None


def chi_squared(name: str, statistic: float, degrees: int) -> Hypothesis:
    return Hypothesis(name, float(statistic), float(scipy.special.chdtrc(degrees, statistic)), degrees)


def with_constant(regressors: Floats) -> Floats:
    return np.column_stack([np.ones(len(regressors)), regressors])


def least_squares(regressors: Floats, targets: Floats, *, well_conditioned: bool = False) -> Floats:
    """The b that minimises |targets - regressors b|², a column for each column of targets.

    Regressors that are standardised and nearly orthogonal allow the normal equations, which are five times as fast.
    """
    if well_conditioned:
        return np.asarray(np.linalg.solve(regressors.T @ regressors, regressors.T @ targets), dtype=float)
    return np.asarray(np.linalg.lstsq(regressors, targets)[0], dtype=float)


def ljung_box(name: str, values: Floats, lags: int) -> Hypothesis:
    """Q = n (n + 2) Σ ρ(k)² / (n - k), with as many degrees of freedom as lags (Ljung and Box, 1978)."""
    centred, n = values - values.mean(), len(values)
    total = max(centred @ centred, 1e-300)
    terms = [(centred[k:] @ centred[:-k] / total) ** 2 / (n - k) for k in range(1, lags + 1)]
    return chi_squared(name, n * (n + 2) * sum(terms), lags)


def portmanteau(name: str, residuals: Floats, lags: int) -> Hypothesis:
    """Whether the K residuals of a first-order VAR are free of autocorrelation (Hosking, 1980).

    Q = n² Σ tr(C(k)' C(0)⁻¹ C(k) C(0)⁻¹) / (n - k), with K² (lags - 1) degrees of freedom.
    """
    n, count = residuals.shape
    white = np.linalg.qr(residuals - residuals.mean(axis=0))[0]
    terms = [np.sum((white[k:].T @ white[:-k]) ** 2) / (n - k) for k in range(1, lags + 1)]
    return chi_squared(name, n * n * sum(terms), count * count * (lags - 1))


def newey_west(errors: Floats, lags: int) -> Floats:
    """The long-run covariance with weights 1 - i / p on the autocovariances i < p = `lags` (Newey and West, 1987).

    That is the mean square of the moving sums of p terms over p, which costs the same for any p.
    """
    running = np.cumsum(np.pad(errors, ((lags, lags - 1), (0, 0))), axis=0)
    sums = running[lags:] - running[:-lags]
    return np.asarray(sums.T @ sums / (lags * len(errors)))
