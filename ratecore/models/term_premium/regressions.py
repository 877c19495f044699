"""The three steps of Adrian, Crump and Moench (2013), as in Espinosa, Melo and Moreno (2014), section 2.2.1.

Time is in months and returns are decimals a month. Rows are months, so the matrices are the paper's transposed.
"""

from dataclasses import dataclass

import numpy as np

from ratecore.conventions.dates import Floats
from ratecore.models.term_premium.panel import MonthlyYields

RETURN_MATURITIES = np.array([6, 12, 24, 36, 48, 60, 72, 84, 96, 108, 120])


@dataclass(frozen=True)
class Regressions:
    """T months, K factors and N bonds."""

    regressors: Floats  # Z = [1, X(t)], T x (K + 1)
    returns: Floats  # rx, T x N
    transition: Floats  # Φ, K x K
    innovations: Floats  # v, T x K
    covariance: Floats  # Σ, K x K
    exposures: Floats  # β', N x K
    errors: Floats  # e, T x N
    error_variance: float  # σ²
    prices_of_risk: Floats  # Λ = [λ0, λ1], K x (K + 1)


def excess_returns(panel: MonthlyYields) -> Floats:
    """rx(t+1) = ln P(t+1, n-1) - ln P(t, n) - r(t), with r = -ln P(t, 1): equation 4, whose r lacks the sign."""
    rows, n = panel.steps, RETURN_MATURITIES
    bought = panel.yields[:-1].take(n - 1, axis=1) * n - panel.yields[:-1, :1]
    sold = panel.yields[1:].take(n - 2, axis=1) * (n - 1)
    return np.asarray((bought - sold).take(rows, axis=0) / 12)


def least_squares(regressors: Floats, targets: Floats) -> Floats:
    """By the normal equations, which is safe here: the regressors are standardised and nearly orthogonal."""
    return np.asarray(np.linalg.solve(regressors.T @ regressors, regressors.T @ targets), dtype=float)


def three_steps(before: Floats, after: Floats, returns: Floats) -> Regressions:
    """From the factors at the start and end of each month, and the bonds' excess returns over it.

    1. X(t+1) = μ + Φ X(t) + v(t+1). The factors have mean zero, so μ is then set to zero, as the New York Fed does.
    2. rx(t+1) = a + c X(t) + β' v(t+1) + e(t+1).
    3. λ0 = (ββ')⁻¹ β (a + (diag(β'Σβ) + σ²) / 2) and λ1 = (ββ')⁻¹ β c.
    """
    months, count = before.shape
    regressors = np.column_stack([np.ones(months), before])
    transition = least_squares(regressors, after)[1:].T
    innovations = after - before @ transition.T
    total = regressors[:, 0] @ innovations
    covariance = (innovations.T @ innovations - np.outer(total, total) / months) / (months - 1)

    design = np.column_stack([regressors, innovations])
    coefficients = least_squares(design, returns)
    errors = returns - design @ coefficients
    error_variance = float(np.vdot(errors, errors) / errors.size)
    exposures = coefficients[count + 1 :].T

    expected = coefficients[: count + 1].T.copy()
    expected[:, 0] += (np.sum(exposures @ covariance * exposures, axis=1) + error_variance) / 2
    prices_of_risk = np.asarray(np.linalg.lstsq(exposures, expected)[0], dtype=float)
    return Regressions(
        regressors, returns, transition, innovations, covariance, exposures, errors, error_variance, prices_of_risk
    )
