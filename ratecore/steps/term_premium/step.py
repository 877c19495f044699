"""Term premia as known on each date, and the whole sample under the newest estimate.

The estimate changes once a month. So the sample up to that day is written then, and each night adds only the days
since; the view term_premium_history joins the two.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ratecore.conventions.dates import Floats, Integers
from ratecore.models.term_premium import diagnostics, moves
from ratecore.models.term_premium.model import TENOR_MONTHS, Estimate, Model
from ratecore.pipeline.fingerprints import Dates, Digests
from ratecore.pipeline.step import Alert, Batch, Context, Step
from ratecore.steps.curves.history import curve_history, curve_ids
from ratecore.steps.term_premium.inputs import PremiumInputs, premium_inputs

MODEL = "acm"
SMALLEST_ALERT = 0.0010
_ESTIMATES_A_BATCH = 120

Columns = dict[str, Any]


def _premia(source: PremiumInputs, found: Estimate, positions: Integers) -> Columns:
    """A row for each day and tenor. Without a usable model the figures are null and the status says why."""
    fitted = risk_neutral = np.full((len(positions), len(TENOR_MONTHS)), np.nan)
    if model := found.usable_model:
        split = model.decompose(source.yields(positions))
        fitted, risk_neutral = split.fitted, split.risk_neutral
    history, each = source.history, len(TENOR_MONTHS)
    return {
        "date": source.dates[positions].repeat(each),
        "tenor_months": np.tile(TENOR_MONTHS, len(positions)),
        "fitted": fitted.ravel(),
        "risk_neutral": risk_neutral.ravel(),
        "premium": (fitted - risk_neutral).ravel(),
        "extrapolated": np.less.outer(history.last_tenors[positions] + 1 / 24, TENOR_MONTHS / 12).ravel(),
        "provisional": history.provisional[positions].repeat(each),
        "status": np.full(fitted.size, found.status, dtype=object),
    }


def _move_alerts(context: Context, source: PremiumInputs, model: Model, positions: Integers) -> Iterator[Alert]:
    """Both ends of a move are split under one estimate, so that a new estimate is never taken for a move."""
    span = np.arange(max(positions[0] - moves.WINDOW - 1, 0), positions[-1] + 1)
    split, dates = model.decompose(source.yields(span), TENOR_MONTHS[-1:]), source.dates[span]
    premium, changes, yield_changes = split.premium[:, 0], np.diff(split.premium[:, 0]), np.diff(split.fitted[:, 0])
    usual = moves.usual_moves(changes, np.maximum(np.busday_count(dates[:-1], dates[1:]), 1))
    limit = np.maximum(context.settings.term_premium.alert_deviations * usual, SMALLEST_ALERT)
    for at in np.flatnonzero((np.abs(changes) > limit) & np.isin(span[1:], positions)):
        date = dates[at + 1]
        message = (
            f"The 10-year term premium of {source.curve} moved {changes[at] * 1e4:+.0f} bp since {dates[at]}, to "
            f"{premium[at + 1]:.2%}; a usual move is {usual[at] * 1e4:.1f} bp. The fitted yield moved "
            f"{yield_changes[at] * 1e4:+.0f} bp."
        )
        if curve_history(context, source.curve, date, date).moves.like_for_like.any():
            message += " The curve's quotes or model changed that day, which may explain it."
        yield Alert(date, "term_premium_move", "warning", source.curve, f"{message} See the view term_premia.")


class _PremiumStep(Step):
    def subjects(self, context: Context) -> Sequence[str]:
        return curve_ids(context) if context.settings.term_premium.enabled else []


class TermPremia(_PremiumStep):
    name = "term_premia"

    def wanted(self, context: Context, subject: str) -> Digests:
        source = premium_inputs(context, subject)
        return source.fingerprints(source.dates, moves.WINDOW + 2, context.settings.term_premium.alert_deviations)

    def compute(self, context: Context, subject: str, dates: Dates) -> Iterator[Batch]:
        source = premium_inputs(context, subject)
        months, starts = np.unique(source.last_complete(dates), return_index=True)
        groups = list(zip(months, np.split(np.searchsorted(source.dates, dates), starts[1:]), strict=True))
        for first in range(0, len(groups), _ESTIMATES_A_BATCH):
            yield self._batch(context, source, groups[first : first + _ESTIMATES_A_BATCH])

    def _batch(self, context: Context, source: PremiumInputs, groups: list[tuple[np.datetime64, Integers]]) -> Batch:
        parts, alerts, statuses, messages = [], list[Alert](), list[str](), list[str | None]()
        for month, positions in groups:
            found = source.estimate(month)
            rows = _premia(source, found, positions)
            parts.append(rows | {"estimated_through": np.full(len(rows["date"]), source.completed_on(month))})
            statuses += [found.status] * len(positions)
            messages += [None if found.status == "ok" else found.message] * len(positions)
            if model := found.usable_model:
                alerts += _move_alerts(context, source, model, positions)
        table = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]} | {"curve": source.curve}
        return Batch(np.unique(table["date"]), {"term_premia": table}, alerts, statuses, messages)


def _newest(context: Context, source: PremiumInputs) -> Dates:
    return (source.dates if context.until is None else source.dates[source.dates <= context.until])[-1:]


def _first_day_of_estimate(source: PremiumInputs, dates: Dates) -> Integers:
    return np.searchsorted(source.dates, source.completed_on(source.last_complete(dates)))


class TermPremiumSample(_PremiumStep):
    """Every day up to the first on which the newest estimate could be made."""

    name = "term_premium_sample"
    study = True
    lead = 1

    def wanted(self, context: Context, subject: str) -> Digests:
        source = premium_inputs(context, subject)
        first_day = _first_day_of_estimate(source, _newest(context, source))
        return source.fingerprints(source.dates[first_day], len(source.dates))

    def compute(self, context: Context, subject: str, dates: Dates) -> Iterator[Batch]:
        source, (date,) = premium_inputs(context, subject), dates
        found = source.estimate(source.last_complete(dates)[0])
        stamp = {"curve": subject, "written_on": date}
        tables = {"_term_premium_history": _premia(source, found, np.flatnonzero(source.dates <= date)) | stamp}
        if model := found.usable_model:
            tables["_term_premium_factors"] = _factors(model, found.panel.months, found.panel.yields) | stamp
        alerts = []
        if found.status not in ("ok", "too_little_history"):
            message = f"The term-premium estimate of {subject} is {found.status}. {found.message}"
            message += " See the view term_premium_estimates."
            alerts.append(Alert(date, "term_premium_estimate", "info" if model else "warning", subject, message))
        yield Batch(dates, tables, alerts, [found.status], [found.message])


def _factors(model: Model, months: Dates, yields: Floats) -> Columns:
    factors = model.components.of(yields)
    return {
        "month": months.astype("datetime64[D]").repeat(factors.shape[1]),
        "factor": np.tile(np.arange(factors.shape[1]) + 1, len(months)),
        "value": factors.ravel(),
        "kernel_variance": diagnostics.kernel_variance(model, factors).ravel(),
        "expected_return": diagnostics.expected_returns(model, factors).ravel(),
    }


class TermPremiumStudy(_PremiumStep):
    """The newest estimate's parameters and tests, and the days since it was first made."""

    name = "term_premium_study"
    study = True

    def wanted(self, context: Context, subject: str) -> Digests:
        source = premium_inputs(context, subject)
        return source.fingerprints(_newest(context, source), len(source.dates))

    def compute(self, context: Context, subject: str, dates: Dates) -> Iterator[Batch]:
        from ratecore.models.term_premium.summary import summarise

        source, (date,) = premium_inputs(context, subject), dates
        found = source.estimate(source.last_complete(dates)[0])
        first_day, months = int(_first_day_of_estimate(source, dates)[0]), found.panel.months.astype("datetime64[D]")
        tables: dict[str, Columns] = {
            "term_premium_estimates": {
                "date": dates,
                "curve": subject,
                "first_made_on": source.dates[first_day],
                "first_month": months[0] if len(months) else None,
                "last_month": months[-1] if len(months) else None,
                "months": len(months),
                "factors": found.model.components.count if found.model else None,
                "sampling": source.choices.sampling,
                "short_rate": source.choices.short_rate,
                "status": found.status,
                "message": found.message,
            }
        }
        if len(since := np.arange(first_day + 1, np.searchsorted(source.dates, date) + 1)):
            tables["_term_premium_history"] = _premia(source, found, since) | {"curve": subject, "written_on": date}
        if found.model:
            figures = summarise(found.model, found.panel)
            columns = {name: [getattr(one, name) for one in figures] for name in ("name", "value", "std_error")}
            stamp = {"date": date, "subject": subject, "model": MODEL, "status": found.status}
            tables["model_parameters"] = columns | stamp
        yield Batch(dates, tables, (), [found.status], [found.message])


STEPS = (TermPremia(), TermPremiumSample(), TermPremiumStudy())
