"""What an estimator of the real-rate process returns, and the samples that none can use."""

from dataclasses import dataclass
from enum import StrEnum, auto

import numpy as np

from ratecore.models.real_rate.process import Process
from ratecore.models.real_rate.series import Monthly
from ratecore.models.statistics import Figure
from ratecore.status import Status

MIN_MONTHS = 60

SLOWEST, FASTEST = 0.002, 1.5
"""Bounds on λ. The first is a half-life of 29 years, which no sample tells from a random walk."""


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
