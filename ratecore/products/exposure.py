"""A portfolio as the measures of risk see it: its totals, and its change in value as factors move."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import chain

import numpy as np

from ratecore.conventions.compounding import BASIS_POINT
from ratecore.conventions.dates import Flags, Floats
from ratecore.curves.from_swaps import QuoteShifts
from ratecore.market.day import DatedCurve
from ratecore.market.factors import FactorIndex, RiskClass
from ratecore.market.scenarios import Scenarios
from ratecore.products.flows import Flows
from ratecore.products.ladder import Ladder, position_changes
from ratecore.products.valuation import BUMP, Priced, Valuation
from ratecore.status import Status

_SCENARIOS_AT_A_TIME = 500
_FEW_FLOWS = 2_000


@dataclass(frozen=True, eq=False)
class Portfolio:
    """With all below it. Without `exposure` nothing in it could be valued, or added up."""

    name: str
    date: np.datetime64
    status: Status
    currency: str | None
    provisional: bool = False
    pv: float = math.nan
    dv01: float = math.nan
    exposure: Exposure | None = None
    children: Mapping[str, slice] = field(default_factory=dict)  # see `Book.children`
    holds_any: bool = True
    _valuation: Valuation | None = None

    def tagged(self, tag: str) -> Portfolio | None:
        """The positions in it with a tag such as `trader=ann`. None if none of them has a tag of that name."""
        assert self._valuation is not None
        book, (name, _, wanted) = self._valuation.book, tag.casefold().partition("=")
        values = book.tag(name.strip())
        if not values[book.spans[self.name]].any():
            return None
        return Portfolio.of(self._valuation.only(values == wanted.strip()), self.name)

    @staticmethod
    def of(valuation: Valuation, name: str) -> Portfolio:
        span, children = valuation.book.spans[name], valuation.book.children(name)
        valued, currencies = valuation.valued[span], valuation.currencies(span)
        status = Status.MIXED_CURRENCIES if len(currencies) > 1 and valued.any() else valuation.status(span)
        currency = currencies.pop() if len(currencies) == 1 else None
        if currency is None or status is Status.MISSING_CURVE or not valued.any():
            return Portfolio(name, valuation.date, status, currency, holds_any=bool(valuation.live[span].any()))
        pv, dv01 = (float(figures[span][valued].sum()) for figures in (valuation.pv, valuation.dv01))
        provisional, exposure = bool(valuation.provisional[span].any()), Exposure.of(valuation, name)
        return Portfolio(
            name, valuation.date, status, currency, provisional, pv, dv01, exposure, children, True, valuation
        )


@dataclass(frozen=True, eq=False)
class Exposure:
    """A matrix of moves is (scenarios, factors), with the columns of `index`."""

    portfolio: str
    span: slice
    index: FactorIndex
    curves: Mapping[str, DatedCurve]
    _ladders: tuple[Ladder, ...]
    _blocks: tuple[tuple[Priced, slice], ...]  # with the part of each that is in the span
    _options: tuple[Priced, ...]
    _few_flows: list[Flows] | None  # summed. Many are summed again when needed: a firm has thousands of exposures
    _moving: Flags | None = None

    @staticmethod
    def of(valuation: Valuation, portfolio: str) -> Exposure:
        span = valuation.book.spans[portfolio]
        blocks = tuple(valuation.priced_in(span))
        curves = {name: curve for each, _ in blocks for name, curve in each.curves.items()}
        amounts, options = _summed(blocks), tuple(each for each, _ in blocks if each.pricing.revalue)
        others = chain(
            *(loading.used for each in amounts for loading in each.loadings),
            *(each.pricing.factors for each in options),
        )
        index = FactorIndex.on([each.market for each in curves.values()], others)
        ladders = tuple(Ladder.of(each, index) for each in amounts)
        are_few = sum(len(each.pv) for each in amounts) <= _FEW_FLOWS
        return Exposure(portfolio, span, index, curves, ladders, blocks, options, amounts if are_few else None)

    @property
    def is_linear(self) -> bool:
        """Whether it holds only cash flows, whose P&L the sensitivities nearly give."""
        return not self._options

    @cached_property
    def sensitivities(self) -> Floats:
        """The derivative of value by each factor: exact for cash flows, by central differences for options."""
        slopes = np.zeros(len(self.index))
        for ladder in self._ladders:
            ladder.add_sensitivities(slopes)
        for each in self._options:
            slopes[list(map(self.index.column, each.index.factors))] += each.option_sensitivities
        return slopes if self._moving is None else slopes * self._moving

    def key_rate_dv01(self, key_rate: str) -> float:
        """Of one such as `usd.par 10Y`, or of a tenor on all curves."""
        rates = zip(self.index.factors, self.sensitivities.tolist(), strict=True)
        chosen = (
            slope
            for factor, slope in rates
            if factor.risk_class is RiskClass.RATES and key_rate in (factor.id, factor.id.rpartition(" ")[2])
        )
        return -BASIS_POINT * sum(chosen)

    def only(self, moving: Flags) -> Exposure:
        """For the measures of risk: the same, with all other factors standing still."""
        return replace(self, _moving=moving)

    def pnl(self, moves: Floats) -> Floats:
        """By full revaluation, for each scenario."""
        moves = moves if self._moving is None else moves * self._moving
        pnl = self._option_pnl(moves)
        for ladder in self._ladders:
            pnl += ladder.pnl(moves)
        return pnl

    def position_pnl(self, moves: Floats) -> Floats:
        """The same position by position: (scenarios, rows of the span)."""
        scenarios, pnl = Scenarios(self.index, moves), np.zeros((self.span.stop - self.span.start, len(moves)))
        for each, own in self._blocks:
            for leg in each.pricing.legs:
                pnl[each.block.rows[own] - self.span.start] += position_changes(leg.part(own), scenarios)
        for each in self._options:
            pnl[each.block.rows - self.span.start] += each.revalued(scenarios).T
        return pnl.T

    def pnl_under(self, scenarios: Scenarios, curves: Collection[str] = ()) -> Floats:
        """Under scenarios of any shape. With `curves`, of the positions on those curves only."""
        pnl, chosen = np.zeros(len(scenarios)), set(curves)
        for flows in _summed(self._blocks) if self._few_flows is None else self._few_flows:
            if not chosen or chosen & {*flows.curves, self.index.nominal.get(flows.curve)}:
                pnl += flows.changes(scenarios).sum(axis=1)
        for each in self._options:
            if not chosen or chosen & each.curves.keys():
                pnl += each.revalued(scenarios).sum(axis=1)
        return pnl

    def quote_sensitivities(self) -> Iterator[tuple[str, list[str], Floats]]:
        """For each curve that was built from swaps: its quotes, and the derivative of value by each."""
        for name, curve in self.curves.items():
            if curve.quote_shifts:
                shifts = curve.quote_shifts()
                moves = np.zeros((2 * len(shifts.quotes), len(self.index)))
                up, down = self.pnl_under(Scenarios(self.index, moves, {name: partial(_bumped, shifts)})).reshape(2, -1)
                yield name, shifts.quotes, (up - down) / (2 * BUMP)

    def _option_pnl(self, moves: Floats) -> Floats:
        pnl, options = np.zeros(len(moves)), list(filter(self._is_moved, self._options))
        for first in range(0, len(moves) if options else 0, _SCENARIOS_AT_A_TIME):
            chunk = slice(first, first + _SCENARIOS_AT_A_TIME)
            scenarios = Scenarios(self.index, moves[chunk])
            pnl[chunk] = sum(each.revalued(scenarios).sum(axis=1) for each in options)
        return pnl

    def _is_moved(self, options: Priced) -> bool:
        return self._moving is None or bool(self._moving[list(map(self.index.column, options.index.factors))].any())


def _bumped(shifts: QuoteShifts, times: Floats) -> Floats:
    bumps = BUMP * shifts.zero_shifts(times)
    return np.concatenate([bumps, -bumps])


def _summed(blocks: Iterable[tuple[Priced, slice]]) -> list[Flows]:
    """Legs that move with nothing but one curve are put together."""
    summed = [leg.part(own).summed() for each, own in blocks for leg in each.pricing.legs]
    plain = defaultdict[tuple[str, float], list[Flows]](list)
    for leg in summed:
        if not (leg.loadings or leg.forward):
            plain[leg.curve, leg.settlement].append(leg)
    joined = [
        Flows.single(curve, np.concatenate([leg.times for leg in alike]), np.concatenate([leg.pv for leg in alike]), at)
        for (curve, at), alike in plain.items()
    ]
    return joined + [leg for leg in summed if leg.loadings or leg.forward]
