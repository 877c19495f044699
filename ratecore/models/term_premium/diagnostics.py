"""How well the model fits, what each factor does, and how far a premium usually moves.

The first two follow Espinosa, Melo and Moreno (2014), sections 3.4 and 3.6.
"""

from dataclasses import dataclass

import numpy as np

from ratecore.conventions.dates import Floats, Integers
from ratecore.models.term_premium.model import Model
from ratecore.models.term_premium.panel import MonthlyYields
from ratecore.models.term_premium.regressions import RETURN_MATURITIES

MOVES_WINDOW = 250
MIN_MOVES = 24


@dataclass(frozen=True)
class ErrorStatistics:
    """Along `RETURN_MATURITIES`. Skewness and excess kurtosis are NaN where the errors do not vary."""

    mean: Floats
    deviation: Floats
    skewness: Floats
    excess_kurtosis: Floats

    @staticmethod
    def of(errors: Floats) -> "ErrorStatistics":
        mean, spread = errors.mean(axis=0), errors.std(axis=0)
        scores = (errors - mean) / np.where(spread > 1e-14, spread, np.nan)
        return ErrorStatistics(mean, errors.std(axis=0, ddof=1), (scores**3).mean(axis=0), (scores**4).mean(axis=0) - 3)


def yield_errors(model: Model, panel: MonthlyYields) -> ErrorStatistics:
    """Observed less fitted yields, decimals a year."""
    fitted = model.decompose(panel.yields, RETURN_MATURITIES).fitted
    return ErrorStatistics.of(panel.yields[:, RETURN_MATURITIES - 1] - fitted)


def return_errors(model: Model) -> ErrorStatistics:
    """The residuals of the second step, decimals a month."""
    return ErrorStatistics.of(model.regressions.errors)


def implied_exposures(model: Model) -> Floats:
    """The recursion's B(n - 1), which equals the regression's β for each bond if the model holds (equation 16)."""
    return np.asarray(model.fitted.slopes[RETURN_MATURITIES - 2])


def exposure_gaps(model: Model) -> Floats:
    """For each factor, the distance between β and B over the size of β."""
    exposures = model.regressions.exposures
    return np.asarray(np.linalg.norm(exposures - implied_exposures(model), axis=0) / np.linalg.norm(exposures, axis=0))


def _risk_prices(model: Model, factors: Floats) -> Floats:
    prices = model.regressions.prices_of_risk
    return np.asarray(prices[:, 0] + factors @ prices[:, 1:].T)


def kernel_variance(model: Model, factors: Floats) -> Floats:
    """Each factor's part of the monthly variance of the log pricing kernel, a row for each row of factors.

    It is λ(j)² for λ = Σ^(-1/2) (λ0 + λ1 X), with the symmetric square root (equations 3 and 21).
    """
    variances, vectors = np.linalg.eigh(model.regressions.covariance)
    return np.asarray((_risk_prices(model, factors) @ (vectors / np.sqrt(variances)) @ vectors.T) ** 2)


def expected_returns(model: Model, factors: Floats) -> Floats:
    """Each factor's part β(j) Λ(j) Z of the ten-year bond's expected excess return, decimals a month (equation 22)."""
    return np.asarray(_risk_prices(model, factors) * model.regressions.exposures[-1])


def usual_moves(moves: Floats, days: Integers) -> Floats:
    """The standard deviation to expect of each move, from the `MOVES_WINDOW` before it; NaN with too few.

    `days` is the number of business days that each spans. Variance grows with it, so a gap does not look like a jump.
    """
    running = np.concatenate([[0.0], np.cumsum(moves**2 / days)])
    end = np.arange(len(moves))
    start = np.maximum(end - MOVES_WINDOW, 0)
    counts = np.where(end >= MIN_MOVES, end - start, np.nan)
    return np.asarray(np.sqrt((running[end] - running[start]) / counts * days))
