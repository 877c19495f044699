"""B3's DI1 future: 100,000 points of one real at expiry, so its price is 100,000 D(T).

It is margined every evening, by today's price less the last one grown at the overnight rate. That leaves it worth
nothing, with the rate risk of a zero-coupon bond. The overnight rate is the one in the previous evening's curve.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ratecore.conventions.dates import Dates, Floats
from ratecore.conventions.markets import DI_CURVE, Series
from ratecore.curves.curve import PillarCurve
from ratecore.errors import RatecoreError
from ratecore.market.day import CurveId, MarketDay
from ratecore.market.factors import RiskClass
from ratecore.products.flows import Schedule
from ratecore.products.product import CurveProduct, Pricer, Pricing
from ratecore.products.terms import Maturity

POINTS = 100_000.0


@dataclass(frozen=True, eq=False)
class DiFuture(CurveProduct):
    type = "di_future"
    long = "contracts, long the price"
    sides: ClassVar = {"receive": 1, "pay": -1, "buy": -1, "sell": 1}  # B3 trades the rate, not the price
    ignores = ("start", "coupon_pct", "index", "day_count", "frequency")  # margin has settled the rate it was traded at
    usual_curve = DI_CURVE

    maturity: Maturity

    def resolve(self, date: np.datetime64, series: Mapping[str, Series]) -> Pricer:
        if self.market.currency != "BRL":
            raise RatecoreError(f"a DI future is in BRL, and its curve {self.market.id} in {self.market.currency}")
        expiry, points = self.market.calendar.following(self.maturity), POINTS * self.notional
        schedule = Schedule.of(len(points), (np.arange(len(points)), expiry, points))
        return _FuturePricer(self.curve, expiry, points, schedule)


@dataclass(frozen=True, eq=False)
class _FuturePricer:
    curve: CurveId
    expiry: Dates
    points: Floats
    schedule: Schedule

    def price(self, day: MarketDay) -> Pricing:
        today = day[self.curve]
        flows = self.schedule.discounted(today, day.date)
        # A contract that is a pillar of the curve is at its own quote, whatever other quotes come and go.
        pillars = today.curve.tenors if isinstance(today.curve, PillarCurve) else ()
        own = {RiskClass.SPREAD: np.where(np.isin(flows.times, pillars)[flows.column], 0.0, np.nan)}
        return Pricing(np.zeros(len(self.expiry)), self.expiry > day.date, "margined", (flows,), own=own)

    def paid(self, before: MarketDay, day: MarketDay) -> Floats:
        old, new = before[self.curve], day[self.curve]
        grown = old.discount(old.time_to(self.expiry)) / old.discount(old.time_to(np.minimum(self.expiry, day.date)))
        return self.points * (new.discount(new.time_to(self.expiry)) - grown)
