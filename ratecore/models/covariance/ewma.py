"""The direct and indirect EWMA covariances: the paper's D_EWMA and I_EWMA."""

import numpy as np

from ratecore.conventions.dates import Dates, Flags, Integers
from ratecore.models.covariance.components import from_components, jacobian, principal_axes, projected_axes
from ratecore.models.covariance.forecast import CovarianceModel, Covariances, RateMoves, checked
from ratecore.models.volatility.ewma import Ewma


def direct_ewma(moves: RateMoves, dates: Dates, model: CovarianceModel) -> Covariances:
    result, rows = Covariances.none(dates, len(moves.tenors), "too_little_history"), moves.rows(dates)
    ready = rows + 1 >= model.min_days
    result.matrices[ready], result.status[ready] = model.ewma.covariances(moves.daily_changes, rows[ready]), "ok"
    return checked(dates, result.matrices, result.status)


def indirect_ewma(moves: RateMoves, dates: Dates, model: CovarianceModel) -> Covariances:
    """The principal axes are those of the last `component_window` moves, equally weighted."""
    result, rows = Covariances.none(dates, len(moves.tenors), "too_little_history"), moves.rows(dates)
    ready = rows + 1 >= model.min_days
    result.status[ready] = "no_nelson_siegel"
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
    result.matrices[ready], result.status[ready] = from_components(loadings, variances), "ok"
    return checked(dates, result.matrices, result.status)


def has_parameters(moves: RateMoves, rows: Integers, model: CovarianceModel, window: int) -> Flags:
    """The projected form needs the day's own Nelson-Siegel fit; the literal form needs every fit in the window."""
    if not model.literal_parameters:
        return np.asarray(np.isfinite(moves.nelson_siegel[rows]).all(axis=1))
    lacking = np.concatenate([[0], np.cumsum(np.isnan(moves.daily_parameter_changes).any(axis=1))])
    return np.asarray(lacking[rows + 1] == lacking[np.maximum(rows + 1 - window, 0)])
