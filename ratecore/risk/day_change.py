"""From one evening to the next, for each portfolio: its P&L, and why its VaR changed."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from ratecore.conventions.dates import Floats
from ratecore.market.history import MarketHistory
from ratecore.products.exposure import Portfolio
from ratecore.products.valuation import Valuation
from ratecore.risk.assessment import Assessment, Assessor, Figure
from ratecore.risk.explain import CAUSES, Explained, explain
from ratecore.status import Status


@dataclass(frozen=True, eq=False)
class BookRisk:
    """A valued book, and the risk of each portfolio in it that holds something."""

    valuation: Valuation
    portfolios: Mapping[str, Assessment]

    @staticmethod
    def of(valuation: Valuation, assess: Callable[[Portfolio], Assessment]) -> BookRisk:
        return BookRisk(valuation, {name: assess(Portfolio.of(valuation, name)) for name in valuation.portfolios})


@dataclass(frozen=True, eq=False)
class Pnl:
    parts: Floats  # along `explain.PARTS`; NaN when no position has a P&L
    status: str
    provisional: bool
    classes: Floats | None = None  # along `RiskClass`

    @property
    def hypothetical(self) -> float:
        return float(self.parts[: len(CAUSES)].sum())


@dataclass(frozen=True)
class VarChange:
    market: float
    positions: float
    status: str


@dataclass(frozen=True, eq=False)
class DayChange:
    pnl: Mapping[str, Pnl]  # for each portfolio of the earlier evening
    var: Mapping[str, VarChange]  # for each that has an official VaR on both


def day_change(before: BookRisk, held: Valuation, today: BookRisk, assessor: Assessor) -> DayChange:
    """`held` is the earlier positions on today's market. Their VaR there parts the market's share from the trades'."""
    pnl = held_pnl([risk.portfolio for risk in before.portfolios.values()], before.valuation, held, assessor.history)
    changes = {}
    for name in before.portfolios.keys() & today.portfolios.keys():
        old, new = before.portfolios[name].official, today.portfolios[name].official
        between = new if held is today.valuation else _official(held, name, assessor)
        if not math.isnan(old.var + between.var + new.var):
            status = next((each.status for each in (new, between, old) if each.status != Status.OK), Status.OK)
            changes[name] = VarChange(between.var - old.var, new.var - between.var, status)
    return DayChange(pnl, dict(sorted(changes.items())))


def held_pnl(portfolios: list[Portfolio], before: Valuation, held: Valuation, history: MarketHistory) -> dict[str, Pnl]:
    explained = explain(before, held, history)
    return {portfolio.name: _pnl(portfolio, before, held, explained) for portfolio in portfolios}


def _official(valuation: Valuation, portfolio: str, assessor: Assessor) -> Figure:
    if not valuation.live[valuation.book.spans[portfolio]].any():
        return Figure(0.0, 0.0, Status.OK)
    return assessor.official_only().measure(Portfolio.of(valuation, portfolio)).official


def _pnl(portfolio: Portfolio, before: Valuation, held: Valuation, explained: Explained) -> Pnl:
    span = before.book.spans[portfolio.name]
    known, parts = explained.known[span], explained.parts[:, span].sum(axis=1)
    classes = explained.classes[:, span].sum(axis=1)
    provisional = portfolio.provisional or bool(held.provisional[span].any())
    if portfolio.exposure is None:
        return Pnl(parts * np.nan, portfolio.status, False)
    if (known != before.live[span]).any():
        if held.status(span) is Status.MISSING_CURVE:
            return Pnl(parts * np.nan, Status.MISSING_CURVE, False)
        if not known.any():
            return Pnl(parts * np.nan, Status.INCOMPLETE, False)
        return Pnl(parts, Status.INCOMPLETE, provisional, classes)
    return Pnl(parts, Status.STALE_CURVE if held.stale[span].any() else portfolio.status, provisional, classes)
