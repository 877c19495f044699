"""Alerts of the risk step: limits, and positions or portfolios without a figure."""

import math
from collections.abc import Iterator

import numpy as np

from ratecore.pipeline.step import Alert
from ratecore.risk.assessment import Assessment, LimitCheck, LimitState
from ratecore.risk.day_change import BookRisk
from ratecore.status import Status

MEASURES = {"var": "VaR", "dv01": "DV01", "stress_loss": "stress loss"}
_NAMED = 3
_TOLD_OTHERWISE = (Status.MISSING_CURVE, Status.INCOMPLETE, Status.TOO_LITTLE_HISTORY)  # the last is a warm-up


def risk_alerts(top: str, day: BookRisk) -> Iterator[Alert]:
    valuation = day.valuation
    if valuation.problems:
        yield _not_valued(top, day)
    if stale := sorted(curve for curve, rows in valuation.book.on_curve.items() if valuation.stale[rows].any()):
        text = f"{top} is valued on an earlier day's {' and '.join(stale)} curve. See the view valuations."
        yield Alert(valuation.date, "stale_curve", "warning", top, text, clears=True)
    for name, risk in day.portfolios.items():
        if risk.portfolio.status is Status.MIXED_CURRENCIES:
            currencies = " and ".join(sorted(valuation.currencies(valuation.book.spans[name])))
            text = f"{name} holds {currencies}, so it has no totals. Give each currency a portfolio of its own."
            yield Alert(valuation.date, "mixed_currencies", "critical", name, text, clears=True)
        elif math.isnan(risk.official.var) and risk.official.status not in _TOLD_OTHERWISE:
            text = f"{name} has no official VaR: its status is {risk.official.status}. See the view risk."
            yield Alert(valuation.date, "no_risk", "critical", name, text, clears=True)
        for check in risk.limits:
            if check.state in (LimitState.WARNING, LimitState.BREACH):
                yield _limit(day, risk, check)


def _not_valued(top: str, day: BookRisk) -> Alert:
    valuation = day.valuation
    trades, problems = valuation.book.trades, list(valuation.problems.items())
    if day.portfolios[top].portfolio.status == Status.MISSING_CURVE:
        text = f"{top} has no value or VaR: {problems[0][1]}. Ingest that day's quotes."
        return Alert(valuation.date, "no_risk", "critical", top, text, clears=True)
    named = "; ".join(f"{trades['id'][row]} in {trades['portfolio'][row]}: {why}" for row, why in problems[:_NAMED])
    more = f"; and {len(problems) - _NAMED:,} more" if len(problems) > _NAMED else ""
    text = (
        f"{top} is incomplete: its figures lack {len(problems):,} of {np.count_nonzero(valuation.live):,} positions "
        f"({named}{more}). See the view valuations."
    )
    return Alert(valuation.date, "incomplete", "critical", top, text, clears=True)


def _limit(day: BookRisk, risk: Assessment, check: LimitCheck) -> Alert:
    limit, breached = check.limit, check.state is LimitState.BREACH
    text = (
        f"{risk.portfolio.name} is {'over' if breached else 'near'} its {MEASURES[limit.measure]} limit: "
        f"{risk.portfolio.currency} {check.value:,.0f} is {check.usage:.1%} of {limit.amount:,.0f}"
        f"{', on provisional prices' if risk.portfolio.provisional else ''}. {_cause(day, risk, limit.measure)}"
    )
    date, kind = day.valuation.date, f"limit_{check.state}"
    return Alert(date, kind, "critical" if breached else "warning", risk.portfolio.name, text, limit.measure)


def _cause(day: BookRisk, risk: Assessment, measure: str) -> str:
    valuation = day.valuation
    span = valuation.book.spans[risk.portfolio.name]
    if measure == "stress_loss" and (worst := risk.worst_stress):
        when = f", the move from {worst.start} to {worst.end}" if worst.kind == "historical" else ""
        return f"The worst scenario is {worst.scenario}{when}. See the view stress_results."
    if measure == "var" and risk.contributions is not None:
        parts, view = risk.contributions.positions[:, 0], "position_contributions"
    else:
        parts, view = np.nan_to_num(valuation.dv01[span]) * np.sign(risk.portfolio.dv01), "valuations"
    largest = valuation.book.trades["id"][span][parts.argmax()]
    return f"The largest part is {largest}, at {parts.max():,.0f}. See the view {view}."
