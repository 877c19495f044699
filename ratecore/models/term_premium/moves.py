"""Which moves of a premium are unusual."""

import numpy as np

from ratecore.conventions.dates import Floats, Integers

WINDOW = 250
MIN_MOVES = 24


def usual_moves(moves: Floats, days: Integers) -> Floats:
    """For each move, the standard deviation to expect of it from the `WINDOW` before it; NaN while they are too few.

    `days` is the number of business days that each spans. Variance grows with it, so a gap does not look like a jump.
    """
    running = np.concatenate([[0.0], np.cumsum(moves**2 / days)])
    end = np.arange(len(moves))
    start = np.maximum(end - WINDOW, 0)
    counts = np.where(end >= MIN_MOVES, end - start, np.nan)
    return np.asarray(np.sqrt((running[end] - running[start]) / counts * days))
