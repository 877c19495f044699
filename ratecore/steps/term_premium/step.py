"""Term premia as known on each date, and the whole sample under the newest estimate.

The estimate changes once a month. So the sample up to that day is written then, and each night adds only the days
since; the view term_premium_history joins the two.
"""

from collections.abc import Iterator, Sequence
from typing import Any, Self

import numpy as np

from ratecore.conventions.dates import Dates, Floats, Integers
from ratecore.models.term_premium import diagnostics
from ratecore.models.term_premium.bands import Bands
from ratecore.models.term_premium.model import TENOR_MONTHS, Estimate, Model, PremiumStatus
from ratecore.pipeline.inputs import Context
from ratecore.pipeline.step import Alert, Batch, Rows, Step
from ratecore.status import Status
from ratecore.steps.curves.history import CurveHistory, curve_ids
from ratecore.steps.term_premium.inputs import Choices, PremiumInputs, premium_inputs

MODEL = "acm"
SMALLEST_ALERT = 0.0010
_ESTIMATES_A_BATCH = 120

Columns = dict[str, Any]


def _premia(source: PremiumInputs, estimate: Estimate, positions: Integers) -> Columns:
    """A row for each day and tenor. Without a usable model the figures are null and the status says why."""
    fitted = risk_neutral = np.full((len(positions), len(TENOR_MONTHS)), np.nan)
    limits = np.full((2, len(positions), len(TENOR_MONTHS) + 1), np.nan)
    if model := estimate.usable_model:
        yields = source.yields(positions)
        split, limits = model.decompose(yields), Bands.of(model).limits(yields)
        fitted, risk_neutral = split.fitted, split.risk_neutral
    history, each, longest = source.curves, len(TENOR_MONTHS), TENOR_MONTHS[-1] == TENOR_MONTHS
    return {
        "date": source.dates[positions].repeat(each),
        "tenor_months": np.tile(TENOR_MONTHS, len(positions)),
        "fitted": fitted.ravel(),
        "risk_neutral": risk_neutral.ravel(),
        "premium": (fitted - risk_neutral).ravel(),
        "extrapolated": np.less.outer(history.last_tenors[positions] + 1 / 24, TENOR_MONTHS / 12).ravel(),
        "provisional": history.provisional[positions].repeat(each),
        "status": np.full(fitted.size, estimate.status, dtype=object),
        "premium_low": limits[0, :, :-1].ravel(),
        "premium_high": limits[1, :, :-1].ravel(),
        "forward_low": np.where(longest, limits[0, :, -1:], np.nan).ravel(),
        "forward_high": np.where(longest, limits[1, :, -1:], np.nan).ravel(),
    }


def _move_alerts(source: PremiumInputs, model: Model, positions: Integers, deviations: float) -> Iterator[Alert]:
    """Both ends of a move are split under one estimate, so that a new estimate is never taken for a move."""
    span = np.arange(max(positions[0] - diagnostics.MOVES_WINDOW - 1, 0), positions[-1] + 1)
    split, dates = model.decompose(source.yields(span), TENOR_MONTHS[-1:]), source.dates[span]
    premium, changes, yield_changes = split.premium[:, 0], np.diff(split.premium[:, 0]), np.diff(split.fitted[:, 0])
    usual = diagnostics.usual_moves(changes, np.maximum(np.busday_count(dates[:-1], dates[1:]), 1))
    limit = np.maximum(deviations * usual, SMALLEST_ALERT)
    for at in np.flatnonzero((np.abs(changes) > limit) & np.isin(span[1:], positions)):
        date = dates[at + 1]
        message = (
            f"The 10-year term premium of {source.market.id} moved {changes[at] * 1e4:+.0f} bp since {dates[at]}, to "
            f"{premium[at + 1]:.2%}; a usual move is {usual[at] * 1e4:.1f} bp. The fitted yield moved "
            f"{yield_changes[at] * 1e4:+.0f} bp."
        )
        if source.curves.between(date, date).moves.like_for_like.any():
            message += " The curve's quotes or model changed that day, which may explain it."
        yield Alert(date, "term_premium_move", "warning", source.market.id, f"{message} See the view term_premia.")


class _PremiumStep(Step):
    stage = "models"
    version = 2

    source: PremiumInputs
    curves: CurveHistory  # the days that are split under the estimate

    @classmethod
    def subjects(cls, context: Context) -> Sequence[str]:
        return curve_ids(context) if context.settings.term_premium.enabled else []

    @classmethod
    def declare(cls, context: Context, subject: str) -> Self:
        source = premium_inputs(context, subject, Choices.of(context, subject))
        return cls(subject, source, source.curves)

    def dates(self) -> Dates:
        return self.source.dates


class TermPremia(_PremiumStep):
    name = "term_premia"
    writes = ("term_premia",)

    alert_deviations: float

    @classmethod
    def declare(cls, context: Context, subject: str) -> Self:
        source = premium_inputs(context, subject, Choices.of(context, subject))
        recent = source.curves.latest(diagnostics.MOVES_WINDOW + 2)
        return cls(subject, source, recent, context.settings.term_premium.alert_deviations)

    def compute(self, dates: Dates) -> Iterator[Batch]:
        source = self.source
        months, starts = np.unique(source.last_complete(dates), return_index=True)
        groups = list(zip(months, np.split(np.searchsorted(source.dates, dates), starts[1:]), strict=True))
        for first in range(0, len(groups), _ESTIMATES_A_BATCH):
            yield self._batch(groups[first : first + _ESTIMATES_A_BATCH])

    def _batch(self, groups: list[tuple[np.datetime64, Integers]]) -> Batch:
        source, rows = self.source, Rows(curve=self.subject)
        alerts, statuses, messages = list[Alert](), list[str](), list[str | None]()
        for month, positions in groups:
            estimate = source.estimate(month)
            premia, through = _premia(source, estimate, positions), source.completed_on([month])[0]
            rows.add("term_premia", len(premia["date"]), **premia, estimated_through=through)
            statuses += [estimate.status] * len(positions)
            messages += [None if estimate.status == Status.OK else estimate.message] * len(positions)
            if model := estimate.usable_model:
                alerts += _move_alerts(source, model, positions, self.alert_deviations)
        dates = source.dates[np.concatenate([positions for _, positions in groups])]
        return Batch(dates, rows.tables(), alerts, statuses, messages)


def _first_day_of_estimate(source: PremiumInputs, dates: Dates) -> Integers:
    return np.searchsorted(source.dates, source.completed_on(source.last_complete(dates)))


class TermPremiumSample(_PremiumStep):
    """Every day up to the first on which the newest estimate could be made."""

    name = "term_premium_sample"
    writes = ("_term_premium_history", "_term_premium_factors")
    study = True
    lead = 1

    def dates(self) -> Dates:
        return self.source.dates[np.unique(_first_day_of_estimate(self.source, self.source.dates))]

    def compute(self, dates: Dates) -> Iterator[Batch]:
        source, subject, (date,) = self.source, self.subject, dates
        estimate = source.estimate(source.last_complete(dates)[0])
        stamp = {"curve": subject, "written_on": date}
        tables = {"_term_premium_history": _premia(source, estimate, np.flatnonzero(source.dates <= date)) | stamp}
        if model := estimate.usable_model:
            tables["_term_premium_factors"] = _factors(model, estimate.panel.months, estimate.panel.yields) | stamp
        alerts = []
        if estimate.status not in (Status.OK, Status.TOO_LITTLE_HISTORY, PremiumStatus.SHORT_SAMPLE):
            message = f"The term-premium estimate of {subject} is {estimate.status}. {estimate.message}"
            message += " See the view term_premium_estimates."
            alerts.append(Alert(date, "term_premium_estimate", "info" if model else "warning", subject, message))
        yield Batch(dates, tables, alerts, [estimate.status], [estimate.message])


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
    writes = ("term_premium_estimates", "_term_premium_history", "model_parameters")
    study = True

    def compute(self, dates: Dates) -> Iterator[Batch]:
        source, subject, (date,) = self.source, self.subject, dates
        estimate = source.estimate(source.last_complete(dates)[0])
        first_day, months = int(_first_day_of_estimate(source, dates)[0]), estimate.panel.months.astype("datetime64[D]")
        tables: dict[str, Columns] = {
            "term_premium_estimates": {
                "date": dates,
                "curve": subject,
                "first_made_on": source.dates[first_day],
                "first_month": months[0] if len(months) else None,
                "last_month": months[-1] if len(months) else None,
                "months": len(months),
                "factors": estimate.model.components.count if estimate.model else None,
                "sampling": source.choices.sampling,
                "short_rate": source.choices.short_rate,
                "status": estimate.status,
                "message": estimate.message,
            }
        }
        if len(since := np.arange(first_day + 1, np.searchsorted(source.dates, date) + 1)):
            tables["_term_premium_history"] = _premia(source, estimate, since) | {"curve": subject, "written_on": date}
        if estimate.model:
            figures = diagnostics.summarise(estimate.model, estimate.panel)
            columns = {name: [getattr(one, name) for one in figures] for name in ("name", "value", "std_error")}
            stamp = {"date": date, "subject": subject, "model": MODEL, "status": estimate.status}
            tables["model_parameters"] = columns | stamp
        yield Batch(dates, tables, (), [estimate.status], [estimate.message])


STEPS = (TermPremia, TermPremiumSample, TermPremiumStudy)
