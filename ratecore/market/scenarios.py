"""Scenarios: a matrix of moves over an index of factors. Time stands still in them."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from ratecore.conventions.dates import Floats
from ratecore.market.factors import Factor, FactorIndex, RiskClass, key_weights

Shape = Callable[[Floats], Floats]
"""From times (T,) to the change in the continuous zero rate at each, (scenarios, T)."""


@dataclass(frozen=True, eq=False)
class Scenarios:
    """`moves` is (scenarios, factors). Stress and explained P&L need two things that it cannot say:

    - `shapes` gives a curve an exact shift, in place of the one that is linear between its key rates. A real
      curve's is that of its breakeven.
    - `own` shifts a level that belongs to a position, such as its spread or its stated volatility, by the same amount
      in every scenario. That takes the place of the factors of its class, unless it is NaN.
    """

    index: FactorIndex
    moves: Floats
    shapes: Mapping[str, Shape] = field(default_factory=dict)
    own: Mapping[RiskClass, Floats | float] = field(default_factory=dict)
    in_parallel: bool = False  # each position takes its factor's move as it is, and not its usual multiple

    @staticmethod
    def shaped(index: FactorIndex, count: int, shape: Shape) -> Scenarios:
        """Every curve shifts alike, a real one with its nominal one, and nothing else moves."""
        return Scenarios(index, np.zeros((count, len(index))), dict.fromkeys(index.nominal_curves, shape))

    @staticmethod
    def parallel(index: FactorIndex, *shifts: float) -> Scenarios:
        return Scenarios.shaped(index, len(shifts), lambda times: np.outer(shifts, np.ones(len(times))))

    def __len__(self) -> int:
        return len(self.moves)

    def move(self, factor: Factor) -> Floats:
        """(scenarios,). A factor that is not in the index is an error, so that none is left out unnoticed."""
        return self.moves[:, self.index.column(factor)]

    def shift(self, risk_class: RiskClass, weights: Mapping[Factor, Floats] | None = None) -> Floats:
        """The change in each position's own level, which holds these weights of the factors.

        It broadcasts to (scenarios, positions).
        """
        by_factors = sum((np.outer(self.move(factor), weight) for factor, weight in (weights or {}).items()), 0.0)
        own = self.own.get(risk_class, np.nan)
        return np.where(np.isfinite(own), own, by_factors)

    def zero_shift(self, curve: str, times: Floats) -> Floats:
        if curve and curve not in self.index.nominal:
            return self._key_shift(curve, times)
        parts = (sign * self._key_shift(name, times) for name, sign in self.index.parts(curve))
        return sum(parts, np.zeros((len(self), len(times))))

    def _key_shift(self, curve: str, times: Floats) -> Floats:
        if curve in self.shapes:
            return self.shapes[curve](times)
        return self.moves[:, self.index.columns(curve)] @ key_weights(times)

    def discount_ratio(self, curve: str, times: Floats) -> Floats:
        """Shifted over present discount factors, (scenarios, T)."""
        return np.exp(-self.zero_shift(curve, times) * times)

    def growth(self, curve: str, times: Floats, settlement: float) -> Floats:
        """The relative change in the value at `settlement` of a flow at each time, (scenarios, T)."""
        times = np.concatenate([times, [settlement]])
        exponents = self.zero_shift(curve, times) * times
        growth = exponents[:, -1:] - exponents[:, :-1]
        np.exp(growth, out=growth)
        growth -= 1
        return growth
