"""Futures on a short rate: price = 100 - 100 (R + convexity adjustment).

R is the period's rate, from the fixings as far as they are published and from the curve's forward rates after that.
`conventions.futures` has the contracts and the adjustment.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Annotated

import numpy as np

from ratecore.conventions.dates import Dates, Floats, as_dates
from ratecore.conventions.futures import RateContract, convexity_adjustment
from ratecore.conventions.markets import Series
from ratecore.errors import RatecoreError
from ratecore.market.day import DatedCurve, MarketDay
from ratecore.market.fixings import FixingsId, Index
from ratecore.market.scenarios import Scenarios
from ratecore.products.floating_leg import Known
from ratecore.products.future import Future, FuturePricer, Model
from ratecore.products.product import Faults, Needs, Pricer
from ratecore.products.terms import Default, RateIndex, Volatility


@dataclass(frozen=True, eq=False)
class RateFuture(Future):
    type = "rate_future"

    index: Annotated[RateIndex, Default()]
    volatility: Annotated[Volatility, Default()]

    @property
    def terms(self) -> RateContract:
        if not isinstance(self.contract, RateContract):
            raise RatecoreError(f"{self.contract.id} is of the type bond_future")
        return self.contract

    def needs(self) -> Needs:
        return *super().needs(), FixingsId(self.terms.index)

    def faults(self) -> Faults:
        yield from super().faults()
        if self.index and isinstance(self.contract, RateContract) and self.index.id != self.contract.index:
            yield np.ones(len(self.notional), bool), f"its index is not {self.contract.index}, that of its contract"

    def resolve(self, date: np.datetime64, series: Mapping[str, Series]) -> Pricer:
        contract, index = self.terms, series[self.terms.index]
        start, end = contract.period(self.months)
        if contract.reference == "term":
            end, last_days = index.calendar.modified_following(end), index.calendar.add(start, -index.fixing_lag)
        else:
            last_days = end
        return FuturePricer(self, last_days, partial(self._model, start, end), self.volatility)

    def _model(self, starts: Dates, ends: Dates, row: int, curve: DatedCurve, day: MarketDay) -> Model:
        contract, start, end = self.terms, starts[row], ends[row]
        fixings = day[FixingsId(contract.index)]
        fixed, edges, weights = _PERIODS[contract.reference](fixings, start, end, curve.date)
        if not np.isfinite(fixed + weights.sum()):
            raise RatecoreError(f"{contract.index} lacks fixings for its running period")
        volatility = np.nan_to_num(self.volatility[row], nan=contract.volatility)
        years = float(fixings.series.year_fraction(start, end))
        rest = fixed / years + float(convexity_adjustment(volatility, curve.date, start, end))
        growth = np.exp(-np.diff(np.log(curve.discount(curve.time_to(edges)))))
        return _RateModel(curve, edges, weights * growth / years, rest)


def _compounded(fixings: Index, start: Dates, end: Dates, date: np.datetime64) -> tuple[float, Dates, Floats]:
    """Interest on 1 is the first figure, plus the last ones times what 1 grows to between the dates."""
    known_to = np.minimum(np.maximum(date, start), end)
    return -1.0, as_dates([known_to, end]), fixings.growth(as_dates([start]), known_to, date)


def _averaged(fixings: Index, start: Dates, end: Dates, date: np.datetime64) -> tuple[float, Dates, Floats]:
    calendar, years = fixings.series.calendar, fixings.series.year_fraction
    days = calendar.business_days(calendar.preceding(start), calendar.following(end))
    counted, past = years(np.maximum(days[:-1], start), np.minimum(days[1:], end)), days[:-1] < date
    weights = (counted / years(days[:-1], days[1:]))[~past]
    return float(fixings.fixing(days[:-1][past], date) @ counted[past] - weights.sum()), days[past.sum() :], weights


def _term(fixings: Index, start: Dates, end: Dates, date: np.datetime64) -> tuple[float, Dates, Floats]:
    (rate,), (is_set,) = Known(fixings, date).term_rates(as_dates([start]))
    if is_set:
        return float(rate * fixings.series.year_fraction(start, end)), as_dates([end]), np.zeros(0)
    return -1.0, as_dates([start, end]), np.ones(1)


_PERIODS = {"compounded": _compounded, "averaged": _averaged, "term": _term}


@dataclass(frozen=True, eq=False)
class _RateModel(Model):
    """The rate is `rest` and the sum of `parts`, each of which grows with the curve from one of `edges` to the next."""

    curve: DatedCurve
    edges: Dates
    parts: Floats
    rest: float

    widest_spread = 0.005

    @property
    def price(self) -> float:
        return float(100 - 100 * (self.rest + self.parts.sum()))

    def at_spread(self, spread: float, scenarios: Scenarios) -> Floats:
        is_fixed = self.edges[0] == self.edges[-1]
        return self.price + self.change(scenarios, np.array(0.0 if is_fixed else spread))

    def spread_at(self, price: float) -> float:
        return (self.price - price) / 100

    def change(self, scenarios: Scenarios, spread_moves: Floats | None) -> Floats:
        times = self.curve.time_to(self.edges)
        growth = np.expm1(np.diff(scenarios.zero_shift(self.curve.market.id, times) * times))
        return np.asarray(-100 * (growth @ self.parts + (0.0 if spread_moves is None else spread_moves)))

    def flows(self) -> tuple[Dates, Floats, float]:
        return self.edges, 100 * (np.append(0, self.parts) - np.append(self.parts, 0)), 100.0
