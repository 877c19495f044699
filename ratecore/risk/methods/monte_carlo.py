"""Monte Carlo: multivariate Student-t moves with a forecast covariance, fully revalued.

The draws are stratified along the direction in which the portfolio's first-order P&L lies. That coordinate takes the
midpoints of n equally likely bands of t(v). Given its value u, the others are t(v + 1), scaled by
sqrt((v + u^2) / (v + 1)), which makes the whole exactly multivariate t. A nearly linear book so has almost no sampling
noise.
"""

import math
import zlib
from functools import cache

import numpy as np

from ratecore.compiled import compiled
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
    moves = student_moves(root, exposure.sensitivities, rules.draws, rules.degrees_of_freedom, generator)
    return Simulated(moves, exposure.pnl(moves), status)


def student_moves(root: Floats, slopes: Floats, draws: int, freedom: float, generator: np.random.Generator) -> Floats:
    """(draws, factors), with the covariance R'R, and stratified along the P&L that these slopes give."""
    direction = root @ slopes
    length = np.linalg.norm(direction)
    unit = direction / length if length > 0 else np.eye(len(direction))[0]
    shocks, root = (
        _shocks(generator, _midpoints(draws, freedom), unit, float(freedom)),
        root * np.sqrt((freedom - 2) / freedom),
    )
    return np.asarray(np.concatenate([root, [unit @ root]]).T @ shocks).T


@compiled
def _shocks(generator: np.random.Generator, along: Floats, unit: Floats, freedom: float) -> Floats:
    """A row for each coordinate, then one with what must be added in the direction `unit` to put each draw `along` it.

    Scenarios so run along the last axis in memory, which is how they are revalued.
    """
    shocks = np.empty((len(unit) + 1, len(along)))
    for draw in range(len(along)):
        for row in range(len(unit)):
            shocks[row, draw] = generator.standard_normal()
    widening = np.empty(len(along))
    for draw in range(len(along)):
        widening[draw] = math.sqrt((freedom + along[draw] ** 2) / generator.chisquare(freedom + 1))
        shocks[-1, draw] = along[draw]
    for row in range(len(unit)):
        own, last, weight = shocks[row], shocks[-1], unit[row]
        for draw in range(len(along)):
            own[draw] *= widening[draw]
            last[draw] -= weight * own[draw]
    return shocks


@cache
def _midpoints(draws: int, freedom: float) -> Floats:
    from scipy.special import stdtrit

    return np.asarray(stdtrit(freedom, (np.arange(draws) + 0.5) / draws))
