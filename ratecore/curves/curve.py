"""Immutable zero curves. Time is in years (`Market.curve_time`), and rates are continuous decimals a year.

Past its last quote every curve holds its forward rate flat.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ratecore.conventions.compounding import Compounding, to_continuous
from ratecore.conventions.dates import Flags, Floats
from ratecore.curves.loadings import zero_loadings

Interpolation = Literal["flat_forward", "linear_zero"]

# A 30-year bond that settles after the trade, or is counted in business days, may end just past 30.0.
_WITHIN_LAST_QUOTE = 0.02


class Curve(ABC):
    last_tenor: float  # of the longest quote; infinite for published parameters, which hold at any tenor

    @property
    def model(self) -> str:
        """Its name in the view curve_fits."""
        return type(self).__name__

    @abstractmethod
    def zero_rate(self, years: ArrayLike) -> Floats: ...

    def discount(self, years: ArrayLike) -> Floats:
        years = np.asarray(years, dtype=float)
        return np.exp(-self.zero_rate(years) * years)

    def forward_rate(self, start: ArrayLike, end: ArrayLike) -> Floats:
        """The continuous rate between two distinct times."""
        start, end = np.asarray(start, dtype=float), np.asarray(end, dtype=float)
        return (self.zero_rate(end) * end - self.zero_rate(start) * start) / (end - start)

    def is_extrapolated(self, years: ArrayLike) -> Flags:
        """Whether each time lies more than a week past the last quote."""
        return np.asarray(years, dtype=float) > self.last_tenor + _WITHIN_LAST_QUOTE


@dataclass(frozen=True)
class ParametricCurve(Curve):
    """Nelson-Siegel (three betas, one tau) or Svensson (four betas, two taus); see `loadings`.

    A publisher's formula may give rates in another `compounding`. The forward rate held past the last quote is the
    average over the last quarter of the curve, since the instantaneous one at its very end is mostly noise.
    """

    betas: tuple[float, ...]
    taus: tuple[float, ...]
    last_tenor: float = math.inf
    compounding: Compounding = "continuous"

    @property
    def model(self) -> str:
        return "nelson_siegel" if len(self.taus) == 1 else "svensson"

    def zero_rate(self, years: ArrayLike) -> Floats:
        years = np.asarray(years, dtype=float)
        rates = self._formula(np.minimum(np.maximum(years, 0), self.last_tenor))
        if not (years > self.last_tenor).any():
            return rates
        earlier, last = self._formula(np.array([0.75, 1.0]) * self.last_tenor)
        return _extend(years, rates, self.last_tenor, (last - 0.75 * earlier) / 0.25)

    def _formula(self, years: Floats) -> Floats:
        return to_continuous(zero_loadings(years, self.taus) @ self.betas, years, self.compounding)


@dataclass(frozen=True)
class PillarCurve(Curve):
    """Zero rates at rising positive tenors. Between them the forward rate is flat, or the zero rate linear.

    The first rate holds before the first tenor, and the forward rate between the last two holds past the last.
    """

    tenors: tuple[float, ...]
    rates: tuple[float, ...]
    interpolation: Interpolation = "flat_forward"

    def __post_init__(self) -> None:
        object.__setattr__(self, "last_tenor", self.tenors[-1])

    @property
    def model(self) -> str:
        return self.interpolation

    def zero_rate(self, years: ArrayLike) -> Floats:
        years, tenors = np.asarray(years, dtype=float), np.array(self.tenors)
        growth = tenors * self.rates
        inside = np.minimum(np.maximum(years, tenors[0]), tenors[-1])
        if self.interpolation == "flat_forward":
            rates = np.interp(inside, tenors, growth) / inside
        else:
            rates = np.interp(inside, tenors, self.rates)
        forward = (growth[-1] - growth[-2]) / (tenors[-1] - tenors[-2]) if len(tenors) > 1 else self.rates[0]
        return _extend(years, rates, self.last_tenor, forward)


def _extend(years: Floats, rates: Floats, last_tenor: float, forward: float) -> Floats:
    """Past the last quote T, z(t) t = z(T) T + f (t - T). `rates` holds z(T) there."""
    return rates + (forward - rates) * (1 - last_tenor / np.maximum(years, last_tenor))
