"""A portfolio's cash flows on one curve, summed by date and ready for scenarios at the key tenors."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.polynomial import chebyshev

from ratecore.conventions.dates import Floats, Integers
from ratecore.curves.curve import KEY_TENORS
from ratecore.market.factors import FactorIndex, key_weights
from ratecore.market.scenarios import Scenarios
from ratecore.products.flows import Flows

_NODES = 8
_MANY = 64
_WORTH_COMPILED_CODE = 25_000  # nodes times scenarios
_EDGES = np.concatenate([[0.0], KEY_TENORS, np.arange(40.0, 1001.0, 10.0)])


def key_loadings(times: Floats, settlement: float) -> Floats:
    """(times, key tenors): the change in the logarithm of a flow's value at `settlement`, for a unit move of each."""
    points = np.concatenate([times, [settlement]])
    exponents = (key_weights(points) * points).T
    return exponents[-1] - exponents[:-1]


def curve_loadings(index: FactorIndex, curve: str, loadings: Floats) -> tuple[Integers, Floats]:
    """From loadings on a curve's zero rates, the columns of the key rates behind it and the loadings on those."""
    parts = [(np.arange(len(index))[index.columns(name)], sign * loadings) for name, sign in index.parts(curve)]
    columns, signed = zip(*parts, (np.zeros(0, np.int64), loadings[:, :0]), strict=True)
    return np.concatenate(columns), np.hstack(signed)


def growth_under(loadings: Floats, moves: Floats) -> Floats:
    """The relative change in each flow's value, (times, scenarios)."""
    growth = loadings @ moves.T
    np.exp(growth, out=growth)
    growth -= 1
    return growth


@dataclass(frozen=True, eq=False)
class Ladder:
    """Under moves x the value changes by the sum over the nodes of pv (exp(x . loadings) - 1).

    A node loads on the key rates of its curves, and on one more factor for each of `others`.
    """

    columns: Integers  # of the key rates, in the portfolio's index
    loadings: Floats  # (nodes, key rates)
    others: tuple[tuple[Integers, Floats], ...]  # each node's column in the index, and its loading on that
    node_pv: Floats

    @staticmethod
    def of(flows: Flows, index: FactorIndex) -> Ladder:
        """Of summed flows."""
        times, pv, position, spread_terms = flows.times[flows.column], flows.pv, flows.position, flows.spread_terms
        if flows.paid_at is None and not flows.forward and (crowded := np.diff(flows.starts) > _MANY).any():
            few = ~crowded[position]
            parts = [(times[few], pv[few], position[few])]
            for each in np.flatnonzero(crowded).tolist():
                own = slice(*flows.starts[each : each + 2])
                nodes = Nodes.of(times[own])
                parts.append((nodes.times, nodes.gathered(pv[own]), np.full(len(nodes.times), each)))
            times, pv, position = map(np.concatenate, zip(*parts, strict=True))
            spread_terms = times - flows.settlement
        others = tuple(
            (each.columns(index)[position], each.weights[position] * (-spread_terms if each.is_spread else 1.0))
            for each in flows.loadings
        )
        columns, loadings = curve_loadings(index, flows.curve, key_loadings(times, flows.settlement))
        if forward := flows.forward:
            by_time = key_loadings(forward.times, 0.0)
            more = curve_loadings(index, forward.curve, by_time[forward.start] - by_time[forward.end])
            columns, loadings = np.append(columns, more[0]), np.hstack([loadings, more[1]])
        return Ladder(columns, loadings, others, pv)

    def add_sensitivities(self, slopes: Floats) -> None:
        slopes += np.bincount(self.columns, self.node_pv @ self.loadings, len(slopes))
        for columns, loading in self.others:
            slopes += np.bincount(columns, self.node_pv * loading, len(slopes))

    def pnl(self, moves: Floats) -> Floats:
        if not self.others and len(moves) * len(self.node_pv) < _WORTH_COMPILED_CODE:
            return self.node_pv @ growth_under(self.loadings, moves[:, self.columns])
        from ratecore.products.growth import summed_changes  # numba is slow to load

        return summed_changes(self.node_pv, *self._terms, np.ascontiguousarray(moves.T, float))

    @cached_property
    def _terms(self) -> tuple[Integers, Floats]:
        """(nodes, terms): the columns of all that each node loads on, and those loadings."""
        columns, loadings = ([each[part] for each in self.others] for part in (0, 1))
        key_rates = np.broadcast_to(self.columns, self.loadings.shape)
        factors, weights = np.column_stack([key_rates, *columns]), np.column_stack([self.loadings, *loadings])
        return np.ascontiguousarray(factors), np.ascontiguousarray(weights)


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
    if flows.loadings or flows.forward or flows.curve not in scenarios.index.nominal_curves:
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
