"""The window of past daily moves: all that a VaR method may know of a portfolio's factors on one evening."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ratecore.conventions.dates import Dates, Flags, Floats, as_dates
from ratecore.market.history import FactorHistory
from ratecore.models.covariance.repair import inverse_square_root
from ratecore.risk.forecasts import Covariance, Gram, shared_root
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
        others, flags = self.history.index.others, np.zeros(self.moves.shape[1], bool)
        if others:
            first = as_dates([factor.dates[0] if len(factor.dates) else "NaT" for factor in others])
            covered = len(self.dates) - self.dates.searchsorted(first)
            flags[-len(others) :] = 2 * np.count_nonzero(self.moves[:, -len(others) :], axis=0) < covered
        return flags

    @cached_property
    def status(self) -> Status:
        """Says when a factor has moves for less of the window than the least history allowed."""
        dates, factors = self.dates[-self.rules.min_history :], self.history.index.others
        short = any(not len(factor.dates) or not len(dates) or factor.dates[0] > dates[0] for factor in factors)
        return Status.SHORT_FACTOR_HISTORY if short else Status.OK

    def covariance(self, method: str) -> tuple[Covariance | None, str]:
        matrix, status = self.history.stored_covariance(method)
        if matrix is None or len(matrix) == self.moves.shape[1]:
            return matrix, status
        return self._bordered(matrix), status if self.status == Status.OK else self.status

    def _bordered(self, stored: Floats) -> Gram:
        """Extend a covariance of the first factors to all, so that it stays positive semi-definite.

        All factors' second moments S are weighted at the slowest decay, and an occasional factor's equally. The first
        factors' part is then turned into the given matrix C by the map C^(1/2) S^(-1/2). Where S is singular, more rows
        bring the part of C that the map cannot reach.
        """
        size, root = len(stored), shared_root(stored)
        (whitened, reached), rows = self._whitened, np.zeros((len(self.moves) + size, self.moves.shape[1]))
        rows[: len(self.moves), size:] = self._weighted[:, size:]
        rows[:, :size] = np.concatenate([whitened @ root, root - reached @ root])
        return Gram(rows)

    @cached_property
    def _whitened(self) -> tuple[Floats, Floats]:
        """The key rates' weighted moves times S^(-1/2), and the projection onto what those span."""
        first = self._weighted[:, : self.moves.shape[1] - len(self.history.index.others)]
        whitened = first @ inverse_square_root(first.T @ first)
        return whitened, whitened.T @ whitened

    @cached_property
    def _weighted(self) -> Floats:
        decayed = max(self.rules.decays) ** np.arange(len(self.moves))[::-1, None]
        equal = 1 / max(len(self.moves), 1)
        return np.asarray(self.moves * np.where(self.occasional, np.sqrt(equal), np.sqrt(decayed / decayed.sum())))


def overlapping(dates: Dates, moves: Floats, days: int) -> tuple[Dates, Floats]:
    """The sum of each run of so many daily moves, and the date on which it ends."""
    levels = np.concatenate([np.zeros((1, moves.shape[1])), np.cumsum(moves, axis=0)])
    return dates[days - 1 :], levels[days:] - levels[:-days]
