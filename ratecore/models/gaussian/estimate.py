"""Maximum likelihood from several starts, with BHHH standard errors (Almeida and Vicente, 2006, section 4).

In κ, ρ and λ the likelihood is a narrow curved valley: a small move in κ changes what each factor means, and ρ and λ
must follow. The optimiser's coordinates name what the data see instead, so each hardly depends on the others:

    speeds       ln(1 + κ) of the slowest factor, and the gaps between neighbours, which keeps the factors in order
    volatility   ln V at the last exact maturity, and the shape of the exact yields' instantaneous covariance
    drift        the real-world drift of ρ⁻¹X, which is lower triangular exactly when λ is
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum, auto
from itertools import combinations

import numpy as np
import scipy

from ratecore.conventions.dates import Flags, Floats
from ratecore.errors import RatecoreError
from ratecore.models.gaussian.likelihood import Likelihood, implied_states
from ratecore.models.gaussian.model import (
    DAYS_A_YEAR,
    GaussianModel,
    integrated_variance,
    lower_triangle,
    parameter_names,
    parameter_values,
    triangular_factor,
    yield_loadings,
)
from ratecore.models.gaussian.options import implied_deviation
from ratecore.models.gaussian.panel import DiPanel, Version
from ratecore.models.statistics import Figure
from ratecore.status import Status

# Two factors with one κ cannot be told apart, so 1 + κ must differ by 2% between neighbours.
SMALLEST_GAP = 0.02
_LARGEST_GAP = 5.0
_LARGEST_SLOWEST = 2.0
_LARGEST_DRIFT = 2000.0
_START_SPEEDS = (60.0, 25.0, 12.0, 6.0, 3.5, 2.0, 1.2, 0.7, 0.3, 0.01)

Objective = Callable[[Floats], Floats]

MINIMUM_DAYS = 126
STARTS = 3
_SIGNIFICANT = 1.96
_NEIGHBOURING = 0.25  # in ln(1 + κ): two speeds further apart are distinct, however uncertain each is
_STEP = 1e-3  # of finite differences, in units of a coordinate's curvature
_LONGEST_SCORE_STEP = SMALLEST_GAP / 100
_ROUNDS = 6
_SEARCH_OPTIONS = {"maxcor": 30, "maxiter": 150, "ftol": 1e-9, "gtol": 1e-3}
# The search ends when a fresh round adds next to nothing to the log-likelihood, and its slope is next to level.
_SETTLED, _LEVEL = 1e-3, 0.1
_INFEASIBLE = 1e12


def to_model(points: Floats, state_days: tuple[int, ...], phi0: float) -> GaussianModel:
    """The model at each point."""
    n = len(state_days)
    gaps, volatility, drift = np.split(points, [n, n + n * (n + 1) // 2], axis=-1)
    kappa = np.expm1(np.cumsum(gaps[..., ::-1], axis=-1)[..., ::-1])
    shape = lower_triangle(volatility, n)
    diagonal = np.arange(n)
    shape[..., diagonal, diagonal] = np.exp(shape[..., diagonal, diagonal])
    shape[..., -1, -1] = 1.0  # its cell holds ln V instead
    rho = _factor_volatility(kappa, shape, state_days)
    rho *= np.sqrt(np.exp(volatility[..., -1:]) / integrated_variance(kappa, rho, state_days[-1]))[..., None]
    inverse = np.linalg.inv(rho)
    price_of_risk = np.tril(lower_triangle(drift, n) @ inverse + inverse * kappa[..., None, :])
    return GaussianModel(kappa, rho, price_of_risk, phi0)


def bounds(factors: int) -> tuple[Floats, Floats]:
    """Lowest and highest coordinates. Only the speeds' are meant to bind; the rest keep trial steps finite."""
    on_diagonal = np.eye(factors, dtype=bool)[np.tri(factors, dtype=bool)]
    shape = np.where(on_diagonal, 6.0, 400.0)[:-1]
    gaps, drift = np.ones(factors - 1), np.full(len(on_diagonal), _LARGEST_DRIFT)
    low = np.r_[SMALLEST_GAP * gaps, 0.0, -shape, -30.0, -drift]
    return low, np.r_[_LARGEST_GAP * gaps, _LARGEST_SLOWEST, shape, 0.0, np.where(on_diagonal, 50.0, drift)]


def starting_points(likelihood: Likelihood, phi0: float) -> Floats:
    """A point for each choice of κ from a grid, with volatility and drift from the sample's moments at that κ."""
    panel, version, today = likelihood.panel, likelihood.version, likelihood.transitions
    days = version.state_days
    n = len(days)
    kappa = np.array(list(combinations(_START_SPEEDS, n)))
    yields = panel.at(days)
    moves = yields[today] - yields[today - 1]
    root = np.linalg.cholesky(moves.T @ moves / len(moves) * DAYS_A_YEAR + 1e-12 * np.eye(n))
    rho = _factor_volatility(kappa, root, days)
    variance = integrated_variance(kappa, rho, days[-1])
    if version.option_days is not None:
        variance = np.full_like(variance, implied_deviation(panel.call[today].mean(), 1.0, 1.0, True) ** 2)
    shape = root / root[-1, -1]
    np.fill_diagonal(shape, np.log(np.diag(shape)))
    lower = np.tri(n, dtype=bool)
    gaps = -np.diff(np.log1p(kappa), append=0.0)
    to_state = np.linalg.inv(yield_loadings(kappa, days) @ rho).mT
    drift = _triangular_regression((yields[today - 1] - phi0) @ to_state, moves @ to_state * DAYS_A_YEAR)
    points = np.hstack([gaps, np.tile(shape[lower][:-1], (len(kappa), 1)), np.log(variance), drift])
    return np.clip(points, *bounds(n))


def _factor_volatility(kappa: Floats, yield_volatility: Floats, state_days: tuple[int, ...]) -> Floats:
    """The lower-triangular ρ, with a positive diagonal, that gives the exact yields this covariance."""
    upper = triangular_factor((np.linalg.inv(yield_loadings(kappa, state_days)) @ yield_volatility).mT)
    return upper.mT * np.sign(np.diagonal(upper, axis1=-2, axis2=-1))[..., None, :]


def _triangular_regression(states: Floats, moves: Floats) -> Floats:
    """Least squares of each factor's move on itself and the factors before it: the cells of a lower triangle."""
    gram, cross = states.mT @ states, states.mT @ moves
    sizes = range(1, states.shape[-1] + 1)
    return np.hstack([(np.linalg.pinv(gram[:, :k, :k]) @ cross[:, :k, k - 1 : k])[..., 0] for k in sizes])


class GaussianStatus(StrEnum):
    WEAKLY_IDENTIFIED = auto()
    NOT_ESTIMABLE = auto()
    NO_ESTIMATE = auto()
    TOO_FEW_CONTRACTS = auto()
    NO_CDI = auto()
    NO_USABLE_PREMIA = auto()
    LAST_TRADE = auto()


class TooLittleHistory(RatecoreError):
    """The panel has fewer usable days than an estimate needs."""


class NotEstimable(RatecoreError):
    """The panel is long enough, but the model cannot be fitted to it."""


@dataclass(frozen=True, eq=False)
class Estimate:
    """One version's fit. `std_errors` and `weak` follow `parameter_names`; `errors` is days by noisy maturities.

    A parameter is weakly identified if it is within 1.96 standard errors of zero, or on a bound, or belongs to a
    factor whose κ cannot be told from its neighbour's. A standard error that the scores cannot give is NaN.
    """

    version: Version
    model: GaussianModel
    loglik: float
    std_errors: Floats
    weak: Flags
    errors: Floats
    converged: bool

    @property
    def days(self) -> int:
        return len(self.errors)

    @property
    def mean_absolute_errors_bp(self) -> Floats:
        return np.abs(self.errors).mean(axis=0) * 1e4

    @property
    def error_deviations_bp(self) -> Floats:
        return self.errors.std(axis=0, ddof=1) * 1e4


def estimate(
    panel: DiPanel, version: Version, phi0: float | None = None, starts: int = STARTS, minimum_days: int = MINIMUM_DAYS
) -> Estimate:
    """Fit one version. φ0 is held fixed, by default at the mean of the shortest exact yield. No draw is random."""
    _require_history(panel, version, minimum_days)
    complete = panel.complete(version)
    level = float(panel.at((min(version.exact_days),))[complete].mean()) if phi0 is None else phi0
    likelihood = Likelihood(panel, version)

    def model_at(points: Floats) -> GaussianModel:
        return to_model(points, version.state_days, level)

    def objective(points: Floats) -> Floats:
        try:
            values = likelihood(model_at(points))
        except np.linalg.LinAlgError:
            return np.full(len(points), -np.inf)
        return np.where(np.isfinite(values), values, -np.inf)

    with np.errstate(all="ignore"):  # a trial point may overflow; it then scores minus infinity
        candidates = _spread_starts(starting_points(likelihood, level), objective, starts, version)
        climbs = [_climb(objective, start, *bounds(len(version.state_days))) for start in candidates]
        best = max(climbs, key=lambda climb: climb.value, default=None)
        if best is None:
            raise NotEstimable(f"the {version.name} version has no finite likelihood on these {complete.sum()} days")
        std_errors = _bhhh_errors(likelihood, model_at, best)
    model = model_at(best.point)
    weak = _weak(model, std_errors, best.on_bound)
    errors = yield_errors(model, panel, version)[complete]
    return Estimate(version, model, best.value, std_errors, weak, errors, best.converged)


def estimate_figures(fit: Estimate) -> list[Figure]:
    """The parameters and the measures of fit, the same on screen and in the store."""
    status = Status.OK if fit.converged else Status.NOT_CONVERGED
    parameters = zip(parameter_names(fit.model.factors), parameter_values(fit.model), fit.std_errors, strict=True)
    figures = [
        Figure(name, float(value), float(error), GaussianStatus.WEAKLY_IDENTIFIED if weak and fit.converged else status)
        for (name, value, error), weak in zip(parameters, fit.weak, strict=True)
    ]
    statistics = {"phi0": fit.model.phi0, "loglik": fit.loglik, "days": fit.days}
    for name, values in (("mae_bp", fit.mean_absolute_errors_bp), ("sd_bp", fit.error_deviations_bp)):
        statistics |= {f"{name}_{days}": value for days, value in zip(fit.version.noisy_days, values, strict=True)}
    return figures + [Figure(name, float(value), status=status) for name, value in statistics.items()]


def yield_errors(model: GaussianModel, panel: DiPanel, version: Version) -> Floats:
    """Observed less model yields, days by noisy maturities (equations 18 and 21)."""
    return panel.at(version.noisy_days) - model.yields(implied_states(model, panel, version), version.noisy_days)


def _require_history(panel: DiPanel, version: Version, minimum_days: int) -> None:
    today = panel.transitions(version)
    days = len(np.union1d(today - 1, today))
    if days < minimum_days:
        complete = int(panel.complete(version).sum())
        what = f"DI futures out to {max(version.state_days + version.noisy_days)} business days"
        if version.option_days is not None:
            what = f"usable options around {version.option_days} business days"
        scattered = f" ({days} of them next to another)" if days < complete and complete > 1 else ""
        raise TooLittleHistory(
            f"the {version.name} version has {complete} {'day' if complete == 1 else 'days'} of {what}{scattered} "
            f"and needs {minimum_days}"
        )
    yields = panel.at(version.state_days)
    if np.linalg.matrix_rank(yields[today] - yields[today - 1], tol=1e-6) < len(version.state_days):
        raise NotEstimable(
            f"the yields at {', '.join(map(str, sorted(version.state_days)))} business days do not move independently, "
            f"so the {version.name} version cannot tell its {len(version.state_days)} factors apart"
        )


def _spread_starts(points: Floats, objective: Objective, count: int, version: Version) -> list[Floats]:
    """The best points of the grid, passing over any that lies next to a better one."""
    values, speeds = objective(points), points[:, : len(version.state_days)]
    chosen: list[int] = []
    for candidate in np.argsort(-values, kind="stable"):
        if len(chosen) == count or not np.isfinite(values[candidate]):
            break
        if all(np.abs(speeds[candidate] - speeds[other]).max() > 0.8 for other in chosen):
            chosen.append(candidate)
    return list(points[chosen])


@dataclass(frozen=True, eq=False)
class _Climb:
    point: Floats
    value: float
    scale: Floats
    on_bound: Flags
    converged: bool


def _climb(objective: Objective, point: Floats, low: Floats, high: Floats) -> _Climb:
    """Quasi-Newton rounds, each on coordinates rescaled to unit curvature, until one gains nothing."""
    stencil = np.vstack([np.zeros(len(point)), np.eye(len(point)), -np.eye(len(point))])
    value, scale, converged = float(objective(point[None])[0]), np.full(len(point), 0.01), False

    def loss_and_slope(move: Floats) -> tuple[float, Floats]:
        values = value - objective(point + scale * (move + _STEP * stencil))
        if not np.isfinite(values).all():
            return _INFEASIBLE, np.zeros(len(move))
        return values[0], np.subtract(*values[1:].reshape(2, -1)) / (2 * _STEP)

    for _ in range(_ROUNDS):
        around = objective(point + 0.1 * scale * stencil)[1:].reshape(2, -1)
        curvature = np.nan_to_num(np.abs(around.sum(axis=0) - 2 * value) / (0.1 * scale) ** 2, posinf=1e8)
        scale = np.minimum(1 / np.sqrt(curvature), (high - low) / 20)
        limits = scipy.optimize.Bounds((low - point) / scale, (high - point) / scale)
        search = {"jac": True, "method": "L-BFGS-B", "bounds": limits, "options": _SEARCH_OPTIONS}
        optimum = scipy.optimize.minimize(loss_and_slope, 0 * point, **search)
        if optimum.fun == _INFEASIBLE:
            break
        point, value = np.clip(point + scale * optimum.x, low, high), value - optimum.fun
        slope = np.clip(-optimum.jac, (low - point) / scale, (high - point) / scale)
        converged = bool(-optimum.fun < _SETTLED and np.abs(slope).max() < _LEVEL)
        if converged:
            break
    return _Climb(point, float(value), scale, np.minimum(point - low, high - point) < _STEP * scale, converged)


def _bhhh_errors(likelihood: Likelihood, model_at: Callable[[Floats], GaussianModel], best: _Climb) -> Floats:
    """The inverse of the daily scores' outer product (Berndt, Hall, Hall and Hausman, 1974), with Ω held fixed.

    It is taken in the optimiser's coordinates, where it is well conditioned, and carried to κ, ρ and λ by the chain
    rule. A coordinate on its bound counts as free: fixing it would make its neighbours look precise.
    """
    moves = np.minimum(np.diag(10 * _STEP * best.scale), _LONGEST_SCORE_STEP)
    up, down = model_at(best.point + moves), model_at(best.point - moves)
    omega = likelihood.error_covariance(model_at(best.point))
    scores = likelihood.by_day(up, omega) - likelihood.by_day(down, omega)
    jacobian = parameter_values(up) - parameter_values(down)
    if not np.isfinite(scores).all() or np.linalg.matrix_rank(scores) < len(moves):
        return np.full(jacobian.shape[1], np.nan)
    return np.linalg.norm(np.linalg.solve(triangular_factor(scores.T).T, jacobian), axis=0)


def _weak(model: GaussianModel, std_errors: Floats, on_bound: Flags) -> Flags:
    n, cells = model.factors, np.tri(model.factors, dtype=bool)
    too_close = -np.diff(model.kappa) < _SIGNIFICANT * np.hypot(std_errors[: n - 1], std_errors[1:n])
    gap_unknown = on_bound[: n - 1] | (too_close & (-np.diff(np.log1p(model.kappa)) < _NEIGHBOURING))
    paired = np.append(gap_unknown, False) | np.append(False, gap_unknown)
    rows, columns = np.broadcast_to(paired[:, None], cells.shape), np.broadcast_to(paired, cells.shape)
    insignificant = ~(np.abs(parameter_values(model)) > _SIGNIFICANT * std_errors)
    return insignificant | np.concatenate([paired | on_bound[:n], rows[cells], columns[cells]])
