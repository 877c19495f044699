"""Floating-rate notes and overnight-index swaps. Both pay an overnight index, compounded.

The curve both forecasts and discounts, so the coupons still to come and the principal at the end are together worth the
principal on the first start, or, once a period runs, the principal grown by that period's fixings so far.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, ClassVar

import numpy as np

from ratecore.conventions.dates import Floats
from ratecore.conventions.markets import Series
from ratecore.errors import RatecoreError
from ratecore.market.day import MarketDay
from ratecore.market.fixings import FixingsId, growth_at
from ratecore.products.flows import Schedule
from ratecore.products.periods import Periods, periods
from ratecore.products.product import CurveProduct, Needs, Pricer, Pricing, problems_where
from ratecore.products.terms import Coupon, Default, Maturity, RateIndex, Spread, Start


@dataclass(frozen=True, eq=False)
class _Overnight(CurveProduct):
    maturity: Maturity
    index: RateIndex
    spread: Spread

    @property
    def fixings(self) -> FixingsId:
        return FixingsId(self.index.id)

    def needs(self) -> Needs:
        return self.curve, self.fixings


@dataclass(frozen=True, eq=False)
class Floater(_Overnight):
    """Each quarter it pays the index, plus a simple spread."""

    type = "floater"
    long = "face value held"

    start: Annotated[Start, Default()]

    def resolve(self, date: np.datetime64, series: Mapping[str, Series]) -> Pricer:
        quarters = periods(self.start, self.maturity, 3, self.index, date)
        margins = (self.notional * self.spread)[quarters.position] * quarters.accrual
        return _FloatingPricer.of(self, quarters, self.notional, margins, repaid=self.notional)


@dataclass(frozen=True, eq=False)
class Swap(_Overnight):
    """Both legs pay yearly, and the fixed rate is in the index's own day count and compounding.

    On an index that counts business days, as the CDI does, there is one payment, at maturity.
    """

    type = "swap"
    long = "receiving fixed"
    sides: ClassVar = {"receive": 1, "pay": -1, "buy": -1, "sell": 1}  # desks mean either leg by long and short

    start: Start
    coupon: Coupon

    def resolve(self, date: np.datetime64, series: Mapping[str, Series]) -> Pricer:
        years = periods(self.start, self.maturity, None if self.index.day_count == "BUS/252" else 12, self.index, date)
        fixed = growth_at(self.coupon[years.position], years.accrual, self.index) - 1
        coupons = self.notional[years.position] * (fixed - self.spread[years.position] * years.accrual)
        return _FloatingPricer.of(self, years, -self.notional, coupons, repaid=np.zeros(len(self.notional)))


@dataclass(frozen=True, eq=False)
class _FloatingPricer:
    """Receives the index on `notional`, and `coupons` beside it."""

    trades: _Overnight
    periods: Periods
    notional: Floats
    coupons: Floats  # known in advance, for each period
    repaid: Floats  # principal that changes hands at maturity
    equivalent: Schedule  # known flows worth as much as all but a running period

    @staticmethod
    def of(trades: _Overnight, periods: Periods, notional: Floats, coupons: Floats, repaid: Floats) -> Pricer:
        if (index := trades.index).frequency != "daily":
            raise RatecoreError(f"its index {index.id} is {index.frequency}; only an overnight rate can be compounded")
        first, last = periods.is_first, periods.is_last
        opening = (periods.position[first], periods.start[first], notional[periods.position[first]])
        closing = np.where(last, (repaid - notional)[periods.position], 0.0)
        equivalent = Schedule.of(periods.count, opening, (periods.position, periods.end, coupons + closing))
        return _FloatingPricer(trades, periods, notional, coupons, repaid, equivalent)

    def price(self, day: MarketDay) -> Pricing:
        flows = self.equivalent.discounted(day[self.trades.curve], day.date)
        running = self.periods.running(day.date)
        growth = day[self.trades.fixings].growth(self.periods.start[running], day.date, day.date)
        pv = flows.by_position(flows.pv) + self.notional * self.periods.by_position(growth, running)
        problems = problems_where(np.isnan(pv), f"{self.trades.index.id} lacks fixings for its running period")
        return Pricing(pv, self.periods.live(day.date), "curve", (flows,), problems=problems)

    def paid(self, before: MarketDay, day: MarketDay) -> Floats:
        periods = self.periods
        ended = periods.ended(before.date, day.date)
        if not ended.any():
            return np.zeros(periods.count)
        position = periods.position[ended]
        interest = day[self.trades.fixings].growth(periods.start[ended], periods.end[ended], day.date) - 1
        principal = np.where(periods.is_last[ended], self.repaid[position], 0.0)
        return periods.by_position(self.notional[position] * interest + self.coupons[ended] + principal, ended)
