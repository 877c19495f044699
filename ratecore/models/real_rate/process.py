"""The Ornstein-Uhlenbeck process in monthly steps: Vásquez and Zea (2003), equation 2 and footnote 13."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ratecore.conventions.dates import Floats


@dataclass(frozen=True)
class Process:
    """r' = r - λ (r - mean) + σ ε. `reversion` (λ) and `volatility` (σ) are a month; r is an effective annual rate."""

    reversion: float
    mean: float
    volatility: float

    @property
    def stationary_deviation(self) -> float:
        return float(self.volatility / np.sqrt(self.reversion * (2 - self.reversion)))

    def expected(self, start: ArrayLike, months: ArrayLike) -> Floats:
        """The mean of the rate so many months after it stood at `start`."""
        return np.asarray(self.mean + (np.asarray(start) - self.mean) * (1 - self.reversion) ** np.asarray(months))

    def deviation(self, months: ArrayLike) -> Floats:
        """The standard deviation of the rate so many months ahead: σ √((1 - φ^2k) / (1 - φ²)), with φ = 1 - λ."""
        return np.asarray(self.stationary_deviation * np.sqrt(1 - (1 - self.reversion) ** (2 * np.asarray(months))))

    def paths(self, start: float, shocks: Floats) -> Floats:
        """The rate in each following month: a row a month and a column a path, as the standard normal `shocks` are."""
        rates = self.volatility * shocks + self.reversion * self.mean
        rates[0] += (1 - self.reversion) * start
        for month in range(1, len(rates)):
            rates[month] += (1 - self.reversion) * rates[month - 1]
        return rates


PAPER = Process(reversion=0.245, mean=0.063, volatility=0.031)
"""The paper's Chart 1."""
