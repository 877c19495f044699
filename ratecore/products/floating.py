"""What floaters and swaps share: a leg that pays an overnight index, compounded, on one curve.

The curve both forecasts and discounts, so the coupons still to come and the principal at the end are together worth the
principal on the first start, or, once a period runs, the principal grown by that period's fixings so far.
"""

from dataclasses import dataclass

import numpy as np

from ratecore.conventions.dates import Dates, Floats, Integers
from ratecore.conventions.markets import Series
from ratecore.errors import RatecoreError
from ratecore.products.flows import Schedule
from ratecore.products.market import Conventions, MarketDay
from ratecore.products.periods import Periods
from ratecore.products.pricing import Pricing, problems_where

Leg = tuple[Integers, Dates, Floats]


@dataclass(frozen=True, eq=False)
class Floating:
    """Receives the index on `notional`, and `coupons` beside it."""

    index: Series
    periods: Periods
    notional: Floats
    coupons: Floats  # known in advance, for each period
    repaid: Floats  # principal that changes hands at maturity
    equivalent: Schedule  # known flows worth as much as all but a running period

    @staticmethod
    def of(index: Series, periods: Periods, notional: Floats, coupons: Floats, repaid: Floats) -> "Floating":
        first, last = periods.is_first, periods.is_last
        opening: Leg = (periods.position[first], periods.start[first], notional[periods.position[first]])
        closing = np.where(last, (repaid - notional)[periods.position], 0.0)
        equivalent = Schedule.of(periods.count, opening, (periods.position, periods.end, coupons + closing))
        return Floating(index, periods, notional, coupons, repaid, equivalent)

    def price(self, day: MarketDay) -> Pricing:
        flows = self.equivalent.discounted(day, day.date)
        running = self.periods.running(day.date)
        growth = day.index(self.index).growth(self.periods.start[running], day.date, day.date)
        pv = flows.by_position(flows.pv) + self.notional * self.periods.by_position(growth, running)
        problems = problems_where(np.isnan(pv), f"{self.index.id} lacks fixings for its running period")
        return Pricing(pv, self.periods.live(day.date), "curve", flows, problems=problems)

    def paid(self, before: MarketDay, day: MarketDay) -> Floats:
        periods = self.periods
        ended = periods.ended(before.date, day.date)
        if not ended.any():
            return np.zeros(periods.count)
        position = periods.position[ended]
        interest = day.index(self.index).growth(periods.start[ended], periods.end[ended], day.date) - 1
        principal = np.where(periods.is_last[ended], self.repaid[position], 0.0)
        return periods.by_position(self.notional[position] * interest + self.coupons[ended] + principal, ended)


def overnight_index(conventions: Conventions, series_id: str) -> Series:
    index = conventions.rate_index(series_id)
    if index.frequency != "daily":
        raise RatecoreError(f"its index {series_id} is {index.frequency}; only an overnight rate can be compounded")
    return index
