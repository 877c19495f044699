"""Stored covariances and GARCH estimates, and the moves and settings that they are made from."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ratecore.conventions.dates import Dates, DatesLike, as_dates
from ratecore.curves.curve import KEY_TENOR_LABELS, KEY_TENORS
from ratecore.models.covariance.forecast import (
    CovarianceModel,
    Covariances,
    CovarianceStatus,
    RateMoves,
    joint_covariances,
)
from ratecore.models.covariance.methods import BASIS_POINTS, GarchEstimate
from ratecore.models.volatility.dynamic_correlation import DynamicCorrelation
from ratecore.models.volatility.ewma import Ewma
from ratecore.models.volatility.garch import PARAMETERS
from ratecore.pipeline.fingerprints import Digests
from ratecore.pipeline.inputs import Context, Results, Stored, shared
from ratecore.pipeline.step import Rows
from ratecore.settings.models import CovarianceSettings
from ratecore.status import Status
from ratecore.steps.curves.history import CurveHistory, curve_history

STEP = "covariances"
TRIANGLE = np.tril_indices(len(KEY_TENORS))
_PAPERS_WINDOW = 20

ESTIMATES_STEP = "garch_estimates"


def covariance_model(settings: CovarianceSettings) -> CovarianceModel:
    literal = settings.ewma_weights == "literal"
    return CovarianceModel(
        ewma=Ewma(settings.decay, _PAPERS_WINDOW if literal else settings.window_days, literal),
        component_window=settings.window_days,
        min_days=settings.min_days,
        literal_parameters=settings.parameter_changes == "literal",
        process=settings.garch_model,
        garch_window=settings.garch_window_days,
        garch_min_days=settings.garch_min_days,
        refit=settings.refit,
    )


class MoveDays(Stored):
    """The days on which a curve has a move."""

    tables = ("zero_moves",)

    curves: CurveHistory

    def _by_date(self) -> Digests:
        sql = "SELECT date FROM stored.zero_moves WHERE curve = ? AND tenor_years = ? AND move IS NOT NULL"
        return Digests.combine(np.sort(self._reader.columns(sql, [self.curves.subject, KEY_TENORS[0]])["date"]))

    def reaching(self, date: np.datetime64, moves: int) -> CurveHistory:
        """The curves from early enough to give that many moves up to `date`."""
        position = int(np.searchsorted(self.digests.dates, date, side="right")) - moves - 1
        return self.curves.between(self.digests.dates[position] if position >= 0 else None)


@shared
def move_days(context: Context, curve: str) -> MoveDays:
    return MoveDays(context.store, curve_history(context, curve).same_day())


def rate_moves(history: CurveHistory) -> RateMoves:
    """A curve's moves, with its Nelson-Siegel parameters on either side of each."""
    moves, parameters = history.moves, np.vstack([history.nelson_siegel, np.full(4, np.nan)])
    ends, starts = (
        np.where(np.isin(dates, history.dates), np.searchsorted(history.dates, dates), -1)
        for dates in (moves.dates, moves.previous_dates)
    )
    return RateMoves(
        dates=moves.dates,
        previous_dates=moves.previous_dates,
        business_days=moves.business_days,
        tenors=KEY_TENORS,
        changes=moves.changes,
        nelson_siegel=parameters[ends],
        previous_nelson_siegel=parameters[starts],
    )


class StoredCovariances(Results):
    """A curve's forecasts. A day also rests on the curves up to it, from whose moves a joint matrix is made."""

    steps = (STEP,)
    tables = ("covariances",)

    model: CovarianceModel
    curves: CurveHistory
    _last_read: dict[str, tuple[tuple[np.datetime64, np.datetime64], Covariances]]

    def on(self, method: str, dates: Dates) -> Covariances:
        """For ascending dates. One span for each method is kept, so that a long backfill does not hold them all."""
        if not len(dates):
            return Covariances.none(dates, len(KEY_TENORS), CovarianceStatus.NO_CURVE)
        if method not in self._last_read or self._last_read[method][0] != (dates[0], dates[-1]):
            self._last_read[method] = (dates[0], dates[-1]), self._read(method, dates[0], dates[-1])
        return self._last_read[method][1].on(dates)

    def _read(self, method: str, first: np.datetime64, last: np.datetime64) -> Covariances:
        sql = """SELECT date, triangle, status FROM stored.covariances
                 WHERE curve = ? AND method = ? AND date BETWEEN ? AND ? ORDER BY date"""
        table, days = self._reader.arrow(sql, [self.subject, method, first, last]), self.curves.digests.dates
        stored = Covariances.none(as_dates(table["date"].to_numpy()), len(KEY_TENORS), "")
        stored.status[:] = table["status"].to_numpy()
        triangles = table["triangle"].combine_chunks().flatten().to_numpy().reshape(-1, len(TRIANGLE[0]))
        rows = np.flatnonzero(stored.usable)[:, None]
        stored.matrices[rows, TRIANGLE[0], TRIANGLE[1]] = stored.matrices[rows, TRIANGLE[1], TRIANGLE[0]] = triangles
        return stored.on(days[(days >= first) & (days <= last)], lacking=CovarianceStatus.NO_ESTIMATE)


@shared
def stored_covariances(context: Context, curve: str) -> StoredCovariances:
    model = covariance_model(context.settings.covariance)
    return StoredCovariances(context.store, curve, model, curve_history(context, curve), {})


def joint_forecasts(curves: Sequence[StoredCovariances], method: str, dates: DatesLike) -> Covariances:
    """The forecasts made on `dates`. For several curves, the joint matrix with its blocks in their order."""
    days, order = np.unique(as_dates(dates), return_inverse=True)
    moves = [rate_moves(each.curves) for each in curves] if len(curves) > 1 else []
    joint = joint_covariances([each.on(method, days) for each in curves], moves, curves[0].model)
    return Covariances(days[order.ravel()], joint.matrices[order.ravel()], joint.status[order.ravel()])


class StoredEstimates(Results):
    steps = (ESTIMATES_STEP,)
    tables = ("_garch_estimates",)

    def on(self, method: str, dates: Dates) -> dict[np.datetime64, GarchEstimate | None]:
        """The estimate of each date; None where it is not stored."""
        estimates: dict[np.datetime64, GarchEstimate | None] = dict.fromkeys(dates)
        if len(dates):
            sql = "SELECT * FROM stored._garch_estimates WHERE curve = ? AND method = ? AND date BETWEEN ? AND ?"
            stored = map(_estimate, self._reader.arrow(sql, [self.subject, method, dates[0], dates[-1]]).to_pylist())
            estimates |= {estimate.date: estimate for estimate in stored if estimate.date in estimates}
        return estimates


def add_estimate(rows: Rows, curve: str, method: str, estimate: GarchEstimate) -> None:
    correlation = estimate.correlation
    rows.add_row(
        "_garch_estimates",
        date=estimate.date,
        curve=curve,
        method=method,
        process=estimate.process,
        axes=estimate.axes.ravel(),
        parameters=np.nan_to_num(estimate.parameters).ravel(),
        converged=estimate.converged,
        variances=np.nan_to_num(estimate.variances),
        largest_moves=estimate.largest_moves,
        reaction=correlation.reaction if correlation else None,
        memory=correlation.memory if correlation else None,
        target=correlation.target.ravel() if correlation else None,
        state=correlation.state.ravel() if correlation else None,
    )
    common = {"date": estimate.date, "subject": curve, "model": method}
    for name, value, converged in _parameters(estimate):
        status = Status.OK if converged else CovarianceStatus.EWMA_FALLBACK
        rows.add_row("model_parameters", **common, name=name, value=value, status=status)


def _estimate(row: dict[str, Any]) -> GarchEstimate:
    converged = np.array(row["converged"])
    size = len(converged)
    correlation = None
    if row["target"] is not None:
        target, state = (np.reshape(row[name], (size, size)) for name in ("target", "state"))
        correlation = DynamicCorrelation(row["reaction"], row["memory"], target, state)
    return GarchEstimate(
        date=np.datetime64(row["date"], "D"),
        process=row["process"],
        axes=np.reshape(row["axes"], (-1, size)),
        parameters=np.where(converged[:, None], np.reshape(row["parameters"], (size, -1)), np.nan),
        converged=converged,
        variances=np.where(converged, row["variances"], np.nan),
        largest_moves=np.array(row["largest_moves"]),
        correlation=correlation,
    )


def _parameters(estimate: GarchEstimate) -> Iterator[tuple[str, float, bool]]:
    """Name (alpha_10Y, beta_pc1), value and whether the fit converged. Omega is for moves in decimals."""
    labels = KEY_TENOR_LABELS if estimate.correlation else [f"pc{n + 1}" for n in range(len(estimate.converged))]
    for label, parameters, converged in zip(labels, estimate.parameters, estimate.converged, strict=True):
        values = dict(zip(PARAMETERS, parameters, strict=True))
        if estimate.process == "garch":
            values["omega"] /= BASIS_POINTS**2
            del values["gamma"]
        else:
            values["omega"] -= (1 - values["beta"]) * np.log(BASIS_POINTS**2)
        yield from ((f"{name}_{label}", value, converged) for name, value in values.items())
    if estimate.correlation:
        yield from (("dcc_a", estimate.correlation.reaction, True), ("dcc_b", estimate.correlation.memory, True))
