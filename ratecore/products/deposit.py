"""A deposit: the principal is lent on its start and repaid with interest on its maturity.

Interest follows the market's overnight rate: simple on actual/360 in dollars and euros, compounded yearly on business
days/252 in reais and on actual/365 in pesos. A market with no such rate pays simple interest on its own day count.
Under another `day_count` interest is simple too, unless that is BUS/252.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from ratecore.conventions.dates import Floats, add_months
from ratecore.conventions.markets import Series
from ratecore.market.day import MarketDay
from ratecore.market.fixings import growth_at
from ratecore.products.flows import Schedule
from ratecore.products.product import CurveProduct, Faults, Pricer, Pricing
from ratecore.products.terms import Coupon, DayCountName, Frequency, Maturity, Start

_ROLLED = np.timedelta64(5, "D")  # a maturity may have been moved to a business day


@dataclass(frozen=True, eq=False)
class Deposit(CurveProduct):
    type = "deposit"
    long = "principal lent"
    sides: ClassVar = {"lend": 1, "receive": 1, "long": 1, "borrow": -1, "pay": -1, "short": -1}

    start: Start
    maturity: Maturity
    coupon: Coupon
    day_count: DayCountName
    frequency: Frequency

    def faults(self) -> Faults:
        months = 12 // np.fmax(self.frequency, 1).astype(np.int64)
        pays_early = (self.frequency > 0) & (add_months(self.start, months) + _ROLLED < self.maturity)
        yield pays_early, f"it states a frequency, but a {self.type} pays all its interest at maturity"

    def usual_interest(self, series: Mapping[str, Series]) -> Series:
        market = self.market
        if market.overnight_series:
            return series[market.overnight_series]
        day_count = "ACT/365" if market.day_count == "ACT/ACT" else market.day_count
        return Series(market.id, calendar=market.calendar, day_count=day_count)

    def resolve(self, date: np.datetime64, series: Mapping[str, Series]) -> Pricer:
        simple, rate = Series(self.market.id, calendar=self.market.calendar), self.usual_interest(series)
        growth = growth_at(self.coupon, rate.year_fraction(self.start, self.maturity, self.start), rate)
        for name in set(self.day_count) - {"", rate.day_count}:
            own = replace(simple, day_count="ACT/ACT ISDA" if name.startswith("ACT/ACT") else name)
            own = replace(own, compounding="annual" if name == "BUS/252" else "simple")
            stated = growth_at(self.coupon, own.year_fraction(self.start, self.maturity, self.start), own)
            growth = np.where(self.day_count == name, stated, growth)
        each = np.arange(len(self.notional))
        lent, repaid = (each, self.start, -self.notional), (each, self.maturity, self.notional * growth)
        return _DepositPricer(self, Schedule.of(len(each), lent, repaid))


@dataclass(frozen=True, eq=False)
class _DepositPricer:
    deposits: Deposit
    schedule: Schedule

    def price(self, day: MarketDay) -> Pricing:
        flows = self.schedule.discounted(day[self.deposits.curve], day.date)
        return Pricing(flows.by_position(flows.pv), self.deposits.maturity > day.date, "curve", (flows,))

    def paid(self, before: MarketDay, day: MarketDay) -> Floats:
        return self.schedule.paid(before.date, day.date)
