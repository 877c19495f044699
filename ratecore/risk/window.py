"""The window of past daily moves: all that a VaR method may know of a portfolio's factors on one evening."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ratecore.conventions.dates import Dates, Flags, Floats
from ratecore.market.history import FactorHistory
from ratecore.models.covariance.repair import inverse_square_root, square_root
from ratecore.risk.rules import Rules
from ratecore.status import Status


@dataclass(frozen=True, eq=False)
class Window:
    history: FactorHistory
    rules: Rules
    dates: Dates
    moves: Floats  # (days, factors), the evening's own last

    @staticmethod
    def of(history: FactorHistory, rules: Rules) -> "Window":
        return Window(history, rules, *history.last(rules.window))

    @cached_property
    def occasional(self) -> Flags:
        """Which factors, such as a monthly rate, move on too few days for a daily volatility to mean anything."""
        index, flags = self.history.index, np.zeros(self.moves.shape[1], bool)
        for factor in index.others:
            days_covered = np.count_nonzero(self.dates >= factor.dates[0]) if len(factor.dates) else 0
            flags[index.column(factor)] = 2 * np.count_nonzero(self.moves[:, index.column(factor)]) < days_covered
        return flags

    @property
    def status(self) -> Status:
        """Says when a factor has moves for less of the window than the least history allowed."""
        dates, factors = self.dates[-self.rules.min_history :], self.history.index.others
        short = any(not len(factor.dates) or not len(dates) or factor.dates[0] > dates[0] for factor in factors)
        return Status.SHORT_FACTOR_HISTORY if short else Status.OK

    def covariance(self, method: str) -> tuple[Floats | None, str]:
        matrix, status = self.history.stored_covariance(method)
        if matrix is None or len(matrix) == self.moves.shape[1]:
            return matrix, status
        return self._bordered(matrix), self.status if status == Status.OK else status

    def _bordered(self, stored: Floats) -> Floats:
        """Extend a covariance of the first factors to all, so that it stays positive semi-definite.

        All factors' second moments S are weighted at the slowest decay, and an occasional factor's equally. The first
        factors' part is then turned into the given matrix C by the map C^(1/2) S^(-1/2).
        """
        size = len(stored)
        weights = np.where(self.occasional, 1.0, max(self.rules.decays) ** np.arange(len(self.moves))[::-1, None])
        weighted = self.moves * np.sqrt(weights / weights.sum(axis=0))
        moments = weighted.T @ weighted
        cross = square_root(stored) @ inverse_square_root(moments[:size, :size]) @ moments[:size, size:]
        return np.block([[stored, cross], [cross.T, moments[size:, size:]]])
