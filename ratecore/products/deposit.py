"""A deposit: the principal is lent on its start and repaid with interest on its maturity.

Interest follows the market's overnight rate: simple on actual/360 in dollars and euros, compounded yearly on business
days/252 in reais and on actual/365 in pesos. A market with no such rate pays simple interest on its own day count.
"""

from dataclasses import dataclass

import numpy as np

from ratecore.conventions.dates import Dates, Floats
from ratecore.conventions.markets import Series
from ratecore.products.fixings import growth_at
from ratecore.products.flows import Schedule
from ratecore.products.market import Conventions, MarketDay
from ratecore.products.pricing import Pricing
from ratecore.products.trades import Trades


@dataclass(frozen=True, eq=False)
class Deposits:
    maturity: Dates
    schedule: Schedule

    def price(self, day: MarketDay) -> Pricing:
        flows = self.schedule.discounted(day, day.date)
        return Pricing(flows.by_position(flows.pv), self.maturity > day.date, "curve", flows)

    def paid(self, before: MarketDay, day: MarketDay) -> Floats:
        return self.schedule.paid(before.date, day.date)


def resolve(trades: Trades, conventions: Conventions, date: np.datetime64) -> Deposits:
    rate = _money_market_rate(conventions)
    growth = growth_at(trades.coupon, rate.year_fraction(trades.start, trades.maturity, trades.start), rate)
    each = np.arange(len(trades))
    lent, repaid = (each, trades.start, -trades.notional), (each, trades.maturity, trades.notional * growth)
    return Deposits(trades.maturity, Schedule.of(len(trades), lent, repaid))


def _money_market_rate(conventions: Conventions) -> Series:
    market = conventions.market
    if market.overnight_series:
        return conventions.series[market.overnight_series]
    day_count = "ACT/365" if market.day_count == "ACT/ACT" else market.day_count
    return Series(market.id, calendar=market.calendar, day_count=day_count)
