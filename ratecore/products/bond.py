"""Fixed-rate and zero-coupon bonds, valued for settlement as the market quotes them. `marks` says at what spread."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Annotated, ClassVar

import numpy as np

from ratecore.conventions.amortisation import Amortising
from ratecore.conventions.bonds import FACE, BondFlows, Bonds
from ratecore.conventions.dates import Dates, Floats, Integers, Texts, add_months
from ratecore.conventions.issuers import is_corporate
from ratecore.conventions.markets import Series
from ratecore.conventions.yields import PriceYield
from ratecore.market.day import DatedCurve, MarketDay
from ratecore.market.history import CurveMoves
from ratecore.market.spread_moves import fixed_rate_moves
from ratecore.products.flows import Schedule
from ratecore.products.marks import Marker, PerHundred, Security
from ratecore.products.product import Faults, Pricer, Pricing
from ratecore.products.terms import (
    Amortisation,
    AsOf,
    Coupon,
    CurveSpread,
    DatedDate,
    DayCountName,
    Default,
    EndOfMonth,
    ExDividendDays,
    FirstCoupon,
    Frequency,
    LastCoupon,
    Start,
)

_ANY_DATE = np.datetime64("2100-01-01")  # lets the other terms of a bond that lacks its maturity be checked
_FEW_BONDS = 5_000
NOT_CALLABLE = dict.fromkeys(("call_date", "call_price"), "this type has no option; use the type callable_bond")
_FLOATING = {"index": "this type pays a fixed rate; use the type floater"}


@dataclass(frozen=True, eq=False)
class Bond(Security):
    type = "bond"
    long = "face value held"
    advice: ClassVar = NOT_CALLABLE | _FLOATING

    coupon: Coupon
    issued: Annotated[Start, Default()]
    dated_date: DatedDate
    first_coupon: FirstCoupon
    last_coupon: LastCoupon
    frequency: Frequency
    day_count: DayCountName
    end_of_month: EndOfMonth
    ex_dividend_days: ExDividendDays
    amortisation: Amortisation
    spread: CurveSpread
    as_of: AsOf

    def faults(self) -> Faults:
        yield from super().faults()
        bonds = self._terms.bonds
        yield from bonds.faults()
        unstarted = np.isnat(bonds.dated_date) & (self.coupon != 0)
        yield unstarted & (self.frequency == 0), "it pays its interest at maturity, so it needs start"
        yield (
            unstarted & (self.first_coupon > self.as_of),
            "its first coupon is to come, so it needs start or dated_date",
        )
        yield (
            self.last_coupon < add_months(bonds.maturity, -24 // bonds.frequency),
            "last_coupon is over two periods before maturity. It is the last regular coupon, not the latest one paid",
        )
        for row, reason in self._terms.faults().items():
            yield np.arange(len(bonds)) == row, reason

    def resolve(self, date: np.datetime64, series: Mapping[str, Series]) -> "BondPricer":
        return BondPricer(self, self._terms, self.spread, date)

    @cached_property
    def _terms(self) -> Amortising:
        bonds = Bonds.of(
            self.market,
            self.coupon,
            np.where(np.isnat(self.maturity), _ANY_DATE, self.maturity),
            self.issued,
            dated_date=self.dated_date,
            first_coupon=self.first_coupon,
            last_coupon=self.last_coupon,
            frequency=self.frequency,
            day_count=self._day_counts(),
            end_of_month=self.end_of_month,
            ex_dividend_days=self.ex_dividend_days,
        )
        return Amortising(bonds, self.amortisation, self.factor, self.as_of)

    def _day_counts(self) -> Texts:
        if not (usual := self.market.corporate_day_count):
            return self.day_count
        corporate = [
            not stated and is_corporate(name, self.market.currency)
            for name, stated in zip(self.security_id, self.day_count, strict=True)
        ]
        return np.where(np.array(corporate, bool) & (self.quoted_on == ""), usual, self.day_count)


@dataclass(frozen=True, eq=False)
class Zero(Security):
    type = "zero"
    long = "face value held"
    ignores = (
        "start",
        "dated_date",
        "first_coupon",
        "last_coupon",
        "frequency",
        "day_count",
        "end_of_month",
        "ex_dividend_days",
    )
    advice: ClassVar = NOT_CALLABLE | _FLOATING | {"coupon_pct": "a zero has no coupon; use the type bond"}

    spread: CurveSpread

    def resolve(self, date: np.datetime64, series: Mapping[str, Series]) -> Pricer:
        bonds, bullets = Bonds.of(self.market, 0.0, self.maturity), np.full(len(self.maturity), "", object)
        return BondPricer(self, Amortising(bonds, bullets, self.factor, self.maturity), self.spread, date)


@dataclass(frozen=True, eq=False)
class BondPricer:
    """A coupon leaves a bond's value, and counts as paid, when the bond goes ex-dividend."""

    positions: Security
    terms: Amortising
    spread: Floats
    resolved_on: np.datetime64

    def price(self, day: MarketDay) -> Pricing:
        marked, outstanding = self.marker.mark(day), self._outstanding(day.date)
        pricing = marked.pricing(self.positions.notional * outstanding / FACE)
        return replace(pricing, analytics=partial(self._analytics, day.date, marked.dirty_price, marked.accrued))

    def paid(self, before: MarketDay, day: MarketDay) -> Floats:
        settled = self.positions.market.settlement_date([before.date, day.date])
        return self.schedule.paid(settled[0], settled[1]) * self.positions.notional / FACE

    @cached_property
    def marker(self) -> Marker:
        return Marker(self.positions, self.on_curve, self._price_moves, self.terms.bonds.coupon, self.spread)

    @property
    def _flows(self) -> BondFlows:
        """Those of a large block would take twice the memory of its schedule, and are worked out again."""
        return self._kept_flows if len(self.terms.bonds) <= _FEW_BONDS else self.flows_from(self.resolved_on)

    @cached_property
    def _kept_flows(self) -> BondFlows:
        return self.flows_from(self.resolved_on)

    @cached_property
    def schedule(self) -> Schedule:
        return self._schedule_of(self._flows)

    def flows_from(self, date: np.datetime64) -> BondFlows:
        return self.terms.flows(self.terms.bonds.settlement(date))

    def _schedule_of(self, flows: BondFlows) -> Schedule:
        count = len(self.terms.bonds)
        if not self.terms.bonds.ex_dividend_days.any():
            return Schedule.of(count, (flows.bond, flows.date, flows.interest + flows.principal))
        legs = (flows.bond, flows.date, flows.interest), (flows.bond, flows.date, flows.principal)
        return Schedule.of(count, *legs, ex_dates=np.concatenate([flows.ex_date, flows.date]))

    def _outstanding(self, date: np.datetime64) -> Floats:
        return self.terms.balance(self.terms.bonds.settlement(date))

    def on_curve(self, curve: DatedCurve, day: MarketDay) -> PerHundred:
        bonds, outstanding = self.terms.bonds, self._outstanding(curve.date)
        settlement = bonds.market.settlement_date(curve.date)
        known = curve.date >= self.resolved_on
        schedule = self.schedule if known else self._schedule_of(self.flows_from(curve.date))
        flows, time = schedule.discounted(curve, settlement), float(curve.time_to(settlement))
        flows = replace(flows, settlement=time).scaled(1 / curve.discount(time) / np.where(outstanding, outstanding, 1))
        return PerHundred(flows, bonds.accrued(curve.date), (bonds.maturity > settlement) & (outstanding > 0))

    def _price_moves(self, rows: Integers, dates: Dates, clean_price: Floats, curve: CurveMoves) -> Floats:
        terms = self.terms.take(rows)
        settlement = terms.bonds.settlement(dates)
        dirty_price = (clean_price + terms.bonds.accrued(dates)) * terms.balance(settlement)
        return fixed_rate_moves(terms.bonds, terms.flows(settlement), dates, dirty_price, curve)

    def _analytics(self, date: np.datetime64, dirty_price: Floats, accrued: Floats) -> Mapping[str, Floats]:
        bonds, outstanding = self.terms.bonds, self._outstanding(date)
        figures = PriceYield.of(bonds, self._flows, date).analytics(dirty_price * outstanding, bonds.coupon)
        return figures | {"accrued": accrued * outstanding * self.positions.notional / FACE}
