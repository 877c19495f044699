"""From one evening to the next, for each portfolio: its P&L, and why its VaR changed."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from ratecore.conventions.dates import Floats
from ratecore.market.factors import Factor, FactorIndex
from ratecore.market.history import MarketHistory
from ratecore.products.exposure import Portfolio
from ratecore.products.valuation import Valuation
from ratecore.risk.assessment import Assessment, Assessor, Figure
from ratecore.risk.explain import CAUSES, Explained, explain
from ratecore.risk.forecasts import Simulated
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
    """`market` is the sum of the last four. `positions` is known once the day's own book has been assessed."""

    market: float
    held: float  # the VaR of the earlier positions on the day's market
    status: str
    provisional: bool
    positions: float = math.nan
    method: float = 0.0
    ageing: float = 0.0
    scenarios: float = 0.0
    volatility: float = 0.0


VarChanges = Mapping[str, VarChange]


@dataclass(frozen=True, eq=False)
class DayChange:
    pnl: Mapping[str, Pnl]  # for each portfolio of the earlier evening
    var: VarChanges  # for each whose positions have an official VaR on both
    positions: Explained  # along the earlier book
    moves: Mapping[Factor, float]  # of the earlier book's factors


def day_change(before: BookRisk, held: Valuation, assessor: Assessor, assessed: BookRisk | None = None) -> DayChange:
    """`held` is the earlier positions on today's market, and `assessed` their risk there if that is already known.

    Their VaR parts the market's share from the trades'.
    """
    explained, official = explain(before.valuation, held, assessor.history), assessor.official_only
    pnl = {name: _pnl(risk.portfolio, before.valuation, held, explained) for name, risk in before.portfolios.items()}
    changes, moves, later = {}, dict[str, tuple[Factor, float]](), FactorIndex.of((), held.factors)
    for name in sorted(before.portfolios.keys() & (assessed or before).portfolios.keys()):
        between = assessed.portfolios[name] if assessed else official.measure(Portfolio.of(held, name))
        if change := _var_change(before.portfolios[name], between, official):
            changes[name] = change
    indexes = {name: each.index for name, risk in before.portfolios.items() if (each := risk.portfolio.exposure)}
    for index in (index for name, index in indexes.items() if name.rpartition("/")[0] not in indexes):
        sizes = assessor.history.moves_between(index, later, before.valuation.date, held.date).tolist()
        moves |= {factor.id: (factor, size) for factor, size in zip(index.factors, sizes, strict=True)}
    return DayChange(pnl, changes, explained, dict(moves.values()))


def after_trades(changes: VarChanges, today: BookRisk) -> VarChanges:
    """Completed, for the portfolios that have an official VaR today."""
    return {
        name: replace(
            change,
            positions=risk.official.var - change.held,
            status=change.status if risk.official.status == Status.OK else risk.official.status,
            provisional=change.provisional or risk.portfolio.provisional,
        )
        for name, change in changes.items()
        if (risk := today.portfolios.get(name)) and not math.isnan(risk.official.var)
    }


def held_pnl(portfolios: list[Portfolio], before: Valuation, held: Valuation, history: MarketHistory) -> dict[str, Pnl]:
    explained = explain(before, held, history)
    return {portfolio.name: _pnl(portfolio, before, held, explained) for portfolio in portfolios}


def _var_change(before: Assessment, held: Assessment, assessor: Assessor) -> VarChange | None:
    """One thing changes at a time: the method, the day's values, the window, and the volatility.

    A method that draws on a covariance has no window of scenarios, and plain historical simulation no volatility.
    """
    old = before.official
    between = held.official if held.portfolio.holds_any else Figure(0.0, 0.0, Status.OK)
    if math.isnan(old.var + between.var):
        return None
    status = next((each.status for each in (between, old) if each.status != Status.OK), Status.OK)
    change = VarChange(between.var - old.var, between.var, status, before.portfolio.provisional)
    same_method = before.window is None or before.window.rules.official == assessor.rules.official
    start = old.var if same_method else assessor.measure(before.portfolio).official.var
    if not held.portfolio.holds_any:
        return replace(change, ageing=change.market)
    aged = assessor.measure(replace(held.portfolio, date=before.portfolio.date))
    then, now, shifted = aged.official_forecast, held.official_forecast, aged.official.var
    if isinstance(then, Simulated) and isinstance(now, Simulated) and now.dates is not None:
        shifted = between.var * then.volatility / now.volatility
    return replace(
        change,
        method=start - old.var,
        ageing=aged.official.var - start,
        scenarios=shifted - aged.official.var,
        volatility=between.var - shifted,
    )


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
