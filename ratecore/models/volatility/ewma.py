"""Exponentially weighted covariances over a finite window (J.P. Morgan, 1995; Abad and Benito, equations 9 and 10).

    S(t) = sum over j < N of w(j) x(t - j) x(t - j)'

Normalised, w(j) is proportional to decay^j and sums to one, and the mean is taken as zero. In the paper's literal form
w(j) = (1 - decay) decay^j and moves are measured from the window's mean: with 0.94 and 20 days those weights sum to
0.71, so volatility is understated by a sixth.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ratecore.conventions.dates import Floats, Integers

_WINDOWS_AT_ONCE = 128


@dataclass(frozen=True)
class Ewma:
    """A decay of one weighs the window's days equally."""

    decay: float = 0.94
    window: int = 250
    literal: bool = False

    def covariances(self, moves: Floats, rows: Integers) -> Floats:
        """For each of `rows`, the (K, K) covariance of the (n, K) moves up to and including that row."""
        factors = moves.shape[1]
        result = np.empty((len(rows), factors, factors))
        if not len(rows):
            return result
        padded = np.vstack([np.zeros((self.window - 1, factors)), moves])
        windows = sliding_window_view(padded, self.window, axis=0)
        age = np.arange(self.window)[::-1]
        decayed = self.decay**age
        for start in range(0, len(rows), _WINDOWS_AT_ONCE):
            some = rows[start : start + _WINDOWS_AT_ONCE]
            observed = (age <= some[:, None])[:, None, :]
            sample, weights = windows[some], observed * decayed
            if self.literal:
                sample = sample - sample.sum(axis=2, keepdims=True) / observed.sum(axis=2, keepdims=True)
                weights = weights * (1 - self.decay)
            else:
                weights = weights / weights.sum(axis=2, keepdims=True)
            result[start : start + len(some)] = (sample * weights) @ sample.transpose(0, 2, 1)
        return result

    def variances(self, moves: Floats, rows: Integers) -> Floats:
        return np.diagonal(self.covariances(moves, rows), axis1=1, axis2=2)
