"""A Nelson-Siegel fit to one day's Treasury notes and bonds, beside QuantLib's on the same bonds and weights.

Both start from bonds whose schedules are already made.
"""

import time
from functools import partial

import numpy as np

from benchmarks.harness import Measure, cpu_seconds, data
from ratecore.curves.fitting import fit_bond_prices
from tests.curve_peers import QuantLibFit, resolved, rmse_bp, treasury_days

SAME_MINIMUM_BP = 1e-6


def run() -> list[Measure]:
    days = []
    for date, quotes in treasury_days(data(), every=77):
        bonds, peer = resolved(date, quotes), QuantLibFit(date, quotes)
        start = time.process_time()
        curve = peer.fit()
        peer_seconds = time.process_time() - start
        seconds = cpu_seconds(partial(fit_bond_prices, bonds))
        days.append((seconds, peer_seconds, fit_bond_prices(bonds).rmse_bp, rmse_bp(bonds, curve)))
    ours, theirs, our_rmse, their_rmse = np.array(days).T
    return [
        Measure(f"Nelson-Siegel fit, median of {len(days)} days", 1e3 * np.median(ours), "ms"),
        Measure("QuantLib FittedBondDiscountCurve, median", 1e3 * np.median(theirs), "ms"),
        Measure("Times faster than QuantLib, all days together", theirs.sum() / ours.sum(), "x", at_least=200),
        Measure("Times faster than QuantLib, median day", np.median(theirs / ours), "x", at_least=200),
        Measure("Times faster than QuantLib, worst day", (theirs / ours).min(), "x"),
        Measure("Residual, median", np.median(our_rmse), "bp"),
        Measure("QuantLib's residual, median", np.median(their_rmse), "bp"),
        Measure("Days with the larger residual", (our_rmse > their_rmse + SAME_MINIMUM_BP).sum(), "days", at_most=0),
    ]
