"""How far to trust a premium.

The fitted yield is all but known, so a premium is as uncertain as the short rates that it expects. Those rest on the
factors' mean and on how fast they return to it, which even decades of months tell poorly.

The VAR's intercept and Φ are drawn from their sampling distribution, and the risk-neutral yield is worked out for each
draw. Least squares understates persistence, so every other draw is centred on Φ less its bias (Pope, 1990). The band
covers the error of estimation, not that of the model.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
import scipy

from ratecore.conventions.dates import Floats
from ratecore.models.covariance.repair import inverse_square_root, square_root
from ratecore.models.statistics import with_constant
from ratecore.models.term_premium.model import TENOR_MONTHS, Model

CONFIDENCE = 0.95
_DRAWS = 400
_LARGEST_ROOT = 1.0
_DAYS_AT_A_TIME = 500
_FIVE_YEARS = TENOR_MONTHS.tolist().index(60)


@dataclass(frozen=True, eq=False)
class Bands:
    model: Model
    _premia: Floats  # (1 + factors, tenors and the forward, draws): [1, X] times it is the premium

    @staticmethod
    def of(model: Model) -> "Bands":
        drift, transition = _draws(model)
        premia = model.fitted.of_yields(TENOR_MONTHS)[:, :, None] - _risk_neutral(model, drift, transition)
        forward = 2 * premia[:, -1] - premia[:, _FIVE_YEARS]
        return Bands(model, np.concatenate([premia, forward[:, None]], axis=1))

    def limits(self, yields: Floats) -> Floats:
        """(low and high, curves, `TENOR_MONTHS` and then five years in five years)."""
        states, outside = with_constant(self.model.components.of(yields)), round(_DRAWS * (1 - CONFIDENCE) / 2)
        parts = [
            np.sort(np.tensordot(states[first : first + _DAYS_AT_A_TIME], self._premia, 1))[
                ..., [outside - 1, -outside]
            ]
            for first in range(0, len(states), _DAYS_AT_A_TIME)
        ]
        return np.moveaxis(np.concatenate(parts), -1, 0)


def _draws(model: Model) -> tuple[Floats, Floats]:
    """A Φ that would run away is shrunk to a unit root, unless the estimate itself is beyond that."""
    fit = model.regressions
    spread = inverse_square_root(fit.regressors.T @ fit.regressors)
    errors = square_root(fit.covariance) @ _normals(len(fit.transition)) @ spread
    transition = fit.transition + errors[:, :, 1:]
    if model.largest_root < 1:
        transition[::2] -= _bias(fit.transition, fit.covariance, len(fit.regressors))
    roots = np.abs(np.linalg.eigvals(transition)).max(axis=1)
    return errors[:, :, 0], transition * np.minimum(max(_LARGEST_ROOT, model.largest_root) / roots, 1)[:, None, None]


@cache
def _normals(factors: int) -> Floats:
    """The same for every estimate, so that a band moves only with the data."""
    return np.random.default_rng(factors).standard_normal((_DRAWS, factors, factors + 1))


def _bias(transition: Floats, covariance: Floats, months: int) -> Floats:
    """-Σ ((I - Φ')⁻¹ + Φ' (I - Φ'²)⁻¹ + the sum over Φ's roots λ of λ (I - λΦ')⁻¹) Γ⁻¹ / T, where Γ is X's variance."""
    one, turned, inverse = np.eye(len(transition)), transition.T, np.linalg.inv
    total = inverse(one - turned) + turned @ inverse(one - turned @ turned)
    total += sum(root * inverse(one - root * turned) for root in np.linalg.eigvals(transition)).real
    return np.asarray(
        -covariance @ total @ inverse(scipy.linalg.solve_discrete_lyapunov(transition, covariance)) / months
    )


def _risk_neutral(model: Model, drift: Floats, transition: Floats) -> Floats:
    """The recursion of `model.loadings` for every draw at once: (1 + factors, tenors, draws)."""
    fit, short_rate = model.regressions, model.short_rate
    terms, power = np.broadcast_to(-short_rate[1:], (_DRAWS, 1, len(short_rate) - 1)), transition
    while terms.shape[1] < TENOR_MONTHS[-1]:
        terms, power = np.concatenate([terms, terms @ power], axis=1), power @ power
    slopes = np.cumsum(terms[:, : TENOR_MONTHS[-1]], axis=1)
    convexity = (np.einsum("dnk,dnk->dn", slopes @ fit.covariance, slopes) + fit.error_variance) / 2
    growth = np.cumsum((slopes @ drift[:, :, None])[:, :, 0] + convexity, axis=1)
    constants = growth[:, TENOR_MONTHS - 2] - short_rate[0] * TENOR_MONTHS
    return np.concatenate([constants.T[None], slopes[:, TENOR_MONTHS - 1].T]) * (-12 / TENOR_MONTHS)[:, None]
