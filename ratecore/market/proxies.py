"""The search for the security most like a bond on each day of the past, compiled."""

import math

import numpy as np
from numpy.typing import NDArray

from ratecore.compiled import compiled
from ratecore.conventions.dates import Floats, Integers

_NEIGHBOURS = 3  # on either side by life, among which a proxy is chosen
_SIMILAR_COUPON = 0.02
_FAR_COUPON, _NEAR_COUPON = 5.0, 0.1  # what a difference in coupon weighs against one in the logarithm of life

Candidates = tuple[Integers, Integers, Integers, Floats, Floats]
"""The place at which each shelf starts; then their rows, lives in days, the logarithms of those, and their coupons.

They are in order of shelf and life, and the rows have -1 after the last.
"""


@compiled
def choose_proxies(
    rows: NDArray[np.int32],
    kinds: Integers,
    shelves: Integers,
    lives: Integers,
    coupons: Floats,
    candidates: Candidates,
) -> None:
    """Where (bonds, days) of `rows` has -1, put the row of the nearest candidate, if that day has any of its kind.

    A bond's shelf on a day is its kind plus that day's entry in `shelves`.
    """
    starts, their_rows, their_lives, their_log_lives, their_coupons = candidates
    log_lives, offsets = np.empty(len(lives)), np.zeros(len(lives), np.int64)
    for bond in range(len(lives)):
        log_lives[bond] = math.log(max(lives[bond], 1))
    for day in range(len(shelves)):
        for bond in range(len(lives)):
            if rows[bond, day] >= 0:
                continue
            first, last = starts[shelves[day] + kinds[bond]], starts[shelves[day] + kinds[bond] + 1]
            place = min(first + offsets[bond], last)  # its place on one day is close to that on the day before
            while place > first and their_lives[place - 1] >= lives[bond]:
                place -= 1
            while place < last and their_lives[place] < lives[bond]:
                place += 1
            least, chosen, offsets[bond] = np.inf, -1, place - first
            for other in range(max(place - _NEIGHBOURS, first), min(place + _NEIGHBOURS, last)):
                gap = abs(their_coupons[other] - coupons[bond])
                distance = abs(their_log_lives[other] - log_lives[bond])
                distance += _NEAR_COUPON * gap + _FAR_COUPON * max(gap - _SIMILAR_COUPON, 0.0)
                least, chosen = (distance, other) if distance < least else (least, chosen)
            rows[bond, day] = their_rows[chosen]
