"""The traffic light (Basel Committee, 1996), for any number of days and any confidence."""

from dataclasses import dataclass

import numpy as np
import scipy

from ratecore.conventions.dates import Floats, Integers

ZONES = ("green", "amber", "red")
BASEL_DAYS = 250
_AMBER_FROM, _RED_FROM = 0.95, 0.9999
_MULTIPLIERS = np.array([3.0, 3.0, 3.0, 3.0, 3.0, 3.40, 3.50, 3.65, 3.75, 3.85, 4.0])


@dataclass(frozen=True, eq=False)
class TrafficLight:
    """`zone` indexes ZONES. `p_value` is the chance of this count or more. The multiplier needs 250 days at 99%."""

    count: Integers
    zone: Integers
    p_value: Floats
    multiplier: Floats


def traffic_light(count: Integers, days: Integers, probability: Floats) -> TrafficLight:
    """Amber starts where the chance of this count or fewer reaches 95%, and red at 99.99%.

    A count of zero is green, though in the first few days that rule alone would call it amber.
    """
    more = scipy.special.bdtrc(count, days, probability)
    ways = scipy.special.gammaln(days + 1) - scipy.special.gammaln(count + 1) - scipy.special.gammaln(days - count + 1)
    exactly = np.exp(ways + count * np.log(probability) + (days - count) * np.log1p(-probability))
    zone = (more <= 1 - _AMBER_FROM).astype(np.int64) + (more <= 1 - _RED_FROM)
    is_basel = (days == BASEL_DAYS) & np.isclose(probability, 0.01)
    multiplier = np.where(is_basel, _MULTIPLIERS[np.minimum(count, len(_MULTIPLIERS) - 1)], np.nan)
    return TrafficLight(count, np.where(count > 0, zone, 0), np.minimum(more + exactly, 1), multiplier)
