"""A day's curve judged as a whole, whatever kind of quotes made it."""

from dataclasses import dataclass

import numpy as np

from ratecore.curves.build import Build, Move
from ratecore.curves.curve import KEY_TENORS
from ratecore.curves.from_rates import ExactBuild

_SHORTEST_JUDGED = 1.0  # years; nearer than this, a fitted curve has few quotes to hold it
_PUBLISHED = 10.0  # years up to which a curve of published parameters is judged
_KINK, _KINK_AT_AN_END = 0.015, 0.04


@dataclass(frozen=True)
class Gap:
    """A difference in continuous zero rates."""

    tenor: float
    size: float


def largest_change(before: Build, after: Build, less: Move | None = None) -> Gap | None:
    """From one day's curve to the next, where both have quotes. `less` the move, it is what those do not explain."""
    longest = min(each.errors.tenors.max() if len(each.errors.tenors) else _PUBLISHED for each in (before, after))
    judged = (KEY_TENORS >= _SHORTEST_JUDGED) & (longest >= KEY_TENORS)
    changes = after.curve.zero_rate(KEY_TENORS) - before.curve.zero_rate(KEY_TENORS) - (less.changes if less else 0.0)
    at = int(np.argmax(np.abs(changes) * judged))
    return Gap(float(KEY_TENORS[at]), float(changes[at])) if judged.any() else None


def kink(build: Build) -> Gap | None:
    """The quote that lies farthest above or below both its neighbours, if that is far. A fit names its own outliers."""
    tenors = build.errors.tenors
    if not isinstance(build, ExactBuild) or len(tenors) < 4:
        return None
    steps = np.diff(build.curve.zero_rate(tenors))
    inner = np.where(steps[:-1] * steps[1:] < 0, np.sign(steps[:-1]) * np.minimum(abs(steps[:-1]), abs(steps[1:])), 0.0)
    sizes, limits = np.concatenate([-steps[:1], inner, steps[-1:]]), np.full(len(tenors), _KINK)
    limits[[0, -1]] = _KINK_AT_AN_END
    at = int(np.argmax(np.abs(sizes) / limits))
    return Gap(float(tenors[at]), float(sizes[at])) if abs(sizes[at]) > limits[at] else None
