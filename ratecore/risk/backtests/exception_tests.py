"""Tests of a VaR's exceptions, on many samples of one sequence at once, so that every date takes one pass.

Is the number of exceptions right? There are x of them in n days, at a promised probability p.
The three tests of the level in Abad and Benito, section 4.3, are two-sided: too few exceptions fail too. The traffic
light looks only for too many.

Do exceptions come independently of one another? If so, a wait of v days, the exception's own included, is geometric.
A sample with no exception cannot be tested. A wait's likelihood ratio against a probability of 1 / v is

    LR(v) = -2 ln[p (1 - p)^(v - 1)] + 2 ln[(1 / v) (1 - 1 / v)^(v - 1)]
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray

from ratecore.conventions.dates import Flags, Floats, Integers

ZONES = ("green", "amber", "red")
BASEL_DAYS = 250
_AMBER_FROM, _RED_FROM = 0.95, 0.9999
_MULTIPLIERS = np.array([3.0, 3.0, 3.0, 3.0, 3.0, 3.40, 3.50, 3.65, 3.75, 3.85, 4.0])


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


def is_exception(pnl: Floats, var: Floats) -> Flags:
    """A loss strictly greater than the VaR. A tie is none, and nor is a day that lacks either."""
    return np.asarray(pnl < -var)


def binomial(samples: Samples) -> Outcome:
    """Twice the smaller exact tail, which is under 5% just when x lies outside `binomial_interval`."""
    x, n, p = samples.exceptions, samples.days, samples.probability
    few = x < n * p  # the median is within one of the mean, so the other tail is at least a half
    tail = np.empty(len(x))
    tail[few] = scipy.special.bdtr(x[few], n[few], p[few])
    tail[~few] = scipy.special.bdtrc(x[~few] - 1, n[~few], p[~few])
    return Outcome(np.where(n > 0, x, np.nan), np.where(n > 0, np.minimum(2 * tail, 1), np.nan))


def binomial_interval(days: int, probability: float, significance: float = 0.05) -> tuple[int, int]:
    """The fewest and the most exceptions that pass."""
    cumulative = scipy.special.bdtr(np.arange(days + 1), days, probability)
    fewest, most = np.searchsorted(cumulative, [significance / 2, 1 - significance / 2])
    return int(fewest), int(most)


def kupiec(samples: Samples) -> Outcome:
    """Kupiec (1995): 2 [x ln(x / np) + (n - x) ln((n - x) / (n - np))], chi-squared with one degree.

    The logarithms are natural. Table 8 of Abad and Benito prints the statistic in base 10.
    """
    x, n, p = samples.exceptions, samples.days, samples.probability
    return chi_squared(2 * (scipy.special.rel_entr(x, n * p) + scipy.special.rel_entr(n - x, n * (1 - p))), 1, n > 0)


def z_test(samples: Samples) -> Outcome:
    """(x - np) / sqrt(np (1 - p)), standard normal."""
    n, p = np.where(samples.days > 0, samples.days, np.nan), samples.probability
    statistic = (samples.exceptions - n * p) / np.sqrt(n * p * (1 - p))
    return Outcome(statistic, 2 * scipy.special.ndtr(-np.abs(statistic)))


@dataclass(frozen=True, eq=False)
class TrafficLight:
    """`zone` indexes ZONES. `p_value` is the chance of this count or more. The multiplier needs 250 days at 99%."""

    count: Integers
    zone: Integers
    p_value: Floats
    multiplier: Floats


def traffic_light(count: Integers, days: Integers, probability: Floats) -> TrafficLight:
    """The zones of the Basel Committee (1996), for any number of days and any confidence.

    Amber starts where the chance of this count or fewer reaches 95%, and red at 99.99%.
    A count of zero is green, though in the first few days that rule alone would call it amber.
    """
    more = scipy.special.bdtrc(count, days, probability)
    ways = scipy.special.gammaln(days + 1) - scipy.special.gammaln(count + 1) - scipy.special.gammaln(days - count + 1)
    exactly = np.exp(ways + count * np.log(probability) + (days - count) * np.log1p(-probability))
    zone = (more <= 1 - _AMBER_FROM).astype(np.int64) + (more <= 1 - _RED_FROM)
    is_basel = (days == BASEL_DAYS) & np.isclose(probability, 0.01)
    multiplier = np.where(is_basel, _MULTIPLIERS[np.minimum(count, len(_MULTIPLIERS) - 1)], np.nan)
    return TrafficLight(count, np.where(count > 0, zone, 0), np.minimum(more + exactly, 1), multiplier)


def ljung_box(samples: Samples, lags: tuple[int, ...] = (4, 8)) -> list[Outcome]:
    """Ljung and Box (1978) on the exception indicator: n (n + 2) sum of r(k)^2 / (n - k), for each even lag count.

    For zeros and ones the autocorrelations follow from running counts, so every date's sample is tested in one pass.
    """
    n, x = samples.days.astype(float), samples.exceptions
    mean = x / np.maximum(n, 1)
    variation = np.where(_mixed(samples), x * (1 - mean), np.nan)
    total, outcomes = np.zeros(len(n)), []
    for lag in range(1, max(lags) + 1):
        overlap = samples.hits_without(lag, 0) + samples.hits_without(0, lag)
        products = samples.pairs(lag) - mean * overlap + (n - lag) * mean**2
        total += (products / variation) ** 2 / np.maximum(n - lag, 1)
        if lag in lags:
            outcomes.append(chi_squared(n * (n + 2) * total, lag, _mixed(samples) & (n > lag)))
    return outcomes


def independence(samples: Samples) -> Outcome:
    """Christoffersen (1998): is an exception likelier the day after one? Chi-squared with one degree.

    The likelihood ratio is 2 sum of O ln(O / E) over the 2 x 2 table of yesterday's state against today's.
    """
    steps = np.maximum(samples.days - 1, 1)
    both, before, after = samples.pairs(1), samples.hits_without(0, 1), samples.hits_without(1, 0)
    cells = (
        (both, before * after),
        (before - both, before * (steps - after)),
        (after - both, (steps - before) * after),
        (steps - before - after + both, (steps - before) * (steps - after)),
    )
    terms = np.array([scipy.special.rel_entr(seen, margins / steps) for seen, margins in cells])
    return chi_squared(2 * terms.sum(axis=0), 1, _mixed(samples))


def conditional_coverage(level: Outcome, clustering: Outcome) -> Outcome:
    """Christoffersen (1998): Kupiec's statistic plus that of independence, chi-squared with two degrees."""
    statistic = level.statistic + clustering.statistic
    return chi_squared(statistic, 2, np.isfinite(statistic))


def _mixed(samples: Samples) -> Flags:
    """The autocorrelations need days with an exception and days without."""
    return (samples.exceptions > 0) & (samples.exceptions < samples.days)


def time_until_first_failure(samples: Samples) -> Outcome:
    """Kupiec (1995): LR of the first wait, chi-squared with one degree."""
    return chi_squared(_first_ratio(samples), 1, samples.exceptions > 0)


def time_between_failures(samples: Samples) -> Outcome:
    """Haas (2001): the sum of LR over all x waits, the first included.

    Haas refers it to chi-squared with x degrees. But each term averages about 1.15, not 1, so over a long history that
    rejects most correct models. The p-value here is from the gamma law with the terms' exact mean and variance.
    """
    waits = np.diff(np.flatnonzero(samples.hits), prepend=-1)
    first, last = samples.hits_before[samples.start], samples.hits_before[samples.end]
    statistic = np.where(samples.exceptions > 0, _first_ratio(samples), np.nan)
    p_value = np.full(len(statistic), np.nan)
    for probability in np.unique(samples.probability):
        some = (samples.probability == probability) & (samples.exceptions > 0)
        total = running_total(_ratio(waits, probability))
        statistic[some] += total[last[some]] - total[first[some] + 1]
        mean, variance = _moments(float(probability))
        shape = samples.exceptions[some] * mean**2 / variance
        p_value[some] = scipy.special.gammaincc(shape, statistic[some] * mean / variance)
    return Outcome(statistic, p_value)


def _ratio(wait: ArrayLike, probability: ArrayLike) -> Floats:
    v, p = np.asarray(wait, dtype=float), np.asarray(probability)
    return np.maximum(2 * (scipy.special.rel_entr(1, v * p) + scipy.special.rel_entr(v - 1, v * (1 - p))), 0)


def _first_ratio(samples: Samples) -> Floats:
    positions = np.append(np.flatnonzero(samples.hits), len(samples.hits))
    return _ratio(positions[samples.hits_before[samples.start]] - samples.start + 1, samples.probability)


@cache
def _moments(probability: float) -> tuple[float, float]:
    waits = np.arange(1, min(40 / probability, 1e6))
    chances, ratios = probability * (1 - probability) ** (waits - 1), _ratio(waits, probability)
    mean = float(chances @ ratios)
    return mean, float(chances @ (ratios - mean) ** 2)
