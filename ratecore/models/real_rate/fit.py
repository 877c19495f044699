"""Estimates of the real-rate process: by Gaussian maximum likelihood, and by simulated moments.

The simulated method of moments is that of Lee and Ingram (1991), as in Vásquez and Zea (2003), section 4.1.
The paper matches mean, variance, skewness and kurtosis. A Gaussian process has skewness 0 and kurtosis 3 whatever its
parameters, and its variance is σ² / (λ (2 - λ)), so those four cannot separate λ from σ. The first autocovariance can.

The paper takes its weights from the sample. Those are correlated with the moments they weigh (Altonji and Segal, 1996),
and on Colombian samples with a crisis in them they drive σ to zero. By default the weights come from the simulated
series, which is equally valid if the model holds.
"""

from dataclasses import dataclass, replace
from enum import StrEnum, auto
from functools import cache

import numpy as np
import scipy

from ratecore.conventions.dates import Floats
from ratecore.models.real_rate.series import Monthly, Process
from ratecore.models.statistics import Figure, chi_squared, least_squares, newey_west, with_constant
from ratecore.status import Status

MIN_MONTHS = 60

SLOWEST, FASTEST = 0.002, 1.5
"""Bounds on λ. The first is a half-life of 29 years, which no sample tells from a random walk."""

SIMULATED_LENGTH = 50
"""The paper's n: the simulated series is this many times the sample's length, and adds 1 / n to the variances."""

NOT_IDENTIFIED = (
    "Mean, variance, skewness and kurtosis cannot separate lambda from sigma: only the mean and the stationary "
    "deviation are estimated, and lambda is an accident of the random draws."
)


class RealRateStatus(StrEnum):
    """Of an estimate of the process, beside the shared `Status`."""

    NO_VARIATION = auto()
    NO_MEAN_REVERSION = auto()
    NOT_IDENTIFIED = auto()


@dataclass(frozen=True)
class Fit:
    """`process` is None where no estimate could be made; `statistics` hold its parameters too."""

    process: Process | None
    statistics: tuple[Figure, ...] = ()
    status: str = Status.OK
    message: str | None = None

    def __getitem__(self, name: str) -> Figure:
        return {statistic.name: statistic for statistic in self.statistics}[name]


def refusal(rates: Monthly, min_months: int) -> Fit | None:
    in_sequence = int(np.sum(np.diff(rates.months).astype(int) == 1)) + bool(len(rates))
    if in_sequence < min_months:
        message = f"The real rate has {in_sequence} months in sequence and needs {min_months}."
        return Fit(None, status=Status.TOO_LITTLE_HISTORY, message=message)
    if rates.values.std() < 1e-6:
        return Fit(None, status=RealRateStatus.NO_VARIATION, message="The real rate never moves.")
    return None


def parameters(process: Process, errors: list[float | None]) -> tuple[Figure, ...]:
    """λ, the mean and σ with their standard `errors`, the stationary deviation and the half-life."""
    values = {"lambda": process.reversion, "mean": process.mean, "sigma": process.volatility}
    named = [Figure(name, value, error) for (name, value), error in zip(values.items(), errors, strict=True)]
    named.append(Figure("stationary_deviation", process.stationary_deviation))
    if process.reversion < 1:
        named.append(Figure("half_life_months", float(np.log(0.5) / np.log1p(-process.reversion))))
    return tuple(named)


def judged(process: Process, statistics: tuple[Figure, ...], rates: Monthly) -> Fit:
    statistics = (*statistics, Figure("months", len(rates)))
    if process.reversion < 1.01 * SLOWEST:
        message = "The rate does not revert, so its mean is not estimated."
        return Fit(process, statistics, RealRateStatus.NO_MEAN_REVERSION, message)
    missing = np.setdiff1d(np.arange(rates.months[0], rates.months[-1]), rates.months)
    if len(missing):
        message = f"{len(missing)} months have no real rate, the first being {missing[0]}; the estimate skips them."
        return Fit(process, statistics, Status.MISSING_MONTH, message)
    return Fit(process, statistics)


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
    """Exact, the first month being a draw from the stationary law. Standard errors are from expected information."""
    if refused := refusal(rates, min_months):
        return refused
    best = scipy.optimize.minimize_scalar(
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


def sample_moments(values: Floats, previous: Floats) -> Floats:
    """Mean, variance, skewness, kurtosis and first autocovariance. `previous` is NaN where the month before is missing.

    The autocovariance is taken as the variance less half the mean squared change. For a persistent rate that is far
    less sensitive to the sample's first and last values than the mean of products.
    """
    centred = values - values.mean()
    squares = centred * centred
    variance = squares.mean()
    shape = squares @ centred / variance**1.5 / len(values), squares @ squares / variance**2 / len(values)
    return np.array([values.mean(), variance, *shape, variance - np.nanmean((values - previous) ** 2) / 2])


def influences(values: Floats, previous: Floats) -> Floats:
    """Each month's part in the sampling error of the moments, allowing for the estimated mean and variance in them."""
    mean, variance, skewness, kurtosis, _ = sample_moments(values, previous)
    z = (values - mean) / np.sqrt(variance)
    excess = z**2 - 1
    changes = (values - previous) ** 2 / 2
    return np.column_stack([
        values - mean,
        variance * excess,
        z**3 - skewness - 3 * z - 1.5 * skewness * excess,
        z**4 - kurtosis - 4 * skewness * z - 2 * kurtosis * excess,
        variance * excess - np.nan_to_num(changes - np.nanmean(changes)),
    ])  # fmt: skip


def automatic_lags(persistence: float, months: int) -> int:
    """Andrews' (1991) bandwidth for a first-order autoregression, up to a tenth of the series."""
    bandwidth = 1.1447 * (4 * persistence**2 / (1 - persistence**2) ** 2 * months) ** (1 / 3)
    return int(np.clip(np.ceil(bandwidth), 1, max(months // 10, 1)))


class _Simulation:
    """One long path with mean 0 and σ = 1, started in its stationary law. Every λ uses the same draws."""

    def __init__(self, months: int, seed: int) -> None:
        self._shocks = np.random.default_rng(seed).standard_normal(months + 1)
        self.moments = cache(self._moments)

    def path(self, reversion: float) -> Floats:
        shocks = self._shocks.copy()
        shocks[0] /= np.sqrt(reversion * (2 - reversion))
        bands = np.full((2, len(shocks)), reversion - 1, order="F")  # x(t) - φ x(t-1) = ε(t), as a triangular system
        return np.asarray(scipy.linalg.blas.dtbsv(1, bands, shocks, lower=1, diag=1))

    def _moments(self, reversion: float) -> Floats:
        """The path's moments averaged with its mirror image's, which cancels the noise in mean and skewness."""
        path = self.path(reversion)
        return np.asarray(sample_moments(path[1:], path[:-1]) * [0, 1, 0, 1, 1])

    def long_run_covariance(self, reversion: float) -> tuple[Floats, int]:
        """The moments' covariance at unit variance, and its lags. Only variance and autocovariance are correlated."""
        path = self.path(reversion)
        path = path / path.std()
        lags = automatic_lags(1 - reversion, len(path))
        together = np.eye(5)
        together[1, 4] = together[4, 1] = 1
        return newey_west(influences(path[1:], path[:-1]), lags) * together, lags


def simulated_moments(rates: Monthly, *, as_paper: bool = False, seed: int = 0, min_months: int = MIN_MONTHS) -> Fit:
    """Minimise g' W g with W = ((1 + 1 / n) Ω)⁻¹; T g' W g is chi-squared with three degrees fewer than moments.

    `as_paper` takes the paper's four moments and its weights.
    """
    if refused := refusal(rates, min_months):
        return refused
    centre, scale = float(rates.values.mean()), float(rates.values.std())
    standard = Monthly(rates.months, (rates.values - centre) / scale)
    values, previous = standard.values, standard.at(standard.months - 1)
    observed = sample_moments(values, previous)
    reversion = float(np.clip(1 - observed[4], SLOWEST, FASTEST))
    simulation = _Simulation(SIMULATED_LENGTH * len(rates), seed)
    if as_paper:
        lags = automatic_lags(1 - reversion, len(rates))
        covariance = newey_west(influences(values, previous)[:, :4], lags)
    else:
        covariance, lags = simulation.long_run_covariance(reversion)
    best = _closest(observed, covariance * (1 + 1 / SIMULATED_LENGTH) / len(rates), simulation, reversion)
    if best is None:
        return Fit(None, status=Status.NOT_CONVERGED, message="No parameters were found that match the moments.")

    process = Process(float(best.x[0]), centre + scale * float(best.x[1]), scale * float(best.x[2]))
    errors = np.sqrt(np.diag(np.linalg.pinv(best.jac.T @ best.jac))) * [1, scale, scale]
    test = chi_squared("chi_squared", 2 * best.cost, len(covariance) - 3)
    figures = (
        *parameters(process, [None] * 3 if as_paper else errors.tolist()),
        Figure("chi_squared", test.statistic),
        Figure("chi_squared_degrees", len(covariance) - 3),
        Figure("chi_squared_p_value", test.p_value),
        Figure("newey_west_lags", lags),
    )
    fit = judged(process, figures, rates)
    return replace(fit, status=RealRateStatus.NOT_IDENTIFIED, message=NOT_IDENTIFIED) if as_paper else fit


def _closest(
    observed: Floats, covariance: Floats, simulation: _Simulation, reversion: float
) -> "scipy.optimize.OptimizeResult | None":
    """Search over λ, mean and σ of the standardised rate, for as many moments as `covariance` has rows."""
    variances, vectors = np.linalg.eigh(covariance)
    if variances[0] < 1e-14 * variances[-1]:
        return None
    whitener = (vectors / np.sqrt(variances)).T

    def distance(point: Floats) -> Floats:
        mean, sigma = point[1:]
        simulated = simulation.moments(float(point[0])) * [sigma, sigma**2, 1, 1, sigma**2] + [mean, 0, 0, 0, 0]
        return np.asarray(whitener @ (observed - simulated)[: len(whitener)])

    first = [reversion, 0.0, np.sqrt(reversion * (2 - reversion))]
    bounds = [SLOWEST, -np.inf, 1e-6], [FASTEST, np.inf, np.inf]
    best = scipy.optimize.least_squares(distance, first, bounds=bounds, x_scale="jac")
    return best if best.success else None
