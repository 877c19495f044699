"""B3's DI1 future: 100,000 points of one real at expiry, so its price is 100,000 D(T).

It is margined every evening, by today's price less the last one grown at the overnight rate. That leaves it worth
nothing, with the rate risk of a zero-coupon bond. The overnight rate is the one in the previous evening's curve.
"""

from dataclasses import dataclass

import numpy as np

from ratecore.conventions.dates import Dates, Floats
from ratecore.curves.curve import PillarCurve
from ratecore.errors import RatecoreError
from ratecore.products.flows import Schedule
from ratecore.products.market import Conventions, MarketDay
from ratecore.products.pricing import Pricing
from ratecore.products.trades import Trades

POINTS = 100_000.0


@dataclass(frozen=True, eq=False)
class DiFutures:
    expiry: Dates
    points: Floats
    schedule: Schedule

    def price(self, day: MarketDay) -> Pricing:
        flows = self.schedule.discounted(day, day.date)
        # A contract that is a pillar of the curve is at its own quote, whatever other quotes come and go.
        pillars = day.curve.tenors if isinstance(day.curve, PillarCurve) else ()
        spread = np.where(np.isin(flows.times, pillars)[flows.column], 0.0, np.nan)
        return Pricing(np.zeros(len(self.expiry)), self.expiry > day.date, "margined", flows, spread=spread)

    def paid(self, before: MarketDay, day: MarketDay) -> Floats:
        financing = before.curve.discount(before.time_to(np.minimum(self.expiry, day.date)))
        grown = before.curve.discount(before.time_to(self.expiry)) / financing
        return self.points * (day.curve.discount(day.time_to(self.expiry)) - grown)


def resolve(trades: Trades, conventions: Conventions, date: np.datetime64) -> DiFutures:
    market = conventions.market
    if market.currency != "BRL":
        raise RatecoreError(f"a DI future is in BRL, and its curve {market.id} in {market.currency}")
    expiry, points = market.calendar.following(trades.maturity), POINTS * trades.notional
    return DiFutures(expiry, points, Schedule.of(len(trades), (np.arange(len(trades)), expiry, points)))
