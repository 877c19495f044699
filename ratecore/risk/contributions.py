"""Parts of a VaR and an ES that add up to them. Each array has a row a part, and columns for VaR and ES.

A part's share is its own loss in the scenarios that make the figure: the one at the quantile for VaR, and the tail for
ES. Under a covariance method that is Euler's allocation.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ratecore.conventions.dates import Floats
from ratecore.risk.exposure import Exposure
from ratecore.risk.forecasts import Tail


@dataclass(frozen=True, eq=False)
class Contributions:
    positions: Floats  # along the portfolio's span
    children: Mapping[str, Floats]
    factors: Floats  # to first order, along the exposure's factors; then one row for all that is not linear


def contributions(exposure: Exposure, tail: Tail, children: Mapping[str, slice]) -> Contributions:
    positions = 0.0 - exposure.position_pnl(tail.moves).T @ tail.weights
    linear = 0.0 - (tail.moves * exposure.sensitivities).T @ tail.weights
    first = exposure.span.start
    by_child = {name: positions[span.start - first : span.stop - first].sum(axis=0) for name, span in children.items()}
    return Contributions(positions, by_child, np.concatenate([linear, [positions.sum(axis=0) - linear.sum(axis=0)]]))
