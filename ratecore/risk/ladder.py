"""A portfolio's cash flows on one curve, summed by date and ready for scenarios at the key tenors."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev

from ratecore.conventions.dates import Floats
from ratecore.curves.key_tenors import KEY_TENORS

_NODES = 8
_EDGES = np.concatenate([[0.0], KEY_TENORS, np.arange(40.0, 1001.0, 10.0)])
_RAMP = np.arange(len(KEY_TENORS), dtype=float)


def key_weights(times: Floats) -> Floats:
    """(key tenors, times): a shift is linear between key tenors and flat beyond them, so each column sums to 1."""
    return np.maximum(1 - np.abs(np.interp(times, KEY_TENORS, _RAMP) - _RAMP[:, None]), 0.0)


def key_loadings(times: Floats, settlement: float) -> Floats:
    """(times, key tenors): the change in the logarithm of a flow's value at `settlement`, for a unit move of each."""
    points = np.concatenate([times, [settlement]])
    exponents = (key_weights(points) * points).T
    return exponents[-1] - exponents[:-1]


def growth_under(loadings: Floats, moves: Floats) -> Floats:
    """The relative change in each flow's value, (times, scenarios)."""
    growth = loadings @ moves.T
    np.exp(growth, out=growth)
    growth -= 1
    return growth


@dataclass(frozen=True, eq=False)
class Ladder:
    """Under key-rate moves x the value changes by sum of pv (exp(x . loadings) - 1)."""

    times: Floats
    pv: Floats
    settlement: float
    loadings: Floats  # (nodes, key tenors)
    node_pv: Floats

    @staticmethod
    def of(times: Floats, pv: Floats, settlement: float) -> Ladder:
        nodes, node_pv = condensed(times, pv)
        return Ladder(times, pv, settlement, key_loadings(nodes, settlement), node_pv)

    @property
    def sensitivities(self) -> Floats:
        return self.node_pv @ self.loadings

    def pnl(self, moves: Floats) -> Floats:
        return self.node_pv @ growth_under(self.loadings, moves)


def condensed(times: Floats, pv: Floats) -> tuple[Floats, Floats]:
    """Fewer flows with the same value under any key-rate move, to about 1e-10 of the gross value.

    Between two key tenors a shocked discount factor is a smooth function of time, and is matched by the polynomial
    through eight Chebyshev points. Each flow is shared among those points by their Lagrange weights.
    """
    if len(times) <= 4 * _NODES:
        return times, pv
    band = np.minimum(np.searchsorted(_EDGES, times, side="right"), len(_EDGES) - 1) - 1
    crowded = np.bincount(band) > _NODES
    moved = crowded[band]
    if not moved.any():
        return times, pv
    bands = np.flatnonzero(crowded)
    middle, half = (_EDGES[bands + 1] + _EDGES[bands]) / 2, (_EDGES[bands + 1] - _EDGES[bands]) / 2
    slot = (np.cumsum(crowded) - 1)[band[moved]]
    polynomials = chebyshev.chebvander((times[moved] - middle[slot]) / half[slot], _NODES - 1)
    points, from_moments = _chebyshev_points()
    shares = ((slot == np.arange(len(bands))[:, None]) * pv[moved]) @ polynomials @ from_moments
    nodes = middle[:, None] + half[:, None] * points
    return np.concatenate([times[~moved], nodes.ravel()]), np.concatenate([pv[~moved], shares.ravel()])


@cache
def _chebyshev_points() -> tuple[Floats, Floats]:
    points = chebyshev.chebpts1(_NODES)
    return points, np.asarray(np.linalg.inv(chebyshev.chebvander(points, _NODES - 1)), dtype=float)
