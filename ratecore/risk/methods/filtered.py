"""Filtered historical simulation (Hull and White, 1998): past moves brought to today's volatility, fully revalued.

The volatility is that of today's positions: their first-order P&L over the window. Each past move is multiplied by
today's volatility over the one known the evening before that move. So one rule serves books with and without options.

A longer horizon sums the moves of each run of that many days, and scales the sum by the volatility known before it.
A move that is soon reversed, as a spread's often is, so cancels as it did at the time.
"""

from functools import cache

import numpy as np

from ratecore.conventions.dates import Floats
from ratecore.market.factors import RiskClass
from ratecore.products.exposure import Exposure
from ratecore.risk.forecasts import Forecast, Simulated, Unavailable
from ratecore.risk.window import Window, overlapping
from ratecore.status import Status

_SEED_DAYS = 30
_LEAST_VOLATILITY = 0.05  # of the window's own, lest the first move after a pinned spell be scaled without bound
_LARGEST_EXPONENT = 500.0


def forecast(exposure: Exposure, window: Window, horizon: int) -> Forecast:
    rules = window.rules
    dates, moves = window.dates, window.moves
    if len(dates) < rules.min_history:
        return Unavailable(Status.TOO_LITTLE_HISTORY)
    occasional = window.occasional
    volatility = volatilities(moves @ (exposure.sensitivities * ~occasional), rules.decays)
    scales = volatility[-1] / volatility[:-1]
    if horizon > 1:
        dates, moves = overlapping(dates, moves, horizon)
        scales = scales[: len(dates)]
    scaled = moves * scales[:, None]
    if occasional.any():
        scaled[:, occasional] = moves[:, occasional]
    return Simulated(scaled, exposure.pnl(scaled), window.status, dates, scales, float(volatility[-1]))


def takes_root_of_time(window: Window) -> bool:
    if window.rules.long_horizons != "auto":
        return window.rules.long_horizons == "square_root"
    return not any(each.risk_class is RiskClass.SPREAD and len(each.dates) for each in window.history.index.others)


def volatilities(pnl: Floats, decays: tuple[float, ...]) -> Floats:
    """The volatility before each day, and after the last.

    The variance is the mean of one exponentially weighted average for each decay, all started at the mean square of the
    first 30 days. A slow and a fast one follow both a lasting level and a burst.
    """
    squares = pnl * pnl
    mean_square = squares.sum() / len(squares)
    if not mean_square > 0:
        return np.ones(len(pnl) + 1)
    squares /= mean_square
    seed = squares[:_SEED_DAYS].sum() / min(len(squares), _SEED_DAYS)
    variance = np.zeros(len(pnl) + 1)
    for decay in decays:
        variance += _averaged(squares, seed, decay)
    variance = np.maximum(variance / len(decays), _LEAST_VOLATILITY**2)
    return np.sqrt(variance * mean_square)


def _averaged(squares: Floats, seed: float, decay: float) -> Floats:
    """v[0] = seed and v[i + 1] = decay v[i] + (1 - decay) squares[i], as running sums short enough not to overflow."""
    variance = np.full(len(squares) + 1, seed)
    powers = _powers(decay)
    for first in range(0, len(squares), len(powers)):
        part = squares[first : first + len(powers)]
        grown = powers[: len(part)]
        variance[first + 1 : first + 1 + len(part)] = (variance[first] + (1 - decay) * (part * grown).cumsum()) / grown
    return variance


@cache
def _powers(decay: float) -> Floats:
    return decay ** -np.arange(1.0, min(_LARGEST_EXPONENT / -np.log(decay), 10_000))
