"""Fixed-rate and zero-coupon bonds, valued for settlement as the market quotes them. `marks` says at what spread."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, ClassVar

import numpy as np

from ratecore.conventions.bonds import FACE, accrued_interest, bond_flows
from ratecore.conventions.dates import Dates, Floats
from ratecore.conventions.markets import Series
from ratecore.market.day import DatedCurve, MarketDay
from ratecore.products.flows import Schedule
from ratecore.products.marks import Marker, PerHundred, Security
from ratecore.products.product import Pricer, Pricing
from ratecore.products.terms import Coupon, Default, Start


@dataclass(frozen=True, eq=False)
class Bond(Security):
    type = "bond"
    long = "face value held"

    coupon: Coupon
    issued: Annotated[Start, Default()]  # it shortens the first coupon

    def resolve(self, date: np.datetime64, series: Mapping[str, Series]) -> Pricer:
        return _BondPricer(self, self.coupon, self.issued, date)


@dataclass(frozen=True, eq=False)
class Zero(Security):
    type = "zero"
    long = "face value held"
    refuses: ClassVar = {"coupon_pct": "a zero has no coupon; use the type bond"}

    def resolve(self, date: np.datetime64, series: Mapping[str, Series]) -> Pricer:
        return _BondPricer(self, np.zeros(len(self.notional)), np.full_like(self.maturity, "NaT"), date)


@dataclass(frozen=True, eq=False)
class _BondPricer:
    bonds: Security
    coupon: Floats
    issued: Dates
    resolved_on: np.datetime64

    def price(self, day: MarketDay) -> Pricing:
        return self._marker.mark(day).pricing(self.bonds.notional / FACE)

    def paid(self, before: MarketDay, day: MarketDay) -> Floats:
        settled = self.bonds.market.settlement_date([before.date, day.date])
        return self._schedule.paid(settled[0], settled[1]) * self.bonds.notional / FACE

    @cached_property
    def _marker(self) -> Marker:
        return Marker(self.bonds, self._on_curve, self.coupon)

    @cached_property
    def _schedule(self) -> Schedule:
        return self._schedule_from(self.resolved_on)

    def _schedule_from(self, date: np.datetime64) -> Schedule:
        flows = bond_flows(self.bonds.market, date, self.coupon, self.bonds.maturity, self.issued)
        return Schedule.of(len(self.coupon), (flows.bond, flows.date, flows.amount))

    def _on_curve(self, curve: DatedCurve, day: MarketDay) -> PerHundred:
        market, maturity = self.bonds.market, self.bonds.maturity
        settlement = market.settlement_date(curve.date)
        schedule = self._schedule if curve.date >= self.resolved_on else self._schedule_from(curve.date)
        flows, time = schedule.discounted(curve, settlement), float(curve.time_to(settlement))
        flows = replace(flows, pv=flows.pv / curve.discount(time), settlement=time)
        accrued = accrued_interest(market, curve.date, self.coupon, maturity, self.issued)
        return PerHundred(flows, accrued, maturity > settlement)
