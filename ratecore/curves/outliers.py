"""Finding the bonds whose prices do not belong on the curve of the others.

A bad price pulls the curve towards itself and hides other bad prices, so its own error says little. Suspects are
removed one at a time and judged against the curve without them; all up to the last that fails are left out, as in
Rosner's (1983) generalised extreme studentised deviate test.
"""

import numpy as np

from ratecore.conventions.dates import Flags
from ratecore.curves.bond_prices import BondPrices
from ratecore.curves.curve import ParametricCurve
from ratecore.curves.fit_rules import BASIS_POINT, FitRules
from ratecore.curves.fitting import Fit, fit_bond_prices
from ratecore.curves.loadings import zero_loadings

_MOST_OUTLIERS = 25
_LARGEST_SHARE = 0.25
_SPARE_QUOTES = 2  # beyond the parameters, to judge a suspect by
_WILD_YIELD = 0.10


def plausible_yields(bonds: BondPrices) -> Flags:
    """False for a yield so far from the rest (10 points, and 20 median deviations) that no fit should see it."""
    distances = np.abs(bonds.yields - np.median(bonds.yields))
    if distances.max() <= _WILD_YIELD:
        return np.ones(len(bonds), dtype=bool)
    return distances <= max(_WILD_YIELD, 20 * float(np.median(distances)))


def without_outliers(bonds: BondPrices, fit: Fit, rules: FitRules) -> tuple[Flags, Fit]:
    """Which bonds to keep, and the fit of the same model to them. `fit` is the fit to all."""
    decays = len(fit.curve.taus)
    parameters = 2 + 2 * decays
    keep, rest = np.ones(len(bonds), dtype=bool), bonds
    accepted = keep, fit
    for _ in range(min(_MOST_OUTLIERS, int(_LARGEST_SHARE * len(bonds)), len(bonds) - parameters - _SPARE_QUOTES)):
        suspect = _suspect(rest, fit, rules)
        if suspect is None:
            break
        position = np.flatnonzero(keep)[suspect]
        keep = keep & (np.arange(len(bonds)) != position)
        rest = bonds.select(keep)
        with_it, fit = fit, fit_bond_prices(rest, decays)
        squares = fit.errors @ fit.errors
        variance = squares / (len(rest) - parameters)
        far = abs(bonds.errors(fit.curve)[position]) > rules.outlier_bp * BASIS_POINT
        if far and with_it.errors @ with_it.errors - squares > rules.outlier_sigmas**2 * variance:
            accepted = keep, fit
    keep, fit = accepted
    # A good bond may have been removed before the bad one beside it.
    innocent = ~keep & (np.abs(bonds.errors(fit.curve)) <= rules.outlier_bp * BASIS_POINT)
    if innocent.any():
        return keep | innocent, fit_bond_prices(bonds.select(keep | innocent), decays)
    return accepted


def _suspect(bonds: BondPrices, fit: Fit, rules: FitRules) -> int | None:
    """Of the bonds that would lie far from the curve without them, the one whose removal helps most.

    To first order a bond with error e and leverage h lies e / (1 - h) from that curve, and removing it lowers the sum
    of squares by e^2 / (1 - h). It is worth a refit if that gain comes near the limit, or if its error is large as it
    stands, since another outlier may be masking it.
    """
    limit, errors = rules.outlier_bp * BASIS_POINT, np.abs(fit.errors)
    slack = np.maximum(1 - _leverages(bonds, fit.curve), 1e-6)
    gains = errors**2 / slack
    variances = (errors @ errors - gains) / (len(bonds) - 3 - 2 * len(fit.curve.taus))
    far = errors / slack > limit * (1 + slack) / 2
    suspects = far & ((gains > (0.7 * rules.outlier_sigmas) ** 2 * variances) | (errors > 0.6 * limit))
    return int(np.argmax(suspects * gains)) if suspects.any() else None


def _leverages(bonds: BondPrices, curve: ParametricCurve) -> np.ndarray:
    """The diagonal of the hat matrix. A change of decay adds the shape x exp(-x) to those of the betas."""
    x = bonds.times[:, None] / curve.taus
    shapes = np.column_stack([zero_loadings(bonds.times, curve.taus), x * np.exp(-x)])
    jacobian = bonds.flows @ (shapes * (bonds.times * curve.discount(bonds.times))[:, None])
    return (np.linalg.qr(jacobian)[0] ** 2).sum(axis=1)
