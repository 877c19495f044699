"""A forward rate agreement. With the rate L from its start to its maturity, a years later, it settles at the start for

notional x (K - L) a / (1 + L a)  =  notional x ((1 + K a) / (1 + L a) - 1)
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from ratecore.conventions.dates import Dates, Floats
from ratecore.conventions.markets import Series
from ratecore.errors import RatecoreError
from ratecore.market.day import MarketDay
from ratecore.products.floating import Indexed, Swap
from ratecore.products.floating_leg import Known
from ratecore.products.flows import Flows, Forward
from ratecore.products.product import Faults, Pricer, Pricing
from ratecore.products.terms import Coupon, DayCountName, Start

_ROLLED_YEARS = 0.04


@dataclass(frozen=True, eq=False)
class Fra(Indexed):
    type = "fra"
    long = "receiving fixed"
    sides: ClassVar = Swap.sides
    ignores = ("frequency",)

    start: Start
    coupon: Coupon
    day_count: DayCountName

    def faults(self) -> Faults:
        yield from super().faults()
        own, months = self.index.day_count, self.index.term_months
        yield ~np.isin(self.day_count, ("", own)), f"its day_count is not {own}, that of its index"
        if months:
            years = (self.maturity - self.start) / np.timedelta64(365, "D")
            yield np.abs(years - months / 12) > _ROLLED_YEARS, f"it does not run for its index's {months} months"

    def resolve(self, date: np.datetime64, series: Mapping[str, Series]) -> Pricer:
        if not self.index.term_months:
            raise RatecoreError(f"its index {self.index.id} is no term rate; on an overnight rate, use the type swap")
        start, end = map(self.index.calendar.modified_following, (self.start, self.maturity))
        return _FraPricer(self, start, end, self.index.year_fraction(start, end))


@dataclass(frozen=True, eq=False)
class _FraPricer:
    trades: Fra
    start: Dates
    end: Dates
    accrual: Floats

    def price(self, day: MarketDay) -> Pricing:
        trades, curve, live = self.trades, day[self.trades.curve], self.start > day.date
        discount = trades.second_curve(day) or curve
        rates, is_set = Known(day[trades.fixings], day.date).term_rates(self.start)
        times, places = np.unique(curve.time_to([self.start, self.end]), return_inverse=True)
        start, end = places.reshape(2, -1)
        growth = np.where(is_set, 1 + rates * self.accrual, curve.discount(times[start]) / curve.discount(times[end]))
        paid = discount.time_to(self.start)
        owed = Flows.each(discount.market.id, paid, -trades.notional * discount.discount(paid) * live)
        due = np.where(live, -owed.pv * (1 + trades.coupon * self.accrual) / growth, 0.0)
        forward = Forward(curve.market.id, times, np.where(is_set, start, end), start)
        legs = owed, replace(owed, pv=due, forward=forward)
        return Pricing(owed.pv + due, live, "curve", legs, problems=trades.unfixed(due))

    def paid(self, before: MarketDay, day: MarketDay) -> Floats:
        rates = Known(day[self.trades.fixings], day.date).term_rates(self.start)[0]
        settlement = self.trades.notional * (self.trades.coupon - rates) * self.accrual / (1 + rates * self.accrual)
        return np.where((before.date < self.start) & (self.start <= day.date), settlement, 0.0)
