"""Nelson and Siegel (1987) and Svensson (1994): a zero rate is linear in the betas once the decays are fixed.

With x = t / tau, slope(x) = (1 - exp(-x)) / x and hump(x) = slope(x) - exp(-x),

    z(t) = beta0 + beta1 slope(t / tau1) + beta2 hump(t / tau1) + beta3 hump(t / tau2)

Times and decays are in years, and rates are continuous decimals. Nelson-Siegel has no last term.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ratecore.conventions.dates import Floats


def slope_and_hump(x: Floats) -> tuple[Floats, Floats]:
    x = np.maximum(x, 1e-300)
    decayed = np.expm1(-x)
    slope = -decayed / x
    return slope, slope - decayed - 1


def zero_loadings(years: ArrayLike, taus: Sequence[float]) -> Floats:
    """dz/dbeta, with the betas along a new last axis: three for one decay, four for two."""
    years = np.asarray(years, dtype=float)
    loadings = np.ones((*years.shape, 2 + len(taus)))
    loadings[..., 1], loadings[..., 2] = slope_and_hump(years / taus[0])
    if len(taus) == 2:
        loadings[..., 3] = slope_and_hump(years / taus[1])[1]
    return loadings
