"""Historical simulation: past moves as they were, equally weighted and fully revalued.

A longer horizon takes the overlapping sums of that many daily moves.
"""

import numpy as np

from ratecore.products.exposure import Exposure
from ratecore.risk.forecasts import Forecast, Simulated, Unavailable
from ratecore.risk.window import Window
from ratecore.status import Status


def forecast(exposure: Exposure, window: Window, horizon: int) -> Forecast:
    rules = window.rules
    dates, moves = window.history.runs(horizon, rules.window)
    if len(dates) < rules.min_history:
        return Unavailable(Status.TOO_LITTLE_HISTORY)
    return Simulated(moves, exposure.pnl(moves), window.status, dates, np.ones(len(dates)))
