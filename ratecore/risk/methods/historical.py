"""Historical simulation: past moves as they were, equally weighted and fully revalued.

A longer horizon takes the overlapping sums of that many daily moves.
"""

import numpy as np

from ratecore.products.exposure import Exposure
from ratecore.risk.forecasts import Forecast, Simulated, Unavailable
from ratecore.risk.window import Window, overlapping
from ratecore.status import Status


def forecast(exposure: Exposure, window: Window, horizon: int) -> Forecast:
    rules = window.rules
    dates, moves = window.history.last(rules.window + horizon - 1)
    if len(dates) - horizon + 1 < rules.min_history:
        return Unavailable(Status.TOO_LITTLE_HISTORY)
    if horizon > 1:
        dates, moves = overlapping(dates, moves, horizon)
    return Simulated(moves, exposure.pnl(moves), window.status, dates, np.ones(len(dates)))
