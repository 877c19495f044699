"""Maximisation of the likelihood: weighted least squares for the level models, a search for the others."""

import warnings
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize, minimize_scalar

from ratecore.conventions.dates import Floats
from ratecore.models.short_rate.catalogue import (
    A1,
    B1,
    C0,
    C1,
    DELTA,
    GAMMA,
    PARAMETERS,
    SIGMA2,
    Form,
    Model,
)
from ratecore.models.short_rate.likelihood import Sample, natural_axes, run_filter
from ratecore.models.statistics import least_squares

MAX_PERSISTENCE = 1 - 1e-6
_SAME_LOGLIK = 0.01
_BOUNDS = {
    Form.LEVEL: {GAMMA: (-10.0, 10.0)},
    Form.QUADRATIC: {C0: (2e-8, 5.0), C1: (0.0, 1.0), B1: (0.0, 1.0), A1: (-1.0, 2.0), SIGMA2: (0.0, 1e3)},
    Form.LOG: {C0: (-8.0, 8.0), C1: (0.0, MAX_PERSISTENCE), B1: (0.0, 5.0), A1: (-5.0, 5.0), SIGMA2: (0.0, 50.0)},
    Form.POWER: {C0: (2e-8, 5.0), C1: (0.0, 1.0), B1: (0.0, 1.0), A1: (-0.999, 0.999), DELTA: (0.5, 4.0)},
}
_MIXED_GAMMA = (0.05, 10.0)


@dataclass(frozen=True)
class Optimum:
    """Parameters and log-likelihood in the sample's units."""

    theta: Floats
    loglik: float
    converged: bool


def bounds(model: Model) -> tuple[Floats, Floats]:
    """The lowest and highest value of each parameter, in the sample's units."""
    limits = np.tile([-np.inf, np.inf], (len(PARAMETERS), 1))
    for index, pair in ({GAMMA: _MIXED_GAMMA} | _BOUNDS[model.form]).items():
        if index in model.free:
            limits[index] = pair
    return limits[:, 0], limits[:, 1]


def maximise_level(model: Model, sample: Sample) -> Optimum:
    """Given gamma the maximum is weighted least squares, so only gamma is searched: on a grid, then between nodes."""
    gamma = dict(model.fixed).get(GAMMA)
    if gamma is None:
        grid = np.linspace(*_BOUNDS[Form.LEVEL][GAMMA], 21)
        best = int(np.argmax([_weighted_least_squares(model, sample, node).loglik for node in grid]))
        gamma = minimize_scalar(
            lambda trial: -_weighted_least_squares(model, sample, trial).loglik,
            bounds=(grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]),
            options={"xatol": 1e-8},
        ).x
    return _weighted_least_squares(model, sample, gamma)


def _weighted_least_squares(model: Model, sample: Sample, gamma: float) -> Optimum:
    columns = [index for index in model.free if index < C0]
    log_scale = gamma * sample.log_level[:-1]
    weights = np.exp(-log_scale)
    regressors, changes = sample.regressors[:, columns] * weights[:, None], sample.changes * weights
    theta = np.zeros(len(PARAMETERS))
    theta[columns] = least_squares(regressors, changes)
    theta[SIGMA2] = max(float(np.mean((changes - regressors @ theta[columns]) ** 2)), 1e-300)
    theta[GAMMA] = gamma
    loglik = -sample.size * (np.log(2 * np.pi * theta[SIGMA2]) + 1) / 2 - log_scale.sum()
    return Optimum(theta, float(loglik), converged=True)


def starting_points(model: Model, sample: Sample, nested: list[Floats]) -> list[Floats]:
    """Each nested estimate, so that the model cannot end below it, and points that lead to other maxima."""
    if not nested:
        return [_plain_start(model, sample, c1, b1) for c1, b1 in ((0.94, 0.04), (0.75, 0.15), (0.3, 0.5))]
    starts = [theta.copy() for theta in nested]
    for theta in starts:
        if model.form is Form.POWER and theta[DELTA] == 0:
            theta[DELTA] = 2.0
        if model.is_mixed and theta[SIGMA2] == 0:
            theta[GAMMA] = _most_promising_gamma(model, sample, theta)
    if model.is_mixed and len(nested) == 1:
        starts.append(_with_level_effect(model, sample, starts[0]))
    if model.form is Form.POWER and A1 not in model.free:
        starts.append(_plain_start(model, sample, 0.8, 0.15))
    return starts


def _most_promising_gamma(model: Model, sample: Sample, plain: Floats) -> float:
    """With sigma2 at zero the likelihood is flat in gamma; take the one at which sigma2 has the highest score."""

    def score(gamma: float) -> float:
        theta = plain.copy()
        theta[GAMMA] = gamma
        filtered = run_filter(model.form, theta, sample)
        information = filtered.information()
        beyond_c0 = information[SIGMA2, SIGMA2] - information[SIGMA2, C0] ** 2 / information[C0, C0]
        return float(filtered.gradient()[SIGMA2] / np.sqrt(max(beyond_c0, 1e-12)))

    return max((0.5, 1.0, 2.0, 4.0, 8.0), key=score)


def _plain_start(model: Model, sample: Sample, c1: float, b1: float) -> Floats:
    theta = np.zeros(len(PARAMETERS))
    theta[sample.mean] = least_squares(sample.regressors, sample.changes)
    theta[[C0, C1, B1]] = (0.0, c1 + b1, 2 * b1) if model.form is Form.LOG else (1 - c1 - b1, c1, b1)
    theta[DELTA] = 1.0 if model.form is Form.POWER else 0.0
    return theta


def _with_level_effect(model: Model, sample: Sample, plain: Floats) -> Floats:
    """The same average variance, with less memory and the difference made up by the level term."""
    theta = plain.copy()
    theta[GAMMA], theta[C1] = 2.0, 0.7 * plain[C1]
    mean_level = np.exp(2 * theta[GAMMA] * sample.log_level).mean()
    if model.form is Form.LOG:
        theta[SIGMA2] = 1 - theta[C1]
        theta[C0] -= theta[SIGMA2] * mean_level
    else:
        theta[SIGMA2] = (plain[C1] - theta[C1]) / mean_level
    return theta


def climb(model: Model, sample: Sample, start: Floats) -> Optimum:
    """The maximum that SLSQP reaches from `start`, with a second attempt from wherever the first one stalls."""
    first = _climb_once(model, sample, start)
    return first if first.converged or is_spike(model, first.theta) else _climb_once(model, sample, first.theta)


def is_spike(model: Model, theta: Floats) -> bool:
    """As delta falls, the likelihood grows a spike wherever residuals are zero, as many are if the rate is sticky."""
    return model.form is Form.POWER and bool(theta[DELTA] < _BOUNDS[Form.POWER][DELTA][0] + 0.01)


def _climb_once(model: Model, sample: Sample, start: Floats) -> Optimum:
    lower, upper = bounds(model)
    origin = np.clip(start, lower, upper)
    at_origin = run_filter(model.form, origin, sample)
    free = list(model.free)
    axes = natural_axes(at_origin.information(), free, min_curvature=1.0)
    widths = np.diag(axes[free])

    def objective(position: Floats) -> tuple[float, Floats]:
        filtered = run_filter(model.form, origin + axes @ position, sample)
        return -filtered.loglik, -filtered.gradient() @ axes

    rows, floors = _linear_constraints(model)
    slack, jacobian = rows @ origin - floors, rows @ axes
    constraint = {"type": "ineq", "fun": lambda position: slack + jacobian @ position, "jac": lambda _: jacobian}
    result = minimize(
        objective,
        np.zeros(len(free)),
        jac=True,
        method="SLSQP",
        bounds=list(zip((lower - origin)[free] / widths, (upper - origin)[free] / widths, strict=True)),
        constraints=[constraint] if len(rows) else [],
        options={"ftol": 1e-6, "maxiter": 100},
    )
    if not -result.fun >= at_origin.loglik:
        return Optimum(origin, at_origin.loglik, bool(result.success and -result.fun > at_origin.loglik - 1e-4))
    return Optimum(np.clip(origin + axes @ result.x, lower, upper), -float(result.fun), bool(result.success))


def _linear_constraints(model: Model) -> tuple[Floats, Floats]:
    """Rows R and floors f of R θ ≥ f: persistence under one, and no fall in variance after a negative shock."""
    rows = np.zeros((2, len(PARAMETERS)))
    rows[0, [C1, B1, A1]] = -1, -1, -0.5 if model.form is Form.QUADRATIC else 0
    rows[1, [B1, A1]] = 1
    count = 0 if model.form is Form.LOG else 2 if model.form is Form.QUADRATIC and A1 in model.free else 1
    return rows[:count], np.array([-MAX_PERSISTENCE, 0.0])[:count]


def finish_with_arch(model: Model, sample: Sample, best: Optimum) -> Optimum:
    """Estimate a GARCH variant with `arch`, started at the best maximum so far.

    From its own single start `arch` often stops at a lower maximum. Its estimate is taken unless it leaves the
    bounds or is no better. If it disagrees about the likelihood there, the fit has not converged.
    """
    from arch.univariate import APARCH, EGARCH, GARCH, LS

    process = {Form.QUADRATIC: GARCH, Form.LOG: EGARCH, Form.POWER: APARCH}[model.form](o=int(A1 in model.free))
    order = [index for index in (*range(C0), C0, B1, A1, C1, DELTA) if index in model.free]
    # arch searches a grid for starting values even when given some, which takes longer than the fit.
    process.starting_values = lambda resids: best.theta[order[sample.mean.stop :]]
    regression = LS(sample.changes, sample.regressors, constant=False, volatility=process, rescale=False)
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        result = regression.fit(
            disp="off",
            starting_values=best.theta[order],
            backcast=sample.start_variance,
            show_warning=False,
            tol=1e-4,
            options={"maxiter": 10},
        )
    theta = best.theta.copy()
    theta[order] = result.params
    lower, upper = bounds(model)
    if result.convergence_flag != 0 or not np.all((lower <= theta) & (theta <= upper)):
        return best
    loglik = run_filter(model.form, theta, sample).loglik
    if loglik < best.loglik:
        return best
    return Optimum(theta, loglik, abs(loglik - result.loglikelihood) < _SAME_LOGLIK)
