"""The risk of every portfolio in a valued book. A portfolio's figures rest on its own positions and curves alone."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from ratecore.products.valuation import Valuation
from ratecore.risk.contributions import Contributions, contributions
from ratecore.risk.evidence import CovarianceSource, Evidence
from ratecore.risk.exposure import Exposure
from ratecore.risk.forecasts import Forecast, Unavailable
from ratecore.risk.limits import LimitCheck
from ratecore.risk.methods.table import METHODS
from ratecore.risk.past import Past
from ratecore.risk.rules import Rules
from ratecore.risk.stress import Stressed, stress

FigureKey = tuple[str, float, int]  # method, confidence, horizon in days


@dataclass(frozen=True, slots=True)
class Figure:
    """VaR and ES; NaN when the status says why there are none."""

    var: float
    es: float
    status: str


@dataclass(frozen=True, eq=False)
class Assessment:
    """One portfolio with all below it. Without `exposure` nothing in it could be valued, or added up."""

    portfolio: str
    status: str
    currency: str | None
    provisional: bool
    pv: float
    dv01: float
    figures: Mapping[FigureKey, Figure]
    official: Figure
    exposure: Exposure | None = None
    official_forecast: Forecast | None = None
    contributions: Contributions | None = None
    stresses: list[Stressed] = field(default_factory=list)
    limits: tuple[LimitCheck, ...] = ()

    @property
    def worst_stress(self) -> Stressed | None:
        return min((each for each in self.stresses if not math.isnan(each.pnl)), key=lambda s: s.pnl, default=None)

    @property
    def stress_loss(self) -> float:
        return max(0.0, -worst.pnl) if (worst := self.worst_stress) else math.nan


@dataclass(frozen=True, eq=False)
class Assessor:
    past: Past
    covariances: CovarianceSource
    rules: Rules

    def assess(self, valuation: Valuation) -> dict[str, Assessment]:
        return {name: self._explained(valuation, self.measure(valuation, name)) for name in valuation.portfolios}

    def official_only(self) -> Assessor:
        method, confidence, horizon = self.rules.official
        rules = replace(self.rules, methods=(method,), confidences=(confidence,), horizons=(horizon,))
        return replace(self, rules=rules)

    def measure(self, valuation: Valuation, portfolio: str) -> Assessment:
        """Value, DV01, VaR and ES only."""
        span, rules = valuation.book.spans[portfolio], self.rules
        valued, currencies = valuation.valued[span], valuation.currencies(span)
        status = "mixed_currencies" if len(currencies) > 1 else valuation.status(span)
        currency = currencies.pop() if len(currencies) == 1 else None
        if currency is None or not valued.any():
            none = Figure(math.nan, math.nan, status)
            keys = (
                (name, level, days) for name in rules.methods for days in rules.horizons for level in rules.confidences
            )
            return Assessment(portfolio, status, currency, False, math.nan, math.nan, dict.fromkeys(keys, none), none)
        exposure = Exposure.of(valuation, portfolio)
        past = self.past.of(exposure.curves)
        evidence = Evidence(valuation.date, exposure.curves, exposure.extras, past, self.covariances, rules)
        figures, official_forecast = self._figures(exposure, evidence, status)
        return Assessment(
            portfolio,
            status,
            currency,
            provisional=bool(valuation.provisional[span].any()),
            pv=float(valuation.pv[span][valued].sum()),
            dv01=float(valuation.dv01[span][valued].sum()),
            figures=figures,
            official=figures[rules.official],
            exposure=exposure,
            official_forecast=official_forecast,
        )

    def _figures(self, exposure: Exposure, evidence: Evidence, status: str) -> tuple[dict[FigureKey, Figure], Forecast]:
        rules, figures = self.rules, {}
        one_day = {name: METHODS[name].forecast(exposure, evidence, rules, name, 1) for name in rules.methods}
        for name, forecast in one_day.items():
            method = METHODS[name]
            for days in rules.horizons:
                scaled = days == 1 or method.root_of_time
                used = forecast if scaled else method.forecast(exposure, evidence, rules, name, days)
                for level in rules.confidences:
                    figures[name, level, days] = _figure(used, level, math.sqrt(days) if scaled else 1.0, status)
        return figures, one_day[rules.official_method]

    def _explained(self, valuation: Valuation, found: Assessment) -> Assessment:
        """With contributions, stress and limits."""
        exposure, forecast, rules = found.exposure, found.official_forecast, self.rules
        if exposure is not None and found.currency is not None:
            parts = None
            if not (forecast is None or isinstance(forecast, Unavailable) or math.isnan(found.official.var)):
                children = valuation.book.children(found.portfolio)
                parts = contributions(exposure, forecast.tail(rules.official_confidence), children)
            stresses = stress(exposure, found.currency, self.past.of(exposure.curves), valuation.date, rules.stress)
            found = replace(found, contributions=parts, stresses=stresses)
        return replace(found, limits=_limit_checks(found, rules)) if found.portfolio in rules.limits else found


def _figure(forecast: Forecast, confidence: float, scale: float, book_status: str) -> Figure:
    """Why there is no figure comes first; then what is wrong with the book; then what is said of the method."""
    measured = forecast.measure(confidence)
    if measured is None:
        return Figure(
            math.nan, math.nan, forecast.status if isinstance(forecast, Unavailable) else "too_little_history"
        )
    if not math.isfinite(measured[0] + measured[1]):
        return Figure(math.nan, math.nan, "failed")
    return Figure(scale * measured[0], scale * measured[1], forecast.status if book_status == "ok" else book_status)


def _limit_checks(found: Assessment, rules: Rules) -> tuple[LimitCheck, ...]:
    measured = {
        "var": (found.official.var, found.official.status),
        "dv01": (abs(found.dv01), found.status),
        "stress_loss": (found.stress_loss, found.status),
    }
    return tuple(LimitCheck(limit, *measured[limit.measure]) for limit in rules.limits[found.portfolio])
