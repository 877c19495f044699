"""The state variables: principal components of the yields from three months up."""

from dataclasses import dataclass

import numpy as np

from ratecore.conventions.dates import Floats

SHORT_END = 2
"""The one- and two-month yields stay out of the components."""

NO_VARIANCE = 1e-5
"""A component that moves yields by under 0.1 bp, root mean square, comes from rounding or a change of compounding."""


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
    from scipy.linalg import eigh

    mean = yields[:, SHORT_END:].mean(axis=0)
    products = (yields.T @ yields)[SHORT_END:, SHORT_END:]  # uncentred: its rounding, 1e-18, is far below NO_VARIANCE²
    covariance = (products - len(yields) * np.outer(mean, mean)) / (len(yields) - 1)
    size = len(covariance)
    variances, vectors = eigh(covariance, subset_by_index=(size - count, size - 1), check_finite=False)
    real = np.flatnonzero(variances > size * NO_VARIANCE**2)[::-1]
    variances, vectors = variances[real], vectors[:, real]
    signs = np.where(vectors.sum(axis=0) < 0, -1.0, 1.0)
    return Components(mean, vectors * signs / np.sqrt(variances), variances / np.trace(covariance))
