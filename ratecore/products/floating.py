"""Floating-rate notes and interest-rate swaps, on an overnight rate or a term rate. `floating_leg` has the formulas."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, ClassVar

import numpy as np

from ratecore.conventions.bonds import FACE
from ratecore.conventions.dates import ONE_DAY, Dates, Floats, Integers, Texts
from ratecore.conventions.markets import Series
from ratecore.conventions.periods import Leg, rolls_on_month_ends
from ratecore.errors import RatecoreError
from ratecore.market.day import CurveId, DatedCurve, MarketDay, PastCurvesId
from ratecore.market.fixings import FixingsId, growth_at
from ratecore.market.history import CurveMoves
from ratecore.market.spread_moves import floating_rate_moves
from ratecore.products.floating_leg import FloatingLeg, Known
from ratecore.products.flows import Flows, Schedule
from ratecore.products.marks import Marker, PerHundred, Security
from ratecore.products.product import Caution, CurveProduct, Faults, Needs, Pricer, Pricing, problems_where
from ratecore.products.terms import (
    Coupon,
    DatedDate,
    DayCountName,
    Default,
    DiscountCurve,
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
from ratecore.status import Status

_LONGEST_LAG = 10


@dataclass(frozen=True, eq=False)
class Indexed(CurveProduct):
    """Its `curve` forecasts its index, and discounts too unless it names another."""

    maturity: Maturity
    index: RateIndex
    discount_market: DiscountCurve

    @property
    def fixings(self) -> FixingsId:
        return FixingsId(self.index.id)

    def needs(self) -> Needs:
        return *super().needs(), self.fixings, *([CurveId(self.discount_market.id)] if self.discount_market else [])

    def faults(self) -> Faults:
        yield from super().faults()
        if (other := self.discount_market) and other.currency != self.market.currency:
            yield np.ones(len(self.notional), bool), f"its discount_curve {other.id} is not in {self.market.currency}"

    def second_curve(self, day: MarketDay) -> DatedCurve | None:
        other = self.discount_market
        return day[CurveId(other.id)] if other and other.id != self.market.id else None

    def unfixed(self, values: Floats) -> dict[int, str]:
        return problems_where(np.isnan(values), f"{self.index.id} lacks fixings for its running period")


@dataclass(frozen=True, eq=False)
class _Floating(Indexed):
    spread: Spread
    frequency: Frequency
    day_count: DayCountName
    float_frequency: FloatFrequency
    float_day_count: FloatDayCount
    end_of_month: EndOfMonth
    payment_lag: PaymentLag

    def faults(self) -> Faults:
        yield from super().faults()
        if months := self.index.term_months:
            yield self._floating_frequency * months != 12, f"it does not pay every {months} months, as its index is for"
        yield (self.payment_lag < 0) | (self.payment_lag > _LONGEST_LAG), f"payment_lag is not 0 to {_LONGEST_LAG} days"

    def leg(self, start: np.ndarray, frequency: Floats, day_count: Texts, usual_lag: int) -> Leg:
        if self.index.frequency != "daily" and not (self.index.averaged or self.index.term_months):
            raise RatecoreError(
                f"its index {self.index.id} is {self.index.frequency}; only an overnight rate can be compounded"
            )
        month_ends = rolls_on_month_ends(self.end_of_month, self.market, start, self.maturity)
        lag = np.nan_to_num(self.payment_lag, nan=usual_lag)
        return Leg(self.index, start, self.maturity, frequency, month_ends, day_count, lag)

    @property
    @abstractmethod
    def _floating_frequency(self) -> Floats: ...


@dataclass(frozen=True, eq=False)
class Floater(_Floating, Security):
    """It pays the index plus a simple spread, by default each quarter. It is valued, and accrues, to the trade date."""

    type = "floater"
    long = "face value held"
    ignores = ("coupon_pct",)  # the rate of the running period, which the fixings give

    start: Annotated[Start, Default()]
    dated_date: DatedDate

    def needs(self) -> Needs:
        return *super().needs(), *([PastCurvesId(self.discount_market.id)] if self.discount_market else [])

    def faults(self) -> Faults:
        yield from super().faults()
        yield (
            (self._floating_frequency == 0) & np.isnat(self._start),
            "it pays its interest at maturity, so it needs start",
        )

    def resolve(self, date: np.datetime64, series: Mapping[str, Series]) -> Pricer:
        day_count = np.where(self.float_day_count == "", self.day_count, self.float_day_count)
        return _FloaterPricer(self, self.leg(self._start, self._floating_frequency, day_count, 0), date)

    @property
    def _start(self) -> np.ndarray:
        return np.where(np.isnat(self.dated_date), self.start, self.dated_date)

    @property
    def _floating_frequency(self) -> Floats:
        usual = np.nan_to_num(self.frequency, nan=12 / (self.index.term_months or 3))
        return np.where(np.isnan(self.float_frequency), usual, self.float_frequency)


@dataclass(frozen=True, eq=False)
class Swap(_Floating):
    """By default both legs pay yearly, and the fixed rate is in the index's own day count and compounding.

    On an index that counts business days, as the CDI does, the default is one payment, at maturity. Against a
    term rate the fixed leg counts 30E/360, and the floating leg pays at the end of each term.
    """

    type = "swap"
    long = "receiving fixed"
    sides: ClassVar = {"receive": 1, "pay": -1, "buy": -1, "sell": 1}  # desks mean either leg by long and short

    start: Start
    coupon: Coupon

    def resolve(self, date: np.datetime64, series: Mapping[str, Series]) -> SwapPricer:
        index, lag = self.index, self.index.swap_payment_lag
        day_count = np.where(self.day_count == "", "30E/360" if index.term_months else "", self.day_count)
        fixed = floating = self.leg(self.start, self._fixed_frequency, day_count, lag).periods(date)
        if (self._floating_frequency != self._fixed_frequency).any() or (day_count != self.float_day_count).any():
            floating = self.leg(self.start, self._floating_frequency, self.float_day_count, lag).periods(date)
        rate = self.coupon[fixed.position]
        own_basis = ((day_count != "") & (day_count != index.day_count))[fixed.position]
        interest = np.where(own_basis, rate * fixed.accrual, growth_at(rate, fixed.accrual, index) - 1)
        coupons = Schedule.of(fixed.count, (fixed.position, fixed.payment, self.notional[fixed.position] * interest))
        return SwapPricer(self, coupons, FloatingLeg(floating, index, -self.notional, self.spread, repaid=False))

    @property
    def _fixed_frequency(self) -> Floats:
        return np.nan_to_num(self.frequency, nan=0 if self.index.day_count == "BUS/252" else 1)

    @property
    def _floating_frequency(self) -> Floats:
        usual = 12 / self.index.term_months if self.index.term_months else self._fixed_frequency
        return np.where(np.isnan(self.float_frequency), usual, self.float_frequency)


@dataclass(frozen=True, eq=False)
class SwapPricer:
    swaps: Swap
    fixed: Schedule
    floating: FloatingLeg

    def price(self, day: MarketDay) -> Pricing:
        legs = self.legs(day, day[self.swaps.curve], self.swaps.second_curve(day))
        pv = legs[0].by_position(legs[0].pv) + legs[1].by_position(legs[1].pv)
        return Pricing(pv, self.floating.periods.live(day.date), "curve", legs, problems=self.swaps.unfixed(pv))

    def legs(self, day: MarketDay, curve: DatedCurve, second: DatedCurve | None = None) -> tuple[Flows, Flows]:
        """The fixed and the floating one, on the curves' date."""
        floating = self.floating.flows(curve, Known(day[self.swaps.fixings], curve.date), second)
        return self.fixed.discounted(second or curve, curve.date), floating

    def paid(self, before: MarketDay, day: MarketDay) -> Floats:
        floating = self.floating.paid(before.date, Known(day[self.swaps.fixings], day.date))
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
        figures = {"accrued": marked.accrued * self._hundreds}
        return replace(
            pricing, problems=problems, analytics=figures.copy, cautions={**self._estimated(day), **pricing.cautions}
        )

    def paid(self, before: MarketDay, day: MarketDay) -> Floats:
        known = replace(self._known(before, day.date), fixings=day[self.notes.fixings])
        return self._per_hundred.paid(before.date, known) * self._hundreds

    def _known(self, day: MarketDay, date: np.datetime64) -> Known:
        """A quote stands in for fixings: by its running coupon, or by its price where all interest comes at the end."""
        index, fixings = self.notes.index, day[self.notes.fixings]
        if index.id != self.notes.market.floater_index:
            return Known(fixings, date)
        coupons, prices = self._marker.quoted(day)
        if index.averaged:
            return Known(fixings, date, coupons)
        starts = index.calendar.modified_following(np.fmin(self.leg.start, day.date - ONE_DAY))
        years = np.where(self.leg.frequency == 0, index.year_fraction(starts, day.date), np.nan)
        return Known(fixings, date, (prices / FACE - 1) / np.where(years > 0, years, np.nan))

    def _estimated(self, day: MarketDay) -> dict[int, Caution]:
        if self.notes.index.id != self.notes.market.floater_index:
            return {}
        lacking = np.isnan(self._per_hundred.accrued(day.date, Known(day[self.notes.fixings], day.date)))
        text = f"{self.notes.index.id} lacks fixings, so its interest so far is estimated from today's quote"
        return dict.fromkeys(np.flatnonzero(lacking).tolist(), Caution(Status.APPROXIMATED, text))

    @cached_property
    def _hundreds(self) -> Floats:
        return self.notes.notional * np.nan_to_num(self.notes.factor, nan=1.0) / FACE

    @cached_property
    def _marker(self) -> Marker:
        return Marker(self.notes, self._on_curve, self._price_moves)

    def _price_moves(self, rows: Integers, dates: Dates, clean_price: Floats, curve: CurveMoves) -> Floats:
        return floating_rate_moves(clean_price, dates, self.notes.maturity[rows])

    @cached_property
    def _per_hundred(self) -> FloatingLeg:
        return self._leg_from(self.resolved_on)

    def _leg_from(self, date: np.datetime64) -> FloatingLeg:
        notes = self.notes
        return FloatingLeg(self.leg.periods(date), notes.index, np.full(len(notes.spread), FACE), notes.spread, True)

    def _on_curve(self, curve: DatedCurve, day: MarketDay) -> PerHundred:
        leg = self._per_hundred if curve.date >= self.resolved_on else self._leg_from(curve.date)
        known, second = self._known(day, curve.date), self.notes.second_curve(day)
        if second and curve.date < day.date:
            second = day[PastCurvesId(second.market.id)](curve.date)
        return PerHundred(leg.flows(curve, known, second), leg.accrued(curve.date, known), leg.periods.live(curve.date))
