"""All that a VaR method may know on one evening about one portfolio's risk factors."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ratecore.conventions.dates import Dates, Flags, Floats
from ratecore.models.covariance.repair import inverse_square_root, square_root
from ratecore.products.pricing import Factor
from ratecore.risk.past import PastMoves
from ratecore.risk.rules import Rules

CovarianceSource = Callable[[tuple[str, ...], str, np.datetime64], tuple[Floats | None, str]]
"""From curves, method and date to the one-day covariance of the key rates, or None, and its status."""


@dataclass(frozen=True, eq=False)
class Evidence:
    date: np.datetime64
    curves: tuple[str, ...]
    extras: tuple[Factor, ...]
    past: PastMoves
    covariances: CovarianceSource
    rules: Rules

    @cached_property
    def window(self) -> tuple[Dates, Floats]:
        """The window's daily moves of all factors, the evening's own last, and their dates."""
        return self.last(self.rules.window)

    def last(self, count: int) -> tuple[Dates, Floats]:
        end = self.past.known_on(self.date)
        rows = slice(max(end - count, 0), end)
        moves = self.past.daily[rows]
        if self.extras:
            spans = self.past.previous_dates[rows], self.past.dates[rows]
            extras = [move_between(factor, *spans) / self.past.root_of_days[rows] for factor in self.extras]
            moves = np.column_stack([moves, *extras])
        return self.past.dates[rows], moves

    @cached_property
    def occasional(self) -> Flags:
        """Which factors, such as a monthly rate, move on too few days for a daily volatility to mean anything."""
        moves = self.window[1]
        flags = np.zeros(moves.shape[1], bool)
        for place, factor in enumerate(self.extras, moves.shape[1] - len(self.extras)):
            days_covered = np.count_nonzero(self.window[0] >= factor.dates[0]) if len(factor.dates) else 0
            flags[place] = 2 * np.count_nonzero(moves[:, place]) < days_covered
        return flags

    @property
    def status(self) -> str:
        """Says when an extra factor has moves for less of the window than the least history allowed."""
        dates = self.window[0][-self.rules.min_history :]
        short = any(not len(factor.dates) or not len(dates) or factor.dates[0] > dates[0] for factor in self.extras)
        return "short_factor_history" if short else "ok"

    def covariance(self, method: str) -> tuple[Floats | None, str]:
        matrix, status = self.covariances(self.curves, method, self.date)
        if matrix is None or not self.extras:
            return matrix, status
        return self._with_extras(matrix), self.status if status == "ok" else status

    def _with_extras(self, rates: Floats) -> Floats:
        """Border the rates' covariance with the extra factors, so that it stays positive semi-definite.

        All factors' second moments S are weighted at the slowest decay, and an occasional factor's equally. The rates'
        part is then turned into the given matrix C by the map C^(1/2) S^(-1/2).
        """
        moves, size = self.window[1], len(rates)
        weights = max(self.rules.decays) ** np.arange(len(moves))[::-1, None]
        weights = np.where(self.occasional, 1.0, weights)
        weighted = moves * np.sqrt(weights / weights.sum(axis=0))
        moments = weighted.T @ weighted
        cross = square_root(rates) @ inverse_square_root(moments[:size, :size]) @ moments[:size, size:]
        return np.block([[rates, cross], [cross.T, moments[size:, size:]]])


def move_between(factor: Factor, after: Dates | np.datetime64, through: Dates | np.datetime64) -> Floats:
    level = np.concatenate([[0.0], np.cumsum(factor.moves)])
    return np.asarray(
        level[factor.dates.searchsorted(through, side="right")] - level[factor.dates.searchsorted(after, side="right")]
    )
