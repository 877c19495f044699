"""Is the number of exceptions right? With x of them in n days at a promised probability p.

The three tests of the level in Abad and Benito, section 4.3, are two-sided: too few exceptions fail too. The traffic
light looks only for too many.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from ratecore.conventions.dates import Flags, Floats, Integers
from ratecore.risk.backtests.windows import Outcome, Samples, chi_squared

ZONES = ("green", "amber", "red")
BASEL_DAYS = 250
_AMBER_FROM, _RED_FROM = 0.95, 0.9999
_MULTIPLIERS = np.array([3.0, 3.0, 3.0, 3.0, 3.0, 3.40, 3.50, 3.65, 3.75, 3.85, 4.0])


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
