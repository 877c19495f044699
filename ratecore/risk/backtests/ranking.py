"""Which method forecasts best? By the quantile loss (Koenker and Bassett, 1978), which the true VaR minimises:

    loss = (p - [P&L < -VaR]) (P&L + VaR)

It charges 1 - p for each unit of loss past the VaR, and p for each unit of VaR that was not needed.
"""

from dataclasses import dataclass

import numpy as np

from ratecore.conventions.dates import Floats, Integers
from ratecore.risk.backtests.coverage import is_exception
from ratecore.risk.backtests.windows import running_total


@dataclass(frozen=True, eq=False)
class Ranking:
    """`loss` is (methods, samples), the mean over `days` days: NaN for a method that takes no part."""

    days: Integers
    loss: Floats


def quantile_loss(pnl: Floats, var: Floats, probability: float) -> Floats:
    return np.asarray((probability - is_exception(pnl, var)) * (pnl + var))


def compare_methods(pnl: Floats, var: Floats, probability: float, start: Integers, end: Integers) -> Ranking:
    """Mean losses of the (methods, days) forecasts over each sample `start:end`.

    Methods warm up at different speeds, and losses over different days do not compare. So a sample ranks the methods
    that have a forecast in it, on the days when all of them have one.
    """
    losses = quantile_loss(pnl, var, probability)
    known = np.isfinite(losses)
    seen = running_total(known)
    taking_part = seen[:, end] > seen[:, start]
    fields = (1 << np.arange(len(var))) @ taking_part
    days, means = np.zeros(len(end), np.int64), np.full(taking_part.shape, np.nan)
    for field in np.unique(fields[fields > 0]):
        samples = np.flatnonzero(fields == field)
        methods = np.flatnonzero(taking_part[:, samples[0]])
        shared = np.asarray(known[methods].all(axis=0))
        counts, totals = running_total(shared), running_total(np.where(shared, losses[methods], 0))
        days[samples] = counts[end[samples]] - counts[start[samples]]
        sums = totals[:, end[samples]] - totals[:, start[samples]]
        means[np.ix_(methods, samples)] = sums / np.where(days[samples] > 0, days[samples], np.nan)
    return Ranking(days, means)
