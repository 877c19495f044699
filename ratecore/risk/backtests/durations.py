"""Are the waits for exceptions as long as promised? Not testable without an exception.

A wait of v days, the exception's own included, is geometric. Its likelihood ratio against a probability of 1 / v is

    LR(v) = -2 ln[p (1 - p)^(v - 1)] + 2 ln[(1 / v) (1 - 1 / v)^(v - 1)]
"""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from ratecore.conventions.dates import Floats
from ratecore.risk.backtests.windows import Outcome, Samples, chi_squared, running_total


def time_until_first_failure(samples: Samples) -> Outcome:
    """Kupiec (1995): LR of the first wait, chi-squared with one degree."""
    return chi_squared(_first_ratio(samples), 1, samples.exceptions > 0)


def time_between_failures(samples: Samples) -> Outcome:
    """Haas (2001): the sum of LR over all x waits, the first included.

    Haas refers it to chi-squared with x degrees. But each term averages about 1.15, not 1, so over a long history that
    rejects most correct models. The p-value here is from the gamma law with the terms' exact mean and variance.
    """
    from scipy.special import gammaincc

    waits = np.diff(np.flatnonzero(samples.hits), prepend=-1)
    first, last = samples.hits_before[samples.start], samples.hits_before[samples.end]
    statistic = np.where(samples.exceptions > 0, _first_ratio(samples), np.nan)
    p_value = np.full(len(statistic), np.nan)
    for probability in np.unique(samples.probability):
        some = (samples.probability == probability) & (samples.exceptions > 0)
        total = running_total(_ratio(waits, probability))
        statistic[some] += total[last[some]] - total[first[some] + 1]
        mean, variance = _moments(float(probability))
        p_value[some] = gammaincc(samples.exceptions[some] * mean**2 / variance, statistic[some] * mean / variance)
    return Outcome(statistic, p_value)


def _ratio(wait: ArrayLike, probability: ArrayLike) -> Floats:
    from scipy.special import rel_entr

    v, p = np.asarray(wait, dtype=float), np.asarray(probability)
    return np.asarray(np.maximum(2 * (rel_entr(1, v * p) + rel_entr(v - 1, v * (1 - p))), 0))


def _first_ratio(samples: Samples) -> Floats:
    positions = np.append(np.flatnonzero(samples.hits), len(samples.hits))
    return _ratio(positions[samples.hits_before[samples.start]] - samples.start + 1, samples.probability)


@cache
def _moments(probability: float) -> tuple[float, float]:
    waits = np.arange(1, min(40 / probability, 1e6))
    chances, ratios = probability * (1 - probability) ** (waits - 1), _ratio(waits, probability)
    mean = float(chances @ ratios)
    return mean, float(chances @ (ratios - mean) ** 2)
