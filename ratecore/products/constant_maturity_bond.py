"""A bond that never ages: its coupons lie whole periods before a maturity that is always the same time away."""

from dataclasses import dataclass, replace

import numpy as np

from ratecore.conventions.bonds import FACE, regular_coupon
from ratecore.conventions.dates import Floats
from ratecore.products.flows import Flows
from ratecore.products.market import Conventions, MarketDay
from ratecore.products.pricing import Pricing
from ratecore.products.trades import Trades


@dataclass(frozen=True, eq=False)
class ConstantMaturityBonds:
    undiscounted: Flows
    count: int

    def price(self, day: MarketDay) -> Pricing:
        amounts = self.undiscounted
        flows = replace(amounts, pv=amounts.pv * day.curve.discount(amounts.times)[amounts.column])
        return Pricing(flows.by_position(flows.pv), np.ones(self.count, bool), "curve", flows)

    def paid(self, before: MarketDay, day: MarketDay) -> Floats:
        return np.zeros(self.count)


def resolve(trades: Trades, conventions: Conventions, date: np.datetime64) -> ConstantMaturityBonds:
    period = 12 // conventions.market.frequency
    counts = np.ceil(trades.maturity_months / period).astype(np.int64)
    starts = np.concatenate([[0], np.cumsum(counts)])
    position = np.repeat(np.arange(len(trades)), counts)
    periods_back = starts[position + 1] - 1 - np.arange(len(position))
    months, column = np.unique(trades.maturity_months[position] - period * periods_back, return_inverse=True)
    per_hundred = regular_coupon(conventions.market, trades.coupon)[position] + FACE * (periods_back == 0)
    amounts = Flows(months / 12, starts, position, column, per_hundred * trades.notional[position] / FACE)
    return ConstantMaturityBonds(amounts, len(trades))
