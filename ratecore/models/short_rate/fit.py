"""One model estimated on one sample, and its figures in the units of the rates."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ratecore.conventions.dates import Floats
from ratecore.models.short_rate import search
from ratecore.models.short_rate.catalogue import (
    A1,
    ALPHA,
    B1,
    BETA1,
    BETA2,
    C0,
    C1,
    DELTA,
    GAMMA,
    PARAMETERS,
    SIGMA2,
    Form,
    Model,
    ShortRateStatus,
)
from ratecore.models.short_rate.likelihood import (
    LOG_VARIANCE_LIMIT,
    Filtered,
    Sample,
    next_variance,
    robust_covariance,
    run_filter,
)
from ratecore.models.statistics import Figure
from ratecore.status import Status

MIN_FIXINGS_LEVEL = 60
MIN_FIXINGS_GARCH = 250
_ON_BOUND = 1e-6


@dataclass(frozen=True)
class NoFit:
    """Why a model has no estimate."""

    model: Model
    status: str
    reason: str


@dataclass(frozen=True)
class Fit:
    """A converged estimate. `theta` and `covariance` are in the sample's units; `interior` lists those off bounds."""

    model: Model
    sample: Sample
    theta: Floats
    covariance: Floats
    interior: tuple[int, ...]
    filtered: Filtered

    @property
    def loglik(self) -> float:
        """The log-likelihood with its constant, for rates in the units they came in."""
        return self.filtered.loglik - self.sample.size * math.log(self.sample.unit)

    @property
    def aic(self) -> float:
        return 2 * len(self.model.free) - 2 * self.loglik

    @property
    def bic(self) -> float:
        return math.log(self.sample.size) * len(self.model.free) - 2 * self.loglik

    @property
    def largest_mean_root(self) -> float:
        """The rate is an autoregression; it reverts if this modulus is under one, and explodes if it is over."""
        return float(np.abs(np.roots([1, *-self.autoregression])).max())

    @property
    def autoregression(self) -> Floats:
        """The mean's coefficients on the past rates themselves, the latest first."""
        coefficients = np.diff(self.theta[BETA2 : BETA2 + self.sample.lags], prepend=0, append=0)
        coefficients[0] += 1 + self.theta[BETA1]
        return coefficients

    @property
    def reverts(self) -> bool:
        return bool(self.theta[BETA1] < 0 and self.largest_mean_root < 1)

    @property
    def explodes(self) -> bool:
        return self.largest_mean_root > 1 + 1e-9

    @property
    def has_stationary_variance(self) -> bool:
        return persistence(self.model.form, self.theta) < 1 - 10 * _ON_BOUND

    def estimates(self) -> list[Figure]:
        """The parameters, what follows from them, and the measures of fit."""
        no_level_effect = self.model.is_mixed and self.theta[SIGMA2] == 0
        parameters = [self._parameter(index) for index in self.model.free if not (index == GAMMA and no_level_effect)]
        measures = [Figure("loglik", self.loglik), Figure("aic", self.aic), Figure("bic", self.bic)]
        return parameters + self._implied() + measures

    def _implied(self) -> list[Figure]:
        implied = []
        if self.reverts:
            if ALPHA in self.model.free:
                implied.append(self._derive("long_run_mean", lambda x: -x[ALPHA] / x[BETA1] * self.sample.unit))
            implied.append(self._derive("reversion_speed", lambda theta: -theta[BETA1]))
            implied.append(Figure("half_life_days", math.log(0.5) / math.log(self.largest_mean_root)))
        if self.model.form is not Form.LEVEL:
            form = self.model.form
            implied.append(self._derive("persistence", lambda x: persistence(form, x), self.has_stationary_variance))
        if A1 in self.model.free:
            implied.append(self._derive("asymmetry", self._asymmetry, A1 in self.interior))
        return implied

    def _asymmetry(self, theta: Floats) -> float:
        level = math.exp(self.sample.log_level.mean())
        return asymmetry(self.model.form, theta, float(np.mean(self.filtered.shocks**2)), level)

    def _parameter(self, index: int) -> Figure:
        def rescaled(theta: Floats) -> float:
            return float(in_rate_units(self.model.form, theta, self.sample)[index])

        return self._derive(PARAMETERS[index], rescaled, index in self.interior)

    def _derive(self, name: str, function: Callable[[Floats], float], has_error: bool = True) -> Figure:
        """A function of the parameters, with its standard error by the delta method."""
        value = float(function(self.theta))
        if not has_error:
            return Figure(name, value)
        gradient = np.zeros(len(self.theta))
        for index in self.interior:
            step = np.zeros(len(self.theta))
            step[index] = 1e-6 * max(abs(self.theta[index]), 1e-6)
            gradient[index] = (function(self.theta + step) - value) / step[index]
        variance = float(gradient @ self.covariance @ gradient)
        return Figure(name, value, math.sqrt(variance) if variance > 0 else None)


def in_rate_units(form: Form, theta: Floats, sample: Sample) -> Floats:
    """The parameters of the same model for the rates as given, rather than divided by the sample's unit."""
    scaled = theta.copy()
    scaled[ALPHA] *= sample.unit
    scaled[SIGMA2] *= sample.top ** (-2 * theta[GAMMA]) * (1.0 if form is Form.LOG else sample.unit**2)
    if form is Form.LOG:
        scaled[C0] += (1 - theta[C1]) * 2 * math.log(sample.unit)
    else:
        scaled[C0] *= sample.unit ** (theta[DELTA] if form is Form.POWER else 2)
    return scaled


def persistence(form: Form, theta: Floats) -> float:
    """The share of a shock to the variance that is left a day later, under normal shocks."""
    if form is Form.LOG:
        return float(theta[C1])
    if form is Form.QUADRATIC:
        return float(theta[C1] + theta[B1] + theta[A1] / 2)
    # E(|z| - a1 z)^delta, from Ding, Granger and Engle (1993).
    delta = theta[DELTA]
    sides = (1 + theta[A1]) ** delta + (1 - theta[A1]) ** delta
    moment = sides * 2 ** (delta / 2 - 1) * math.gamma((delta + 1) / 2) / math.sqrt(math.pi)
    return float(theta[C1] + theta[B1] * moment)


def asymmetry(form: Form, theta: Floats, variance: float, level: float) -> float:
    """Variance after a rise of one standard deviation over that after an equal fall: exp(2 a1) in EGARCH."""
    after = next_variance(form, theta, np.full(2, variance), np.array([1.0, -1.0]) * math.sqrt(variance), level)
    return float(after[0] / after[1])


def fit_model(model: Model, sample: Sample, nested: Sequence[Fit] = ()) -> Fit | NoFit:
    """Estimate a model by quasi-maximum likelihood, given the fits of the models that it nests."""
    model = model.with_lags(sample.lags)
    if refusal := _refusal(model, sample):
        return refusal
    if model.form is Form.LEVEL:
        return _conclude(model, sample, search.maximise_level(model, sample))
    starts = search.starting_points(model, sample, [fit.theta for fit in nested])
    optima = [search.climb(model, sample, start) for start in starts]
    # Where two searches end level, the one that converged counts.
    best = max(optima, key=lambda optimum: optimum.loglik + 0.01 * optimum.converged)
    if not model.is_mixed and not search.is_spike(model, best.theta):
        best = search.finish_with_arch(model, sample, best)
    for fit in nested:
        if best.loglik < fit.filtered.loglik - 1e-6:
            return NoFit(model, Status.NOT_CONVERGED, f"it fits worse than {fit.model.name}, which it nests")
    return _conclude(model, sample, best)


def refit(fit: Fit, part: Sample) -> Fit | NoFit:
    """The same model on a part of its sample."""
    if refusal := _refusal(fit.model, part):
        return refusal
    if fit.model.form is Form.LEVEL:
        return fit_model(fit.model, part)
    return _conclude(fit.model, part, search.climb(fit.model, part, fit.theta))


def _refusal(model: Model, sample: Sample) -> NoFit | None:
    needed = MIN_FIXINGS_LEVEL if model.form is Form.LEVEL else MIN_FIXINGS_GARCH
    if len(sample.rates) < needed:
        return NoFit(model, Status.TOO_SHORT, f"it needs {needed} fixings and has {len(sample.rates)}")
    if model.needs_positive_rates and not sample.is_positive:
        reason = "its variance is a power of the rate, which is not always positive"
        return NoFit(model, ShortRateStatus.NON_POSITIVE_RATES, reason)
    if sample.is_degenerate:
        return _not_identified(model, "the changes follow exactly from the past, with nothing left to chance")
    return None


def _conclude(model: Model, sample: Sample, optimum: search.Optimum) -> Fit | NoFit:
    if search.is_spike(model, optimum.theta):
        return _not_identified(model, "delta falls to its bound, where the likelihood is a row of spikes")
    if not optimum.converged:
        return NoFit(model, Status.NOT_CONVERGED, "the search stopped short of a maximum")
    theta = optimum.theta.copy()
    lower, upper = search.bounds(model)
    on_bound = (theta - lower < _ON_BOUND) | (upper - theta < _ON_BOUND)
    if model.is_mixed and theta[SIGMA2] < 1e-10:
        theta[SIGMA2], on_bound[GAMMA] = 0.0, True
    if model.form is Form.POWER and on_bound[B1]:
        on_bound[[A1, DELTA]] = True
    filtered = run_filter(model.form, theta, sample)
    if np.abs(np.log(filtered.variances)).max() > LOG_VARIANCE_LIMIT - 1e-6:
        return NoFit(model, Status.NOT_CONVERGED, "its variance collapses or explodes on some days")
    if model.form is Form.LOG and not _forgets(theta, filtered.standardised):
        return _not_identified(model, "its variance never forgets its start, so the likelihood is erratic")
    interior = [index for index in model.free if not on_bound[index]]
    covariance = robust_covariance(model.form, theta, sample, interior)
    if covariance is None:
        return _not_identified(model, "the data cannot tell its parameters apart")
    return Fit(model, sample, theta, covariance, tuple(interior), filtered)


def _not_identified(model: Model, reason: str) -> NoFit:
    return NoFit(model, ShortRateStatus.NOT_IDENTIFIED, reason)


def _forgets(theta: Floats, z: Floats) -> bool:
    """Whether EGARCH is invertible on the sample: an error in ln h shrinks, on average, from one day to the next."""
    carry = theta[C1] - (theta[B1] * np.abs(z) + theta[A1] * z) / 2
    return bool(np.log(np.abs(carry) + 1e-12).mean() < 0)
