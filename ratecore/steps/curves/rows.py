"""The rows that a curve's days leave in the store."""

import math
from enum import StrEnum, auto

import numpy as np

from ratecore.curves.build import Build, ModelFit
from ratecore.curves.curve import ParametricCurve, PillarCurve
from ratecore.curves.day import Move
from ratecore.curves.fit_rules import BASIS_POINT
from ratecore.curves.key_tenors import KEY_TENORS
from ratecore.pipeline.rows import Rows
from ratecore.status import Status

ZERO_TENORS = np.union1d(KEY_TENORS, np.arange(1.0, 11.0))


class DayStatus(StrEnum):
    """Of a curve's day, or of its rate or move at one tenor."""

    MARKET_CLOSED = auto()
    EXTRAPOLATED = auto()
    NOT_COMPARABLE = auto()


def add_build(rows: Rows, date: np.datetime64, build: Build) -> None:
    curve, errors = build.curve, build.errors
    day = {"date": date, "provisional": build.provisional}
    rows.add_row(
        "curves",
        **day,
        input=build.input,
        model=curve.model,
        last_tenor_years=curve.last_tenor if math.isfinite(curve.last_tenor) else math.nan,
        pillar_years=curve.tenors if isinstance(curve, PillarCurve) else (),
        pillar_rates=curve.rates if isinstance(curve, PillarCurve) else (),
        status=build.fits[0].status,
    )
    for fit in build.fits:
        add_fit(rows, date, fit, pricing=fit is build.fits[0], provisional=build.provisional)
    rows.add(
        "fit_errors",
        len(errors.ids),
        **day,
        id=errors.ids,
        tenor_years=errors.tenors,
        error_bp=errors.errors / BASIS_POINT,
        used=errors.statuses == Status.OK,
        status=errors.statuses,
    )
    rates = curve.zero_rate(ZERO_TENORS)
    statuses = np.where(curve.is_extrapolated(ZERO_TENORS), DayStatus.EXTRAPOLATED, Status.OK)
    rows.add("zero_rates", len(ZERO_TENORS), **day, tenor_years=ZERO_TENORS, rate=rates, status=statuses)


def add_fit(rows: Rows, date: np.datetime64, fit: ModelFit, pricing: bool = False, provisional: bool = False) -> None:
    parameters = dict.fromkeys(("beta0", "beta1", "beta2", "beta3", "tau1", "tau2"), math.nan)
    compounding = "continuous"
    if isinstance(fit.curve, ParametricCurve):
        parameters |= {f"beta{i}": beta for i, beta in enumerate(fit.curve.betas)}
        parameters |= {f"tau{i}": tau for i, tau in enumerate(fit.curve.taus, start=1)}
        compounding = fit.curve.compounding
    rows.add_row(
        "curve_fits",
        date=date,
        model=fit.model,
        pricing=pricing,
        **parameters,
        compounding=compounding,
        quotes=fit.quotes,
        rmse_bp=fit.rmse_bp,
        status=fit.status,
        provisional=provisional,
    )


def add_move(rows: Rows, date: np.datetime64, previous: np.datetime64, business_days: int, move: Move | None) -> None:
    rows.add(
        "zero_moves",
        len(KEY_TENORS),
        date=date,
        tenor_years=KEY_TENORS,
        previous_date=previous,
        business_days=business_days,
        move=move.changes if move else np.full(len(KEY_TENORS), np.nan),
        like_for_like=bool(move and move.like_for_like),
        status=np.where(move.extrapolated, DayStatus.EXTRAPOLATED, Status.OK)
        if move
        else np.full(len(KEY_TENORS), DayStatus.NOT_COMPARABLE),
        provisional=bool(move and move.provisional),
    )
