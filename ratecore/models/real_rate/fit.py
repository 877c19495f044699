"""What an estimator of the real-rate process returns, and the samples that none can use."""

from dataclasses import dataclass

import numpy as np

from ratecore.models.real_rate.process import Process
from ratecore.models.real_rate.series import Monthly

MIN_MONTHS = 60

SLOWEST, FASTEST = 0.002, 1.5
"""Bounds on λ. The first is a half-life of 29 years, which no sample tells from a random walk."""


@dataclass(frozen=True)
class Statistic:
    name: str
    value: float
    std_error: float | None = None


@dataclass(frozen=True)
class Fit:
    """`process` is None where no estimate could be made; `statistics` hold its parameters too."""

    process: Process | None
    statistics: tuple[Statistic, ...] = ()
    status: str = "ok"
    message: str | None = None

    def __getitem__(self, name: str) -> Statistic:
        return {statistic.name: statistic for statistic in self.statistics}[name]


def refusal(rates: Monthly, min_months: int) -> Fit | None:
    in_sequence = int(np.sum(np.diff(rates.months).astype(int) == 1)) + bool(len(rates))
    if in_sequence < min_months:
        message = f"The real rate has {in_sequence} months in sequence and needs {min_months}."
        return Fit(None, status="too_little_history", message=message)
    if rates.values.std() < 1e-6:
        return Fit(None, status="no_variation", message="The real rate never moves.")
    return None


def parameters(process: Process, errors: list[float | None]) -> tuple[Statistic, ...]:
    """`errors` are those of λ, the mean and σ."""
    values = {"lambda": process.reversion, "mean": process.mean, "sigma": process.volatility}
    named = [Statistic(name, value, error) for (name, value), error in zip(values.items(), errors, strict=True)]
    named.append(Statistic("stationary_deviation", process.stationary_deviation))
    if process.reversion < 1:
        named.append(Statistic("half_life_months", float(np.log(0.5) / np.log1p(-process.reversion))))
    return tuple(named)


def judged(process: Process, statistics: tuple[Statistic, ...], rates: Monthly) -> Fit:
    statistics = (*statistics, Statistic("months", len(rates)))
    if process.reversion < 1.01 * SLOWEST:
        return Fit(process, statistics, "no_mean_reversion", "The rate does not revert, so its mean is not estimated.")
    missing = np.setdiff1d(np.arange(rates.months[0], rates.months[-1]), rates.months)
    if len(missing):
        message = f"{len(missing)} months have no real rate, the first being {missing[0]}; the estimate skips them."
        return Fit(process, statistics, "missing_month", message)
    return Fit(process, statistics)
