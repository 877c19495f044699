"""The monthly real rate and the Ornstein-Uhlenbeck process that it follows.

Vásquez and Zea (2003), equations 1 and 2 and footnote 13.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ratecore.conventions.compounding import to_continuous
from ratecore.conventions.dates import Dates, Flags, Floats, as_dates, month_end
from ratecore.conventions.markets import Series

STALE_AFTER = np.timedelta64(7, "D")
"""A daily or weekly series has no value for a month unless it has one in that month's last week."""

INDEX_LAG_MONTHS = 1
"""A monthly index is lagged, as it is in the UVR and in inflation-linked bonds; a daily one has its lag built in."""

_ACCRUAL_YEARS = {"daily": 1 / 365, "weekly": 7 / 365, "monthly": 1 / 365}  # a monthly one averages overnight rates


@dataclass(frozen=True)
class Monthly:
    """Ascending months, which may have gaps, and a value for each."""

    months: Dates
    values: Floats

    def __len__(self) -> int:
        return len(self.months)

    def at(self, months: Dates) -> Floats:
        """NaN for a month that has no value."""
        if not len(self):
            return np.full(len(months), np.nan)
        rows = np.minimum(np.searchsorted(self.months, months), len(self) - 1)
        return np.where(self.months[rows] == months, self.values[rows], np.nan)

    def where(self, keep: Flags) -> "Monthly":
        return Monthly(self.months[keep], self.values[keep])


@dataclass(frozen=True)
class Observed:
    """A series' values in date order."""

    series: Series
    dates: Dates
    values: Floats


def continuous_rate(series: Series, rates: Floats) -> Floats:
    """A series' rates, continuously compounded on a year of 365 days."""
    days = 365 / 360 if series.day_count == "ACT/360" else 1.0
    return to_continuous(rates * days, _ACCRUAL_YEARS[series.frequency], series.compounding)


def _by_month(observed: Observed, values: Floats, *, average: bool) -> Monthly:
    """The mean of each whole month, or its last value."""
    months, starts, counts = np.unique(observed.dates.astype("datetime64[M]"), return_index=True, return_counts=True)
    last = starts + counts - 1
    monthly = Monthly(months, np.add.reduceat(values, starts) / counts if average else values[last])
    if observed.series.frequency == "monthly":
        return monthly
    whole = month_end(months) - observed.dates[last] < STALE_AFTER
    if observed.series.frequency == "daily":  # else a month still in progress would count from its last week on
        last_business_day = observed.series.calendar.preceding(month_end(months))
        following = observed.dates[np.minimum(last + 1, len(observed.dates) - 1)]
        passed = (following > observed.dates[last]) & (following - month_end(months) <= STALE_AFTER)
        whole &= (observed.dates[last] >= last_business_day) | (passed & average)
    return monthly.where(whole)


def nominal_rates(nominal: Observed) -> Monthly:
    """Each month's mean effective annual rate."""
    return _by_month(nominal, np.expm1(continuous_rate(nominal.series, nominal.values)), average=True)


def inflation(index: Observed) -> Monthly:
    """Growth over twelve months, from levels or from a rate of inflation for each month."""
    if index.series.kind == "level":
        levels = _by_month(index, np.where(index.values > 0, index.values, np.nan), average=False)
        months, growth = levels.months, levels.values / levels.at(levels.months - 12) - 1
    else:
        rates = _by_month(index, continuous_rate(index.series, index.values), average=True)
        months, growth = rates.months, np.expm1(np.mean([rates.at(rates.months - k) for k in range(12)], axis=0))
    return Monthly(months + _lag(index.series), growth).where(np.isfinite(growth))


def _lag(index: Series) -> int:
    return INDEX_LAG_MONTHS if index.frequency == "monthly" else 0


@dataclass(frozen=True)
class RealRates:
    """Effective annual rates by month, the index behind each, and the first evening on which each is known."""

    months: Dates
    nominal: Floats
    inflation: Floats
    index: np.ndarray
    available: Dates

    @property
    def real(self) -> Monthly:
        return Monthly(self.months, (1 + self.nominal) / (1 + self.inflation) - 1)


def due_on(months: Dates, nominal: Series, indices: Sequence[Series]) -> Dates:
    """The evening by which every series named has published what a month needs.

    A month waits for all of them, with data or not, so that it never changes because a preferred index came out later.
    """
    days = [month_end(months), nominal.available_on(month_end(months))]
    days += [index.available_on(month_end(months - _lag(index))) for index in indices]
    return as_dates(np.max(days, axis=0))


def real_rates(nominal: Observed, indices: Sequence[Observed]) -> RealRates:
    """(1 + nominal) / (1 + inflation) - 1, each month's inflation being that of the first index to have it."""
    rates = nominal_rates(nominal)
    growth, names = np.full(len(rates), np.nan), np.full(len(rates), "", dtype=object)
    for index in reversed(indices):
        own = inflation(index).at(rates.months)
        growth, names = np.where(np.isnan(own), growth, own), np.where(np.isnan(own), names, index.series.id)
    known = np.isfinite(growth)
    months = rates.months[known]
    available = due_on(months, nominal.series, [index.series for index in indices])
    if nominal.series.frequency == "daily":  # without its last day's fixing, the next one shows that a month is over
        closing = np.searchsorted(nominal.dates, nominal.series.calendar.preceding(month_end(months)))
        available = np.maximum(available, nominal.series.available_on(nominal.dates[closing]))
    return RealRates(months, rates.values[known], growth[known], names[known], available)


@dataclass(frozen=True)
class Process:
    """r' = r - λ (r - mean) + σ ε. `reversion` (λ) and `volatility` (σ) are a month; r is an effective annual rate."""

    reversion: float
    mean: float
    volatility: float

    @property
    def stationary_deviation(self) -> float:
        return float(self.volatility / np.sqrt(self.reversion * (2 - self.reversion)))

    def expected(self, start: ArrayLike, months: ArrayLike) -> Floats:
        """The mean of the rate so many months after it stood at `start`."""
        return np.asarray(self.mean + (np.asarray(start) - self.mean) * (1 - self.reversion) ** np.asarray(months))

    def deviation(self, months: ArrayLike) -> Floats:
        """The standard deviation of the rate so many months ahead: σ √((1 - φ^2k) / (1 - φ²)), with φ = 1 - λ."""
        return np.asarray(self.stationary_deviation * np.sqrt(1 - (1 - self.reversion) ** (2 * np.asarray(months))))

    def paths(self, start: float, shocks: Floats) -> Floats:
        """The rate in each following month: a row a month and a column a path, as the standard normal `shocks` are."""
        rates = self.volatility * shocks + self.reversion * self.mean
        rates[0] += (1 - self.reversion) * start
        for month in range(1, len(rates)):
            rates[month] += (1 - self.reversion) * rates[month - 1]
        return rates


PAPER = Process(reversion=0.245, mean=0.063, volatility=0.031)
"""The paper's Chart 1."""
