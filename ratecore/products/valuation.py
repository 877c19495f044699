"""A book on one evening: each position's value and DV01, or the reason it has none."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ratecore.conventions.dates import Flags, Floats
from ratecore.errors import RatecoreError
from ratecore.products.book import Block, Book
from ratecore.products.market import MarketDay, Shock
from ratecore.products.pricing import BASIS_POINT, Pricing
from ratecore.products.trades import Texts

BUMP = 0.01 * BASIS_POINT  # for central differences


@dataclass(frozen=True, eq=False)
class Priced:
    """A block with its pricing. Positions that have matured or have no value take no part in any scenario."""

    block: Block
    pricing: Pricing
    valued: Flags

    def changes(self, shock: Shock) -> Floats:
        """Each position's change in value, (scenarios, positions)."""
        flows, revalue = self.pricing.flows, self.pricing.revalue
        if flows is not None:
            return flows.changes(shock.growth(flows.times, flows.settlement).T).T
        assert revalue is not None
        return np.where(self.valued, revalue(shock) - self._unshocked, 0.0)

    def changes_at_own_volatility(self, shock: Shock) -> Floats:
        """The same when volatility must move once only.

        A position with a volatility of its own takes `shock.volatility`, unless that is NaN. The others take the moves
        of the volatility factors.
        """
        by_factors = self.changes(replace(shock, volatility=0.0))
        if self.pricing.volatility is None:
            return by_factors
        own = np.isfinite(self.pricing.volatility + shock.volatility)
        replaced = {factor.name for factor in self.pricing.factors if factor.is_volatility}
        others = {name: moves for name, moves in shock.factors.items() if name not in replaced}
        by_own = self.changes(replace(shock, factors=others, volatility=np.where(own, shock.volatility, 0.0)))
        return np.where(own, by_own, by_factors)

    @cached_property
    def dv01(self) -> Floats:
        flows = self.pricing.flows
        if flows is not None:
            return flows.by_position(flows.pv * flows.terms) * BASIS_POINT
        down, up = self.changes(Shock.parallel(-BUMP, BUMP))
        return np.asarray((down - up) / (2 * BUMP) * BASIS_POINT)

    @cached_property
    def _unshocked(self) -> Floats:
        assert self.pricing.revalue is not None
        return self.pricing.revalue(Shock.parallel(0.0))


@dataclass(frozen=True, eq=False)
class Valuation:
    """Arrays run along the book's rows. A figure is NaN for a position that is not `valued`."""

    book: Book
    date: np.datetime64
    days: Mapping[str, MarketDay]  # by curve
    priced: tuple[Priced, ...]
    live: Flags
    valued: Flags  # live, and with a value
    problems: Mapping[int, str]  # for each live row that is not valued

    @cached_property
    def pv(self) -> Floats:
        return self._gathered([each.pricing.pv for each in self.priced])

    @cached_property
    def dv01(self) -> Floats:
        return self._gathered([each.dv01 for each in self.priced])

    @property
    def vega(self) -> Floats:
        return self._gathered([each.pricing.vega for each in self.priced])

    @cached_property
    def spread(self) -> Floats:
        return self._gathered([each.pricing.spread for each in self.priced])

    @cached_property
    def volatility(self) -> Floats:
        return self._gathered([each.pricing.volatility for each in self.priced])

    @property
    def mark(self) -> Texts:
        marks = np.full(len(self.live), None)
        for each in self.priced:
            marks[each.block.rows] = each.pricing.mark
        return np.where(self.valued, marks, np.array(None))

    @cached_property
    def provisional(self) -> Flags:
        flags = np.zeros(len(self.live), bool)
        for each in self.priced:
            flags[each.block.rows] = each.valued & (each.pricing.provisional | self.days[each.block.curve].provisional)
        return flags

    @cached_property
    def stale(self) -> Flags:
        """Valued on an earlier day's curve."""
        return self.valued & self._on({curve for curve, day in self.days.items() if day.stale})

    @cached_property
    def lacks_curve(self) -> Flags:
        return self.live & self._on((self.book.on_curve.keys() & self.book.markets.keys()) - self.days.keys())

    @property
    def extrapolated(self) -> Flags:
        flags = np.zeros(len(self.live), bool)
        for each in self.priced:
            rows, day, flows = each.block.rows, self.days[each.block.curve], each.pricing.flows
            if flows is None:
                flags[rows] = day.curve.is_extrapolated(day.time_to(self.book.trades.maturity[rows]))
            elif len(flows.times) and day.curve.is_extrapolated(flows.times[-1]):
                flags[rows] = flows.by_position(day.curve.is_extrapolated(flows.times)[flows.column].astype(float)) > 0
        return flags & self.valued

    @property
    def portfolios(self) -> list[str]:
        """Those that hold something live, parents before their children."""
        return [name for name, span in self.book.spans.items() if self.live[span].any()]

    def status(self, span: slice) -> str:
        """Of any total over these rows."""
        if self.problems and (self.live[span] != self.valued[span]).any():
            return "missing_curve" if (self.live[span] == self.lacks_curve[span]).all() else "incomplete"
        return "stale_curve" if self.stale[span].any() else "ok"

    def currencies(self, span: slice) -> set[str]:
        held = (curve for curve, rows in self.book.on_curve.items() if (rows[span] & self.live[span]).any())
        return {self.book.markets[curve].currency for curve in held if curve in self.book.markets}

    def _on(self, curves: set[str]) -> Flags:
        flags = np.zeros(len(self.live), bool)
        for curve in curves & self.book.on_curve.keys():
            flags |= self.book.on_curve[curve]
        return flags

    def _gathered(self, parts: list[Floats | None]) -> Floats:
        column = np.full(len(self.live), np.nan)
        for each, part in zip(self.priced, parts, strict=True):
            if part is not None:
                column[each.block.rows[each.valued]] = part[each.valued]
        return column


def value(book: Book, date: np.datetime64, days: Mapping[str, MarketDay]) -> Valuation:
    """Price every block on its curve. What has matured is no fault, whatever else is wrong with it."""
    live = ~(book.trades.maturity <= date)
    valued = np.zeros(len(live), bool)
    problems, priced = dict(book.problems), []
    for block in book.blocks:
        try:
            pricing = _price(block, date, days)
        except RatecoreError as error:
            problems.update(dict.fromkeys(block.rows.tolist(), str(error)))
            continue
        faults = dict.fromkeys(np.flatnonzero(~np.isfinite(pricing.pv)).tolist(), "its value is not a number")
        faults.update(pricing.problems)
        problems.update({int(block.rows[row]): reason for row, reason in faults.items()})
        priced.append(_without(block, pricing, list(faults)))
        live[block.rows], valued[block.rows] = pricing.live, priced[-1].valued
    problems = {row: reason for row, reason in sorted(problems.items()) if live[row]}
    return Valuation(book, date, days, tuple(priced), live, valued, problems)


def _price(block: Block, date: np.datetime64, days: Mapping[str, MarketDay]) -> Pricing:
    if block.curve not in days:
        raise RatecoreError(f"there is no {block.curve} curve for {date}")
    day = days[block.curve]
    if isinstance(refusal := day.extras.get(block.type), RatecoreError):
        raise RatecoreError(str(refusal))
    return block.holding.price(day)


def _without(block: Block, pricing: Pricing, faulty: list[int]) -> Priced:
    valued = pricing.live.copy()
    valued[faulty] = False
    if faulty and (flows := pricing.flows) is not None:
        pricing = replace(pricing, flows=replace(flows, pv=np.where(valued[flows.position], flows.pv, 0.0)))
    return Priced(block, pricing, valued)
