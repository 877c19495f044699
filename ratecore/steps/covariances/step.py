"""GARCH estimates on a calendar, and the four covariances of each curve every day. Only estimating imports `arch`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from ratecore.conventions.dates import Flags
from ratecore.curves.key_tenors import KEY_TENORS
from ratecore.models.covariance.forecast import GARCH_METHODS, Covariances
from ratecore.models.covariance.garch import estimate_garch, estimation_dates
from ratecore.models.covariance.methods import EWMA_FORECASTS, forecast_from_estimates
from ratecore.pipeline.fingerprints import Dates, Digests, as_dates, digest_of
from ratecore.pipeline.step import Batch, Context, Step
from ratecore.steps.covariances.estimates import Row, estimate_row, load_estimates, parameter_rows
from ratecore.steps.covariances.history import STEP, TRIANGLE, covariance_model, move_digests, rate_moves
from ratecore.steps.curves.history import curve_digests, curve_history, curve_ids

_ESTIMATES_A_BATCH, _DAYS_A_BATCH = 6, 1500
_LONGEST_MONTH = 31


class GarchEstimates(Step):
    name = "garch_estimates"
    lead = 1

    def subjects(self, context: Context) -> Sequence[str]:
        return [curve for curve in curve_ids(context) if _garch_from(context, curve) is not None]

    def wanted(self, context: Context, subject: str) -> Digests:
        model, calendar = covariance_model(context.settings.covariance), _calendar(context, subject)
        moves = move_digests(context, subject).window(calendar, model.garch_window)
        return Digests.combine(calendar, digest_of(model, _garch_methods(context)), moves)

    def compute(self, context: Context, subject: str, dates: Dates) -> Iterator[Batch]:
        model = covariance_model(context.settings.covariance)
        moves = rate_moves(context, subject, _reach(context, subject, dates[0], model.garch_window))
        for start in range(0, len(dates), _ESTIMATES_A_BATCH):
            some = dates[start : start + _ESTIMATES_A_BATCH]
            states: list[Row] = []
            parameters: list[Row] = []
            statuses = dict.fromkeys(some, "ok")
            for date in some:
                for method in _garch_methods(context):
                    estimate = estimate_garch(moves, date, method, model)
                    if estimate is None:
                        statuses[date] = "no_nelson_siegel"
                        continue
                    states.append(estimate_row(subject, method, estimate))
                    parameters += parameter_rows(subject, method, estimate)
            tables = {"_garch_estimates": _columns(states), "model_parameters": _columns(parameters)}
            yield Batch(some, tables, statuses=list(statuses.values()))


class DailyCovariances(Step):
    name = STEP
    lead = 1

    def subjects(self, context: Context) -> Sequence[str]:
        return curve_ids(context)

    def wanted(self, context: Context, subject: str) -> Digests:
        model, days = covariance_model(context.settings.covariance), curve_digests(context, subject)
        calendar = _calendar(context, subject)
        estimates = Digests.combine(calendar, context.results(GarchEstimates.name, subject).at(calendar))
        return Digests.combine(
            days.dates,
            digest_of(model),
            days.values,
            move_digests(context, subject).window(days.dates, max(model.component_window, _LONGEST_MONTH)),
            np.where(_has_garch(context, subject, days.dates), digest_of(_garch_methods(context)), np.uint64(0)),
            np.where(_has_garch(context, subject, days.dates), estimates.window(days.dates, 1), np.uint64(0)),
        )

    def compute(self, context: Context, subject: str, dates: Dates) -> Iterator[Batch]:
        model, calendar = covariance_model(context.settings.covariance), _calendar(context, subject)
        longest = max(model.component_window, model.garch_window if model.literal_parameters else 0)
        first = _reach(context, subject, dates[0], longest + _LONGEST_MONTH)
        moves, history = rate_moves(context, subject, first), curve_history(context, subject, first)
        for start in range(0, len(dates), _DAYS_A_BATCH):
            some = dates[start : start + _DAYS_A_BATCH]
            forecasts = {method: forecast(moves, some, model) for method, forecast in EWMA_FORECASTS.items()}
            with_garch = some[_has_garch(context, subject, some)]
            holding = np.unique(np.searchsorted(calendar, with_garch, side="right") - 1)
            for method in _garch_methods(context) if len(with_garch) else ():
                estimates = load_estimates(context, subject, method, calendar[holding[holding >= 0]])
                forecasts[method] = forecast_from_estimates(moves, with_garch, method, model, estimates)
            rows = _matrix_rows(forecasts)
            provisional = history.provisional[np.searchsorted(history.dates, rows["date"])]
            yield Batch(some, {"covariances": rows | {"curve": subject, "provisional": provisional}})


def _garch_methods(context: Context) -> tuple[str, ...]:
    if context.settings.covariance.garch_for == "all_curves":
        return GARCH_METHODS
    return tuple(method for method in GARCH_METHODS if method in context.settings.risk.rules.covariances)


def _garch_from(context: Context, curve: str) -> np.datetime64 | None:
    """The first day on which a curve's GARCH covariances are wanted, if ever."""
    if context.settings.covariance.garch_for == "all_curves":
        return np.datetime64("0001-01-01")
    sql = "SELECT curve, min(as_of) FROM stored.positions GROUP BY curve"
    held = context.once("first positions", lambda: dict(context.store.rows(sql)))
    return np.datetime64(held[curve], "D") if curve in held and _garch_methods(context) else None


def _has_garch(context: Context, curve: str, dates: Dates) -> Flags:
    first = _garch_from(context, curve)
    return np.zeros(len(dates), dtype=bool) if first is None else dates >= first


def _calendar(context: Context, curve: str) -> Dates:
    """The estimation dates, from the one that holds when GARCH is first wanted."""
    first = _garch_from(context, curve)
    if first is None:
        return as_dates([])
    calendar = estimation_dates(move_digests(context, curve).dates, covariance_model(context.settings.covariance))
    return calendar[max(int(np.searchsorted(calendar, first, side="right")) - 1, 0) :]


def _reach(context: Context, curve: str, date: np.datetime64, moves: int) -> np.datetime64 | None:
    """A day early enough to load that many moves up to `date`, and the curve from which the first of them starts."""
    dates = move_digests(context, curve).dates
    position = int(np.searchsorted(dates, date, side="right")) - moves - 1
    return dates[position] if position >= 0 else None


def _columns(rows: Sequence[Row]) -> dict[str, list[Any]]:
    return {name: [row[name] for row in rows] for name in (rows[0] if rows else ())}


def _matrix_rows(forecasts: dict[str, Covariances]) -> dict[str, Any]:
    usable = np.concatenate([forecast.usable for forecast in forecasts.values()])
    triangles = np.vstack([forecast.matrices[:, TRIANGLE[0], TRIANGLE[1]] for forecast in forecasts.values()])
    offsets = np.concatenate([[0], np.cumsum(usable) * triangles.shape[1]]).astype(np.int32)
    return {
        "date": np.concatenate([forecast.dates for forecast in forecasts.values()]),
        "method": np.repeat(list(forecasts), [len(forecast.dates) for forecast in forecasts.values()]),
        "tenors": np.tile(KEY_TENORS, (len(usable), 1)),
        "triangle": pa.ListArray.from_arrays(offsets, pa.array(triangles[usable].ravel()), mask=pa.array(~usable)),
        "status": np.concatenate([forecast.status for forecast in forecasts.values()]),
    }


STEPS = (GarchEstimates(), DailyCovariances())
