"""Exchange rates, quoted or crossed.

Each day takes the freshest way from one currency to the other: the pair itself, or two pairs through a third currency.
Moves are differences in the logarithm of that one series, so that a change of way neither loses a move nor repeats one.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from ratecore.conventions.dates import Dates, Floats, as_dates
from ratecore.conventions.markets import currency_pair
from ratecore.errors import RatecoreError
from ratecore.market.day import MarketId
from ratecore.market.factors import Factor, MoveKind, RiskClass

FRESH_FOR_WEEKDAYS = 2  # as from Maundy Thursday to Easter Monday
_USABLE_FOR_WEEKDAYS = 20
_VEHICLES = ("USD", "EUR")
_NEVER = np.datetime64("0001-01-01")

Way = tuple[tuple[str, int], ...]
"""Series, each with the power to which it is raised."""


def ways(base: str, quote: str, pairs: Collection[str]) -> list[Way]:
    """The direct ones first."""

    def legs(first: str, second: str) -> list[tuple[str, int]]:
        both = (currency_pair(first, second), 1), (currency_pair(second, first), -1)
        return [leg for leg in both if leg[0] in pairs]

    def crosses() -> Iterator[Way]:
        thirds = {currency for pair in pairs for currency in pair.split("/")} - {base, quote}
        for third in sorted(thirds, key=lambda name: (name not in _VEHICLES, name)):
            yield from ((first, second) for first in legs(base, third) for second in legs(third, quote))

    return [*((leg,) for leg in legs(base, quote)), *crosses()]


@dataclass(frozen=True, eq=False)
class RateHistory:
    """Units of `quote` for one `base`. It may run past the evening."""

    base: str
    quote: str
    dates: Dates
    rates: Floats
    fixed_on: Dates  # the date of the older pair behind each

    @staticmethod
    def of(base: str, quote: str, ways: Sequence[Way], fixings: Mapping[str, tuple[Dates, Floats]]) -> RateHistory:
        dates = reduce(np.union1d, (days for days, _ in fixings.values()), as_dates([]))
        rates, fixed_on = np.full(len(dates), np.nan), np.full(len(dates), _NEVER)
        for way in ways:
            rate, oldest = np.ones(len(dates)), dates
            for pair, power in way:
                rows = fixings[pair][0].searchsorted(dates, side="right")
                rate = rate * np.append(np.nan, fixings[pair][1])[rows] ** power
                oldest = np.minimum(oldest, np.append(_NEVER, fixings[pair][0])[rows])
            rates, fixed_on = np.where(oldest > fixed_on, rate, rates), np.maximum(oldest, fixed_on)
        known = np.isfinite(rates)
        return RateHistory(base, quote, dates[known], rates[known], fixed_on[known])

    def on(self, date: np.datetime64) -> ExchangeRate:
        name, known = currency_pair(self.base, self.quote), int(self.dates.searchsorted(date, side="right"))
        if not known or np.busday_count(self.fixed_on[known - 1], date) > _USABLE_FOR_WEEKDAYS:
            last = f"; the last is of {self.fixed_on[known - 1]}" if known else ""
            raise RatecoreError(f"there is no {name} exchange rate for {date}, quoted or crossed{last}")
        factor = Factor(name, RiskClass.FX, self.dates[1:known], self._moves[: known - 1], MoveKind.RELATIVE)
        return ExchangeRate(float(self.rates[known - 1]), self.fixed_on[known - 1], factor, self)

    @cached_property
    def _moves(self) -> Floats:
        return np.diff(np.log(self.rates))


@dataclass(frozen=True, eq=False)
class ExchangeRate:
    rate: float
    fixed_on: np.datetime64
    factor: Factor
    _history: RateHistory

    def earlier(self, dates: Dates) -> Floats:
        """The rates of days up to the evening; NaN where there was no fresh one."""
        history = self._history
        rows = history.dates[: len(self.factor.dates) + 1].searchsorted(dates, side="right") - 1
        fresh = (rows >= 0) & (np.busday_count(history.fixed_on[rows], dates) <= FRESH_FOR_WEEKDAYS)
        return np.where(fresh, history.rates[rows], np.nan)


@dataclass(frozen=True)
class ExchangeRateId(MarketId[ExchangeRate]):
    base: str
    quote: str
