"""Is the number of exceptions right? With x of them in n days at a promised probability p.

The three tests of the level in Abad and Benito, section 4.3. All are two-sided: too few exceptions fail too.
"""

import numpy as np
import scipy

from ratecore.conventions.dates import Flags, Floats
from ratecore.risk.backtests.windows import Outcome, Samples, chi_squared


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
