"""Alerts of the risk step: limits, and positions or portfolios without a figure."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from ratecore.pipeline.step import Alert, Severity
from ratecore.products.exposure import Portfolio
from ratecore.products.valuation import Valuation
from ratecore.risk.assessment import Assessment
from ratecore.risk.day_change import BookRisk
from ratecore.risk.limits import LimitCheck, LimitState
from ratecore.risk.rules import measure_name
from ratecore.status import Status

_NAMED = 3
_TOLD_OTHERWISE = (Status.MISSING_CURVE, Status.INCOMPLETE, Status.TOO_LITTLE_HISTORY)  # the last is a warm-up
_UNKNOWN_TOLD_OTHERWISE = (*_TOLD_OTHERWISE, Status.STALE_POSITIONS, Status.QUESTIONED, Status.MIXED_CURRENCIES)
# A critical caution is told every day. A warning may last for years, so it is told when it is new, and monthly.
_CAUTIONS: Mapping[Status, tuple[Severity, str, str]] = {
    Status.STALE_POSITIONS: (
        "critical",
        "rests on old positions",
        "Ingest the day's, close the portfolio, or list it under `standing` in [risk.positions].",
    ),
    Status.QUESTIONED: (
        "critical",
        "has implausible terms",
        "Correct them, or list a position that is right under `confirmed` in [risk.positions].",
    ),
    Status.UNMARKED: ("warning", "values what may be other issuers' bonds as the government's", "See valuations."),
    Status.BEYOND_CURVE: ("warning", "has values that rest on an extrapolated curve", "See the view valuations."),
    Status.STALE_PRICE: ("warning", "has values that rest on old prices", "See the view valuations."),
    Status.CONCENTRATED: (
        "warning",
        "has much of one issuer, whose own risk its VaR lacks",
        "Ingest that issuer's past prices, or list its positions under `confirmed` in [risk.positions].",
    ),
    Status.APPROXIMATED: ("info", "has values that rest on an estimate", "See the view valuations."),
}


@dataclass(frozen=True)
class Told:
    """What an earlier day's alerts have covered."""

    month: np.datetime64
    doubted: Mapping[Status, Mapping[str, str]]
    redeemed: set[str]

    @staticmethod
    def of(valuation: Valuation) -> "Told":
        return Told(valuation.date.astype("datetime64[M]"), _doubted(valuation), _presumed_redeemed(valuation))


def risk_alerts(top: str, day: BookRisk, told: Told | None) -> Iterator[Alert]:
    valuation = day.valuation
    if valuation.problems:
        yield _not_valued(top, day)
    yield from _cautions(top, valuation, told)
    if redeemed := sorted(_presumed_redeemed(valuation) - (told.redeemed if told else set())):
        text = (
            f"{top} no longer counts bonds that the model takes to have been called or put ({_some(redeemed)}). "
            "If one is still held, ingest a later snapshot or price."
        )
        yield Alert(valuation.date, "presumed_redeemed", "warning", top, text)
    used = (curve for each in valuation.priced if each.valued.any() for curve in each.curves.values())
    if stale := sorted({curve.market.id for curve in used if curve.is_late}):
        text = f"{top} is valued on an earlier day's {' and '.join(stale)} curve. See the view valuations."
        yield Alert(valuation.date, "stale_curve", "warning", top, text, clears=True)
    for name, risk in day.portfolios.items():
        if risk.portfolio.status is Status.MIXED_CURRENCIES:
            currencies = " and ".join(sorted(valuation.currencies(valuation.book.spans[name])))
            text = f"{name} holds {currencies}, so it has no totals; {set_currency(top)}."
            yield Alert(valuation.date, "mixed_currencies", "critical", name, text, clears=True)
        elif math.isnan(risk.official.var) and risk.official.status not in _TOLD_OTHERWISE:
            text = f"{name} has no official VaR: its status is {risk.official.status}. See the view risk."
            yield Alert(valuation.date, "no_risk", "critical", name, text, clears=True)
        for check in filter(needs_alert, risk.limits):
            is_unknown = check.state is LimitState.UNKNOWN
            cause = _lack(risk, check) if is_unknown else _cause(day, risk, check.limit.measure)
            yield limit_alert(risk.portfolio, check, cause)


def set_currency(top: str) -> str:
    return f'set the currency to report in under [portfolios."{top}"] in ratecore.toml'


def _cautions(top: str, valuation: Valuation, before: Told | None) -> Iterator[Alert]:
    same_month = before is not None and before.month == valuation.date.astype("datetime64[M]")
    told = before.doubted if before and same_month and valuation.cautions else {}
    for status, reasons in _doubted(valuation).items():
        severity, what, remedy = _CAUTIONS[status]
        if severity == "critical" or reasons.keys() - told.get(status, {}).keys():
            named = _some([f"{name}: {reason}" for name, reason in reasons.items()])
            yield Alert(valuation.date, status, severity, top, f"{top} {what} ({named}). {remedy}", clears=True)


def _doubted(valuation: Valuation) -> dict[Status, dict[str, str]]:
    """For each caution, the portfolios and positions that have it, and why."""
    trades, doubted = valuation.book.trades, defaultdict[Status, dict[str, str]](dict)
    for name, caution in valuation.doubts.portfolios.items():
        span = valuation.book.spans.get(name, slice(0))
        if caution.status is Status.QUESTIONED or valuation.live[span].any():
            doubted[caution.status][name] = caution.message
    for row, caution in valuation.cautions.items():
        if caution.status is not Status.STALE_POSITIONS:
            doubted[caution.status][f"{trades['id'][row]} in {trades['portfolio'][row]}"] = caution.message
    return doubted


def _presumed_redeemed(valuation: Valuation) -> set[str]:
    trades, dates = valuation.book.trades, valuation.presumed_redeemed
    rows = np.flatnonzero(~np.isnat(dates))
    return {f"{trades['id'][row]} in {trades['portfolio'][row]} on {dates[row]}" for row in rows}


def _some(items: list[str]) -> str:
    return "; ".join(items[:_NAMED]) + (f"; and {len(items) - _NAMED:,} more" if len(items) > _NAMED else "")


def _not_valued(top: str, day: BookRisk) -> Alert:
    valuation = day.valuation
    trades, problems = valuation.book.trades, list(valuation.problems.items())
    if day.portfolios[top].portfolio.status == Status.MISSING_CURVE:
        text = f"{top} has no value or VaR: {problems[0][1]}. Ingest that day's quotes."
        return Alert(valuation.date, "no_risk", "critical", top, text, clears=True)
    named = _some([f"{trades['id'][row]} in {trades['portfolio'][row]}: {why}" for row, why in problems])
    text = (
        f"{top} is incomplete: its figures lack {len(problems):,} of {np.count_nonzero(valuation.live):,} positions "
        f"({named}). See the view valuations."
    )
    return Alert(valuation.date, "incomplete", "critical", top, text, clears=True)


def needs_alert(check: LimitCheck) -> bool:
    if check.state is LimitState.UNKNOWN:
        return check.status not in _UNKNOWN_TOLD_OTHERWISE
    return check.state is not LimitState.WITHIN


def limit_alert(portfolio: Portfolio, check: LimitCheck, cause: str) -> Alert:
    limit, breached = check.limit, check.state is LimitState.BREACH
    if check.state is LimitState.UNKNOWN:
        text = (
            f"{portfolio.name} is not known to be within its {measure_name(limit.measure)} limit: "
            f"the status is {check.status}. {cause}"
        )
        return Alert(portfolio.date, "limit_unknown", "warning", portfolio.name, text, limit.measure, clears=True)
    text = (
        f"{portfolio.name} is {'over' if breached else 'near'} its {measure_name(limit.measure)} limit: "
        f"{portfolio.currency} {check.value:,.0f} is {check.usage:.1%} of {limit.amount:,.0f}"
        f"{', on provisional prices' if portfolio.provisional else ''}. {cause}"
    )
    date, kind = portfolio.date, f"limit_{check.state}"
    return Alert(date, kind, "critical" if breached else "warning", portfolio.name, text, limit.measure)


def _lack(risk: Assessment, check: LimitCheck) -> str:
    if check.status != Status.SHORT_FACTOR_HISTORY or risk.window is None:
        return "See the view limit_checks."
    named = _some([factor.id for factor in risk.window.short_factors])
    return (
        f"The figure lacks the risk of factors with too little history ({named}). "
        "Ingest their past prices, or a credit index for a corporate bond."
    )


def _cause(day: BookRisk, risk: Assessment, measure: str) -> str:
    valuation = day.valuation
    span = valuation.book.spans[risk.portfolio.name]
    if measure == "stress_loss" and (worst := risk.worst_stress):
        when = f", the move from {worst.start} to {worst.end}" if worst.kind == "historical" else ""
        return f"The worst scenario is {worst.scenario}{when}. See the view stress_results."
    if " " in measure:
        return "See the view limit_checks."
    if measure in ("var", "es") and risk.contributions is not None:
        parts, view = risk.contributions.positions[:, int(measure == "es")], "position_contributions"
    else:
        parts, view = np.nan_to_num(valuation.dv01[span]) * np.sign(risk.portfolio.dv01), "valuations"
    largest = valuation.book.trades["id"][span][parts.argmax()]
    return f"The largest part is {largest}, at {parts.max():,.0f}. See the view {view}."
