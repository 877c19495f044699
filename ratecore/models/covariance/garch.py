"""The direct and indirect GARCH covariances: estimated on a calendar, and run forward every day in between.

Indirect: one GARCH for each principal component (the paper's I_GARCH). Direct: one for each tenor, joined by a dynamic
correlation (its D_GARCH, which it could not compute). A series whose fit did not converge, or whose recursion runs
away, takes its EWMA variance instead, and the matrix is labelled ewma_fallback.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ratecore.conventions.dates import Dates, Flags, Floats, month_number
from ratecore.models.covariance.components import from_components, jacobian, principal_axes, projected_axes
from ratecore.models.covariance.forecast import (
    CovarianceModel,
    Covariances,
    CovarianceStatus,
    RateMoves,
    checked,
    has_parameters,
)
from ratecore.models.volatility.dynamic_correlation import DynamicCorrelation, fit_dynamic_correlation
from ratecore.models.volatility.garch import Process, fit_garch, next_variances
from ratecore.status import Status

BASIS_POINTS = 1e4
# An optimiser turns noise in the last digit of its data into noise in the sixth of its answer, so it gets rounded data.
_DECIMALS = 4
# One bad quote should not own the correlation for years.
_LARGEST_RESIDUAL = 10.0
# A volatility of more than this many times the largest move seen has run away.
_RUNAWAY = 2.0


@dataclass(frozen=True, eq=False)
class GarchEstimate:
    """The model as estimated on `date`, in basis points. Arrays run along its series: tenors, or components.

    `axes` (inputs, series) makes the series from the rate or parameter changes. `variances` are for the next move.
    """

    date: np.datetime64
    process: Process
    axes: Floats
    parameters: Floats
    converged: Flags
    variances: Floats
    largest_moves: Floats
    correlation: DynamicCorrelation | None


def estimation_dates(dates: Dates, model: CovarianceModel) -> Dates:
    """The dates on which GARCH is estimated: each month's first move, or every move, once there is enough history."""
    due = np.arange(1, len(dates) + 1) >= model.garch_min_days
    if model.refit == "monthly":
        due &= np.diff(month_number(dates), prepend=np.iinfo(np.int32).min) > 0
    return dates[due]


def estimate_garch(moves: RateMoves, date: np.datetime64, method: str, model: CovarianceModel) -> GarchEstimate | None:
    """Fit to the `garch_window` moves up to `date`. None if an indirect model lacks its Nelson-Siegel fits."""
    row = moves.rows(np.array([date]))
    if method == "indirect_garch" and not has_parameters(moves, row, model, model.garch_window)[0]:
        return None
    inputs = _inputs(moves, method, model)[max(row[0] + 1 - model.garch_window, 0) : row[0] + 1]
    if method == "direct_garch":
        axes = np.eye(len(moves.tenors))
    elif model.literal_parameters:
        axes = principal_axes(inputs.T @ inputs)
    else:
        axes = projected_axes(moves.tenors, moves.nelson_siegel[row], inputs.T @ inputs)[0]
    # An eigenvector's sign is arbitrary, and EGARCH's gamma would follow it.
    axes = axes * np.where(axes[-1] < 0, -1, 1)
    series = np.round(inputs @ axes, _DECIMALS)

    fits = [fit_garch(column, model.process) for column in series.T]
    converged = np.array([fit.converged for fit in fits])
    parameters = np.array([fit.parameters for fit in fits])
    variances = np.column_stack([fit.variances for fit in fits])
    if not converged.all():
        after = model.ewma.variances(series[:, ~converged], np.arange(len(series) - 1))
        variances[:, ~converged] = np.vstack([np.mean(series[:, ~converged] ** 2, axis=0), after])
        parameters[~converged] = np.nan
    return GarchEstimate(
        date=date,
        process=model.process,
        axes=axes,
        parameters=parameters,
        converged=converged,
        variances=next_variances(model.process, parameters, variances[-1], series[-1]),
        largest_moves=np.abs(series).max(axis=0),
        correlation=fit_dynamic_correlation(_residuals(series, variances)) if method == "direct_garch" else None,
    )


def garch_covariances(
    moves: RateMoves, dates: Dates, method: str, model: CovarianceModel, estimates: Sequence[GarchEstimate]
) -> Covariances:
    """Each date's forecast under the latest of `estimates`, which are in date order, made on or before it."""
    result, rows = Covariances.none(dates, len(moves.tenors), Status.TOO_LITTLE_HISTORY), moves.rows(dates)
    inputs = _inputs(moves, method, model)
    made = np.array([estimate.date for estimate in estimates], dtype="datetime64[D]")
    holding = np.searchsorted(made, dates, side="right") - 1
    for index in np.unique(holding[holding >= 0]):
        estimate, days = estimates[index], np.flatnonzero(holding == index)
        first, last = int(moves.rows(made[[index]])[0]), int(rows[days].max())
        start = max(first + 1 - model.ewma.window, 0)
        series = inputs[start : last + 1] @ estimate.axes
        variances, fell_back = _run_forward(estimate, series, first - start, model)
        if estimate.correlation is not None:
            residuals = _residuals(series[first - start + 1 :], variances[:-1])
            deviations = np.sqrt(variances)
            matrices = estimate.correlation.path(residuals) * deviations[:, :, None] * deviations[:, None, :]
        elif model.literal_parameters:
            loadings = jacobian(moves.tenors, moves.nelson_siegel[first : last + 1]) @ estimate.axes
            matrices = from_components(loadings, variances)
        else:
            matrices = from_components(estimate.axes, variances)
        status = np.where(fell_back, CovarianceStatus.EWMA_FALLBACK, Status.OK).astype(object)
        if method == "indirect_garch" and model.literal_parameters:
            fitted = has_parameters(moves, np.arange(first, last + 1), model, model.garch_window)
            status[~fitted] = CovarianceStatus.NO_NELSON_SIEGEL
        result.matrices[days] = matrices[rows[days] - first] / BASIS_POINTS**2
        result.status[days] = status[rows[days] - first]
    return checked(dates, result.matrices, result.status)


def _inputs(moves: RateMoves, method: str, model: CovarianceModel) -> Floats:
    literal = method == "indirect_garch" and model.literal_parameters
    return BASIS_POINTS * (np.nan_to_num(moves.daily_parameter_changes) if literal else moves.daily_changes)


def _run_forward(estimate: GarchEstimate, series: Floats, first: int, model: CovarianceModel) -> tuple[Floats, Flags]:
    """The variances forecast on row `first`, the day of the estimate, and on each later one; and which used EWMA."""
    path = [estimate.variances]
    for move in series[first + 1 :]:
        path.append(next_variances(estimate.process, estimate.parameters, path[-1], move))
    variances = np.array(path)
    largest = np.maximum.accumulate(np.vstack([estimate.largest_moves, np.abs(series[first + 1 :])]))
    sound = (variances > 0) & (variances <= (_RUNAWAY * largest) ** 2)
    if not sound.all():
        variances = np.where(sound, variances, model.ewma.variances(series, np.arange(first, len(series))))
    return variances, np.asarray(~sound.all(axis=1))


def _residuals(series: Floats, variances: Floats) -> Floats:
    residuals = np.divide(series, np.sqrt(variances), out=np.zeros_like(series), where=variances > 0)
    return np.asarray(np.clip(residuals, -_LARGEST_RESIDUAL, _LARGEST_RESIDUAL))
