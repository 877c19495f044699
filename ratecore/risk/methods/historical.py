"""Historical simulation: past moves as they were, equally weighted and fully revalued.

A longer horizon takes the overlapping sums of that many daily moves.
"""

import numpy as np

from ratecore.risk.evidence import Evidence
from ratecore.risk.exposure import Exposure
from ratecore.risk.forecasts import Forecast, Simulated, Unavailable
from ratecore.risk.rules import Rules


def forecast(exposure: Exposure, evidence: Evidence, rules: Rules, name: str, horizon: int) -> Forecast:
    dates, moves = evidence.last(rules.window + horizon - 1)
    if len(dates) - horizon + 1 < rules.min_history:
        return Unavailable("too_little_history")
    if horizon > 1:
        levels = np.concatenate([np.zeros((1, moves.shape[1])), np.cumsum(moves, axis=0)])
        dates, moves = dates[horizon - 1 :], levels[horizon:] - levels[:-horizon]
    return Simulated(moves, exposure.pnl(moves), evidence.status, dates, np.ones(len(dates)))
