"""Stored covariances as the risk step reads them, and the moves and settings that they are made from."""

from collections.abc import Sequence

import numpy as np

from ratecore.conventions.dates import Dates, DatesLike, as_dates
from ratecore.curves.key_tenors import KEY_TENORS
from ratecore.models.covariance.forecast import CovarianceModel, Covariances, CovarianceStatus, RateMoves
from ratecore.models.covariance.joint import joint_covariances
from ratecore.models.volatility.ewma import Ewma
from ratecore.pipeline.context import Context, shared
from ratecore.pipeline.fingerprints import Digests
from ratecore.pipeline.inputs import Results, Stored
from ratecore.settings.models import CovarianceSettings
from ratecore.steps.curves.history import CurveHistory, curve_history

STEP = "covariances"
TRIANGLE = np.tril_indices(len(KEY_TENORS))
_PAPERS_WINDOW = 20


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


class CurveMoves(Stored):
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
def curve_moves(context: Context, curve: str) -> CurveMoves:
    return CurveMoves(context.store, curve_history(context, curve).same_day())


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
