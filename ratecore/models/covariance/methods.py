"""The four covariances of Abad and Benito from a curve's moves, and the two that rest on an EWMA (D_EWMA, I_EWMA)."""

import numpy as np

from ratecore.conventions.dates import Dates
from ratecore.models.covariance.components import from_components, jacobian, principal_axes, projected_axes
from ratecore.models.covariance.forecast import (
    CovarianceModel,
    Covariances,
    CovarianceStatus,
    RateMoves,
    checked,
    has_parameters,
)
from ratecore.models.covariance.garch import GarchEstimate, estimate_garch, estimation_dates, garch_covariances
from ratecore.models.volatility.ewma import Ewma
from ratecore.status import Status


def direct_ewma(moves: RateMoves, dates: Dates, model: CovarianceModel) -> Covariances:
    result, rows = Covariances.none(dates, len(moves.tenors), Status.TOO_LITTLE_HISTORY), moves.rows(dates)
    ready = rows + 1 >= model.min_days
    result.matrices[ready] = model.ewma.covariances(moves.daily_changes, rows[ready])
    result.status[ready] = Status.OK
    return checked(dates, result.matrices, result.status)


def indirect_ewma(moves: RateMoves, dates: Dates, model: CovarianceModel) -> Covariances:
    """The principal axes are those of the last `component_window` moves, equally weighted."""
    result, rows = Covariances.none(dates, len(moves.tenors), Status.TOO_LITTLE_HISTORY), moves.rows(dates)
    ready = rows + 1 >= model.min_days
    result.status[ready] = CovarianceStatus.NO_NELSON_SIEGEL
    ready[ready] = has_parameters(moves, rows[ready], model, max(model.component_window, model.ewma.window))
    rows = rows[ready]

    changes = np.nan_to_num(moves.daily_parameter_changes) if model.literal_parameters else moves.daily_changes
    long_run = Ewma(decay=1.0, window=model.component_window).covariances(changes, rows)
    if model.literal_parameters:
        axes = principal_axes(long_run)
        loadings = jacobian(moves.tenors, moves.nelson_siegel[rows]) @ axes
    else:
        loadings = axes = projected_axes(moves.tenors, moves.nelson_siegel[rows], long_run)
    variances = np.maximum((axes * (model.ewma.covariances(changes, rows) @ axes)).sum(axis=1), 0)
    result.matrices[ready], result.status[ready] = from_components(loadings, variances), Status.OK
    return checked(dates, result.matrices, result.status)


EWMA_FORECASTS = {"direct_ewma": direct_ewma, "indirect_ewma": indirect_ewma}


def forecast_covariances(moves: RateMoves, dates: Dates, method: str, model: CovarianceModel) -> Covariances:
    """Each date's covariance by the named method. For GARCH this makes every estimate that the dates need."""
    if method in EWMA_FORECASTS:
        return EWMA_FORECASTS[method](moves, dates, model)
    calendar = estimation_dates(moves.dates, model)
    holding = np.unique(np.searchsorted(calendar, dates, side="right") - 1)
    estimates = {date: estimate_garch(moves, date, method, model) for date in calendar[holding[holding >= 0]]}
    return forecast_from_estimates(moves, dates, method, model, estimates)


def forecast_from_estimates(
    moves: RateMoves,
    dates: Dates,
    method: str,
    model: CovarianceModel,
    estimates: dict[np.datetime64, GarchEstimate | None],
) -> Covariances:
    """GARCH covariances from given estimates. Where the one due is None the status is no_estimate."""
    calendar = np.array(sorted(estimates), dtype="datetime64[D]")
    made = [estimates[date] for date in calendar]
    is_lacking = np.array([False, *(estimate is None for estimate in made)])
    unmet = is_lacking[np.searchsorted(calendar, dates, side="right")]
    met = garch_covariances(moves, dates[~unmet], method, model, [estimate for estimate in made if estimate])
    return met.on(dates, lacking=CovarianceStatus.NO_ESTIMATE)
