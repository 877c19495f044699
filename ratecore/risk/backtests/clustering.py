"""Do exceptions come independently of one another? A sample with no exception cannot be tested.

If they do, a wait of v days, the exception's own included, is geometric. Its likelihood ratio against a probability
of 1 / v is

    LR(v) = -2 ln[p (1 - p)^(v - 1)] + 2 ln[(1 / v) (1 - 1 / v)^(v - 1)]
"""

from functools import cache

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ratecore.conventions.dates import Flags, Floats
from ratecore.risk.backtests.windows import Outcome, Samples, chi_squared, running_total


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
