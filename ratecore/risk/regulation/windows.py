"""Twelve-month windows of past moves, and the search for the one that is worst for a portfolio."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ratecore.conventions.dates import Dates, Flags, Floats
from ratecore.market.factors import FactorIndex
from ratecore.market.history import FactorHistory
from ratecore.risk.forecasts import tail_weights
from ratecore.risk.regulation.rules import YEAR

_ALL = 10**6
_GRACE = np.timedelta64(14, "D")  # a history that starts so much later still counts as reaching back to a date


@dataclass(frozen=True, eq=False)
class Shocks:
    """Moves over some days, as they were and overlapping, each dated by its end."""

    dates: Dates
    moves: Floats

    @staticmethod
    def of(history: FactorHistory, days: int, count: int = _ALL) -> Shocks:
        """The last so many."""
        return Shocks(*history.runs(days, count))

    def __len__(self) -> int:
        return len(self.dates)

    def since(self, date: np.datetime64) -> Shocks:
        return Shocks(self.dates[self.dates >= date], self.moves[self.dates >= date])

    def year_to(self, end: np.datetime64) -> Shocks | None:
        last = int(self.dates.searchsorted(end, side="right"))
        return Shocks(self.dates[last - YEAR : last], self.moves[last - YEAR : last]) if last >= YEAR else None


def reaches_back(dates: Dates, date: np.datetime64) -> bool:
    return bool(len(dates)) and bool(dates[0] <= date + _GRACE)


def with_history(index: FactorIndex, since: np.datetime64) -> Flags:
    """Which factors have moves from a date on. The key rates' own first day is that of the shocks."""
    key_rates = len(index) - len(index.others)
    return np.array([True] * key_rates + [reaches_back(each.dates, since) for each in index.others], bool)


def yearly_tails(pnl: Floats, confidence: float) -> Floats:
    """VaR and ES, (2, windows), of each run of a year's P&L."""
    weights = tail_weights(YEAR, confidence)
    assert weights is not None
    worst = np.sort(np.partition(sliding_window_view(pnl, YEAR), len(weights) - 1)[:, : len(weights)])
    return np.asarray(0.0 - (worst @ weights).T)


def worst_end(shocks: Shocks, *scores: Floats) -> np.datetime64:
    """Of the year with the highest first score. Later scores settle ties, and then the earliest year holds."""
    ranked = np.lexsort([-np.round(score / (np.abs(score).max() or 1), 10) for score in reversed(scores)])
    return np.datetime64(shocks.dates[YEAR - 1 + ranked[0]])
