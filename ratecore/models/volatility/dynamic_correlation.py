"""Dynamic conditional correlation (Engle, 2002) of residuals z that have unit variance.

    Q(t+1) = (1 - a - b) target + a z(t) z(t)' + b Q(t),     R = Q scaled to a unit diagonal

Rates of one curve are nearly collinear, so their joint likelihood is useless. Instead a and b maximise a sum of the
likelihoods of pairs (Pakel, Shephard, Sheppard and Engle, 2021), on a grid.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from ratecore.conventions.dates import Floats

_REACTIONS = np.array([0.0, 0.01, 0.02, 0.03, 0.045, 0.06, 0.09, 0.13])
_MEMORIES = (0.7, 0.8, 0.86, 0.9, 0.93, 0.95, 0.965, 0.98)
_HIGHEST_CORRELATION = 1 - 1e-6


@dataclass(frozen=True)
class DynamicCorrelation:
    """`reaction` is a and `memory` is b. `state` is Q for the day after the last residual."""

    reaction: float
    memory: float
    target: Floats
    state: Floats

    def path(self, residuals: Floats) -> Floats:
        """The correlation now, and after each further row of residuals."""
        states = [self.state]
        for z in residuals:
            news = self.reaction * (np.outer(z, z) - self.target)
            states.append(self.target + news + self.memory * (states[-1] - self.target))
        return correlations(np.array(states))


def correlations(covariances: Floats) -> Floats:
    """A series without variance is uncorrelated with the others."""
    deviations = np.sqrt(np.diagonal(covariances, axis1=-2, axis2=-1))
    scales = np.where(deviations > 0, deviations, np.inf)
    scaled = covariances / scales[..., :, None] / scales[..., None, :]
    return np.where(np.eye(covariances.shape[-1], dtype=bool), 1.0, scaled)


def fit_dynamic_correlation(residuals: Floats) -> DynamicCorrelation:
    """Fit to (days, series) residuals, with Q started at their second moment."""
    target = residuals.T @ residuals / len(residuals)
    reaction, memory = _best_on_grid(residuals[:, np.diag(target) > 0])
    weights = memory ** np.arange(len(residuals))[::-1]
    state = target + reaction * ((residuals.T * weights) @ residuals - weights.sum() * target)
    return DynamicCorrelation(reaction, memory, target, state)


def _best_on_grid(residuals: Floats) -> tuple[float, float]:
    """Each series in the first half is paired with one in the second, as neighbours say little about correlation."""
    half = residuals.shape[1] // 2
    x, y = residuals.T[:half], residuals.T[half : 2 * half]
    products = np.array([x * x, y * y, x * y])
    means = products.mean(axis=2, keepdims=True)
    deviances = {}
    for memory in _MEMORIES:
        news = scipy.signal.lfilter([0.0, 1.0], [1.0, -memory], products - means)
        for reaction in _REACTIONS[memory + _REACTIONS < 0.999]:
            xx, yy, xy = means + reaction * news
            rho = np.clip(xy / np.sqrt(xx * yy), -_HIGHEST_CORRELATION, _HIGHEST_CORRELATION)
            terms = np.log(1 - rho**2) + (products[0] + products[1] - 2 * rho * products[2]) / (1 - rho**2)
            deviances[float(reaction), memory] = round(float(terms.sum()), 4)  # so that rounding noise breaks no tie
    return min(deviances, key=deviances.__getitem__)
