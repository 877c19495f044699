"""The Gaussian quasi-likelihood, its derivatives, and the robust covariance of Bollerslev and Wooldridge (1992).

    l(t) = -(ln 2π + ln h(t) + u(t)² / h(t)) / 2

Everything here is in the sample's own units.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ratecore.conventions.dates import Floats
from ratecore.models.short_rate.catalogue import BETA3, DELTA, MEAN, Form
from ratecore.models.short_rate.recursion import log_variance_path
from ratecore.models.statistics import least_squares

_START_DECAY, _START_DAYS = 0.94, 75

_SINGULAR = 1e-10


@dataclass(frozen=True)
class Sample:
    """Daily changes and their regressors (1, r, Δr, Δr before), with rates divided by `unit`.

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
        return _build(self.rates[start:stop], self.unit, self.top)


def make_sample(rates: Floats) -> Sample:
    """The sample of consecutive business-day fixings, which must not all change by the same amount."""
    return _build(rates, float(np.diff(rates).std()), float(np.abs(rates).max()))


def _build(rates: Floats, unit: float, top: float) -> Sample:
    moves = np.diff(rates) / unit
    changes = moves[2:]
    regressors = np.column_stack([np.ones(len(changes)), rates[2:-1] / unit, moves[1:-1], moves[:-2]])
    log_level = np.log(rates[2:] / top) if rates.min() > 0 else np.zeros(len(changes) + 1)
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

    def gradient(self) -> Floats:
        weighted = self.shocks / self.variances
        gradient = (weighted * self.shocks - 1) @ self.slopes / 2
        gradient[MEAN] += weighted @ self.regressors
        return gradient

    def scores(self) -> Floats:
        """Each day's part of the gradient, a row a day."""
        weighted = self.shocks / self.variances
        scores = (weighted * self.shocks - 1)[:, None] * self.slopes / 2
        scores[:, MEAN] += weighted[:, None] * self.regressors
        return scores

    def information(self) -> Floats:
        """Minus the Hessian's expectation, if mean and variance are rightly specified."""
        information = self.slopes.T @ self.slopes / 2
        information[MEAN, MEAN] += (self.regressors.T / self.variances) @ self.regressors
        return information


def run_filter(form: Form, theta: Floats, sample: Sample) -> Filtered:
    shocks = sample.changes - sample.regressors @ theta[MEAN]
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
    mean = slice(sum(index <= BETA3 for index in free))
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
    steps = [1.0 if kinked and index <= BETA3 else 1e-4 for index in estimated]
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
