"""Stressed VaR under Basel 2.5: today's positions under a past year's daily moves, with no volatility filter.

The 99% VaR of 250 days is the second worst. Ten days are that times the square root of ten.
"""

import math
from dataclasses import dataclass

import numpy as np

from ratecore.market.history import FactorHistory
from ratecore.products.exposure import Exposure
from ratecore.risk.regulation.rules import YEAR
from ratecore.risk.regulation.windows import Shocks, with_history, worst_end, yearly_tails
from ratecore.status import Status

CONFIDENCE, HORIZON = 0.99, 10
_TIE_BREAK = 0.9  # many years share their second worst day, and the one with the larger ES at this level is taken


@dataclass(frozen=True)
class StressedVar:
    status: str
    one_day: float = math.nan
    first: np.datetime64 | None = None  # the dates of the window's first and last moves
    last: np.datetime64 | None = None
    scenario: np.datetime64 | None = None  # of the move that gives the figure

    @property
    def var(self) -> float:
        return self.one_day * math.sqrt(HORIZON)


def stress_window(exposure: Exposure, history: FactorHistory) -> np.datetime64 | None:
    """The end of the year in which these positions' VaR is highest."""
    if len(shocks := Shocks.of(history, 1)) < YEAR:
        return None
    pnl = exposure.pnl(shocks.moves)
    return worst_end(shocks, yearly_tails(pnl, CONFIDENCE)[0], yearly_tails(pnl, _TIE_BREAK)[1])


def stressed_var(exposure: Exposure, history: FactorHistory, end: np.datetime64 | None) -> StressedVar:
    if end is None or (year := Shocks.of(history, 1).year_to(end)) is None:
        return StressedVar(Status.TOO_LITTLE_HISTORY)
    pnl = exposure.pnl(year.moves)
    var = float(yearly_tails(pnl, CONFIDENCE)[0, 0])
    status = Status.OK if with_history(exposure.index, year.dates[0]).all() else Status.SHORT_FACTOR_HISTORY
    return StressedVar(status, var, year.dates[0], year.dates[-1], year.dates[np.abs(pnl + var).argmin()])
