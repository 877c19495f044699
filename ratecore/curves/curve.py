"""Immutable zero curves. Time is in years (`Market.curve_time`), and rates are continuous decimals a year.

Past its last quote every curve holds its forward rate flat, at its average over the last quarter of the curve. The
forward at the very end would magnify the noise of the two longest quotes, which are often the least liquid.

Nelson and Siegel (1987) and Svensson (1994): a zero rate is linear in the betas once the decays are fixed.
With x = t / tau, slope(x) = (1 - exp(-x)) / x and hump(x) = slope(x) - exp(-x),

    z(t) = beta0 + beta1 slope(t / tau1) + beta2 hump(t / tau1) + beta3 hump(t / tau2)

Decays are in years. Nelson-Siegel has no last term.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ratecore.conventions.compounding import Compounding, to_continuous
from ratecore.conventions.dates import Flags, Floats, tenor_years

Interpolation = Literal["flat_forward", "linear_zero"]

# A 30-year bond that settles after the trade, or is counted in business days, may end just past 30.0.
_WITHIN_LAST_QUOTE = 0.02

# The one grid on which daily moves, covariances and key rates are measured.
KEY_TENOR_LABELS = ("1M", "3M", "6M", "1Y", "2Y", "3Y", "5Y", "7Y", "10Y", "15Y", "20Y", "30Y")
KEY_TENORS = np.array([tenor_years(label) for label in KEY_TENOR_LABELS])
KEY_TENORS.setflags(write=False)


class Curve(ABC):
    last_tenor: float  # of the longest quote; infinite for published parameters, which hold at any tenor

    @property
    def model(self) -> str:
        """Its name in the view curve_fits."""
        return type(self).__name__

    @property
    def pillars(self) -> tuple[tuple[float, ...], tuple[float, ...]]:
        """The tenors and zero rates between which it is interpolated, if anywhere."""
        return (), ()

    @property
    def smooth(self) -> "Curve":
        """Without any short end from bills."""
        return self

    @abstractmethod
    def zero_rate(self, years: ArrayLike) -> Floats: ...

    def discount(self, years: ArrayLike) -> Floats:
        years = np.asarray(years, dtype=float)
        return np.exp(-self.zero_rate(years) * years)

    def is_extrapolated(self, years: ArrayLike) -> Flags:
        """Whether each time lies more than a week past the last quote."""
        return np.asarray(years, dtype=float) > self.last_tenor + _WITHIN_LAST_QUOTE


class _ExtendedCurve(Curve):
    @abstractmethod
    def _quoted_rate(self, years: Floats) -> Floats:
        """The zero rate at times from zero to the last quote."""

    def zero_rate(self, years: ArrayLike) -> Floats:
        years, last = np.asarray(years, dtype=float), self.last_tenor
        rates = self._quoted_rate(np.minimum(np.maximum(years, 0), last))
        if not (years > last).any():
            return rates
        earlier, final = self._quoted_rate(np.array([0.75 * last, last]))
        forward = (final - 0.75 * earlier) / 0.25
        return rates + (forward - rates) * (1 - last / np.maximum(years, last))  # z(t) t = z(T) T + f (t - T)


@dataclass(frozen=True)
class ParametricCurve(_ExtendedCurve):
    """Nelson-Siegel (three betas, one tau) or Svensson (four betas, two taus).

    A publisher's formula may give rates in another `compounding`.
    """

    betas: tuple[float, ...]
    taus: tuple[float, ...]
    last_tenor: float = math.inf
    compounding: Compounding = "continuous"

    @property
    def model(self) -> str:
        return "nelson_siegel" if len(self.taus) == 1 else "svensson"

    def _quoted_rate(self, years: Floats) -> Floats:
        return to_continuous(zero_loadings(years, self.taus) @ self.betas, years, self.compounding)


@dataclass(frozen=True)
class PillarCurve(_ExtendedCurve):
    """Zero rates at rising positive tenors. Between them the forward rate is flat, or the zero rate linear.

    The first rate holds before the first tenor.
    """

    tenors: tuple[float, ...]
    rates: tuple[float, ...]
    interpolation: Interpolation = "flat_forward"

    def __post_init__(self) -> None:
        object.__setattr__(self, "last_tenor", self.tenors[-1])

    @property
    def model(self) -> str:
        return self.interpolation

    @property
    def pillars(self) -> tuple[tuple[float, ...], tuple[float, ...]]:
        return self.tenors, self.rates

    def _quoted_rate(self, years: Floats) -> Floats:
        if self.interpolation == "linear_zero":
            return np.interp(years, self.tenors, self.rates)
        years = np.maximum(years, self.tenors[0])
        return np.interp(years, self.tenors, np.multiply(self.tenors, self.rates)) / years


@dataclass(frozen=True)
class SplicedCurve(Curve):
    """The `short_end` up to its last pillar. Its gap to the `fitted` curve there fades away by twice that tenor."""

    short_end: PillarCurve
    fitted: Curve

    def __post_init__(self) -> None:
        object.__setattr__(self, "last_tenor", max(self.fitted.last_tenor, self.short_end.last_tenor))

    @property
    def model(self) -> str:
        return self.fitted.model

    @property
    def pillars(self) -> tuple[tuple[float, ...], tuple[float, ...]]:
        return self.short_end.pillars

    @property
    def smooth(self) -> Curve:
        return self.fitted

    def zero_rate(self, years: ArrayLike) -> Floats:
        years, joint = np.asarray(years, dtype=float), self.short_end.last_tenor
        beyond = self.fitted.zero_rate(years) + self._gap * np.maximum(2 - years / joint, 0.0)
        return np.where(years > joint, beyond, np.interp(years, self.short_end.tenors, self.short_end.rates))

    @cached_property
    def _gap(self) -> float:
        return self.short_end.rates[-1] - float(self.fitted.zero_rate(self.short_end.last_tenor))


def spliced(fitted: Curve, tenors: Sequence[float], rates: Sequence[float]) -> Curve:
    """With a short end of these pillars, if there are any."""
    return SplicedCurve(PillarCurve(tuple(tenors), tuple(rates), "linear_zero"), fitted) if len(tenors) else fitted


def slope_and_hump(x: Floats) -> tuple[Floats, Floats]:
    x = np.maximum(x, 1e-300)
    decayed = np.expm1(-x)
    slope = -decayed / x
    return slope, slope - decayed - 1


def zero_loadings(years: ArrayLike, taus: Sequence[float]) -> Floats:
    """dz/dbeta, with the betas along a new last axis: three for one decay, four for two."""
    years = np.asarray(years, dtype=float)
    loadings = np.ones((*years.shape, 2 + len(taus)))
    loadings[..., 1], loadings[..., 2] = slope_and_hump(years / taus[0])
    if len(taus) == 2:
        loadings[..., 3] = slope_and_hump(years / taus[1])[1]
    return loadings
