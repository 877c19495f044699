"""The indirect route from rates to a few uncorrelated series (Abad and Benito, equations 5 to 8).

    dr = G dbeta,    dbeta = A f,    var(dr) = G A diag(var f) A' G'

G is the Nelson-Siegel Jacobian, and A holds the principal axes of the parameter changes. In the paper dbeta is the raw
change in beta0, beta1, beta2 and tau, which leaps whenever tau moves between two minima that give the same curve.
By default G is instead the three beta columns made orthonormal, and dbeta = G' dr: no larger than the move itself.
"""

import numpy as np

from ratecore.conventions.dates import Floats
from ratecore.curves.loadings import slope_and_hump


def jacobian(tenors: Floats, parameters: Floats) -> Floats:
    """d(zero rate) / d(beta0, beta1, beta2, tau): (days, tenors, 4) from (days, 4).

    With x = t / tau, d slope / d tau = hump / tau and d hump / d tau = (hump - x exp(-x)) / tau.
    """
    _, beta1, beta2, tau = parameters.T[:, :, None]
    x = tenors / tau
    slope, hump = slope_and_hump(x)
    by_tau = (beta1 * hump + beta2 * (hump - x * np.exp(-x))) / tau
    return np.stack([np.ones_like(x), slope, hump, by_tau], axis=-1)


def orthonormal_loadings(tenors: Floats, parameters: Floats) -> Floats:
    """(days, tenors, 3): an orthonormal basis of the moves that the three betas can make."""
    return np.asarray(np.linalg.qr(jacobian(tenors, parameters)[..., :3]).Q)


def principal_axes(covariances: Floats) -> Floats:
    """Eigenvectors in columns, the largest variance first."""
    return np.linalg.eigh(covariances).eigenvectors[..., ::-1]


def projected_axes(tenors: Floats, parameters: Floats, covariances: Floats) -> Floats:
    """G A for each day, given the covariance of the rate moves that the components should be uncorrelated over."""
    loadings = orthonormal_loadings(tenors, parameters)
    return np.asarray(loadings @ principal_axes(loadings.transpose(0, 2, 1) @ covariances @ loadings))


def from_components(loadings: Floats, variances: Floats) -> Floats:
    """loadings diag(variances) loadings', for each day."""
    return np.asarray((loadings * variances[:, None, :]) @ np.swapaxes(loadings, -1, -2))
