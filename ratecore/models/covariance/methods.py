"""The four covariances of Abad and Benito from a curve's moves: direct or indirect, by EWMA or by GARCH.

The indirect route leads from rates to a few uncorrelated series (their equations 5 to 8):

    dr = G dbeta,    dbeta = A f,    var(dr) = G A diag(var f) A' G'

G is the Nelson-Siegel Jacobian, and A holds the principal axes of the parameter changes. In the paper dbeta is the raw
change in beta0, beta1, beta2 and tau, which leaps whenever tau moves between two minima that give the same curve.
By default G is instead the three beta columns made orthonormal, and dbeta = G' dr: no larger than the move itself.

The GARCH covariances are estimated on a calendar, and run forward every day in between.
Indirect: one GARCH for each principal component (the paper's I_GARCH). Direct: one for each tenor, joined by a dynamic
correlation (its D_GARCH, which it could not compute). A series whose fit did not converge, or whose recursion runs
away, takes its EWMA variance instead, and the matrix is labelled ewma_fallback.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ratecore.conventions.dates import Dates, Flags, Floats, month_number
from ratecore.curves.curve import slope_and_hump
from ratecore.models.covariance.forecast import (
    CovarianceModel,
    Covariances,
    CovarianceStatus,
    RateMoves,
    checked,
    has_parameters,
)
from ratecore.models.volatility.dynamic_correlation import DynamicCorrelation, fit_dynamic_correlation
from ratecore.models.volatility.ewma import Ewma
from ratecore.models.volatility.garch import Process, fit_garch, next_variances
from ratecore.status import Status

BASIS_POINTS = 1e4
# An optimiser turns noise in the last digit of its data into noise in the sixth of its answer, so it gets rounded data.
_DECIMALS = 4
# One bad quote should not own the correlation for years.
_LARGEST_RESIDUAL = 10.0
# A volatility of more than this many times the largest move seen has run away.
_RUNAWAY = 2.0


def jacobian(tenors: Floats, parameters: Floats) -> Floats:
    """d(zero rate) / d(beta0, beta1, beta2, tau): (days, tenors, 4) from (days, 4).

    With x = t / tau, d slope / d tau = hump / tau and d hump / d tau = (hump - x exp(-x)) / tau.
    """
    _, beta1, beta2, tau = parameters.T[:, :, None]
    x = tenors / tau
    slope, hump = slope_and_hump(x)
    by_tau = (beta1 * hump + beta2 * (hump - x * np.exp(-x))) / tau
    return np.stack([np.ones_like(x), slope, hump, by_tau], axis=-1)


def orthonormal_loadings(tenors: Floats, parameters: Floats) -> Floats:
    """(days, tenors, 3): an orthonormal basis of the moves that the three betas can make."""
    return np.asarray(np.linalg.qr(jacobian(tenors, parameters)[..., :3]).Q)


def principal_axes(covariances: Floats) -> Floats:
    """Eigenvectors in columns, the largest variance first."""
    return np.linalg.eigh(covariances).eigenvectors[..., ::-1]


def projected_axes(tenors: Floats, parameters: Floats, covariances: Floats) -> Floats:
    """G A for each day, given the covariance of the rate moves that the components should be uncorrelated over."""
    loadings = orthonormal_loadings(tenors, parameters)
    return np.asarray(loadings @ principal_axes(loadings.transpose(0, 2, 1) @ covariances @ loadings))


def from_components(loadings: Floats, variances: Floats) -> Floats:
    """loadings diag(variances) loadings', for each day."""
    return np.asarray((loadings * variances[:, None, :]) @ np.swapaxes(loadings, -1, -2))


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
