"""Floating-rate notes and overnight-index swaps. Both pay an overnight index, compounded.

One curve D both forecasts and discounts. A period from s to e that is paid on p, and whose fixings so far have grown 1
to G, is worth

    notional x w x (G D(s) / D(e) - 1) x D(p)

where w is its length by the leg's day count over that by the index's, and D is 1 for the past. Paid on e, that is two
cash flows. With a lag, the product X = G D(s) D(p) / D(e) is written X + X - X at s, p and e: exact in value and in
every sensitivity, and off in a scenario only by the product of a rate's move over the years to s and over the lag.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Annotated, ClassVar

import numpy as np

from ratecore.conventions.bonds import FACE
from ratecore.conventions.dates import Dates, Floats, Integers, Texts
from ratecore.conventions.markets import Series
from ratecore.errors import RatecoreError
from ratecore.market.day import DatedCurve, MarketDay
from ratecore.market.fixings import FixingsId, Index, growth_at
from ratecore.market.history import CurveMoves
from ratecore.market.spread_moves import floating_rate_moves
from ratecore.products.flows import Flows, Schedule
from ratecore.products.marks import Marker, PerHundred, Security
from ratecore.products.periods import Leg, Periods, rolls_on_month_ends
from ratecore.products.product import CurveProduct, Faults, Needs, Pricer, Pricing, problems_where
from ratecore.products.terms import (
    Coupon,
    DatedDate,
    DayCountName,
    Default,
    EndOfMonth,
    FloatDayCount,
    FloatFrequency,
    Frequency,
    Maturity,
    PaymentLag,
    RateIndex,
    Spread,
    Start,
)

_LONGEST_LAG = 10


@dataclass(frozen=True, eq=False)
class _Overnight(CurveProduct):
    maturity: Maturity
    index: RateIndex
    spread: Spread
    frequency: Frequency
    day_count: DayCountName
    float_frequency: FloatFrequency
    float_day_count: FloatDayCount
    end_of_month: EndOfMonth
    payment_lag: PaymentLag

    @property
    def fixings(self) -> FixingsId:
        return FixingsId(self.index.id)

    def needs(self) -> Needs:
        return *super().needs(), self.fixings

    def faults(self) -> Faults:
        yield from super().faults()
        yield (self.payment_lag < 0) | (self.payment_lag > _LONGEST_LAG), f"payment_lag is not 0 to {_LONGEST_LAG} days"

    def leg(self, start: np.ndarray, frequency: Floats, day_count: Texts, usual_lag: int) -> Leg:
        if self.index.frequency != "daily":
            raise RatecoreError(
                f"its index {self.index.id} is {self.index.frequency}; only an overnight rate can be compounded"
            )
        month_ends = rolls_on_month_ends(self.end_of_month, self.market, start, self.maturity)
        lag = np.nan_to_num(self.payment_lag, nan=usual_lag)
        return Leg(self.index, start, self.maturity, frequency, month_ends, day_count, lag)

    def unfixed(self, values: Floats) -> dict[int, str]:
        return problems_where(np.isnan(values), f"{self.index.id} lacks fixings for its running period")


@dataclass(frozen=True, eq=False)
class Floater(_Overnight, Security):
    """It pays the index plus a simple spread, by default each quarter. It is valued, and accrues, to the trade date."""

    type = "floater"
    long = "face value held"
    ignores = ("coupon_pct",)  # the rate of the running period, which the fixings give

    start: Annotated[Start, Default()]
    dated_date: DatedDate

    def faults(self) -> Faults:
        yield from super().faults()
        yield (self._frequency == 0) & np.isnat(self._start), "it pays its interest at maturity, so it needs start"

    def resolve(self, date: np.datetime64, series: Mapping[str, Series]) -> Pricer:
        day_count = np.where(self.float_day_count == "", self.day_count, self.float_day_count)
        return _FloaterPricer(self, self.leg(self._start, self._frequency, day_count, 0), date)

    @property
    def _start(self) -> np.ndarray:
        return np.where(np.isnat(self.dated_date), self.start, self.dated_date)

    @property
    def _frequency(self) -> Floats:
        return np.where(np.isnan(self.float_frequency), np.nan_to_num(self.frequency, nan=4), self.float_frequency)


@dataclass(frozen=True, eq=False)
class Swap(_Overnight):
    """By default both legs pay yearly, and the fixed rate is in the index's own day count and compounding.

    On an index that counts business days, as the CDI does, the default is one payment, at maturity.
    """

    type = "swap"
    long = "receiving fixed"
    sides: ClassVar = {"receive": 1, "pay": -1, "buy": -1, "sell": 1}  # desks mean either leg by long and short

    start: Start
    coupon: Coupon

    def resolve(self, date: np.datetime64, series: Mapping[str, Series]) -> Pricer:
        index, lag = self.index, self.index.swap_payment_lag
        frequency = np.nan_to_num(self.frequency, nan=0 if index.day_count == "BUS/252" else 1)
        fixed = floating = self.leg(self.start, frequency, self.day_count, lag).periods(date)
        if not (np.isnan(self.float_frequency).all() and (self.day_count == self.float_day_count).all()):
            frequency = np.where(np.isnan(self.float_frequency), frequency, self.float_frequency)
            floating = self.leg(self.start, frequency, self.float_day_count, lag).periods(date)
        rate = self.coupon[fixed.position]
        own_basis = ((self.day_count != "") & (self.day_count != index.day_count))[fixed.position]
        interest = np.where(own_basis, rate * fixed.accrual, growth_at(rate, fixed.accrual, index) - 1)
        coupons = Schedule.of(fixed.count, (fixed.position, fixed.payment, self.notional[fixed.position] * interest))
        return _SwapPricer(self, coupons, _FloatingLeg(floating, index, -self.notional, self.spread, repaid=False))


@dataclass(frozen=True, eq=False)
class _FloatingLeg:
    """Receives the index and `spread` on `notional`, and the notional itself at the end if it is `repaid`."""

    periods: Periods
    index: Series
    notional: Floats
    spread: Floats
    repaid: bool

    def flows(self, curve: DatedCurve, fixings: Index, known_on: np.datetime64) -> Flows:
        """A position's are NaN if its fixings are missing."""
        periods, layout = self.periods, self._layout
        times = curve.time_to(layout.dates)
        at_start, at_payment, *lagged = curve.discount(times)[layout.column].reshape(-1, self._width).T
        grown, running = self._weight * at_start, periods.running(curve.date)
        grown[running] *= fixings.growth(periods.start[running], np.minimum(periods.end[running], curve.date), known_on)
        rest = (self._known - self._weight) * at_payment
        if lagged:
            grown *= at_payment / lagged[0]
        pv = np.column_stack((grown, rest + grown, -grown) if lagged else (grown, rest))
        pv[periods.payment <= curve.date] = 0.0
        paid_at = times[layout.column[1 :: self._width]].repeat(self._width) if self.repaid else None
        return Flows(curve.market.id, times, layout.starts, layout.position, layout.column, pv.ravel(), paid_at=paid_at)

    def accrued(self, date: np.datetime64, fixings: Index, known_on: np.datetime64) -> Floats:
        periods, rows = self.periods, self.periods.running(date)
        start, end, position = periods.start[rows], periods.end[rows], periods.position[rows]
        until = np.minimum(end, date)
        years = periods.accrual[rows] * self.index.year_fraction(start, until) / self.index.year_fraction(start, end)
        margin = (self.notional * self.spread)[position] * years
        return periods.by_position(self._weight[rows] * (fixings.growth(start, until, known_on) - 1) + margin, rows)

    def paid(self, after: np.datetime64, through: np.datetime64, fixings: Index) -> Floats:
        periods, rows = self.periods, self.periods.paid(after, through)
        if not rows.any():
            return np.zeros(periods.count)
        growth = fixings.growth(periods.start[rows], periods.end[rows], through)
        return periods.by_position(self._weight[rows] * (growth - 1) + self._known[rows], rows)

    @cached_property
    def _weight(self) -> Floats:
        periods = self.periods
        by_index = self.index.year_fraction(periods.start, periods.end)
        stretch = 1.0 if self.index.day_count == "BUS/252" else periods.accrual / by_index
        return self.notional[periods.position] * stretch

    @cached_property
    def _known(self) -> Floats:
        """The margin and any principal, for each period."""
        periods = self.periods
        share = self.spread[periods.position] * periods.accrual + (periods.is_last & self.repaid)
        return self.notional[periods.position] * share

    @cached_property
    def _width(self) -> int:
        return 3 if (self.periods.payment != self.periods.end).any() else 2

    @cached_property
    def _layout(self) -> Schedule:
        """For each period its start, its payment and, if any position has a lag, its end."""
        periods = self.periods
        dates = np.column_stack((periods.start, periods.payment, periods.end)[: self._width]).ravel()
        return Schedule.of(periods.count, (periods.position.repeat(self._width), dates, np.zeros(len(dates))))


@dataclass(frozen=True, eq=False)
class _SwapPricer:
    swaps: Swap
    fixed: Schedule
    floating: _FloatingLeg

    def price(self, day: MarketDay) -> Pricing:
        curve = day[self.swaps.curve]
        legs = self.fixed.discounted(curve, day.date), self.floating.flows(curve, day[self.swaps.fixings], day.date)
        pv = legs[0].by_position(legs[0].pv) + legs[1].by_position(legs[1].pv)
        return Pricing(pv, self.floating.periods.live(day.date), "curve", legs, problems=self.swaps.unfixed(pv))

    def paid(self, before: MarketDay, day: MarketDay) -> Floats:
        floating = self.floating.paid(before.date, day.date, day[self.swaps.fixings])
        return self.fixed.paid(before.date, day.date) + floating


@dataclass(frozen=True, eq=False)
class _FloaterPricer:
    notes: Floater
    leg: Leg
    resolved_on: np.datetime64

    def price(self, day: MarketDay) -> Pricing:
        marked = self._marker.mark(day)
        pricing = marked.pricing(self._hundreds)
        problems = {**pricing.problems, **self.notes.unfixed(marked.accrued)}
        return replace(pricing, problems=problems, analytics=partial(dict, accrued=marked.accrued * self._hundreds))

    def paid(self, before: MarketDay, day: MarketDay) -> Floats:
        return self._per_hundred.paid(before.date, day.date, day[self.notes.fixings]) * self._hundreds

    @cached_property
    def _hundreds(self) -> Floats:
        return self.notes.notional * np.nan_to_num(self.notes.factor, nan=1.0) / FACE

    @cached_property
    def _marker(self) -> Marker:
        return Marker(self.notes, self._on_curve, self._price_moves)

    def _price_moves(self, rows: Integers, dates: Dates, clean_price: Floats, curve: CurveMoves) -> Floats:
        return floating_rate_moves(clean_price, dates, self.notes.maturity[rows])

    @cached_property
    def _per_hundred(self) -> _FloatingLeg:
        return self._leg_from(self.resolved_on)

    def _leg_from(self, date: np.datetime64) -> _FloatingLeg:
        notes = self.notes
        return _FloatingLeg(self.leg.periods(date), notes.index, np.full(len(notes.spread), FACE), notes.spread, True)

    def _on_curve(self, curve: DatedCurve, day: MarketDay) -> PerHundred:
        leg = self._per_hundred if curve.date >= self.resolved_on else self._leg_from(curve.date)
        fixings = day[self.notes.fixings]
        flows, accrued = leg.flows(curve, fixings, curve.date), leg.accrued(curve.date, fixings, curve.date)
        return PerHundred(flows, accrued, leg.periods.live(curve.date))
