"""Many samples of one sequence at once, so that a test is run for every date in one pass."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray

from ratecore.conventions.dates import Flags, Floats, Integers


@dataclass(frozen=True, eq=False)
class Outcome:
    """A test's result for each sample. Where it cannot be tested the p-value is NaN."""

    statistic: Floats
    p_value: Floats


@dataclass(frozen=True, eq=False)
class Samples:
    """Sample i is `hits[start[i]:end[i]]`, where a hit is an exception. Its VaR promised them with `probability[i]`."""

    hits: Flags
    start: Integers
    end: Integers
    probability: Floats

    @staticmethod
    def whole(hits: ArrayLike, probability: float) -> Samples:
        flags = np.asarray(hits, dtype=bool)
        return Samples(flags, np.array([0]), np.array([len(flags)]), np.array([probability]))

    @cached_property
    def days(self) -> Integers:
        return self.end - self.start

    @cached_property
    def exceptions(self) -> Integers:
        return self.hits_without(0, 0)

    @cached_property
    def hits_before(self) -> Integers:
        """How many hits come before each position, the one past the end included."""
        return running_total(self.hits)

    def hits_without(self, first: int, last: int) -> Integers:
        """The hits in each sample less its `first` and `last` few days."""
        start = np.minimum(self.start + first, self.end)
        return self.hits_before[np.maximum(self.end - last, start)] - self.hits_before[start]

    def pairs(self, lag: int) -> Integers:
        """How often in each sample a hit follows another by `lag` days."""
        both = np.zeros_like(self.hits)
        both[lag:] = self.hits[lag:] & self.hits[:-lag]
        total = running_total(both)
        return np.asarray(total[self.end] - total[np.minimum(self.start + lag, self.end)])

    def sums(self, values: Floats) -> Floats:
        total = running_total(values)
        return np.asarray(total[self.end] - total[self.start])


def running_total(values: NDArray) -> NDArray:
    """Along the last axis, from zero: the sum of values[a:b] is total[b] - total[a]."""
    sums = np.cumsum(values, axis=-1)
    return np.concatenate([np.zeros((*values.shape[:-1], 1), sums.dtype), sums], axis=-1)


def chi_squared(statistic: Floats, degrees: int, testable: Flags) -> Outcome:
    """The upper tail in closed form, for one degree of freedom or an even number."""
    statistic = np.where(testable, np.maximum(statistic, 0), np.nan)
    half = statistic / 2
    if degrees == 1:
        return Outcome(statistic, scipy.special.erfc(np.sqrt(half)))
    series = np.ones_like(half)
    for order in range(degrees // 2 - 1, 0, -1):
        series = 1 + series * half / order
    return Outcome(statistic, np.exp(-half) * series)
