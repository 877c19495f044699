"""Quotes whose errors are linear in zero rates: rates themselves, or bond prices near a given curve."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from ratecore.conventions.dates import Floats

_NODES = chebyshev.chebpts1(24)
_FROM_NODES = np.linalg.inv(chebyshev.chebvander(_NODES, len(_NODES) - 1))
_SHIFT = 0.5  # years; a loading is smoothest as a function of ln(t + about the shortest decay)


@dataclass(frozen=True, eq=False)
class LinearQuotes:
    """The errors are `weights` @ z(`times`) - `targets`, for zero rates z."""

    times: Floats
    weights: Floats
    targets: Floats
    shortest_tenor: float

    def condensed(self) -> "LinearQuotes":
        """A problem of 24 times and 25 rows with the same sum of squares for any smooth curve.

        The loadings are interpolated from Chebyshev nodes in time, and a QR factorisation then folds the rows.
        """
        if len(self.times) <= len(_NODES):
            return self
        span = np.log1p(self.times.max() / _SHIFT)
        basis = chebyshev.chebvander(2 * np.log1p(self.times / _SHIFT) / span - 1, len(_NODES) - 1)
        rows = np.column_stack([self.weights @ basis @ _FROM_NODES, self.targets])
        folded = np.asarray(np.linalg.qr(rows, mode="r"))
        times = _SHIFT * np.expm1(span * (_NODES + 1) / 2)
        return LinearQuotes(times, folded[:, :-1], folded[:, -1], self.shortest_tenor)
