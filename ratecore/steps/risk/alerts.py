"""Alerts of the risk step: limits, and positions or portfolios without a figure."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ratecore.pipeline.step import Alert
from ratecore.risk.assessment import Assessment
from ratecore.risk.day_change import Evening
from ratecore.risk.limits import LimitCheck

MEASURES = {"var": "VaR", "dv01": "DV01", "stress_loss": "stress loss"}
_NAMED = 3
_TOLD_OTHERWISE = ("missing_curve", "incomplete", "too_little_history")  # the last is the expected warm-up


def evening_alerts(top: str, evening: Evening) -> Iterator[Alert]:
    valuation = evening.valuation
    if valuation.problems:
        yield _not_valued(top, evening)
    if stale := sorted(curve for curve, rows in valuation.book.on_curve.items() if valuation.stale[rows].any()):
        text = f"{top} is valued on an earlier day's {' and '.join(stale)} curve. See the view valuations."
        yield Alert(valuation.date, "stale_curve", "warning", top, text, clears=True)
    for found in evening.portfolios.values():
        if found.status == "mixed_currencies":
            currencies = " and ".join(sorted(valuation.currencies(valuation.book.spans[found.portfolio])))
            text = (
                f"{found.portfolio} holds {currencies}, so it has no totals. Give each currency a portfolio of its own."
            )
            yield Alert(valuation.date, "mixed_currencies", "critical", found.portfolio, text, clears=True)
        elif math.isnan(found.official.var) and found.official.status not in _TOLD_OTHERWISE:
            text = f"{found.portfolio} has no official VaR: its status is {found.official.status}. See the view risk."
            yield Alert(valuation.date, "no_risk", "critical", found.portfolio, text, clears=True)
        for check in found.limits:
            if check.state in ("warning", "breach"):
                yield _limit(evening, found, check)


def _not_valued(top: str, evening: Evening) -> Alert:
    valuation = evening.valuation
    trades, problems = valuation.book.trades, list(valuation.problems.items())
    if evening.portfolios[top].status == "missing_curve":
        text = f"{top} has no value or VaR: {problems[0][1]}. Ingest that day's quotes."
        return Alert(valuation.date, "no_risk", "critical", top, text, clears=True)
    named = "; ".join(f"{trades.id[row]} in {trades.portfolio[row]}: {why}" for row, why in problems[:_NAMED])
    more = f"; and {len(problems) - _NAMED:,} more" if len(problems) > _NAMED else ""
    text = (
        f"{top} is incomplete: its figures lack {len(problems):,} of {np.count_nonzero(valuation.live):,} positions "
        f"({named}{more}). See the view valuations."
    )
    return Alert(valuation.date, "incomplete", "critical", top, text, clears=True)


def _limit(evening: Evening, found: Assessment, check: LimitCheck) -> Alert:
    limit, breached = check.limit, check.state == "breach"
    text = (
        f"{found.portfolio} is {'over' if breached else 'near'} its {MEASURES[limit.measure]} limit: "
        f"{found.currency} {check.value:,.0f} is {check.usage:.1%} of {limit.amount:,.0f}"
        f"{', on provisional prices' if found.provisional else ''}. {_cause(evening, found, limit.measure)}"
    )
    date, kind = evening.valuation.date, f"limit_{check.state}"
    return Alert(date, kind, "critical" if breached else "warning", found.portfolio, text, limit.measure)


def _cause(evening: Evening, found: Assessment, measure: str) -> str:
    valuation = evening.valuation
    span = valuation.book.spans[found.portfolio]
    if measure == "stress_loss" and (worst := found.worst_stress):
        when = f", the move from {worst.start} to {worst.end}" if worst.kind == "historical" else ""
        return f"The worst scenario is {worst.scenario}{when}. See the view stress_results."
    if measure == "var" and found.contributions is not None:
        parts, view = found.contributions.positions[:, 0], "position_contributions"
    else:
        parts, view = np.nan_to_num(valuation.dv01[span]) * np.sign(found.dv01), "valuations"
    largest = int(parts.argmax())
    return (
        f"The largest part is {valuation.book.trades.id[span][largest]}, at {parts[largest]:,.0f}. See the view {view}."
    )
