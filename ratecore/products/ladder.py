"""A portfolio's cash flows on one curve, summed by date and ready for scenarios at the key tenors."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ratecore.compiled import compiled
from ratecore.conventions.dates import Floats, Integers
from ratecore.curves.curve import KEY_TENORS
from ratecore.market.factors import FactorIndex, key_weights
from ratecore.market.scenarios import Scenarios
from ratecore.products.flows import Flows
from ratecore.products.growth import summed_changes

_NODES = 8
_MANY = 64
_POINTS = -np.cos(np.pi * (np.arange(_NODES) + 0.5) / _NODES)  # Chebyshev's, from -1 to 1
_EDGES = np.concatenate([[0.0], KEY_TENORS, np.arange(40.0, 1001.0, 10.0)])


def key_loadings(times: Floats, settlement: float) -> Floats:
    """(times, key tenors): the change in the logarithm of a flow's value at `settlement`, for a unit move of each."""
    points = np.concatenate([times, [settlement]])
    exponents = (key_weights(points) * points).T
    return exponents[-1] - exponents[:-1]


def curve_loadings(index: FactorIndex, curve: str, loadings: Floats) -> tuple[Integers, Floats]:
    """From loadings on a curve's zero rates, the columns of the key rates behind it and the loadings on those."""
    if curve in index.nominal_curves:
        return np.arange(len(index))[index.columns(curve)], loadings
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
        return summed_changes(self.node_pv, *self._terms, np.ascontiguousarray(moves.T, float))

    @cached_property
    def _terms(self) -> tuple[Integers, Floats]:
        """(nodes, terms): the columns of all that each node loads on, and those loadings."""
        nodes, key_rates = self.loadings.shape
        factors, weights = (np.empty((nodes, key_rates + len(self.others)), kind) for kind in (np.int64, float))
        factors[:, :key_rates], weights[:, :key_rates] = self.columns, self.loadings
        for term, (columns, loading) in enumerate(self.others, key_rates):
            factors[:, term], weights[:, term] = columns, loading
        return factors, weights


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
        return Nodes(*_shared_among_nodes(times, _EDGES, _POINTS))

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


@compiled
def _shared_among_nodes(times: Floats, edges: Floats, points: Floats) -> tuple[Floats, Integers, Floats]:
    """The fields of `Nodes`. Those of the crowded bands come first."""
    bands, counts = np.zeros(len(times), np.int64), np.zeros(len(edges) - 1, np.int64)
    for flow in range(len(times)):
        while bands[flow] + 1 < len(counts) and times[flow] >= edges[bands[flow] + 1]:
            bands[flow] += 1
        counts[bands[flow]] += 1
    nodes, firsts, count = np.empty(len(times)), np.zeros(len(counts), np.int64), 0
    for band in range(len(counts)):
        firsts[band] = count
        for point in range(_NODES if counts[band] > _NODES else 0):
            nodes[count] = (edges[band + 1] + edges[band] + (edges[band + 1] - edges[band]) * points[point]) / 2
            count += 1
    node, share = np.empty((len(times), _NODES), np.int64), np.empty((len(times), _NODES))
    for flow in range(len(times)):
        first, is_moved = firsts[bands[flow]], counts[bands[flow]] > _NODES
        for point in range(_NODES):
            above = below = 1.0
            for other in range(_NODES if is_moved else 0):
                if other != point:
                    above *= times[flow] - nodes[first + other]
                    below *= nodes[first + point] - nodes[first + other]
            node[flow, point], share[flow, point] = (first + point, above / below) if is_moved else (count, 1 / _NODES)
        if not is_moved:
            nodes[count] = times[flow]
            count += 1
    return nodes[:count], node, share
