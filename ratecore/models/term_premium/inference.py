"""Standard errors and tests: Espinosa, Melo and Moreno (2014), sections 3.2 and 3.3 and appendix A."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import orth
from scipy.special import chdtrc

from ratecore.conventions.dates import Floats
from ratecore.models.term_premium.regressions import Regressions, least_squares

EPSILON = float(np.finfo(float).eps)


@dataclass(frozen=True)
class ChiSquared:
    statistic: float
    degrees: int

    @property
    def p_value(self) -> float:
        return float(chdtrc(self.degrees, self.statistic))


def price_of_risk_covariance(found: Regressions) -> Floats:
    """The covariance of Λ's entries, row after row: equations 25 to 34 over T, gathered by source of error.

    With P = (ββ')⁻¹β, p(n) its columns, Υ = Z'Z / T and ρ = (1, 0, ..., 0)':

        the VAR and the return errors   (Σ + σ² PP') ⊗ Υ⁻¹
        the estimate of β               σ² sum over n of p(n)p(n)' ⊗ G(n) Σ⁻¹ G(n)',  G(n) = ρ β(n)'Σ - Λ'
        the estimates of Σ and σ²       P ((β'Σβ)∘² + σ⁴ / N) P' / 2 ⊗ ρρ'

    Each bond has its own β(n), where the paper's A_β repeats the first. σ² is a mean over N bonds, hence the 1 / N that
    its equation 34 lacks.
    """
    months, bonds = found.returns.shape
    beta, sigma, noise = found.exposures, found.covariance, found.error_variance
    projection = np.linalg.pinv(beta)
    constant = np.eye(found.regressors.shape[1])[0]
    moments = found.regressors.T @ found.regressors / months
    total = np.kron(sigma + noise * projection @ projection.T, np.linalg.inv(moments))
    for exposure, weights in zip(beta, projection.T, strict=True):
        gradient = np.outer(constant, exposure @ sigma) - found.prices_of_risk.T
        total += noise * np.kron(np.outer(weights, weights), gradient @ np.linalg.solve(sigma, gradient.T))
    convexity = ((beta @ sigma @ beta.T) ** 2 + noise**2 / bonds) / 2
    total += np.kron(projection @ convexity @ projection.T, np.outer(constant, constant))
    return np.asarray(total / months)


def price_of_risk_errors(found: Regressions) -> Floats:
    """Standard errors, laid out as Λ is."""
    return np.sqrt(np.diag(price_of_risk_covariance(found))).reshape(found.prices_of_risk.shape)


def price_of_risk_tests(found: Regressions, *, slopes_only: bool = False) -> list[ChiSquared]:
    """Wald tests that a row of Λ is zero (the factor is not priced), or a row of λ1 (its price is constant)."""
    covariance = price_of_risk_covariance(found)
    width, skip = found.prices_of_risk.shape[1], int(slopes_only)
    tests = []
    for factor, row in enumerate(found.prices_of_risk[:, skip:]):
        block = slice(factor * width + skip, (factor + 1) * width)
        tests.append(ChiSquared(float(row @ np.linalg.solve(covariance[block, block], row)), len(row)))
    return tests


def exposure_tests(found: Regressions) -> list[ChiSquared]:
    """Wald tests that no bond is exposed to a factor. Each bond's β has covariance σ² Σ⁻¹ / T (equation 23)."""
    months, bonds = found.returns.shape
    noise = max(found.error_variance, EPSILON**2)  # a panel with exactly K factors leaves no error
    variances = noise * np.diag(np.linalg.inv(found.covariance)) / months
    return [ChiSquared(float(value), bonds) for value in np.sum(found.exposures**2, axis=0) / variances]


def rank_test(found: Regressions) -> ChiSquared:
    """Anderson's (1951) test that β has rank K - 1 at most, in which case Λ is not identified.

    The statistic is -T ln(1 - ρ²), for the least canonical correlation of innovations and returns given X(t).
    """
    months, bonds = found.returns.shape
    count = len(found.transition)

    def basis(values: Floats) -> Floats:
        return np.asarray(orth(values - found.regressors @ least_squares(found.regressors, values)))

    correlations = np.linalg.svd(basis(found.innovations).T @ basis(found.returns), compute_uv=False)
    least = correlations[-1] if len(correlations) == count else 0.0
    return ChiSquared(float(-months * np.log(max(1 - least**2, EPSILON))), bonds - count + 1)
