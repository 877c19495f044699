"""A portfolio's VaR and ES, their parts, its stress results and its limits. They rest on its own factors alone."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ratecore.conventions.dates import Floats
from ratecore.market.factors import RiskClass
from ratecore.market.history import MarketHistory
from ratecore.products.exposure import Exposure, Portfolio
from ratecore.risk.forecasts import Forecast, Normal, Tail, Unavailable
from ratecore.risk.limits import LimitCheck
from ratecore.risk.methods import METHODS
from ratecore.risk.rules import Limit, Rules
from ratecore.risk.stress import StressResult, stress
from ratecore.risk.window import Window
from ratecore.status import Status, gravest

FigureKey = tuple[str, float, int]  # method, confidence, horizon in days


class Figure(NamedTuple):
    """VaR and ES; NaN when the status says why there are none."""

    var: float
    es: float
    status: str


@dataclass(frozen=True, eq=False)
class Contributions:
    """Parts of a VaR and an ES that add up to them. Each array has a row a part, and columns for VaR and ES.

    A part's share is its own loss in the scenarios that make the figure: the one at the quantile for VaR, and the tail
    for ES. Under a covariance method that is Euler's allocation.
    """

    positions: Floats  # along the portfolio's span
    children: Mapping[str, Floats]
    factors: Floats  # to first order, along the exposure's index; then one row for all that is not linear
    classes: Mapping[RiskClass, Floats]  # by full revaluation, as each is added to those before it

    @staticmethod
    def of(exposure: Exposure, tail: Tail, children: Mapping[str, slice]) -> Contributions:
        positions = 0.0 - exposure.position_pnl(tail.moves).T @ tail.weights
        linear = 0.0 - (tail.moves * exposure.sensitivities).T @ tail.weights
        first = exposure.span.start
        below = {name: positions[span.start - first : span.stop - first].sum(axis=0) for name, span in children.items()}
        index, total = exposure.index, positions.sum(axis=0)
        earlier = (index.in_class(*index.classes[:count]) for count in range(1, len(index.classes)))
        running = [
            np.zeros(2),
            *(0.0 - exposure.only(moving).pnl(tail.moves) @ tail.weights for moving in earlier),
            total,
        ]
        classes = dict(zip(index.classes, np.diff(running, axis=0), strict=False))
        return Contributions(positions, below, np.concatenate([linear, [total - linear.sum(axis=0)]]), classes)


@dataclass(frozen=True, eq=False)
class Assessment:
    portfolio: Portfolio
    figures: Mapping[FigureKey, Figure]
    official: Figure
    official_forecast: Forecast
    window: Window | None
    contributions: Contributions | None = None
    classes: Mapping[RiskClass, Figure] = field(default_factory=dict)  # the official figure with each alone moving
    stresses: list[StressResult] = field(default_factory=list)
    limits: tuple[LimitCheck, ...] = ()

    @property
    def worst_stress(self) -> StressResult | None:
        return min((each for each in self.stresses if not math.isnan(each.pnl)), key=lambda s: s.pnl, default=None)

    @property
    def stress_loss(self) -> float:
        return max(0.0, -worst.pnl) if (worst := self.worst_stress) else math.nan

    @property
    def stress_status(self) -> str:
        """Of `stress_loss`. Any scenario that lacks a factor might have been the worst."""
        book = self.portfolio.status
        return gravest(book, *(each.status(book) for each in self.stresses if not math.isnan(each.pnl)))


@dataclass(frozen=True, eq=False)
class Assessor:
    history: MarketHistory
    rules: Rules

    @cached_property
    def official_only(self) -> Assessor:
        method, confidence, horizon = self.rules.official
        rules = replace(self.rules, methods=(method,), confidences=(confidence,), horizons=(horizon,))
        return Assessor(self.history, rules)

    def measure(self, portfolio: Portfolio) -> Assessment:
        """VaR and ES only."""
        rules, exposure, figures = self.rules, portfolio.exposure, dict[FigureKey, Figure]()
        window = Window.of(self.history.of(exposure.index, portfolio.date), rules) if exposure else None

        def forecast(name: str, days: int) -> Forecast:
            if exposure is None or window is None:
                return Unavailable(portfolio.status)
            if not len(exposure.index):  # nothing can move it
                return Normal(exposure.sensitivities, np.zeros((0, 0)))
            return METHODS[name].forecast(exposure, window, days)

        one_day = {name: forecast(name, 1) for name in rules.methods}
        for name in rules.methods:
            daily = [_figure(one_day[name], level, portfolio.status) for level in rules.confidences]
            for days in rules.horizons:
                if days == 1 or window is None or METHODS[name].root_of_time(window):
                    scale = math.sqrt(days)
                    own = [Figure(scale * var, scale * es, status) for var, es, status in daily] if days > 1 else daily
                else:
                    longer = forecast(name, days)
                    own = [_figure(longer, level, portfolio.status) for level in rules.confidences]
                for level, figure in zip(rules.confidences, own, strict=True):
                    figures[name, level, days] = figure
        return Assessment(portfolio, figures, figures[rules.official], one_day[rules.official_method], window)

    def assess(self, portfolio: Portfolio) -> Assessment:
        """With contributions, stress and limits too."""
        risk, exposure, rules = self.measure(portfolio), portfolio.exposure, self.rules
        if exposure is not None and risk.window is not None and portfolio.currency is not None:
            parts, forecast = None, risk.official_forecast
            if not (isinstance(forecast, Unavailable) or math.isnan(risk.official.var)):
                parts = Contributions.of(exposure, forecast.tail(rules.official_confidence), portfolio.children)
            stresses = stress(exposure, portfolio.currency, risk.window.history, rules.stress)
            if (lack := risk.window.status) is not Status.OK:
                stresses = [
                    replace(each, fault=each.fault or lack) if each.kind == "historical" else each for each in stresses
                ]
            risk = replace(
                risk, contributions=parts, classes=self._by_class(risk, exposure, risk.window), stresses=stresses
            )
        checks = (LimitCheck(limit, *self._limited(risk, limit)) for limit in rules.limits.get(portfolio.name, ()))
        return replace(risk, limits=tuple(checks))

    def _limited(self, risk: Assessment, limit: Limit) -> tuple[float, str]:
        """The figure that a limit is on, and its status."""
        portfolio, exposure = risk.portfolio, risk.portfolio.exposure
        if "=" in limit.on and exposure is not None:
            if (tagged := portfolio.tagged(limit.on)) is None:
                return math.nan, Status.NO_SUCH_TAG
            if not tagged.holds_any:
                return 0.0, portfolio.status
            return self._limited(self.official_only.measure(tagged), replace(limit, on=""))
        if limit.figure == "stress_loss":
            return risk.stress_loss, risk.stress_status
        if limit.figure == "dv01":
            return abs(exposure.key_rate_dv01(limit.on) if limit.on and exposure else portfolio.dv01), portfolio.status
        figure = risk.official
        if limit.on and not math.isnan(figure.var):
            figure = risk.classes.get(RiskClass(limit.on), Figure(0.0, 0.0, figure.status))
        return getattr(figure, limit.figure), figure.status

    def _by_class(self, risk: Assessment, exposure: Exposure, window: Window) -> dict[RiskClass, Figure]:
        index, (method, confidence, _) = exposure.index, self.rules.official
        if len(index.classes) == 1:
            return {index.classes[0]: risk.official}
        alone = {
            each: METHODS[method].forecast(exposure.only(index.in_class(each)), window, 1) for each in index.classes
        }
        return {each: _figure(forecast, confidence, risk.portfolio.status) for each, forecast in alone.items()}


def _figure(forecast: Forecast, confidence: float, book_status: Status) -> Figure:
    """Why there is no figure comes first; then any doubt; then the book's caution; then what is said of the method."""
    measured = forecast.measure(confidence)
    if measured is None:
        lack = forecast.status if isinstance(forecast, Unavailable) else Status.TOO_LITTLE_HISTORY
        return Figure(math.nan, math.nan, lack)
    if not math.isfinite(measured[0] + measured[1]):
        return Figure(math.nan, math.nan, Status.FAILED)
    return Figure(*measured, gravest(book_status, forecast.status))
