"""Do exceptions come independently of one another? Not testable when no day, or every day, is one."""

import numpy as np

from ratecore.conventions.dates import Flags
from ratecore.risk.backtests.windows import Outcome, Samples, chi_squared


def ljung_box(samples: Samples, lags: tuple[int, ...] = (4, 8)) -> list[Outcome]:
    """Ljung and Box (1978) on the exception indicator: n (n + 2) sum of r(k)^2 / (n - k), for each even lag count."""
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
    from scipy.special import rel_entr

    steps = np.maximum(samples.days - 1, 1)
    both, before, after = samples.pairs(1), samples.hits_without(0, 1), samples.hits_without(1, 0)
    cells = (
        (both, before * after),
        (before - both, before * (steps - after)),
        (after - both, (steps - before) * after),
        (steps - before - after + both, (steps - before) * (steps - after)),
    )
    terms = np.array([rel_entr(seen, margins / steps) for seen, margins in cells])
    return chi_squared(2 * terms.sum(axis=0), 1, _mixed(samples))


def conditional_coverage(level: Outcome, clustering: Outcome) -> Outcome:
    """Christoffersen (1998): Kupiec's statistic plus that of independence, chi-squared with two degrees."""
    statistic = level.statistic + clustering.statistic
    return chi_squared(statistic, 2, np.isfinite(statistic))


def _mixed(samples: Samples) -> Flags:
    return (samples.exceptions > 0) & (samples.exceptions < samples.days)
