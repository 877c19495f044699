"""Is expected shortfall large enough? Acerbi and Szekely (2014), test 2:

    Z2 = 1 + sum over exception days of (P&L / ES) / (n p)

It averages zero under a correct model, and is negative when losses past the VaR are too many or too deep. Its law
hardly depends on that of the P&L, so the p-value takes normal P&L. They simulate it, and find a 5% point of -0.70 for
250 days at 97.5%. The saddlepoint formula of Lugannani and Rice (1980) gives the same for any length, with no draws.
"""

from functools import cache

import numpy as np
import scipy

from ratecore.conventions.dates import Floats, Integers
from ratecore.risk.backtests.windows import Outcome, Samples

# Stands for a loss against an ES of zero or less. Any such day fails the test.
_DEEPEST = 1e6


def acerbi_szekely(samples: Samples, pnl: Floats, es: Floats) -> Outcome:
    """`pnl` and `es` run along `samples.hits`. One-sided; no p-value until one exception is expected."""
    depths = np.clip(np.divide(-pnl, es, out=np.full(len(pnl), _DEEPEST), where=es > 0), 0, _DEEPEST)
    expected = np.where(samples.days > 0, samples.days * samples.probability, np.nan)
    statistic = 1 - samples.sums(np.where(samples.hits, depths, 0)) / expected
    p_value = np.full(len(statistic), np.nan)
    for probability in np.unique(samples.probability):
        some = (samples.probability == probability) & (expected >= 1 - 1e-9)
        p_value[some] = z2_p_value(statistic[some], samples.days[some], float(probability))
    return Outcome(statistic, p_value)


def z2_p_value(statistic: Floats, days: Integers, probability: float) -> Floats:
    """The chance of a Z2 this low or lower."""
    ratios, roots, corrections = _saddlepoints(probability)
    w = np.sqrt(days) * np.interp(1 - statistic, ratios, roots)
    correction = np.interp(1 - statistic, ratios, corrections) / np.sqrt(days)
    tail = scipy.special.ndtr(-w) + np.exp(-(w**2) / 2) / np.sqrt(2 * np.pi) * correction
    # Any exception at all is rarer than that, which bounds the tail where the formula meets the lump at "none".
    return np.where(statistic >= 1, 1.0, np.clip(tail, 0, 1 - (1 - probability) ** days))


@cache
def _saddlepoints(probability: float) -> tuple[Floats, Floats, Floats]:
    """For a grid of tilts s: 1 - Z2, and for one day the formula's w and 1 / u - 1 / w.

    A day adds the normal loss X if it exceeds z, so K(s) = ln(1 - p + exp(s^2 / 2) Phi(s - z)).
    """
    z, s = -scipy.special.ndtri(probability), np.arange(-2.995, 8, 0.01)
    beyond, density = scipy.special.ndtr(s - z), np.exp(-((s - z) ** 2) / 2) / np.sqrt(2 * np.pi)
    scale = np.exp(s**2 / 2)
    generating = 1 - probability + scale * beyond
    mean = scale * (s * beyond + density) / generating
    variance = scale * ((1 + s**2) * beyond + (s + z) * density) / generating - mean**2
    w = np.sign(s) * np.sqrt(2 * (s * mean - np.log(generating)))
    return mean / (np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)), w, 1 / (s * np.sqrt(variance)) - 1 / w
