"""The simulated method of moments of Lee and Ingram (1991), as in Vásquez and Zea (2003), section 4.1.

The paper matches mean, variance, skewness and kurtosis. A Gaussian process has skewness 0 and kurtosis 3 whatever its
parameters, and its variance is σ² / (λ (2 - λ)), so those four cannot separate λ from σ. The first autocovariance can.

The paper takes its weights from the sample. Those are correlated with the moments they weigh (Altonji and Segal, 1996),
and on Colombian samples with a crisis in them they drive σ to zero. By default the weights come from the simulated
series, which is equally valid if the model holds.
"""

from dataclasses import replace
from functools import cache

import numpy as np
import scipy
from scipy.linalg.blas import dtbsv
from scipy.optimize import OptimizeResult

from ratecore.conventions.dates import Floats
from ratecore.models.real_rate.fit import FASTEST, MIN_MONTHS, SLOWEST, Fit, RealRateStatus, judged, parameters, refusal
from ratecore.models.real_rate.process import Process
from ratecore.models.real_rate.series import Monthly
from ratecore.models.statistics import Figure, chi_squared, newey_west
from ratecore.status import Status

SIMULATED_LENGTH = 50
"""The paper's n: the simulated series is this many times the sample's length, and adds 1 / n to the variances."""

NOT_IDENTIFIED = (
    "Mean, variance, skewness and kurtosis cannot separate lambda from sigma: only the mean and the stationary "
    "deviation are estimated, and lambda is an accident of the random draws."
)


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
        return np.asarray(dtbsv(1, bands, shocks, lower=1, diag=1))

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


def _closest(observed: Floats, covariance: Floats, simulation: _Simulation, reversion: float) -> OptimizeResult | None:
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
