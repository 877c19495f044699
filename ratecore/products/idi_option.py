"""B3's IDI options: European, on the index that accrues the CDI, one real a point (Almeida and Vicente, 2006).

The value is Black's on the day's index and curve, with √V = σ √(τ³ / 3). σ is a normal volatility of the rate: unlike
Black's it does not shrink as expiry nears, so its daily change is a market move and its vega adds to a cap's. The mark
says where σ came from, the first of:

    quote                the series' own premium, which the value then equals
    implied_volatility   the day's other closing premia, else its last trades
    gaussian_option, gaussian_bond    the model, in that version
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from ratecore.conventions.compounding import BASIS_POINT
from ratecore.conventions.dates import Dates, Flags, Floats, Integers
from ratecore.conventions.markets import DI_CURVE, Series
from ratecore.errors import RatecoreError
from ratecore.market.day import CurveId, MarketDay
from ratecore.market.factors import Factor, RiskClass
from ratecore.market.idi import IdiMarket, IdiMarketId, Premium
from ratecore.market.scenarios import Scenarios
from ratecore.models.gaussian.model import years
from ratecore.models.gaussian.options import (
    black_price,
    deviation_vega,
    implied_deviation,
    intrinsic_value,
    normal_volatility,
)
from ratecore.models.gaussian.quotes import TICK
from ratecore.products.product import CurveProduct, Faults, Needs, Pricer, Pricing, problems_where
from ratecore.products.terms import IsCall, LevelIndex, Maturity, StrikePoints

_NO_PREMIUM = Premium(np.nan, np.nan)


@dataclass(frozen=True, eq=False)
class IdiOption(CurveProduct):
    type = "idi_option"
    long = "contracts bought, R$1 a point"
    linear = False
    ignores = ("start", "day_count")
    usual_curve = DI_CURVE

    maturity: Maturity
    strike: StrikePoints
    is_call: IsCall
    index: LevelIndex

    def faults(self) -> Faults:
        yield self.strike <= 0, "strike is not positive"

    def needs(self) -> Needs:
        return self.curve, IdiMarketId()

    def resolve(self, date: np.datetime64, series: Mapping[str, Series]) -> Pricer:
        if self.market.currency != "BRL":
            raise RatecoreError(f"an IDI option is in BRL, and its curve {self.market.id} in {self.market.currency}")
        if self.index.currency != "BRL":
            raise RatecoreError(f"its index {self.index.id} is not an index level in BRL, such as brl.idi2009")
        expiry = self.market.calendar.following(self.maturity)
        return _IdiPricer(self.curve, self.index.id, self.notional, expiry, self.strike, self.is_call == 1)


@dataclass(frozen=True, eq=False)
class _Outlook:
    """The options as one evening sees them. `factor_weights` spreads each volatility factor over the positions."""

    index: float
    times: Floats
    strike_values: Floats
    volatilities: Floats
    root_times: Floats
    factor_weights: dict[Factor, Floats]


@dataclass(frozen=True, eq=False)
class _IdiPricer:
    curve: CurveId
    index: str
    contracts: Floats
    expiry: Dates
    strike: Floats
    is_call: Flags

    def price(self, day: MarketDay) -> Pricing:
        curve, known, live = day[self.curve], day[IdiMarketId()], self.expiry > day.date
        index = known.level(self.index, day.date)
        if np.isnan(index) and live.any():
            raise RatecoreError(
                f"{self.index} has no level for {day.date}, and the CDI up to the day before gives none"
            )
        days = np.maximum(curve.market.calendar.count(day.date, self.expiry, day.date), 1)
        times = curve.time_to(self.expiry)
        strike_values, root_times = self.strike * curve.discount(times), np.sqrt(years(days) ** 3 / 3)
        series = zip(self.expiry, self.strike.tolist(), self.is_call.tolist(), strict=True)
        premia = [known.premia.get((self.index, *terms), _NO_PREMIUM) for terms in series]
        volatilities, marks = self._volatilities(known, premia, index, strike_values, days)
        outlook = _Outlook(index, times, strike_values, volatilities, root_times, known.factor_weights(days))
        fair = black_price(index, strike_values, volatilities * root_times, self.is_call)
        quoted = np.array([premium.points for premium in premia])
        rounding = np.where(np.isnan(quoted), 0.0, quoted - fair)  # held fixed in scenarios
        vega = deviation_vega(index, strike_values, volatilities * root_times)
        reason = "the day has no usable premium, and the Gaussian model has no estimate"
        return Pricing(
            pv=np.where(live, self.contracts * np.where(np.isnan(quoted), fair, quoted), 0.0),
            live=live,
            mark=marks,
            revalue=partial(self._revalue, outlook, rounding),
            factors=tuple(outlook.factor_weights),
            problems=problems_where(live & np.isnan(volatilities), reason),
            own={RiskClass.VOLATILITY: volatilities},
            vega=self.contracts * vega * root_times * BASIS_POINT,
            provisional=np.array([premium.provisional for premium in premia])
            | ((marks == "implied_volatility") & bool(known.surface and known.surface.provisional)),
        )

    def paid(self, before: MarketDay, day: MarketDay) -> Floats:
        expired = (before.date < self.expiry) & (self.expiry <= day.date)
        payoffs = np.zeros(len(expired))
        if expired.any():
            levels = np.array([day[IdiMarketId()].level(self.index, date) for date in self.expiry[expired]])
            payoffs[expired] = intrinsic_value(levels, self.strike[expired], self.is_call[expired])
        return self.contracts * payoffs

    def _volatilities(
        self, known: IdiMarket, premia: list[Premium], index: float, strike_values: Floats, days: Integers
    ) -> tuple[Floats, np.ndarray]:
        """Each position's normal volatility, and its mark."""
        quoted = np.array([premium.points for premium in premia])
        own = normal_volatility(np.array([premium.black_volatility for premium in premia]), days)
        market = known.market_volatilities(days, strike_values / index)
        chosen = np.where(np.isnan(own), np.where(np.isnan(market), known.model_volatilities(days), market), own)
        if (at_tick := np.isfinite(quoted) & np.isnan(own)).any():
            # A premium of one tick says only that the volatility is no higher than what one tick implies.
            values = strike_values[at_tick]
            ceiling = implied_deviation(TICK, index, values, values >= index) / np.sqrt(years(days[at_tick]))
            chosen[at_tick] = np.fmin(chosen[at_tick], normal_volatility(ceiling, days[at_tick]))
        marks = np.select([np.isfinite(quoted), np.isfinite(market)], ["quote", "implied_volatility"], known.model_name)
        return chosen, marks.astype(object)

    def _revalue(self, outlook: _Outlook, rounding: Floats, scenarios: Scenarios) -> Floats:
        moves = scenarios.shift(RiskClass.VOLATILITY, outlook.factor_weights)
        deviations = np.maximum(outlook.volatilities + moves, 0.0) * outlook.root_times
        times, which = np.unique(outlook.times, return_inverse=True)
        strike_values = outlook.strike_values * scenarios.discount_ratio(self.curve.curve, times)[:, which]
        return self.contracts * (black_price(outlook.index, strike_values, deviations, self.is_call) + rounding)
