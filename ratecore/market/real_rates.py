"""A currency's monthly real rates, on which caps, floors and collars are written."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ratecore.conventions.dates import Dates
from ratecore.market.day import MarketId
from ratecore.market.factors import Factor, RiskClass
from ratecore.models.real_rate.series import Monthly, Process

STALE_AFTER = np.timedelta64(62, "D")
"""A real rate that has missed two publications values nothing."""


@dataclass(frozen=True, eq=False)
class RealRate:
    """A real rate as known on one evening. Without a process, `problem` says why."""

    series: str
    rates: Monthly
    known_on: Dates  # along the rates
    due_on: Callable[[Dates], Dates]  # months to their dates of publication
    process: Process | None
    problem: str = ""

    def is_current(self, date: np.datetime64) -> bool:
        return bool(np.any((self.known_on <= date) & (self.known_on >= date - STALE_AFTER)))

    def factor(self, process: Process) -> Factor:
        """The surprise in each rate: what was published less what was expected."""
        surprises = self.rates.values[1:] - process.expected(
            self.rates.values[:-1], np.diff(self.rates.months).astype(int)
        )
        name = f"{self.series} real rate"
        return Factor(name, RiskClass.INFLATION, self.known_on[1:], surprises, in_stress_windows=False)


@dataclass(frozen=True)
class RealRatesId(MarketId[tuple[RealRate, ...]]):
    currency: str
