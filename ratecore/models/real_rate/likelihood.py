"""Exact Gaussian maximum likelihood for the monthly process, the first month being a draw from its stationary law."""

import numpy as np
from scipy.optimize import minimize_scalar

from ratecore.models.real_rate.fit import FASTEST, MIN_MONTHS, SLOWEST, Fit, RealRateStatus, judged, parameters, refusal
from ratecore.models.real_rate.process import Process
from ratecore.models.real_rate.series import Monthly
from ratecore.models.statistics import Figure, least_squares, with_constant


def profile(rates: Monthly, reversion: float) -> tuple[Process, float]:
    """The best mean and σ for a given λ, and the log-likelihood there.

    k months after x the rate is normal with mean m + φ^k (x - m) and variance σ² (1 - φ^2k) / (1 - φ²), φ = 1 - λ.
    """
    carried = np.concatenate([[0.0], (1 - reversion) ** np.diff(rates.months).astype(int)])
    variances = (1 - carried**2) / (reversion * (2 - reversion))
    news = (rates.values - carried * np.roll(rates.values, 1)) / np.sqrt(variances)
    loading = (1 - carried) / np.sqrt(variances)
    mean = loading @ news / (loading @ loading)
    noise = np.mean((news - mean * loading) ** 2)
    loglik = -(len(rates) * (np.log(2 * np.pi * noise) + 1) + np.log(variances).sum()) / 2
    return Process(reversion, float(mean), float(np.sqrt(noise))), float(loglik)


def maximum_likelihood(rates: Monthly, min_months: int = MIN_MONTHS) -> Fit:
    """Maximise the profile likelihood over λ. Standard errors come from the expected information."""
    if refused := refusal(rates, min_months):
        return refused
    best = minimize_scalar(
        lambda reversion: -profile(rates, reversion)[1], bounds=(SLOWEST, FASTEST), options={"xatol": 1e-9}
    )
    process, loglik = profile(rates, float(best.x))
    count, reversion, sigma = len(rates), process.reversion, process.volatility
    memory = reversion * (2 - reversion)
    variances = memory / count, sigma**2 / (memory + (count - 1) * reversion**2), sigma**2 / (2 * count)
    statistics = parameters(process, [float(np.sqrt(variance)) for variance in variances])
    return judged(process, (*statistics, Figure("loglik", loglik)), rates)


def conditional_likelihood(rates: Monthly, min_months: int = MIN_MONTHS) -> Fit:
    """The likelihood given the first month, which is least squares. It differs if that month is an outlier."""
    if refused := refusal(rates, min_months):
        return refused
    previous = rates.at(rates.months - 1)
    before, after = previous[np.isfinite(previous)], rates.values[np.isfinite(previous)]
    spread = float(np.sum((before - before.mean()) ** 2))
    slope = least_squares(with_constant(before), after)[1] if spread > 0 else 1.0
    reversion = float(np.clip(1 - slope, SLOWEST, FASTEST))
    news = after - (1 - reversion) * before
    count, sigma = len(news), float(news.std())
    if spread == 0 or sigma < 1e-9:
        return Fit(None, status=RealRateStatus.NO_VARIATION, message="The real rate moves without noise, or only once.")
    process = Process(reversion, float(news.mean()) / reversion, sigma)
    mean_error = sigma / reversion * np.sqrt(1 / count + (process.mean - before.mean()) ** 2 / spread)
    statistics = parameters(process, [sigma / spread**0.5, float(mean_error), sigma / (2 * count) ** 0.5])
    loglik = Figure("loglik", float(-count * (np.log(2 * np.pi * sigma**2) + 1) / 2))
    return judged(process, (*statistics, loglik), rates)
