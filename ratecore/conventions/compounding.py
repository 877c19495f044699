"""Conversions between quoted rates, continuous rates and discount factors. Rates are decimals a year."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ratecore.conventions.dates import Floats

Compounding = Literal["continuous", "simple", "annual", "semiannual", "quarterly", "monthly"]

BASIS_POINT = 1e-4
PERIODS_A_YEAR: dict[Compounding, int] = {"annual": 1, "semiannual": 2, "quarterly": 4, "monthly": 12}
COMPOUNDING_AT_FREQUENCY: dict[int, Compounding] = {periods: name for name, periods in PERIODS_A_YEAR.items()}

_INSTANT = 1e-12  # a simple rate over no time is already continuous


def to_continuous(rate: ArrayLike, years: ArrayLike, compounding: Compounding) -> Floats:
    """The continuous rate that grows as `rate` does: ln(1 + r p) / p for a compounding period of p years."""
    rate = np.asarray(rate, dtype=float)
    if compounding == "continuous":
        return rate
    period = _period(years, compounding)
    return np.log1p(rate * period) / period


def from_continuous(rate: ArrayLike, years: ArrayLike, compounding: Compounding) -> Floats:
    """The inverse of `to_continuous`."""
    rate = np.asarray(rate, dtype=float)
    if compounding == "continuous":
        return rate
    period = _period(years, compounding)
    return np.expm1(rate * period) / period


def discount_factor(rate: ArrayLike, years: ArrayLike, compounding: Compounding) -> Floats:
    return np.exp(-to_continuous(rate, years, compounding) * np.asarray(years, dtype=float))


def _period(years: ArrayLike, compounding: Compounding) -> Floats | float:
    return np.maximum(years, _INSTANT) if compounding == "simple" else 1 / PERIODS_A_YEAR[compounding]
