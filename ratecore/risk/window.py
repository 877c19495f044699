"""The window of past daily moves: all that a VaR method may know of a portfolio's factors on one evening."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from ratecore.conventions.dates import Dates, Flags, Floats
from ratecore.market.factors import Factor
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
        """It reads as far back as the longest horizon will, so that the history is put together once."""
        dates, moves = history.last(rules.window + max(rules.horizons) - 1)
        return Window(history, rules, dates[-rules.window :], moves[-rules.window :])

    @cached_property
    def occasional(self) -> Flags:
        """Which factors, such as a monthly rate, move on too few days for a daily volatility to mean anything."""
        index, flags = self.history.index, np.zeros(self.moves.shape[1], bool)
        if others := len(index.others):
            covered = len(self.dates) - self.dates.searchsorted(index.first_dates)
            flags[-others:] = 2 * np.count_nonzero(self.moves[:, -others:], axis=0) < covered
        return flags

    @cached_property
    def short_factors(self) -> list[Factor]:
        """Those that have moves for less of the window than the least history allowed."""
        dates, index = self.dates[-self.rules.min_history :], self.history.index
        if not (index.others and len(dates)):
            return list(index.others)
        return [index.others[place] for place in np.flatnonzero(~(index.first_dates <= dates[0]))]

    @property
    def status(self) -> Status:
        return Status.SHORT_FACTOR_HISTORY if self.short_factors else Status.OK

    def covariance(self, method: str) -> tuple[Covariance | None, str]:
        matrix, status = self.history.stored_covariance(method)
        if matrix is None or len(matrix) == self.moves.shape[1]:
            return matrix, status
        return Gram(self._whitened, shared_root(matrix)), status if self.status == Status.OK else self.status

    @cached_property
    def _whitened(self) -> Floats:
        """Rows that extend a covariance C of the key rates to all factors, so that it stays positive semi-definite.

        All factors' second moments S are weighted at the slowest decay, and an occasional factor's equally. The key
        rates' part is then turned into C by the map C^(1/2) S^(-1/2), of which these rows have had the second half.
        Where S is singular, more rows bring the part of C that the map cannot reach.
        """
        (days, count), decayed = self.moves.shape, _decayed(max(self.rules.decays), len(self.moves))
        size = count - len(self.history.index.others)
        rows = np.zeros((days + size, count), order="F")
        np.multiply(self.moves, decayed[:, None], out=rows[:days])
        rows[:days, self.occasional] = self.moves[:, self.occasional] / np.sqrt(max(days, 1))
        key_rates = rows[:days, :size]
        key_rates[:] = key_rates @ inverse_square_root(key_rates.T @ key_rates)
        rows[days:, :size] = np.eye(size) - key_rates.T @ key_rates
        return rows


@lru_cache(maxsize=8)
def _decayed(decay: float, days: int) -> Floats:
    """The roots of weights that add up to 1, the heaviest last."""
    weights = decay ** np.arange(days)[::-1]
    return np.asarray(np.sqrt(weights / weights.sum()))
