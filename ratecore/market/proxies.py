"""The search for the security most like a bond on each day of the past, compiled."""

import numba
import numpy as np

from ratecore.conventions.dates import Floats, Integers

_NEIGHBOURS = 3  # on either side by life, among which a proxy is chosen
_SIMILAR_COUPON = 0.02
_FAR_COUPON, _NEAR_COUPON = 5.0, 0.1  # what a difference in coupon weighs against one in the logarithm of life


@numba.njit(cache=True)
def nearest_places(
    wanted: tuple[Integers, Integers, Floats, Floats], candidates: tuple[Integers, Integers, Floats, Floats]
) -> Integers:
    """For each bond wanted, the place of the nearest candidate on its shelf, or -1.

    Both have lives in days, their logarithms, and coupons. Before those the bonds have their shelves, and the
    candidates, which are in order of shelf and life, have the place at which each shelf starts.
    """
    shelves, lives, log_lives, coupons = wanted
    starts, their_lives, their_log_lives, their_coupons = candidates
    chosen, offset = np.full(len(shelves), -1), 0
    for bond in range(len(shelves)):
        first, last = starts[shelves[bond]], starts[shelves[bond] + 1]
        place = min(first + offset, last)  # a bond's place on one day is close to that on the day before
        while place > first and their_lives[place - 1] >= lives[bond]:
            place -= 1
        while place < last and their_lives[place] < lives[bond]:
            place += 1
        least, offset = np.inf, place - first
        for other in range(max(place - _NEIGHBOURS, first), min(place + _NEIGHBOURS, last)):
            gap = abs(their_coupons[other] - coupons[bond])
            distance = abs(their_log_lives[other] - log_lives[bond])
            distance += _NEAR_COUPON * gap + _FAR_COUPON * max(gap - _SIMILAR_COUPON, 0.0)
            if distance < least:
                least, chosen[bond] = distance, other
    return chosen
