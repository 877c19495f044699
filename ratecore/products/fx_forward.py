"""An exchange forward: the notional of one currency against `strike` times as much of another, at maturity.

Each amount is discounted on its own currency's curve to the spot date, two days on in both, and converted at the spot
rate. A non-deliverable forward has the same value until its fixing. From then on it is the difference to that day's
rate, in the currency that can be delivered.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, ClassVar

import numpy as np

from ratecore.conventions.dates import Dates, Floats, Texts
from ratecore.conventions.markets import NON_DELIVERABLE, Market, Series
from ratecore.errors import RatecoreError
from ratecore.market.day import CurveId, DatedCurve, MarketDay
from ratecore.market.exchange_rates import ExchangeRateId
from ratecore.products.flows import Flows
from ratecore.products.product import Caution, CurveProduct, Faults, Needs, Pricer, Pricing, problems_where
from ratecore.products.terms import Default, Maturity, StrikePoints, Term, Unit
from ratecore.status import Status

_SPOT_DAYS = 2
_FAR_STRIKE = 0.5  # in the logarithm of its ratio to the spot rate

_COUNTER_CURRENCY = Term(
    "counter_currency", Unit.SECOND_CURRENCY, "counter_currency", "that paid for an exchange forward's currency",
    "counter ccy, contra currency, contra ccy, against currency, quote currency, quote ccy", of_security=False,
)  # fmt: skip
_COUNTER_CURVE = Term(
    "counter_curve", Unit.SECOND_CURVE, "counter_curve", "by default the usual one of that currency", of_security=False
)
_FIXING = Term(
    "fixing_date", Unit.DATE, "fixing_date", "of a non-deliverable forward", "fx fixing date", binding=False,
    of_security=False,
)  # fmt: skip


@dataclass(frozen=True, eq=False)
class FxForward(CurveProduct):
    type = "fx_forward"
    long = "the amount of `currency` bought"
    ignores = ("start",)
    sides: ClassVar = {"buy": 1, "long": 1, "receive": 1, "sell": -1, "short": -1, "pay": -1}

    maturity: Maturity
    strike: StrikePoints
    counter_currency: Annotated[Texts, _COUNTER_CURRENCY]
    counter_market: Annotated[Market | None, _COUNTER_CURVE, Default()]
    fixing_date: Annotated[Dates, _FIXING, Default()]

    @property
    def currencies(self) -> tuple[str, ...]:
        return self.market.currency, self.counter.currency

    @property
    def counter(self) -> Market:
        if self.counter_market is None:
            raise RatecoreError(f"the settings have no curve in its counter_currency, {self.counter_currency[0]}")
        return self.counter_market

    @property
    def spot(self) -> ExchangeRateId:
        return ExchangeRateId(*self.currencies)

    def needs(self) -> Needs:
        return self.curve, CurveId(self.counter.id), self.spot

    def faults(self) -> Faults:
        yield self.strike <= 0, "its strike is not positive"
        yield self.fixing_date > self.maturity, "its fixing_date is after its maturity"
        if other := self.counter_market:
            yield self.counter_currency != other.currency, f"its counter_curve {other.id} is in {other.currency}"
        yield self.counter_currency == self.market.currency, "its counter_currency is its own currency"

    def resolve(self, date: np.datetime64, series: Mapping[str, Series]) -> Pricer:
        fixing = self.fixing_date
        for market in (self.market, self.counter):
            if market.currency in NON_DELIVERABLE:
                fixing = np.where(np.isnat(fixing), market.calendar.add(self.maturity, -_SPOT_DAYS), fixing)
        return _ForwardPricer(self, fixing)


@dataclass(frozen=True, eq=False)
class _ForwardPricer:
    trades: FxForward
    fixing: Dates  # NaT if both currencies are delivered

    def price(self, day: MarketDay) -> Pricing:
        trades, spot = self.trades, day[self.trades.spot]
        curves, live = (day[trades.curve], day[CurveId(trades.counter.id)]), trades.maturity > day.date
        settles = _spot_date(day.date, trades.market, trades.counter)
        bought, paid = self._amounts(day)
        legs = self._leg(curves[0], bought * live, settles), self._leg(curves[1], paid * live, settles)
        has_basis = trades.market.currency_basis or trades.counter.currency_basis
        text = (
            f"its strike is far from {spot.rate:.6g}. Is it {trades.counter.currency} for one {trades.market.currency}?"
        )
        far = np.flatnonzero(np.abs(np.log(trades.strike / spot.rate)) > _FAR_STRIKE).tolist()
        return Pricing(
            legs[0].pv,
            live,
            "curve" if has_basis else "curve_without_basis",
            legs,
            problems=problems_where(np.isnan(bought + paid), f"there is no {spot.factor.id} rate for its fixing"),
            cautions=dict.fromkeys(far, Caution(Status.QUESTIONED, text)),
        )

    def paid(self, before: MarketDay, day: MarketDay) -> Floats:
        (bought, paid), maturity = self._amounts(day), self.trades.maturity
        return np.where(
            (before.date < maturity) & (maturity <= day.date), bought + paid / day[self.trades.spot].rate, 0
        )

    def _amounts(self, day: MarketDay) -> tuple[Floats, Floats]:
        """What is received in each currency."""
        trades, is_fixed = self.trades, self.fixing <= day.date
        bought, paid = trades.notional, -trades.notional * trades.strike
        if not is_fixed.any():
            return bought, paid
        rates = day[trades.spot].earlier(np.where(is_fixed, self.fixing, day.date))
        if trades.counter.currency in NON_DELIVERABLE or trades.market.currency == "USD":
            return np.where(is_fixed, bought + paid / rates, bought), paid * ~is_fixed
        return bought * ~is_fixed, np.where(is_fixed, paid + bought * rates, paid)

    def _leg(self, curve: DatedCurve, amounts: Floats, settles: np.datetime64) -> Flows:
        times, settlement = curve.time_to(self.trades.maturity), float(curve.time_to(settles))
        return Flows.each(
            curve.market.id, times, amounts * curve.discount(times) / curve.discount(settlement), settlement
        )


def _spot_date(date: np.datetime64, *markets: Market) -> np.datetime64:
    days = date + np.arange(1, 20)
    return np.datetime64(
        days[np.all([each.calendar.is_business_day(days) for each in markets], axis=0)][_SPOT_DAYS - 1]
    )
