"""The change in economic value under the Basel Committee's six shocks, one currency at a time.

The measure is the worst shock's sum of losses. A gain in one currency offsets no loss in another.
"""

from collections.abc import Mapping
from functools import partial

import numpy as np

from ratecore.conventions.dates import Floats
from ratecore.curves.curve import Curve
from ratecore.market.scenarios import Scenarios
from ratecore.products.exposure import Exposure
from ratecore.risk.regulation.rules import IrrbbRules
from ratecore.risk.rules import BASEL_SHOCKS, BaselSizes
from ratecore.risk.stress import basel_shifts


def value_changes(exposure: Exposure, sizes: Mapping[str, BaselSizes], rules: IrrbbRules) -> dict[str, Floats]:
    """By currency, along the shocks; NaN for a currency without sizes."""
    index, changes = exposure.index, {}
    for currency in sorted({index.currencies[curve] for curve in index.nominal_curves}):
        changes[currency] = np.full(len(BASEL_SHOCKS), np.nan)
        if currency in sizes:
            own = (curve for curve in index.nominal_curves if index.currencies[curve] == currency)
            shapes = {
                name: partial(floored_shifts, sizes[currency], exposure.curves[name].curve, rules) for name in own
            }
            changes[currency] = exposure.pnl_under(Scenarios(index, np.zeros((len(BASEL_SHOCKS), len(index))), shapes))
    return changes


def floored_shifts(sizes: BaselSizes, curve: Curve, rules: IrrbbRules, times: Floats) -> Floats:
    """A rate that is already under the floor falls no further, and is not lifted."""
    shifts = basel_shifts(sizes, times)
    if rules.floor is None:
        return shifts
    room = np.minimum(rules.floor + rules.floor_rise * times, 0.0) - curve.zero_rate(times)
    return np.maximum(shifts, np.minimum(room, 0.0))


def summed_losses(changes: Mapping[str, Floats]) -> Floats:
    """For each shock."""
    return sum((np.maximum(-each, 0.0) for each in changes.values()), np.zeros(len(BASEL_SHOCKS)))
