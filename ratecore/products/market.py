"""What an instrument is priced on: one curve's evening, and scenarios laid over it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ratecore.conventions.dates import Dates, DatesLike, Flags, Floats
from ratecore.conventions.markets import SERIES, Market, Series
from ratecore.curves.curve import Curve
from ratecore.errors import RatecoreError
from ratecore.products.fixings import Index
from ratecore.products.trades import Texts


@dataclass(frozen=True, eq=False)
class Conventions:
    """What trades are resolved against."""

    market: Market
    series: Mapping[str, Series] = field(default_factory=lambda: SERIES)

    def rate_index(self, series_id: str) -> Series:
        if series_id not in self.series:
            raise RatecoreError(f"its index {series_id} is not a known series")
        series = self.series[series_id]
        if series.kind != "rate":
            raise RatecoreError(f"its index {series_id} is a level, not a rate")
        if series.currency not in (None, self.market.currency):
            raise RatecoreError(f"its index {series_id} is in {series.currency}, its curve in {self.market.currency}")
        return series


@dataclass(frozen=True, eq=False)
class BondQuotes:
    """One day's prices per 100, with the terms that their source gave."""

    id: Texts
    dirty_price: Floats
    coupon: Floats
    maturity: Dates
    nominal: Flags  # false for floating and inflation-linked bonds
    provisional: Flags


@dataclass(frozen=True, eq=False)
class MarketDay:
    """One curve on one evening. `extras` holds, by instrument type, what that type's loader gave for the day."""

    date: np.datetime64
    market: Market
    curve: Curve
    quotes: BondQuotes | None = None
    indices: Mapping[str, Index] = field(default_factory=dict)
    extras: Mapping[str, Any] = field(default_factory=dict)
    provisional: bool = False
    stale: bool = False  # the curve is an earlier day's

    def time_to(self, dates: DatesLike) -> Floats:
        """Curve time in years; zero for the past."""
        return np.maximum(self.market.curve_time(self.date, dates), 0.0)

    def index(self, series: Series) -> Index:
        return self.indices.get(series.id) or Index.of(series, [], np.zeros(0))


@dataclass(frozen=True, eq=False)
class Shock:
    """Scenarios for one curve and for the extra risk factors. All moves are absolute, and time stands still."""

    count: int
    zero_shift: Callable[[Floats], Floats]  # times (T,) to changes in the continuous zero rate (count, T)
    factors: Mapping[str, Floats] = field(default_factory=dict)
    volatility: Floats | float = 0.0  # change in each position's own volatility, the same in every scenario

    @staticmethod
    def parallel(*shifts: float) -> "Shock":
        return Shock(len(shifts), lambda times: np.outer(shifts, np.ones(len(times))))

    def discount_ratio(self, times: Floats) -> Floats:
        """Shocked over present discount factors, (count, T)."""
        return np.exp(-self.zero_shift(times) * times)

    def growth(self, times: Floats, settlement: float) -> Floats:
        """The relative change in the value at `settlement` of a flow at each time, (count, T)."""
        times = np.concatenate([times, [settlement]])
        exponents = self.zero_shift(times) * times
        growth = exponents[:, -1:] - exponents[:, :-1]
        np.exp(growth, out=growth)
        growth -= 1
        return growth

    def factor(self, name: str) -> Floats:
        """The moves of an extra risk factor, (count,); zeros if these scenarios leave it alone."""
        return self.factors.get(name, np.zeros(self.count))
