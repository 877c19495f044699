"""Bond prices from the factors' dynamics: Espinosa, Melo and Moreno (2014), equations 12 to 15."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ratecore.conventions.dates import Floats
from ratecore.models.term_premium.panel import MATURITIES


@dataclass(frozen=True)
class Loadings:
    """ln P(n) = A(n) + B(n)' X, a row for each maturity from 1 to 120 months."""

    constants: Floats
    slopes: Floats

    def of_yields(self, tenor_months: NDArray[np.int64]) -> Floats:
        """A column a tenor, such that [1, X] times it is the continuously compounded yield, decimals a year."""
        rows = tenor_months - 1
        return np.asarray(np.vstack([self.constants[rows], self.slopes[rows].T]) * (-12 / tenor_months))


def loadings(
    drift: Floats, transition: Floats, covariance: Floats, error_variance: float, short_rate: Floats
) -> Loadings:
    """A(1) = -δ0, B(1) = -δ1, and from there

        A(n) = A(n-1) + B(n-1)' drift + (B(n-1)' Σ B(n-1) + σ²) / 2 - δ0
        B(n)' = B(n-1)' transition - δ1'

    `short_rate` is [δ0, δ1], a month. Fitted prices take the drift -λ0 and the transition Φ - λ1, and risk-neutral ones
    take 0 and Φ. B(n)' is -δ1' times the sum of the transition's first n powers, which are built by doubling.
    """
    terms, power = -short_rate[None, 1:], transition
    while len(terms) < len(MATURITIES):
        terms, power = np.concatenate([terms, terms @ power]), power @ power
    slopes = np.cumsum(terms[: len(MATURITIES)], axis=0)
    earlier = slopes[:-1]
    growth = earlier @ drift + (np.sum(earlier @ covariance * earlier, axis=1) + error_variance) / 2
    return Loadings(np.concatenate([[0.0], np.cumsum(growth)]) - short_rate[0] * MATURITIES, slopes)
