"""Standard errors and tests: Espinosa, Melo and Moreno (2014), sections 3.2 and 3.3 and appendix A."""

import numpy as np
from scipy.linalg import orth

from ratecore.conventions.dates import Floats
from ratecore.models.statistics import Hypothesis, chi_squared, least_squares
from ratecore.models.term_premium.regressions import Regressions

EPSILON = float(np.finfo(float).eps)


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
        return orth(values - fit.regressors @ least_squares(fit.regressors, values, well_conditioned=True))

    correlations = np.linalg.svd(basis(fit.innovations).T @ basis(fit.returns), compute_uv=False)
    least = correlations[-1] if len(correlations) == count else 0.0
    return chi_squared(f"rank_test_{count}", -months * np.log(max(1 - least**2, EPSILON)), bonds - count + 1)
