"""Filtered historical simulation (Hull and White, 1998): past moves brought to today's volatility, fully revalued.

The volatility is that of today's positions: their first-order P&L over the window. Each past move is multiplied by
today's volatility over the one known the evening before that move. So one rule serves books with and without options.

A longer horizon sums the moves of each run of that many days, and scales the sum by the volatility known before it.
A move that is soon reversed, as a spread's often is, so cancels as it did at the time.
"""

import math

import numpy as np

from ratecore.compiled import compiled
from ratecore.conventions.dates import Floats
from ratecore.market.factors import RiskClass
from ratecore.products.exposure import Exposure
from ratecore.risk.forecasts import Forecast, Simulated, Unavailable
from ratecore.risk.window import Window
from ratecore.status import Status

_SEED_DAYS = 30
_LEAST_VOLATILITY = 0.05  # of the window's own, lest the first move after a pinned spell be scaled without bound


def forecast(exposure: Exposure, window: Window, horizon: int) -> Forecast:
    rules = window.rules
    dates, moves = window.dates, window.moves
    if len(dates) < rules.min_history:
        return Unavailable(Status.TOO_LITTLE_HISTORY)
    occasional = window.occasional
    volatility = volatilities(moves @ (exposure.sensitivities * ~occasional), rules.decays)
    scales = volatility[-1] / volatility[:-1]
    if horizon > 1:
        dates, moves = window.history.runs(horizon, len(dates) - horizon + 1)
        scales = scales[: len(dates)]
    scaled = moves * scales[:, None]
    if occasional.any():
        scaled[:, occasional] = moves[:, occasional]
    return Simulated(scaled, exposure.pnl(scaled), window.status, dates, scales, float(volatility[-1]))


def takes_root_of_time(window: Window) -> bool:
    if window.rules.long_horizons != "auto":
        return window.rules.long_horizons == "square_root"
    return not any(each.risk_class is RiskClass.SPREAD and len(each.dates) for each in window.history.index.others)


@compiled
def volatilities(pnl: Floats, decays: tuple[float, ...]) -> Floats:
    """The volatility before each day, and after the last.

    The variance is the mean of one exponentially weighted average for each decay, all started at the mean square of the
    first 30 days. A slow and a fast one follow both a lasting level and a burst.
    """
    total = seed = 0.0
    for day in range(len(pnl)):
        total += pnl[day] ** 2
        seed = total / (day + 1) if day < _SEED_DAYS else seed
    variances = np.zeros(len(pnl) + 1)
    for decay in decays:
        average = seed
        for day in range(len(pnl)):
            variances[day] += average / len(decays)
            average = decay * average + (1 - decay) * pnl[day] ** 2
        variances[-1] += average / len(decays)
    least = _LEAST_VOLATILITY**2 * total / len(pnl)
    for day in range(len(variances)):
        variances[day] = math.sqrt(max(variances[day], least)) if total > 0 else 1.0
    return variances
