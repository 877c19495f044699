"""The Gaussian quasi-likelihood, its derivatives, and the robust covariance of Bollerslev and Wooldridge (1992).

    l(t) = -(ln 2π + ln h(t) + u(t)² / h(t)) / 2

Everything here is in the sample's own units.

The variance equations come as one step on arrays for simulation, and a compiled pass with derivatives for fitting.
EGARCH feeds each day's variance into the next non-linearly, so the pass cannot be vectorised, and a study makes
a few thousand of them.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ratecore.compiled import compiled
from ratecore.conventions.dates import Floats
from ratecore.models.short_rate.catalogue import A1, B1, C0, C1, DELTA, GAMMA, SIGMA2, USUAL_LAGS, Form
from ratecore.models.statistics import least_squares

_START_DECAY, _START_DAYS = 0.94, 75

_SINGULAR = 1e-10

MEAN_ABSOLUTE_NORMAL = math.sqrt(2 / math.pi)
# In units of the sample's variance. Trial parameters may explode or collapse; a sound estimate never comes near.
LOG_VARIANCE_LIMIT = 25.0
_TINY = 1e-150
# For delta under 1 the slope of |u|^delta is infinite at zero; one such day would swamp every standard error.
_CUSP = 1e-4
_LOG, _POWER = int(Form.LOG), int(Form.POWER)


@dataclass(frozen=True)
class Sample:
    """Daily changes and their regressors (1, r, and the lagged changes), with rates divided by `unit`.

    `unit` is the standard deviation of the changes, so optimisers see the same numbers whether rates came in
    percent or decimals. The level term reads r / `top`, where `top` is the largest rate; `log_level` is its
    logarithm, one day longer than `changes` to reach tomorrow, and zero throughout if a rate is not positive.
    `start_variance` stands for the squared shock and the variance of the day before the first.
    """

    rates: Floats
    unit: float
    top: float
    changes: Floats
    regressors: Floats
    log_level: Floats
    start_variance: float

    @property
    def size(self) -> int:
        return len(self.changes)

    @property
    def mean(self) -> slice:
        """The parameters of the mean, one for each regressor."""
        return slice(self.regressors.shape[1])

    @property
    def lags(self) -> int:
        return int(self.regressors.shape[1]) - 2

    @property
    def is_positive(self) -> bool:
        return bool(self.rates.min() > 0)

    @cached_property
    def is_degenerate(self) -> bool:
        """Whether the changes or a regressor are, but for rounding, a combination of the other regressors."""
        columns = np.column_stack([self.regressors[:, 1:], self.changes])
        singular_values = np.linalg.svd(columns - columns.mean(axis=0), compute_uv=False)
        return bool(singular_values[-1] < 1e-5 * np.sqrt(self.size))

    def part(self, start: int | None, stop: int | None) -> "Sample":
        """The fixings from `start` up to `stop` in the same units, so that parameters can be compared."""
        return _build(self.rates[start:stop], self.unit, self.top, self.lags)


def make_sample(rates: Floats, lags: int = USUAL_LAGS) -> Sample:
    """The sample of consecutive business-day fixings, which must not all change by the same amount."""
    return _build(rates, float(np.diff(rates).std()), float(np.abs(rates).max()), lags)


def _build(rates: Floats, unit: float, top: float, lags: int) -> Sample:
    moves = np.diff(rates) / unit
    changes = moves[lags:]
    lagged = (moves[lags - lag : -lag] for lag in range(1, lags + 1))
    regressors = np.column_stack([np.ones(len(changes)), rates[lags:-1] / unit, *lagged])
    log_level = np.log(rates[lags:] / top) if rates.min() > 0 else np.zeros(len(changes) + 1)
    return Sample(rates, unit, top, changes, regressors, log_level, _start_variance(changes, regressors))


def _start_variance(changes: Floats, regressors: Floats) -> float:
    """A weighted mean of the first squared least-squares residuals: the rule of the `arch` package."""
    residuals = (changes - regressors @ least_squares(regressors, changes))[:_START_DAYS]
    return max(float(np.average(residuals**2, weights=_START_DECAY ** np.arange(len(residuals)))), 1e-8)


@dataclass(frozen=True)
class Filtered:
    """A sample run through a model: shocks u, variances h, and `slopes`, the derivatives of ln h."""

    regressors: Floats
    shocks: Floats
    variances: Floats
    slopes: Floats
    tomorrows_variance: float
    loglik: float

    @property
    def standardised(self) -> Floats:
        return self.shocks / np.sqrt(self.variances)

    @property
    def _mean(self) -> slice:
        return slice(self.regressors.shape[1])

    def gradient(self) -> Floats:
        weighted = self.shocks / self.variances
        gradient = (weighted * self.shocks - 1) @ self.slopes / 2
        gradient[self._mean] += weighted @ self.regressors
        return gradient

    def scores(self) -> Floats:
        """Each day's part of the gradient, a row a day."""
        weighted = self.shocks / self.variances
        scores = (weighted * self.shocks - 1)[:, None] * self.slopes / 2
        scores[:, self._mean] += weighted[:, None] * self.regressors
        return scores

    def information(self) -> Floats:
        """Minus the Hessian's expectation, if mean and variance are rightly specified."""
        information = self.slopes.T @ self.slopes / 2
        information[self._mean, self._mean] += (self.regressors.T / self.variances) @ self.regressors
        return information


def run_filter(form: Form, theta: Floats, sample: Sample) -> Filtered:
    shocks = sample.changes - sample.regressors @ theta[sample.mean]
    log_variance, slopes = np.empty(sample.size + 1), np.empty((sample.size + 1, len(theta)))
    log_variance_path(
        int(form), theta, shocks, sample.regressors, sample.log_level, sample.start_variance, log_variance, slopes
    )
    variances = np.exp(log_variance[:-1])
    loglik = -(sample.size * math.log(2 * math.pi) + log_variance[:-1].sum() + shocks @ (shocks / variances)) / 2
    return Filtered(sample.regressors, shocks, variances, slopes[:-1], math.exp(log_variance[-1]), float(loglik))


def natural_axes(information: Floats, free: list[int], min_curvature: float = 0.0) -> Floats:
    """A column for each free parameter: a direction in which the likelihood has about unit curvature.

    The mean's are rotated as well as scaled, since a rate that varies little is nearly collinear with the constant.
    """
    axes = np.zeros((len(information), len(free)))
    axes[free] = np.diag(1 / np.sqrt(np.maximum(np.diag(information)[free], min_curvature)))
    mean = slice(sum(index < C0 for index in free))
    correlation = axes[:, mean].T @ information @ axes[:, mean] + _SINGULAR * np.eye(mean.stop)
    axes[:, mean] = axes[:, mean] @ np.linalg.inv(np.linalg.cholesky(correlation)).T
    return axes


def robust_covariance(form: Form, theta: Floats, sample: Sample, estimated: list[int]) -> Floats | None:
    """A⁻¹ B A⁻¹ for the `estimated` parameters, zero for the rest; None if the data cannot tell them apart.

    B is the outer product of the scores. A is minus the Hessian, or its expectation where kinks in the
    likelihood leave the Hessian indefinite.
    """
    filtered = run_filter(form, theta, sample)
    information = filtered.information()
    if not np.all(np.diag(information)[estimated] > 0):
        return None
    axes = natural_axes(information, estimated)
    # With |u| in the variance, the maximum often lies where some residual is zero. A short step in the mean would
    # read that kink as enormous curvature and give a standard error near zero, so it takes a long one.
    kinked = form is Form.LOG or (form is Form.POWER and theta[DELTA] < 2)
    steps = [1.0 if kinked and index < C0 else 1e-4 for index in estimated]
    for curvature in (_observed_curvature(form, theta, sample, axes, steps), axes.T @ information @ axes):
        if np.linalg.eigvalsh(curvature)[0] > _SINGULAR:
            influence = filtered.scores() @ axes @ np.linalg.solve(curvature, axes.T)
            return influence.T @ influence
    return None


def _observed_curvature(form: Form, theta: Floats, sample: Sample, axes: Floats, steps: list[float]) -> Floats:
    """Minus the Hessian along `axes`, by central differences of the gradient."""
    rows = []
    for axis, step in zip(axes.T, steps, strict=True):
        down, up = (run_filter(form, theta + shift * axis, sample).gradient() for shift in (-step, step))
        rows.append((down - up) @ axes / (2 * step))
    curvature = np.array(rows)
    # The short steps are the accurate ones, so each cross term comes from the later parameter's row.
    return np.tril(curvature) + np.tril(curvature, -1).T


def next_variance(form: Form, theta: Floats, variance: Floats, shock: Floats, level: Floats | float) -> Floats:
    """Tomorrow's variance from today's variance, shock and rate (as a share of the sample's largest)."""
    constant = theta[C0] + theta[SIGMA2] * level ** (2 * theta[GAMMA])
    if form is Form.LOG:
        z = shock / np.sqrt(variance)
        news = theta[B1] * (np.abs(z) - MEAN_ABSOLUTE_NORMAL) + theta[A1] * z
        log_variance = constant + theta[C1] * np.log(variance) + news
    elif form is Form.POWER:
        news = theta[B1] * (np.abs(shock) - theta[A1] * shock) ** theta[DELTA]
        log_variance = np.log(constant + theta[C1] * variance ** (theta[DELTA] / 2) + news) * 2 / theta[DELTA]
    else:
        news = (theta[B1] + theta[A1] * (shock < 0)) * shock**2
        log_variance = np.log(np.maximum(constant + theta[C1] * variance + news, _TINY))
    return np.exp(np.clip(log_variance, -LOG_VARIANCE_LIMIT, LOG_VARIANCE_LIMIT))


@compiled
def log_variance_path(
    form: int,
    theta: Floats,
    shocks: Floats,
    regressors: Floats,
    log_level: Floats,
    start_variance: float,
    log_variance: Floats,
    slopes: Floats,
) -> None:
    """Fill `log_variance` with ln h(t), through tomorrow, and `slopes` with its derivatives in the parameters.

    Each form is  state(t) = c0 + L + c1 state(t-1) + news(t-1),  where the state is h, ln h or h^(delta/2).
    The derivatives of the state follow the same recursion; `carry` is ∂state(t) / ∂state(t-1).
    """
    c1, b1, a1 = theta[C1], theta[B1], theta[A1]
    half_power = theta[DELTA] / 2 if form == _POWER else 1.0
    state = math.log(start_variance) if form == _LOG else math.exp(half_power * math.log(start_variance))
    state_slopes = slopes[-1]  # Tomorrow's row is the last to be written, so it serves as working space.
    for k in range(len(theta)):
        state_slopes[k] = 0.0
    if form == _POWER:
        state_slopes[DELTA] = state * math.log(start_variance) / 2

    for t in range(len(log_variance)):
        # news = b1 by_b1 + a term in a1; by_x is its derivative in x.
        carry, by_b1, by_a1, by_delta, by_shock = c1, 0.0, 0.0, 0.0, 0.0
        shock = shocks[t - 1]
        if t == 0:
            if form != _LOG:
                carry, by_b1, by_a1 = c1 + b1, state, 0.0 if form == _POWER else state / 2
        elif form == _LOG:
            inverse_volatility = math.exp(-state / 2)
            by_a1 = shock * inverse_volatility
            by_b1 = abs(by_a1) - MEAN_ABSOLUTE_NORMAL
            by_shock = (a1 + (b1 if shock > 0 else -b1)) * inverse_volatility
            carry = c1 - by_shock * shock / 2
        elif form == _POWER:
            size = abs(shock) - a1 * shock
            if size > _TINY:
                log_size = math.log(size)
                by_b1 = math.exp(theta[DELTA] * log_size)
                by_delta = b1 * by_b1 * log_size
                by_a1 = -b1 * theta[DELTA] * by_b1 * shock / size
                by_shock = b1 * theta[DELTA] * by_b1 / shock if abs(shock) > _CUSP or half_power > 0.5 else 0.0
        else:
            by_b1 = shock * shock
            by_a1 = by_b1 if shock < 0 else 0.0
            by_shock = 2 * shock * (b1 + a1 if shock < 0 else b1)
        level = math.exp(2 * theta[GAMMA] * log_level[t]) if theta[GAMMA] != 0 else 1.0

        for k in range(len(theta)):
            state_slopes[k] *= carry
        for k in range(regressors.shape[1]):
            state_slopes[k] -= by_shock * regressors[t - 1, k]
        state_slopes[C0] += 1.0
        state_slopes[C1] += state
        state_slopes[B1] += by_b1
        state_slopes[A1] += by_a1
        state_slopes[DELTA] += by_delta
        state_slopes[SIGMA2] += level
        state_slopes[GAMMA] += 2 * theta[SIGMA2] * level * log_level[t]
        state = theta[C0] + theta[SIGMA2] * level + c1 * state + b1 * by_b1 + (0.0 if form == _POWER else a1 * by_a1)

        value = state if form == _LOG else math.log(state if state > _TINY else _TINY) / half_power
        if not abs(value) < LOG_VARIANCE_LIMIT or not abs(state_slopes[C0]) < 1e50:
            value = math.copysign(LOG_VARIANCE_LIMIT, value)
            state = value if form == _LOG else math.exp(half_power * value)
            for k in range(len(theta)):
                state_slopes[k] = 0.0
        log_variance[t] = value
        by_state = 1.0 if form == _LOG else 1 / (half_power * state)
        for k in range(len(theta)):
            slopes[t, k] = by_state * state_slopes[k]
        if form == _POWER:
            slopes[t, DELTA] -= value / theta[DELTA]
