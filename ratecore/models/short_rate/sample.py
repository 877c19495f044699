"""A history of fixings as the regression that the models estimate, in units free of the rates' own."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ratecore.conventions.dates import Floats
from ratecore.models.statistics import least_squares

_START_DECAY, _START_DAYS = 0.94, 75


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
