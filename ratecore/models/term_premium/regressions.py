"""The three steps of Adrian, Crump and Moench (2013), as in Espinosa, Melo and Moreno (2014), section 2.2.1.

The factors X are principal components of the yields from three months up. Time is in months and returns are decimals
a month. Rows are months, so the matrices are the paper's transposed. Standard errors and tests follow its sections 3.2
and 3.3 and appendix A.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from ratecore.conventions.dates import Floats
from ratecore.models.statistics import Hypothesis, chi_squared, least_squares, with_constant
from ratecore.models.term_premium.panel import MonthlyYields

RETURN_MATURITIES = np.array([6, 12, 24, 36, 48, 60, 72, 84, 96, 108, 120])
SHORT_END = 2
"""The one- and two-month yields stay out of the components."""

NO_VARIANCE = 1e-5
"""A component that moves yields by under 0.1 bp, root mean square, comes from rounding or a change of compounding."""

EPSILON = float(np.finfo(float).eps)


@dataclass(frozen=True)
class Components:
    """X = (y - mean) weights has mean 0 and variance 1 in the sample. `explained` is each one's share of variance."""

    mean: Floats
    weights: Floats
    explained: Floats

    @property
    def count(self) -> int:
        return int(self.weights.shape[1])

    def of(self, yields: Floats) -> Floats:
        """The factors of any curves, in or out of the sample: a row a curve."""
        return yields[:, SHORT_END:] @ self.weights - self.mean @ self.weights


def principal_components(yields: Floats, count: int) -> Components:
    """The first `count` components that have variance, each signed so that its mean loading is positive."""
    mean = yields[:, SHORT_END:].mean(axis=0)
    products = (yields.T @ yields)[SHORT_END:, SHORT_END:]  # uncentred: its rounding, 1e-18, is far below NO_VARIANCE²
    covariance = (products - len(yields) * np.outer(mean, mean)) / (len(yields) - 1)
    size = len(covariance)
    variances, vectors = scipy.linalg.eigh(covariance, subset_by_index=(size - count, size - 1), check_finite=False)
    real = np.flatnonzero(variances > size * NO_VARIANCE**2)[::-1]
    variances, vectors = variances[real], vectors[:, real]
    signs = np.where(vectors.sum(axis=0) < 0, -1.0, 1.0)
    return Components(mean, vectors * signs / np.sqrt(variances), variances / np.trace(covariance))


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


def three_steps(before: Floats, after: Floats, returns: Floats) -> Regressions:
    """From the factors at the start and end of each month, and the bonds' excess returns over it.

    1. X(t+1) = μ + Φ X(t) + v(t+1). The factors have mean zero, so μ is then set to zero, as the New York Fed does.
    2. rx(t+1) = a + c X(t) + β' v(t+1) + e(t+1).
    3. λ0 = (ββ')⁻¹ β (a + (diag(β'Σβ) + σ²) / 2) and λ1 = (ββ')⁻¹ β c.
    """
    months, count = before.shape
    regressors = with_constant(before)
    transition = least_squares(regressors, after, well_conditioned=True)[1:].T
    innovations = after - before @ transition.T
    total = regressors[:, 0] @ innovations
    covariance = (innovations.T @ innovations - np.outer(total, total) / months) / (months - 1)

    design = np.column_stack([regressors, innovations])
    coefficients = least_squares(design, returns, well_conditioned=True)
    errors = returns - design @ coefficients
    error_variance = float(np.vdot(errors, errors) / errors.size)
    exposures = coefficients[count + 1 :].T

    expected = coefficients[: count + 1].T.copy()
    expected[:, 0] += (np.sum(exposures @ covariance * exposures, axis=1) + error_variance) / 2
    prices_of_risk = least_squares(exposures, expected)
    return Regressions(
        regressors, returns, transition, innovations, covariance, exposures, errors, error_variance, prices_of_risk
    )


def price_of_risk_covariance(fit: Regressions) -> Floats:
    """The covariance of Λ's entries, row after row: equations 25 to 34 over T, gathered by source of error.

    With P = (ββ')⁻¹β, p(n) its columns, Υ = Z'Z / T and ρ = (1, 0, ..., 0)':

        the VAR and the return errors   (Σ + σ² PP') ⊗ Υ⁻¹
        the estimate of β               σ² sum over n of p(n)p(n)' ⊗ G(n) Σ⁻¹ G(n)',  G(n) = ρ β(n)'Σ - Λ'
        the estimates of Σ and σ²       P ((β'Σβ)∘² + σ⁴ / N) P' / 2 ⊗ ρρ'

    Each bond has its own β(n), where the paper's A_β repeats the first. σ² is a mean over N bonds, hence the 1 / N that
    its equation 34 lacks.
    """
    months, bonds = fit.returns.shape
    beta, sigma, noise = fit.exposures, fit.covariance, fit.error_variance
    projection = np.linalg.pinv(beta)
    constant = np.eye(fit.regressors.shape[1])[0]
    moments = fit.regressors.T @ fit.regressors / months
    total = np.kron(sigma + noise * projection @ projection.T, np.linalg.inv(moments))
    for exposure, weights in zip(beta, projection.T, strict=True):
        gradient = np.outer(constant, exposure @ sigma) - fit.prices_of_risk.T
        total += noise * np.kron(np.outer(weights, weights), gradient @ np.linalg.solve(sigma, gradient.T))
    convexity = ((beta @ sigma @ beta.T) ** 2 + noise**2 / bonds) / 2
    total += np.kron(projection @ convexity @ projection.T, np.outer(constant, constant))
    return np.asarray(total / months)


def price_of_risk_errors(fit: Regressions) -> Floats:
    """Standard errors, laid out as Λ is."""
    return np.sqrt(np.diag(price_of_risk_covariance(fit))).reshape(fit.prices_of_risk.shape)


def price_of_risk_tests(fit: Regressions, *, slopes_only: bool = False) -> list[Hypothesis]:
    """Wald tests that a row of Λ is zero (the factor is not priced), or a row of λ1 (its price is constant)."""
    covariance = price_of_risk_covariance(fit)
    width, skip = fit.prices_of_risk.shape[1], int(slopes_only)
    name, tests = "wald_lambda1" if slopes_only else "wald_lambda", []
    for factor, row in enumerate(fit.prices_of_risk[:, skip:]):
        block = slice(factor * width + skip, (factor + 1) * width)
        statistic = row @ np.linalg.solve(covariance[block, block], row)
        tests.append(chi_squared(f"{name}_{factor + 1}", statistic, len(row)))
    return tests


def exposure_tests(fit: Regressions) -> list[Hypothesis]:
    """Wald tests that no bond is exposed to a factor. Each bond's β has covariance σ² Σ⁻¹ / T (equation 23)."""
    months, bonds = fit.returns.shape
    noise = max(fit.error_variance, EPSILON**2)  # a panel with exactly K factors leaves no error
    variances = noise * np.diag(np.linalg.inv(fit.covariance)) / months
    statistics = np.sum(fit.exposures**2, axis=0) / variances
    return [chi_squared(f"wald_beta_{factor}", value, bonds) for factor, value in enumerate(statistics, 1)]


def rank_test(fit: Regressions) -> Hypothesis:
    """Anderson's (1951) test that β has rank K - 1 at most, in which case Λ is not identified.

    The statistic is -T ln(1 - ρ²), for the least canonical correlation of innovations and returns given X(t).
    """
    months, bonds = fit.returns.shape
    count = len(fit.transition)

    def basis(values: Floats) -> Floats:
        explained = fit.regressors @ least_squares(fit.regressors, values, well_conditioned=True)
        return scipy.linalg.orth(values - explained)

    correlations = np.linalg.svd(basis(fit.innovations).T @ basis(fit.returns), compute_uv=False)
    least = correlations[-1] if len(correlations) == count else 0.0
    return chi_squared(f"rank_test_{count}", -months * np.log(max(1 - least**2, EPSILON)), bonds - count + 1)
