"""Watching a VaR day by day, by Page's (1954) cumulative sum.

A test at 5% that is run every day fails sooner or later whatever the VaR. This sum gathers the evidence that exceptions
come at some other rate than the promised one, and forgets what speaks for the VaR:

    S = max(0, S + ln(chance of the day's outcome at the other rate / chance at the promised rate))

It raises an alarm at a threshold, and starts again.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from ratecore.conventions.dates import Flags

TOO_MANY, TOO_FEW = 4.0, 0.2  # times the promised rate
_THRESHOLD = 5.6  # more than four exceptions can reach


@dataclass(frozen=True)
class Alarm:
    day: int
    days: int  # over which the evidence was gathered
    exceptions: int


def alarms(hits: Flags, probability: float, times: float) -> Iterator[Alarm]:
    other = min(times * probability, (1 + probability) / 2)
    steps = math.log((1 - other) / (1 - probability)), math.log(other / probability)
    total, start, count = 0.0, 0, 0
    for day, hit in enumerate(hits.tolist()):
        total, count = total + steps[hit], count + hit
        if total >= _THRESHOLD:
            yield Alarm(day, day + 1 - start, count)
        if not 0 < total < _THRESHOLD:
            total, start, count = 0.0, day + 1, 0
