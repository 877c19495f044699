"""European swaptions under normal volatility (Bachelier, 1900).

    value = notional x annuity x (w (F - K) N(d) + s n(d)),    d = w (F - K) / s,    s = volatility x sqrt(T)

with w = 1 for a payer and -1 for a receiver, and T in actual days over 365. The annuity and the forward rate F are
those of the product `swap`. At expiry one in the money pays its swap's value that evening, or becomes that swap.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Annotated

import numpy as np

from ratecore.conventions.dates import Dates, Floats, days_between
from ratecore.conventions.markets import Series
from ratecore.errors import RatecoreError
from ratecore.market.day import MarketDay, PastCurvesId
from ratecore.market.factors import FactorIndex, RiskClass
from ratecore.market.scenarios import Scenarios
from ratecore.products.cap import normal_option
from ratecore.products.floating import Indexed, Swap, SwapPricer
from ratecore.products.floating_leg import Known
from ratecore.products.flows import Flows
from ratecore.products.ladder import position_changes
from ratecore.products.product import Faults, Needs, Pricer, Pricing, problems_where
from ratecore.products.terms import (
    AsOf,
    DayCountName,
    Default,
    EndOfMonth,
    FloatDayCount,
    FloatFrequency,
    Frequency,
    PaymentLag,
    Start,
    StrikeRate,
    Term,
    Unit,
)
from ratecore.products.volatility import RateOption, Volatilities, own_shift

_EXPIRY = Term(
    "expiry", Unit.DATE, "expiry", "of a swaption", "expiry date, expiration, expiration date, exercise date, "
    "option expiry, option expiry date", binding=False,
)  # fmt: skip
_RIGHT = Term("right", Unit.SWAP_RIGHT, "is_payer", "a swaption's holder would pay fixed", "option type, swaption type")
_DELIVERY = Term(
    "settlement_method", Unit.DELIVERY, "is_delivered", "a swaption becomes its swap, and is not settled in cash",
    "settlement type, delivery type, delivery", binding=False,
)  # fmt: skip
_STYLE = Term(
    "exercise_style", Unit.TEXT, "exercise_style", "of a swaption; only european is valued",
    "exercise type, option style", binding=False,
)  # fmt: skip
_SPOT_DAYS = 2


@dataclass(frozen=True, eq=False)
class Swaption(RateOption, Indexed):
    """Its `maturity` is that of its swap, which by default starts a spot lag after `expiry`."""

    type = "swaption"
    long = "bought"

    expiry: Annotated[Dates, _EXPIRY]
    strike: StrikeRate
    is_payer: Annotated[Floats, _RIGHT]
    is_delivered: Annotated[Floats, _DELIVERY, Default(0)]
    style: Annotated[np.ndarray, _STYLE, Default()]
    start: Annotated[Start, Default()]
    frequency: Frequency
    day_count: DayCountName
    float_frequency: FloatFrequency
    float_day_count: FloatDayCount
    end_of_month: EndOfMonth
    payment_lag: PaymentLag
    as_of: AsOf

    def needs(self) -> Needs:
        return *super().needs(), *(PastCurvesId(each.id) for each in (self.market, self.discount_market) if each)

    def faults(self) -> Faults:
        yield from super().faults()
        yield from self.swaps.faults()
        yield self.swaps.start >= self.maturity, "its maturity, which is that of its swap, is not after its expiry"
        yield self.start < self.expiry, "its start, which is that of its swap, is before its expiry"
        european = np.array([each.lower() in ("", "e", "european") for each in self.style], bool)
        yield ~european, "only a European swaption can be valued"

    def resolve(self, date: np.datetime64, series: Mapping[str, Series]) -> Pricer:
        if self.index.compounding != "simple":
            raise RatecoreError(f"a swaption on {self.index.id} cannot be valued, as its fixed leg compounds")
        return _SwaptionPricer(self, self.swaps.resolve(date, series))

    @cached_property
    def swaps(self) -> Swap:
        """Each receives a fixed rate of 1 on a notional of 1, so its fixed leg is the annuity."""
        own_lag = self.market.settlement_lag if self.market.swap_curve else _SPOT_DAYS
        lag, calendar = self.index.fixing_lag if self.index.term_months else own_lag, self.index.calendar
        spot = calendar.add(calendar.following(self.expiry), lag)
        shared = {each.name for each in Swap.fields()} & {each.name for each in self.fields()} - {"notional", "start"}
        return Swap.made(
            np.ones(len(spot)),
            coupon=np.ones(len(spot)),
            start=np.where(np.isnat(self.start), spot, self.start),
            **{name: getattr(self, name) for name in shared},
        )


@dataclass(frozen=True, eq=False)
class _SwaptionPricer:
    trades: Swaption
    swaps: SwapPricer
    _payoffs: dict[np.datetime64, Floats] = field(default_factory=dict)  # by expiry

    def price(self, day: MarketDay) -> Pricing:
        trades, curves = self.trades, (day[self.trades.curve], self.trades.second_curve(day))
        fixed, floating = self.swaps.legs(day, *curves)
        is_open, payoffs = trades.expiry > day.date, self._exercised(day)
        delivered = ~is_open & (trades.is_delivered == 1) & (payoffs != 0) & self.swaps.floating.periods.live(day.date)
        annuity, paid = fixed.by_position(fixed.pv), floating.by_position(floating.pv)
        moneyness = trades.strike + paid / np.where(annuity, annuity, np.nan)
        years, tenors = days_between(day.date, trades.expiry).clip(0) / 365, self._tenors
        volatilities = Volatilities.of(trades.volatility, day[trades.surface], years, tenors)

        def revalue(scenarios: Scenarios) -> Floats:
            annuities, floated = annuity + _changes(fixed, scenarios), -paid - _changes(floating, scenarios)
            forward, own = floated / np.where(annuities, annuities, np.nan), own_shift(scenarios, len(years))
            deviation = volatilities.under(scenarios, own, moneyness, trades.strike - forward) * np.sqrt(years)
            options = annuities * normal_option(forward, trades.strike, deviation, self._sign)
            swaps = self._sign * (floated - trades.strike * annuities)
            return trades.notional * np.where(is_open, options, np.where(delivered, swaps, 0.0))

        index = FactorIndex.of([each.market.id for each in curves if each], volatilities.factors)
        pv = revalue(Scenarios.parallel(index, 0.0))[0]
        unknown = problems_where(delivered & np.isnan(payoffs), "no curve of its expiry says whether it was exercised")
        pricing = Pricing(
            pv=pv,
            live=is_open | delivered,
            mark=np.where(is_open, "normal_volatility", "curve").astype(object),
            revalue=revalue,
            factors=volatilities.factors,
            own={RiskClass.VOLATILITY: np.where(is_open, volatilities.at(moneyness), np.nan)},
            problems=trades.unfixed(np.where(delivered, pv, 0.0)) | unknown,
            notes=problems_where(delivered, "it expired in the money, and is valued as its swap"),
        )
        return trades.with_volatility(pricing, day[trades.surface], index, is_open)

    def paid(self, before: MarketDay, day: MarketDay) -> Floats:
        trades, payoffs = self.trades, self._exercised(day)
        floating = self.swaps.floating.paid(before.date, Known(day[trades.fixings], day.date))
        coupons = -self._sign * (trades.strike * self.swaps.fixed.paid(before.date, day.date) + floating)
        in_cash = np.where(before.date < trades.expiry, payoffs, 0.0)
        return trades.notional * np.where(trades.is_delivered == 1, np.where(payoffs != 0, coupons, 0.0), in_cash)

    def _exercised(self, day: MarketDay) -> Floats:
        """What each was worth at expiry, for a notional of 1. Zero until then, and if its snapshot is later."""
        trades, payoffs = self.trades, np.zeros(len(self.trades.expiry))
        expired = (trades.expiry <= day.date) & ~(trades.as_of > trades.expiry)
        for expiry in np.unique(trades.expiry[expired]):
            if expiry not in self._payoffs:
                self._payoffs[expiry] = self._intrinsic(day, expiry)
            payoffs = np.where(expired & (trades.expiry == expiry), self._payoffs[expiry], payoffs)
        return payoffs

    def _intrinsic(self, day: MarketDay, date: np.datetime64) -> Floats:
        markets = filter(None, (self.trades.market, self.trades.discount_market))
        curve, *second = (day[PastCurvesId(each.id)](date) for each in markets)
        if curve is None or None in second:
            return np.full(len(self._sign), np.nan)
        swaps = self.trades.swaps.resolve(date, {})
        annuity, floating = (leg.by_position(leg.pv) for leg in swaps.legs(day, curve, *second))
        return np.maximum(-self._sign * (self.trades.strike * annuity + floating), 0.0)

    @cached_property
    def _sign(self) -> Floats:
        return 2 * self.trades.is_payer - 1

    @cached_property
    def _tenors(self) -> Floats:
        return days_between(self.trades.swaps.start, self.trades.maturity) / 365.25


def _changes(leg: Flows, scenarios: Scenarios) -> Floats:
    return leg.changes(replace(scenarios, own={})) if scenarios.shapes else position_changes(leg, scenarios).T
