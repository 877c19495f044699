"""Caps, floors and collars under normal volatility (Bachelier, 1900), so that rates may be negative.

Each period, by default a quarter, pays notional x accrual x max(w (R - K), 0) at its end, with w = 1 for a cap and
-1 for a floor, R the period's simple rate and K the strike as a simple rate. With forward F and deviation s, the option
on R is worth

    w (F - K) N(d) + s n(d),    d = w (F - K) / s,    s = volatility x sqrt(T)

An overnight index is compounded in arrears, and its variance fades through the period (Lyashenko and Mercurio, 2019):
T = a + (b - a)^3 / (3 L^2), for a period of length L that starts in a years (0 once it runs) and ends in b. A weekly or
monthly index is fixed in advance, so T = a. These are actual days over 365. From a surface, each period takes the
volatility of an option that expires at T on a swap of its own length.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ratecore.conventions.dates import Flags, Floats, Integers, days_between
from ratecore.conventions.markets import Series
from ratecore.conventions.periods import Leg, Periods, rolls_on_month_ends
from ratecore.market.day import MarketDay
from ratecore.market.factors import FactorIndex, RiskClass
from ratecore.market.fixings import FixingsId, growth_at
from ratecore.market.scenarios import Scenarios
from ratecore.products.product import Faults, Needs, Pricer, Pricing, problems_where
from ratecore.products.terms import (
    DayCountName,
    EndOfMonth,
    FloorRate,
    Frequency,
    Maturity,
    RateIndex,
    Start,
    StrikeRate,
)
from ratecore.products.volatility import RateOption, Volatilities, own_shift

_NO_DEVIATION = 1e-14  # at expiry the formula then gives the payoff


def normal_option(forward: ArrayLike, strike: ArrayLike, deviation: ArrayLike, sign: ArrayLike) -> Floats:
    """The undiscounted value of a call (`sign` 1) or a put (-1) on a normally distributed rate."""
    from scipy.special import ndtr

    deviation = np.maximum(deviation, _NO_DEVIATION)
    d = np.multiply(sign, np.subtract(forward, strike)) / deviation
    return np.asarray(deviation * (d * ndtr(d) + np.exp(-0.5 * np.minimum(d * d, 1400)) / np.sqrt(2 * np.pi)))


@dataclass(frozen=True)
class _Strip:
    strike: Floats
    sign: float  # 1 for caplets, -1 for floorlets
    side: float = 1.0  # 1 bought, -1 sold


@dataclass(frozen=True, eq=False)
class Cap(RateOption):
    type = "cap"
    long = "bought"

    start: Start
    maturity: Maturity
    index: RateIndex
    strike: StrikeRate
    frequency: Frequency
    day_count: DayCountName
    end_of_month: EndOfMonth

    def strips(self) -> list[_Strip]:
        return [_Strip(self.strike, 1.0)]

    def faults(self) -> Faults:
        yield from super().faults()
        own = self.index.day_count
        yield ~np.isin(self.day_count, ("", own)), f"its day_count is not {own}, that of its index"

    def needs(self) -> Needs:
        return *super().needs(), FixingsId(self.index.id)

    def resolve(self, date: np.datetime64, series: Mapping[str, Series]) -> Pricer:
        month_ends = rolls_on_month_ends(self.end_of_month, self.market, self.start, self.maturity)
        periods = Leg(
            self.index,
            self.start,
            self.maturity,
            np.nan_to_num(self.frequency, nan=12 / (self.index.term_months or 3)),
            month_ends,
        ).periods(date)

        def simple(strikes: Floats) -> Floats:
            return (growth_at(strikes[periods.position], periods.accrual, self.index) - 1) / periods.accrual

        return _CapPricer(
            self, self.index, periods, [replace(strip, strike=simple(strip.strike)) for strip in self.strips()]
        )


class Floor(Cap):
    type = "floor"

    def strips(self) -> list[_Strip]:
        return [_Strip(self.strike, -1.0)]


@dataclass(frozen=True, eq=False)
class Collar(Cap):
    type = "collar"
    long = "cap bought, floor sold"

    floor: FloorRate

    def strips(self) -> list[_Strip]:
        return [_Strip(self.strike, 1.0), _Strip(self.floor, -1.0, -1.0)]

    def faults(self) -> Faults:
        yield from super().faults()
        yield self.floor > self.strike, "floor_pct is above strike_pct, the collar's cap"


@dataclass(frozen=True, eq=False)
class _Outlook:
    """The periods still to pay, as one evening sees them."""

    rows: Flags
    times: Floats  # distinct, since one period ends where the next starts
    places: Integers  # among them: a row of starts, and one of ends
    discount: Floats
    growth: Floats  # expected over the period: 1 + accrual x F
    unfixed: Flags
    root_time: Floats
    volatilities: Volatilities


@dataclass(frozen=True, eq=False)
class _CapPricer:
    trades: Cap
    index: Series
    periods: Periods
    strips: list[_Strip]  # with a strike for each period, as a simple rate

    def price(self, day: MarketDay) -> Pricing:
        outlook = self._outlook(day)
        revalue, factors = partial(self._revalue, outlook), outlook.volatilities.factors
        index, live = FactorIndex.of([self.trades.market.id], factors), self.periods.live(day.date)
        pv = revalue(Scenarios.parallel(index, 0.0))[0]
        pricing = Pricing(
            pv=pv,
            live=live,
            mark="normal_volatility",
            revalue=revalue,
            factors=factors,
            problems=problems_where(np.isnan(pv), f"{self.index.id} lacks fixings for its running period"),
            own={RiskClass.VOLATILITY: self.trades.volatility},
        )
        return self.trades.with_volatility(pricing, day[self.trades.surface], index, live)

    def paid(self, before: MarketDay, day: MarketDay) -> Floats:
        rows = self.periods.paid(before.date, day.date)
        return self.periods.by_position(self._payoff(rows, self._fixed_growth(rows, day), lambda *_: 0.0), rows)

    @property
    def _in_arrears(self) -> bool:
        return self.index.frequency == "daily" and not self.index.term_months

    def _fixed_growth(self, rows: Flags, day: MarketDay) -> Floats:
        """The part of each period's growth that past fixings have settled."""
        start, index = self.periods.start[rows], day[FixingsId(self.index.id)]
        if self._in_arrears:
            return index.growth(start, np.minimum(self.periods.end[rows], day.date), day.date)
        fixed_on = self.index.calendar.add(start, -self.index.fixing_lag) if self.index.fixing_lag else start
        whole = growth_at(index.fixing(fixed_on, day.date), self.periods.accrual[rows], self.index)
        return np.where(start <= day.date, whole, 1.0)

    def _outlook(self, day: MarketDay) -> _Outlook:
        curve, rows = day[self.trades.curve], self.periods.end > day.date
        start, end = self.periods.start[rows], self.periods.end[rows]
        start_time, end_time = curve.time_to(start), curve.time_to(end)
        discount = curve.discount(end_time)
        unfixed = (start > day.date) | self._in_arrears
        growth = self._fixed_growth(rows, day) * np.where(unfixed, curve.discount(start_time) / discount, 1.0)
        years = np.maximum(days_between(day.date, start), 0) / 365
        if self._in_arrears:
            years += (days_between(day.date, end) / 365 - years) ** 3 / (3 * (days_between(start, end) / 365) ** 2)
        stated, lengths = self.trades.volatility[self.periods.position[rows]], days_between(start, end) / 365
        volatilities = Volatilities.of(stated, day[self.trades.surface], years, lengths)
        times, places = np.unique([start_time, end_time], return_inverse=True)
        return _Outlook(rows, times, places.reshape(2, -1), discount, growth, unfixed, np.sqrt(years), volatilities)

    def _revalue(self, outlook: _Outlook, scenarios: Scenarios) -> Floats:
        position = self.periods.position[outlook.rows]
        ratios = scenarios.discount_ratio(self.trades.market.id, outlook.times)
        to_start, to_end = (ratios.take(places, axis=1) for places in outlook.places)
        growth = outlook.growth * np.where(outlook.unfixed, to_start / to_end, 1.0)
        own = own_shift(scenarios, self.periods.count)[position]
        unmoved = (outlook.growth - 1) / self.periods.accrual[outlook.rows]

        def deviation(strike: Floats, forward: Floats) -> Floats:
            return outlook.volatilities.under(scenarios, own, strike - unmoved, strike - forward) * outlook.root_time

        values = np.zeros((len(scenarios), self.periods.count))
        holders, firsts = np.unique(position, return_index=True)
        caplets = self._payoff(outlook.rows, growth, deviation) * outlook.discount * to_end
        values[:, holders] = np.add.reduceat(caplets, firsts, axis=1)
        return values

    def _payoff(self, rows: Flags, growth: Floats, deviation: Callable[[Floats, Floats], Floats | float]) -> Floats:
        """The expected payment at the end of each chosen period. `deviation` takes strikes and forward rates."""
        accrual = self.periods.accrual[rows]
        forward = (growth - 1) / accrual
        options = sum(
            strip.side * normal_option(forward, strip.strike[rows], deviation(strip.strike[rows], forward), strip.sign)
            for strip in self.strips
        )
        return self.trades.notional[self.periods.position[rows]] * accrual * options
