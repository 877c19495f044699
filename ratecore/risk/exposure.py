"""What one portfolio stands to gain or lose as its risk factors move.

The factors are the key tenors of each of its curves, in the curves' order, then the extra factors of its options. A
matrix of moves is (scenarios, factors).
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ratecore.conventions.dates import Floats
from ratecore.curves.key_tenors import KEY_TENORS
from ratecore.products.market import Shock
from ratecore.products.pricing import BASIS_POINT, Factor
from ratecore.products.valuation import BUMP, Priced, Valuation
from ratecore.risk.ladder import Ladder, key_weights, position_changes

KEYS = len(KEY_TENORS)
_SCENARIOS_AT_A_TIME = 500


def key_rate_shock(moves: Floats, factors: Mapping[str, Floats] | None = None) -> Shock:
    """From moves (scenarios, key tenors)."""
    return Shock(len(moves), lambda times: moves @ key_weights(times), factors or {})


@dataclass(frozen=True, eq=False)
class Exposure:
    portfolio: str
    span: slice
    curves: tuple[str, ...]
    extras: tuple[Factor, ...]
    ladders: tuple[tuple[str, Ladder], ...]  # with their curves
    options: tuple[Priced, ...]
    parts: tuple[tuple[Priced, slice], ...]  # each block that it has positions in, and which

    @staticmethod
    def of(valuation: Valuation, portfolio: str) -> Exposure:
        span = valuation.book.spans[portfolio]
        parts, options = [], []
        flows: dict[tuple[str, float], list[tuple[Floats, Floats]]] = {}
        for each in valuation.priced:
            first, last = each.block.rows.searchsorted((span.start, span.stop))
            if first == last or not each.valued[first:last].any():
                continue
            parts.append((each, slice(first, last)))
            if (linear := each.pricing.flows) is None:
                options.append(each)
                continue
            pv = linear.by_time(first, last)
            due = pv != 0
            flows.setdefault((each.block.curve, linear.settlement), []).append((linear.times[due], pv[due]))
        extras = {factor.name: factor for each in options for factor in each.pricing.factors}
        ladders = tuple(
            (curve, Ladder.of(np.concatenate([leg[0] for leg in legs]), np.concatenate([leg[1] for leg in legs]), time))
            for (curve, time), legs in flows.items()
        )
        curves = tuple(sorted({each.block.curve for each, _ in parts}))
        factors = tuple(extras[name] for name in sorted(extras))
        return Exposure(portfolio, span, curves, factors, ladders, tuple(options), tuple(parts))

    @property
    def size(self) -> int:
        return KEYS * len(self.curves) + len(self.extras)

    def columns(self, curve: str) -> slice:
        first = KEYS * self.curves.index(curve)
        return slice(first, first + KEYS)

    @cached_property
    def sensitivities(self) -> Floats:
        """The derivative of value by each factor: exact for cash flows, by central differences for options."""
        slopes = np.zeros(self.size)
        for curve, ladder in self.ladders:
            slopes[self.columns(curve)] += ladder.sensitivities
        if self.options:
            bumps = BUMP * np.eye(self.size)
            up, down = self._option_pnl(np.concatenate([bumps, -bumps])).reshape(2, -1)
            slopes += (up - down) / (2 * BUMP)
        return slopes

    @property
    def key_rate_dv01(self) -> Floats:
        """(curves, key tenors)."""
        return -BASIS_POINT * self.sensitivities[: KEYS * len(self.curves)].reshape(-1, KEYS)

    def pnl(self, moves: Floats) -> Floats:
        """By full revaluation, for each scenario."""
        pnl = self._option_pnl(moves)
        for curve, ladder in self.ladders:
            pnl += ladder.pnl(moves[:, self.columns(curve)])
        return pnl

    def position_pnl(self, moves: Floats) -> Floats:
        """The same position by position: (scenarios, rows of the span)."""
        pnl = np.zeros((self.span.stop - self.span.start, len(moves)))
        for each, own in self.parts:
            curve, flows, rows = each.block.curve, each.pricing.flows, each.block.rows[own] - self.span.start
            if flows is None:
                pnl[rows] = each.changes(self._shocks(moves)[curve]).T
            else:
                pnl[rows] = position_changes(flows.part(own), moves[:, self.columns(curve)])
        return pnl.T

    def pnl_under(self, shocks: Mapping[str, Shock]) -> Floats:
        """Under shocks of any shape, one for each curve, with the same number of scenarios."""
        pnl = np.zeros(shocks[self.curves[0]].count)
        for curve, ladder in self.ladders:
            pnl += shocks[curve].growth(ladder.times, ladder.settlement) @ ladder.pv
        for each in self.options:
            pnl += each.changes_at_own_volatility(shocks[each.block.curve]).sum(axis=1)
        return pnl

    def _shocks(self, moves: Floats) -> dict[str, Shock]:
        extras = {factor.name: moves[:, KEYS * len(self.curves) + place] for place, factor in enumerate(self.extras)}
        return {curve: key_rate_shock(moves[:, self.columns(curve)], extras) for curve in self.curves}

    def _option_pnl(self, moves: Floats) -> Floats:
        pnl = np.zeros(len(moves))
        for first in range(0, len(moves) if self.options else 0, _SCENARIOS_AT_A_TIME):
            chunk = slice(first, first + _SCENARIOS_AT_A_TIME)
            shocks = self._shocks(moves[chunk])
            pnl[chunk] = sum(each.changes(shocks[each.block.curve]).sum(axis=1) for each in self.options)
        return pnl
