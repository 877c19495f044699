"""Monte Carlo: multivariate Student-t moves with a forecast covariance, fully revalued.

The draws are stratified along the direction in which the portfolio's first-order P&L lies. That coordinate takes the
midpoints of n equally likely bands of t(v). Given its value u, the others are t(v + 1), scaled by
sqrt((v + u^2) / (v + 1)), which makes the whole exactly multivariate t. A nearly linear book so has almost no sampling
noise.
"""

import zlib
from functools import cache

import numpy as np

from ratecore.conventions.dates import Floats
from ratecore.products.exposure import Exposure
from ratecore.risk.forecasts import Forecast, Simulated, Unavailable, root_of
from ratecore.risk.window import Window


def forecast(exposure: Exposure, window: Window, horizon: int) -> Forecast:
    rules = window.rules
    covariance, status = window.covariance(rules.simulated_covariance)
    if covariance is None:
        return Unavailable(status)
    root = root_of(covariance)
    generator = np.random.default_rng(zlib.crc32(f"{window.history.date} {exposure.portfolio}".encode()))
    shocks = student_shocks(root @ exposure.sensitivities, rules.draws, rules.degrees_of_freedom, generator)
    moves = shocks @ root
    return Simulated(moves, exposure.pnl(moves), status)


def student_shocks(direction: Floats, draws: int, freedom: float, generator: np.random.Generator) -> Floats:
    """Uncorrelated shocks of unit variance, (draws, factors), stratified along `direction`."""
    length = np.linalg.norm(direction)
    unit = direction / length if length > 0 else np.eye(len(direction))[0]
    along = _midpoints(draws, freedom)
    across = generator.standard_normal((draws, len(unit)))
    across *= np.sqrt((freedom + along**2) / generator.chisquare(freedom + 1, draws))[:, None]
    across += np.outer(along - across @ unit, unit)
    return across * np.sqrt((freedom - 2) / freedom)


@cache
def _midpoints(draws: int, freedom: float) -> Floats:
    from scipy.special import stdtrit

    return np.asarray(stdtrit(freedom, (np.arange(draws) + 0.5) / draws))
