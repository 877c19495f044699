"""A bond that never ages: its coupons lie whole periods before a maturity that is always the same time away."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ratecore.conventions.bonds import FACE, regular_coupon
from ratecore.conventions.dates import Floats
from ratecore.conventions.markets import Series
from ratecore.market.day import CurveId, MarketDay
from ratecore.products.flows import Flows
from ratecore.products.product import CurveProduct, Faults, Pricer, Pricing
from ratecore.products.terms import Coupon, MonthsToMaturity


@dataclass(frozen=True, eq=False)
class ConstantMaturityBond(CurveProduct):
    type = "constant_maturity_bond"
    long = "face value of a bond that never ages"
    ignores = ("start", "day_count")

    months: MonthsToMaturity
    coupon: Coupon

    def faults(self) -> Faults:
        yield self.months <= 0, "maturity is not a positive tenor"

    def resolve(self, date: np.datetime64, series: Mapping[str, Series]) -> Pricer:
        period = 12 // self.market.frequency
        counts = np.ceil(self.months / period).astype(np.int64)
        starts = np.concatenate([[0], np.cumsum(counts)])
        position = np.repeat(np.arange(len(counts)), counts)
        periods_back = starts[position + 1] - 1 - np.arange(len(position))
        months, column = np.unique(self.months[position] - period * periods_back, return_inverse=True)
        per_hundred = regular_coupon(self.market, self.coupon)[position] + FACE * (periods_back == 0)
        amounts = per_hundred * self.notional[position] / FACE
        return _AgelessPricer(Flows(self.market.id, months / 12, starts, position, column, amounts), len(counts))


@dataclass(frozen=True, eq=False)
class _AgelessPricer:
    undiscounted: Flows
    count: int

    def price(self, day: MarketDay) -> Pricing:
        amounts = self.undiscounted
        flows = replace(amounts, pv=amounts.pv * day[CurveId(amounts.curve)].discount(amounts.times)[amounts.column])
        return Pricing(flows.by_position(flows.pv), np.ones(self.count, bool), "curve", (flows,))

    def paid(self, before: MarketDay, day: MarketDay) -> Floats:
        return np.zeros(self.count)
