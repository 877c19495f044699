"""From one evening to the next, for each portfolio: its P&L, and why its VaR changed."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ratecore.conventions.dates import Floats
from ratecore.products.valuation import Valuation, value
from ratecore.risk.assessment import Assessment, Assessor, Figure
from ratecore.risk.explain import CAUSES, Explained, explain


@dataclass(frozen=True, eq=False)
class Evening:
    valuation: Valuation
    portfolios: Mapping[str, Assessment]


@dataclass(frozen=True, eq=False)
class Pnl:
    parts: Floats  # along `explain.PARTS`; NaN when no position has a P&L
    status: str
    provisional: bool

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


def day_change(before: Evening, today: Evening, assessor: Assessor) -> DayChange:
    """The earlier positions are valued on today's market; their VaR there parts the market's share from the trades'."""
    held, now = today.valuation, today.valuation
    if now.book is not before.valuation.book:
        held = value(before.valuation.book.with_volatilities_of(now.book, before.valuation.date), now.date, now.days)
    explained = explain(before.valuation, held, assessor.past)
    pnl = {name: _pnl(found, before.valuation, held, explained) for name, found in before.portfolios.items()}
    changes = {}
    for name in before.portfolios.keys() & today.portfolios.keys():
        old, new = before.portfolios[name].official, today.portfolios[name].official
        between = new if held is now else _official(held, name, assessor)
        if not math.isnan(old.var + between.var + new.var):
            status = next((each.status for each in (new, between, old) if each.status != "ok"), "ok")
            changes[name] = VarChange(between.var - old.var, new.var - between.var, status)
    return DayChange(pnl, dict(sorted(changes.items())))


def _official(valuation: Valuation, portfolio: str, assessor: Assessor) -> Figure:
    if not valuation.live[valuation.book.spans[portfolio]].any():
        return Figure(0.0, 0.0, "ok")
    return assessor.official_only().measure(valuation, portfolio).official


def _pnl(found: Assessment, before: Valuation, held: Valuation, explained: Explained) -> Pnl:
    span = before.book.spans[found.portfolio]
    known, parts = explained.known[span], explained.parts[:, span].sum(axis=1)
    provisional = found.provisional or bool(held.provisional[span].any())
    if found.exposure is None:
        return Pnl(parts * np.nan, found.status, False)
    if not known.any():
        return Pnl(parts * np.nan, "missing_curve" if held.status(span) == "missing_curve" else "incomplete", False)
    if (known != before.live[span]).any():
        return Pnl(parts, "incomplete", provisional)
    return Pnl(parts, "stale_curve" if held.stale[span].any() else found.status, provisional)
