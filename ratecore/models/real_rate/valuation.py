"""One contract's value under many scenarios, cheaply.

A scenario is a surprise in the next real rate to be published, and a change in each discount factor. Value is linear in
the discount factors and smooth in the surprise. So each month's expected payment is worked out at a few evenly spaced
surprises, and interpolated between them.
"""

from dataclasses import dataclass
from functools import cache, cached_property, lru_cache

import numpy as np

from ratecore.conventions.dates import Floats, Integers
from ratecore.models.real_rate.options import Payoff, antithetic_shocks, deficits, expected_payments, monthly_growth
from ratecore.models.real_rate.process import Process

FUND_PATHS = 8192
_CHUNK = 512  # paths that fit in the processor's cache


@dataclass(frozen=True, eq=False)
class Payments:
    """A contract's remaining payments, in order."""

    horizons: Integers  # months from the newest known rate to the one paid on; 0 where that is known
    means: Floats  # of that rate
    weights: Floats  # discount factor times the fraction of a month that accrues


@lru_cache(maxsize=4)
def _noise(process: Process, months: int) -> list[Floats]:
    """Each path's distance from the mean, from horizon 0. The draws never change, so they add no noise to P&L.

    Single precision is several times faster, and its rounding is far below the sampling error.
    """
    chunks = []
    for seed in range(FUND_PATHS // _CHUNK):  # a seed each, so that a shorter term keeps the same first months
        shocks = antithetic_shocks(months + 1, _CHUNK // 2, np.random.default_rng(seed))
        chunks.append(np.vstack([np.zeros(_CHUNK), process.paths(process.mean, shocks)[:-1] - process.mean]))
    return [chunk.astype(np.float32) for chunk in chunks]


class Valuation:
    """A contract on a notional of 1. `fund` is what the payer has left, as a fraction of the notional."""

    def __init__(self, payoff: Payoff, process: Process, payments: Payments, fund: float | None = None) -> None:
        self._payoff, self._process, self._payments, self._fund = payoff, process, payments, fund
        self._spacing = process.volatility * (0.5 if fund is None else 1.0)
        self._node = cache(self._present_values)

    def values(self, surprises: Floats, discount_ratios: Floats) -> Floats:
        """A value for each surprise and row of shocked over present discount factors, by four-point interpolation."""
        below = np.floor(surprises / self._spacing)
        t = surprises / self._spacing - below
        weights = (
            np.array([-t * (t - 1) * (t - 2), 3 * (t * t - 1) * (t - 2), -3 * (t + 1) * t * (t - 2), t**3 - t]) / 6
        )
        corners = (below + np.arange(-1, 3)[:, None]).astype(int)
        nodes = np.unique(corners[weights != 0])
        table = np.array([self._node(node) for node in nodes.tolist()])
        at_nodes = discount_ratios @ table[:, :-1].T + table[:, -1]
        columns = np.searchsorted(nodes, corners).clip(max=len(nodes) - 1)
        return np.asarray(np.sum(weights * at_nodes[np.arange(len(t)), columns], axis=0))

    @cached_property
    def _response(self) -> Floats:
        horizons = self._payments.horizons
        return np.where(horizons > 0, (1 - self._process.reversion) ** np.maximum(horizons - 1, 0), 0.0)

    def _present_values(self, node: int) -> Floats:
        """The present value of each payment on the paths where the fund lasts, then that of the fund on the others.

        The mean payment is exact. Simulation gives only what exhaustion takes from it, and the gap between the exact
        and the simulated mean corrects that, as a control variate.
        """
        payments = self._payments
        means = payments.means + node * self._spacing * self._response
        exact = expected_payments(self._payoff, means, self._process.deviation(payments.horizons)) * payments.weights
        if self._fund is None:
            return np.append(exact, 0.0)
        noise = _noise(self._process, int(payments.horizons.max()))
        totals, gross, net = np.zeros((2, len(means))), [], []
        for chunk in noise:
            simulated = self._payoff.paid(monthly_growth(chunk[payments.horizons] + means[:, None].astype(np.float32)))
            simulated *= payments.weights[:, None].astype(np.float32)
            exhausted, unpaid = deficits(simulated, self._fund)
            totals += simulated.sum(axis=1), simulated @ (1 - exhausted)
            gross.append(simulated.sum(axis=0))
            net.append(gross[-1] - unpaid)
        everywhere, kept = totals / FUND_PATHS
        correction = _slope(np.array(gross, float), np.array(net, float)) * (exact - everywhere)
        return np.append(kept + correction, np.mean(net, dtype=float) - kept.sum())


def _slope(gross: Floats, net: Floats) -> float:
    """The slope of net on gross value over antithetic pairs: 1 if the fund never runs out, 0 if it always does."""
    gross, net = (values.reshape(len(values), 2, -1).mean(axis=1).ravel() - values.mean() for values in (gross, net))
    return float(np.clip(gross @ net / (gross @ gross), 0, 1)) if gross @ gross > 1e-24 else 0.0
