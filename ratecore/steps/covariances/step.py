"""GARCH estimates on a calendar, and the four covariances of each curve every day. Only estimating imports `arch`."""

import datetime as dt
from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any, Self

import numpy as np
import pyarrow as pa

from ratecore.conventions.dates import Dates, Flags, as_dates
from ratecore.curves.curve import KEY_TENORS
from ratecore.ingest import completion
from ratecore.ingest.inputs import EARLIEST
from ratecore.models.covariance.forecast import GARCH_METHODS, CovarianceModel, Covariances, CovarianceStatus
from ratecore.models.covariance.methods import EWMA_FORECASTS, estimate_garch, estimation_dates, forecast_from_estimates
from ratecore.pipeline.fingerprints import Digests, Hashes, digest_of
from ratecore.pipeline.inputs import Context, Input
from ratecore.pipeline.step import Batch, Rows, Step, in_groups
from ratecore.risk.methods import covariances_read
from ratecore.status import Status
from ratecore.steps.covariances import history
from ratecore.steps.covariances.history import (
    TRIANGLE,
    MoveDays,
    StoredEstimates,
    add_estimate,
    covariance_model,
    move_days,
    rate_moves,
)
from ratecore.steps.curves.history import CurveHistory, curve_history, curve_ids

_ESTIMATES_A_BATCH, _DAYS_A_BATCH = 6, 1500
_LONGEST_MONTH = 31


class GarchUse(Input):
    """The GARCH methods that are wanted for a curve, and from which day: as a rule, that of its first position."""

    tables = completion.TABLES

    methods: tuple[str, ...]
    first: np.datetime64 | None

    def hashes(self, dates: Dates) -> Hashes:
        return np.where(self.applies(dates), digest_of(self.methods), np.uint64(0))

    def applies(self, dates: Dates) -> Flags:
        return np.zeros(len(dates), dtype=bool) if self.first is None else dates >= self.first

    def calendar(self, moves: MoveDays, model: CovarianceModel) -> Dates:
        """The estimation dates, from the one that holds on the first day."""
        if self.first is None:
            return as_dates([])
        calendar = estimation_dates(moves.digests.dates, model)
        return calendar[max(int(np.searchsorted(calendar, self.first, side="right")) - 1, 0) :]


def _garch_use(context: Context, curve: str) -> GarchUse:
    if context.settings.covariance.garch_for == "all_curves":
        return GarchUse(GARCH_METHODS, EARLIEST)
    methods = tuple(
        method for method in GARCH_METHODS if method in covariances_read(context.settings.risk.rules_on(dt.date.max))
    )
    if not methods:
        return GarchUse(methods, None)
    sql = f"SELECT curve, min(as_of) FROM {completion.completed_positions(context)} GROUP BY curve"
    held = context.once(sql, lambda: dict(context.store.rows(sql)))
    return GarchUse(methods, np.datetime64(held[curve], "D") if curve in held else None)


class GarchEstimates(Step):
    name = history.ESTIMATES_STEP
    stage = "models"
    writes = ("_garch_estimates", "model_parameters")
    lead = 1
    dates_a_share = 12

    model: CovarianceModel
    methods: tuple[str, ...]  # the first estimate is made before `garch` applies
    garch: GarchUse
    moves: MoveDays

    @classmethod
    def subjects(cls, context: Context) -> Sequence[str]:
        return [curve for curve in curve_ids(context) if _garch_use(context, curve).first is not None]

    @classmethod
    def declare(cls, context: Context, subject: str) -> Self:
        model, garch = covariance_model(context.settings.covariance), _garch_use(context, subject)
        return cls(subject, model, garch.methods, garch, move_days(context, subject).latest(model.garch_window))

    def dates(self) -> Dates:
        return self.garch.calendar(self.moves, self.model)

    def compute(self, dates: Dates) -> Iterator[Batch]:
        moves = rate_moves(self.moves.reaching(dates[0], self.model.garch_window))
        for group in in_groups(dates, _ESTIMATES_A_BATCH):
            rows = Rows()
            statuses: dict[np.datetime64, str] = dict.fromkeys(group, Status.OK)
            for date, method in product(group, self.methods):
                if estimate := estimate_garch(moves, date, method, self.model):
                    add_estimate(rows, self.subject, method, estimate)
                else:
                    statuses[date] = CovarianceStatus.NO_NELSON_SIEGEL
            yield Batch(group, rows.tables(), statuses=list(statuses.values()))


class DailyCovariances(Step):
    name = history.STEP
    stage = "models"
    writes = ("covariances",)
    lead = 1

    model: CovarianceModel
    garch: GarchUse
    curves: CurveHistory
    moves: MoveDays
    estimates: StoredEstimates

    @classmethod
    def subjects(cls, context: Context) -> Sequence[str]:
        return curve_ids(context)

    @classmethod
    def declare(cls, context: Context, subject: str) -> Self:
        model, garch = covariance_model(context.settings.covariance), _garch_use(context, subject)
        moves = move_days(context, subject).latest(max(model.component_window, _LONGEST_MONTH))

        def in_force(made: Digests, dates: Dates) -> Hashes:
            calendar = garch.calendar(moves, model)
            return Digests.combine(calendar, made.at(calendar)).window(dates, 1) * garch.applies(dates)

        stored = StoredEstimates(context.store, subject).within(in_force)
        return cls(subject, model, garch, curve_history(context, subject).same_day(), moves, stored)

    def dates(self) -> Dates:
        return self.curves.digests.dates

    def compute(self, dates: Dates) -> Iterator[Batch]:
        model, calendar = self.model, self.garch.calendar(self.moves, self.model)
        longest = max(model.component_window, model.garch_window if model.literal_parameters else 0)
        curves = self.moves.reaching(dates[0], longest + _LONGEST_MONTH)
        moves = rate_moves(curves)
        for group in in_groups(dates, _DAYS_A_BATCH):
            forecasts = {method: forecast(moves, group, model) for method, forecast in EWMA_FORECASTS.items()}
            with_garch = group[self.garch.applies(group)]
            holding = np.unique(np.searchsorted(calendar, with_garch, side="right") - 1)
            for method in self.garch.methods if len(with_garch) else ():
                in_force = self.estimates.on(method, calendar[holding[holding >= 0]])
                forecasts[method] = forecast_from_estimates(moves, with_garch, method, model, in_force)
            rows = _matrix_rows(forecasts)
            provisional = curves.provisional[np.searchsorted(curves.dates, rows["date"])]
            yield Batch(group, {"covariances": rows | {"curve": self.subject, "provisional": provisional}})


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


STEPS = (GarchEstimates, DailyCovariances)
