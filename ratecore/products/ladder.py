"""A portfolio's cash flows on one curve, summed by date and ready for scenarios at the key tenors."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev

from ratecore.conventions.dates import Floats, Integers
from ratecore.curves.curve import KEY_TENORS
from ratecore.market.factors import KEY_RATES, Factor, FactorIndex, key_weights
from ratecore.market.scenarios import Scenarios
from ratecore.products.flows import Flows, log_sensitivity

_NODES = 8
_MANY = 64
_EDGES = np.concatenate([[0.0], KEY_TENORS, np.arange(40.0, 1001.0, 10.0)])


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
class DatedAmounts:
    """Present values on one curve, which all move with the same other factors."""

    curve: str
    settlement: float
    factors: tuple[Factor, ...]
    times: Floats
    pv: Floats

    def pnl(self, scenarios: Scenarios) -> Floats:
        """Time by time, for a shift of any shape."""
        growth = scenarios.growth(self.curve, self.times, self.settlement)
        for factor in self.factors:
            exponent = np.outer(scenarios.move(factor), log_sensitivity(factor, self.times - self.settlement))
            growth = (1 + growth) * np.exp(exponent) - 1
        return growth @ self.pv


@dataclass(frozen=True, eq=False)
class Ladder:
    """Under moves x of the factors in `columns` the value changes by the sum of pv (exp(x . loadings) - 1)."""

    flows: DatedAmounts
    columns: slice | Integers  # in the portfolio's index
    loadings: Floats  # (nodes, columns)
    node_pv: Floats

    @staticmethod
    def of(flows: DatedAmounts, index: FactorIndex) -> Ladder:
        times, pv, columns = flows.times, flows.pv, index.columns(flows.curve)
        if len(times) > _MANY:
            nodes = Nodes.of(times)
            times, pv = nodes.times, nodes.gathered(pv)
        loadings = key_loadings(times, flows.settlement)
        if not flows.factors:
            return Ladder(flows, columns, loadings, pv)
        others = [log_sensitivity(factor, times - flows.settlement) for factor in flows.factors]
        wider = np.array([*range(columns.start, columns.start + KEY_RATES), *map(index.column, flows.factors)])
        return Ladder(flows, wider, np.column_stack([loadings, *others]), pv)

    @property
    def sensitivities(self) -> Floats:
        return self.node_pv @ self.loadings

    def pnl(self, moves: Floats) -> Floats:
        return self.node_pv @ growth_under(self.loadings, moves[:, self.columns])


@dataclass(frozen=True, eq=False)
class Nodes:
    """Fewer times that can stand for many under any key-rate move, to about 1e-10 of the gross value.

    Between two key tenors a shocked discount factor is a smooth function of time, and is matched by the polynomial
    through eight Chebyshev points. Each flow is shared among those points by their Lagrange weights.
    """

    times: Floats
    node: Integers  # (flows, 8)
    share: Floats  # (flows, 8)

    @staticmethod
    def of(times: Floats) -> Nodes:
        """A band with eight times or fewer keeps them."""
        band = np.minimum(np.searchsorted(_EDGES, times, side="right"), len(_EDGES) - 1) - 1
        crowded = np.bincount(band) > _NODES
        bands, moved = np.flatnonzero(crowded), crowded[band]
        middle, half = (_EDGES[bands + 1] + _EDGES[bands]) / 2, (_EDGES[bands + 1] - _EDGES[bands]) / 2
        slot = (np.cumsum(crowded) - 1)[band[moved]]
        points, lagrange = _chebyshev_points()
        node, share = np.empty((len(times), _NODES), np.int64), np.full((len(times), _NODES), 1 / _NODES)
        node[moved] = _NODES * slot[:, None] + np.arange(_NODES)
        share[moved] = chebyshev.chebvander((times[moved] - middle[slot]) / half[slot], _NODES - 1) @ lagrange
        node[~moved] = _NODES * len(bands) + np.arange(len(times) - len(slot))[:, None]
        return Nodes(np.concatenate([(middle[:, None] + half[:, None] * points).ravel(), times[~moved]]), node, share)

    def gathered(self, pv: Floats) -> Floats:
        return np.bincount(self.node.ravel(), (self.share * pv[:, None]).ravel(), len(self.times)).astype(float)

    @property
    def matrix(self) -> Floats:
        """(flows, nodes)."""
        flows, count = len(self.node), len(self.times)
        cells = self.node + count * np.arange(flows)[:, None]
        return (
            np.bincount(cells.ravel(), self.share.ravel(), flows * count)
            .reshape(flows, count)
            .astype(float, copy=False)
        )


def position_changes(flows: Flows, scenarios: Scenarios) -> Floats:
    """Each position's change in value, (positions, scenarios). Many scenarios repay the making of nodes."""
    if flows.loadings:
        return flows.changes(scenarios).T
    moves = scenarios.moves[:, scenarios.index.columns(flows.curve)]
    if min(len(moves), len(flows.times)) <= _MANY:
        return flows.grown(growth_under(key_loadings(flows.times, flows.settlement), moves))
    nodes = Nodes.of(flows.times)
    return flows.grown(nodes.matrix) @ growth_under(key_loadings(nodes.times, flows.settlement), moves)


@cache
def _chebyshev_points() -> tuple[Floats, Floats]:
    points = chebyshev.chebpts1(_NODES)
    return points, np.asarray(np.linalg.inv(chebyshev.chebvander(points, _NODES - 1)), dtype=float)
