"""One portfolio's rows under Basel 2.5, FRTB and the banking book's rules. Each function returns its limited figure."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ratecore.pipeline.step import Rows
from ratecore.products.exposure import Portfolio
from ratecore.risk.assessment import Assessor
from ratecore.risk.regulation import banking_book, frtb, stressed_var
from ratecore.risk.regulation.rules import YEAR, BaselRules, FrtbRules, IrrbbRules
from ratecore.risk.rules import BASEL_SHOCKS
from ratecore.status import Status, gravest

Limited = tuple[float, str]  # a figure and its status


@dataclass(frozen=True)
class Chosen:
    """The end of a stress window, and the evening whose positions chose it."""

    end: np.datetime64 | None = None
    on: np.datetime64 | None = None


def status_of(portfolio: Portfolio, figure: float, status: str) -> str:
    """Why there is no figure comes first."""
    return status if math.isnan(figure) and portfolio.exposure else gravest(portfolio.status, status)


def labels(portfolio: Portfolio) -> dict[str, Any]:
    return {name: getattr(portfolio, name) for name in ("date", "currency", "provisional")} | {
        "portfolio": portfolio.name
    }


def add_stressed_var(
    rows: Rows, portfolio: Portfolio, assessor: Assessor, rules: BaselRules, chosen: Chosen
) -> Limited:
    level, days, usual = stressed_var.CONFIDENCE, stressed_var.HORIZON, assessor.official_only.rules
    year = {"window": max(usual.window, YEAR), "min_history": max(usual.min_history, YEAR)}
    own = replace(usual, official_confidence=level, confidences=(level,), horizons=(1, days), **year)  # type: ignore[arg-type]
    risk = replace(assessor, rules=own).measure(portfolio)
    current, stressed = math.nan, stressed_var.StressedVar(portfolio.status)
    if portfolio.exposure and risk.window:
        current = risk.figures[own.official_method, level, days].var if len(risk.window.dates) >= YEAR else math.nan
        stressed = stressed_var.stressed_var(portfolio.exposure, risk.window.history, chosen.end)
    var = current if rules.floored_at_var and current > stressed.var else stressed.var
    window = {"window_start": stressed.first, "window_end": stressed.last, "chosen_on": chosen.on}
    figures = {"var": var, "one_day_var": stressed.one_day, "scenario_date": stressed.scenario, "current_var": current}
    rows.add_row(
        "stressed_var",
        **labels(portfolio),
        **window,
        **figures,
        status=(status := status_of(portfolio, var, stressed.status)),
    )
    rows.add_row("_basel_multipliers", date=portfolio.date, portfolio=portfolio.name, multipliers=rules.multipliers)
    return var, status


def add_frtb(rows: Rows, portfolio: Portfolio, assessor: Assessor, rules: FrtbRules, chosen: Chosen) -> Limited:
    result = frtb.FrtbEs(portfolio.status)
    if (exposure := portfolio.exposure) and portfolio.currency:
        history = assessor.history.of(exposure.index, portfolio.date)
        result = frtb.expected_shortfall(exposure, history, portfolio.currency, rules, chosen.end)
    status = status_of(portfolio, result.modelled, result.status)
    window = {"window_start": result.first, "window_end": result.last, "chosen_on": chosen.on}
    for name, own in (result.classes or {frtb.WHOLE: frtb.ClassEs({})}).items():
        figures = {str(basis): own.es(basis) for basis in frtb.Basis}
        figures["es"] = own.calibrated if result.status == Status.OK else math.nan
        figures["modelled_es"] = result.modelled if name == frtb.WHOLE else math.nan
        rows.add_row("frtb_es", **labels(portfolio), risk_class=name, **figures, **window, status=status)
        for basis, es in own.by_horizon.items():
            parts = {"horizon_days": frtb.HORIZONS[es > 0], "weight": frtb.WEIGHTS[es > 0], "es": es[es > 0]}
            key = {"date": portfolio.date, "portfolio": portfolio.name, "risk_class": name, "basis": basis}
            rows.add("frtb_es_by_horizon", len(parts["es"]), **key, **parts)
    return result.modelled, status


def add_irrbb(rows: Rows, portfolio: Portfolio, assessor: Assessor, rules: IrrbbRules, tier_1: float) -> Limited:
    loss, scenario, sizes = math.nan, None, assessor.rules.stress.basel
    if portfolio.exposure:
        changes = banking_book.value_changes(portfolio.exposure, sizes, rules)
        for currency, change in changes.items():
            key = {"date": portfolio.date, "portfolio": portfolio.name, "shocked_currency": currency}
            rows.add("irrbb_by_currency", len(change), **key, scenario=list(BASEL_SHOCKS), change=change)
        losses = banking_book.summed_losses(changes)
        loss = float(losses.max())
        scenario = list(BASEL_SHOCKS)[losses.argmax()] if loss > 0 else None
    status, share = status_of(portfolio, loss, Status.NO_SHOCK_SIZES if math.isnan(loss) else Status.OK), loss / tier_1
    outlier = None if math.isnan(share) else share > rules.outlier_share
    figures = {"loss": loss, "scenario": scenario, "tier_1": tier_1, "share": share, "outlier": outlier}
    rows.add_row("irrbb", **labels(portfolio), **figures, status=status)
    return loss, status
