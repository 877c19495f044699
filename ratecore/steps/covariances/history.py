"""Stored covariances as the risk step reads them, and the moves and settings that they are made from."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ratecore.conventions.dates import Dates, DatesLike, as_dates
from ratecore.curves.key_tenors import KEY_TENORS
from ratecore.models.covariance.forecast import CovarianceModel, Covariances, RateMoves
from ratecore.models.covariance.joint import joint_covariances
from ratecore.models.volatility.ewma import Ewma
from ratecore.pipeline.fingerprints import Digests, Hashes
from ratecore.pipeline.step import Context
from ratecore.settings.covariance import CovarianceSettings
from ratecore.steps.curves.history import curve_digests, curve_history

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


def move_digests(context: Context, curve: str) -> Digests:
    """The days that have a move, each with a hash of all that it rests on."""

    def load() -> Digests:
        sql = (
            "SELECT date FROM stored.zero_moves WHERE curve = ? AND tenor_years = ? AND move IS NOT NULL ORDER BY date"
        )
        dates = as_dates(context.store.columns(sql, [curve, KEY_TENORS[0]])["date"])
        return Digests(dates, curve_digests(context, curve).at(dates))

    return context.once(("move digests", curve), load)


def rate_moves(context: Context, curve: str, first: DatesLike = None) -> RateMoves:
    """A curve's moves from `first` on, with its Nelson-Siegel parameters on either side of each."""
    history = curve_history(context, curve, first)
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


def load_covariances(context: Context, curves: Sequence[str], method: str, dates: DatesLike) -> Covariances:
    """The forecasts made on `dates`. For several curves, the joint matrix with its blocks in their order."""
    days, order = np.unique(as_dates(dates), return_inverse=True)
    own = [_stored(context, curve, method, days).on(days) for curve in curves]
    moves = [rate_moves(context, curve) for curve in curves] if len(curves) > 1 else []
    joint = joint_covariances(own, moves, covariance_model(context.settings.covariance))
    return Covariances(days[order.ravel()], joint.matrices[order.ravel()], joint.status[order.ravel()])


def covariance_fingerprints(context: Context, curves: Sequence[str], dates: DatesLike) -> Hashes:
    """For each date, a hash of the curves' own covariances. A joint one also rests on the moves up to that date."""
    days = np.atleast_1d(as_dates(dates))
    return Digests.combine(days, *(context.results(STEP, curve).at(days) for curve in curves)).values


def _stored(context: Context, curve: str, method: str, dates: Dates) -> Covariances:
    """All of a curve's days within the span of `dates`."""
    if not len(dates):
        return Covariances.none(dates, len(KEY_TENORS), "no_curve")

    def load() -> Covariances:
        sql = """SELECT date, triangle, status FROM stored.covariances
                 WHERE curve = ? AND method = ? AND date BETWEEN ? AND ? ORDER BY date"""
        found = context.store.arrow(sql, [curve, method, dates[0], dates[-1]])
        days = curve_digests(context, curve).dates
        stored = Covariances.none(as_dates(found["date"].to_numpy()), len(KEY_TENORS), "")
        stored.status[:] = found["status"].to_numpy()
        triangles = found["triangle"].combine_chunks().flatten().to_numpy().reshape(-1, len(TRIANGLE[0]))
        rows = np.flatnonzero(stored.usable)[:, None]
        stored.matrices[rows, TRIANGLE[0], TRIANGLE[1]] = stored.matrices[rows, TRIANGLE[1], TRIANGLE[0]] = triangles
        return stored.on(days[(days >= dates[0]) & (days <= dates[-1])], lacking="no_estimate")

    # One span a curve and method is kept, so that a long backfill in pieces does not hold them all.
    kept: dict[tuple[np.datetime64, np.datetime64], Covariances] = context.once((STEP, curve, method), dict)
    if (span := (dates[0], dates[-1])) not in kept:
        kept.clear()
        kept[span] = load()
    return kept[span]
