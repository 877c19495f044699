"""B3's IDI options: European, on the index that accrues the CDI, one real a point (Almeida and Vicente, 2006).

The value is Black's on the day's index and curve, with √V = σ √(τ³ / 3). σ is a normal volatility of the rate: unlike
Black's it does not shrink as expiry nears, so its daily change is a market move and its vega adds to a cap's. The mark
says where σ came from, the first of:

    quote                the series' own premium, which the value then equals
    implied_volatility   the other usable premia of the day
    gaussian_option, gaussian_bond    the model, in that version
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ratecore.conventions.dates import Dates, Flags, Floats, Integers
from ratecore.errors import RatecoreError
from ratecore.models.gaussian.model import years
from ratecore.models.gaussian.options import (
    black_price,
    deviation_vega,
    implied_deviation,
    intrinsic_value,
    normal_volatility,
)
from ratecore.models.gaussian.quotes import TICK
from ratecore.products.idi_market import IdiDay, Premium
from ratecore.products.market import Conventions, MarketDay, Shock
from ratecore.products.pricing import BASIS_POINT, Factor, Pricing, problems_where
from ratecore.products.trades import Trades

_NO_PREMIUM = Premium(np.nan, np.nan)


@dataclass(frozen=True, eq=False)
class _Outlook:
    """The options as one evening sees them. `factor_weights` spreads each volatility factor over the positions."""

    index: float
    times: Floats
    strike_values: Floats
    volatilities: Floats
    root_times: Floats
    factor_weights: dict[str, Floats]


@dataclass(frozen=True, eq=False)
class IdiOptions:
    index: str
    contracts: Floats
    expiry: Dates
    strike: Floats
    is_call: Flags

    def price(self, day: MarketDay) -> Pricing:
        known, live = _known(day), self.expiry > day.date
        index = known.level(self.index, day.date)
        if np.isnan(index) and live.any():
            raise RatecoreError(
                f"{self.index} has no level for {day.date}, and the CDI up to the day before gives none"
            )
        days = np.maximum(day.market.calendar.count(day.date, self.expiry, day.date), 1)
        times = day.time_to(self.expiry)
        strike_values, root_times = self.strike * day.curve.discount(times), np.sqrt(years(days) ** 3 / 3)
        series = zip(self.expiry, self.strike.tolist(), self.is_call.tolist(), strict=True)
        premia = [known.premia.get((self.index, *terms), _NO_PREMIUM) for terms in series]
        volatilities, marks = self._volatilities(known, premia, index, strike_values, days)
        factors, weights = _volatility_factors(known, days)
        outlook = _Outlook(index, times, strike_values, volatilities, root_times, weights)
        fair = black_price(index, strike_values, volatilities * root_times, self.is_call)
        quoted = np.array([premium.points for premium in premia])
        rounding = np.where(np.isnan(quoted), 0.0, quoted - fair)  # held fixed in scenarios
        reason = "no usable premium reaches its expiry, and the Gaussian model has no estimate"
        return Pricing(
            pv=np.where(live, self.contracts * np.where(np.isnan(quoted), fair, quoted), 0.0),
            live=live,
            mark=marks,
            revalue=partial(self._revalue, outlook, rounding),
            factors=factors,
            problems=problems_where(live & np.isnan(volatilities), reason),
            volatility=volatilities,
            vega=self.contracts
            * deviation_vega(index, strike_values, volatilities * root_times)
            * root_times
            * BASIS_POINT,
            provisional=np.array([premium.provisional for premium in premia]),
        )

    def paid(self, before: MarketDay, day: MarketDay) -> Floats:
        expired = (before.date < self.expiry) & (self.expiry <= day.date)
        known, payoffs = day.extras.get("idi_option"), np.where(expired, np.nan, 0.0)
        if expired.any() and isinstance(known, IdiDay):
            levels = np.array([known.level(self.index, date) for date in self.expiry[expired]])
            payoffs[expired] = intrinsic_value(levels, self.strike[expired], self.is_call[expired])
        return self.contracts * payoffs

    def _volatilities(
        self, known: IdiDay, premia: list[Premium], index: float, strike_values: Floats, days: Integers
    ) -> tuple[Floats, np.ndarray]:
        """Each position's normal volatility, and its mark."""
        quoted = np.array([premium.points for premium in premia])
        own = normal_volatility(np.array([premium.black_volatility for premium in premia]), days)
        market = known.market_volatilities(days, strike_values / index)
        found = np.where(np.isnan(own), np.where(np.isnan(market), known.model_volatilities(days), market), own)
        if (at_tick := np.isfinite(quoted) & np.isnan(own)).any():
            # A premium of one tick says only that the volatility is no higher than what one tick implies.
            values = strike_values[at_tick]
            ceiling = implied_deviation(TICK, index, values, values >= index) / np.sqrt(years(days[at_tick]))
            found[at_tick] = np.fmin(found[at_tick], normal_volatility(ceiling, days[at_tick]))
        marks = np.select([np.isfinite(quoted), np.isfinite(market)], ["quote", "implied_volatility"], known.model_name)
        return found, marks.astype(object)

    def _revalue(self, outlook: _Outlook, rounding: Floats, shock: Shock) -> Floats:
        moves = sum(np.outer(shock.factor(name), weights) for name, weights in outlook.factor_weights.items())
        deviations = np.maximum(outlook.volatilities + shock.volatility + moves, 0.0) * outlook.root_times
        times, which = np.unique(outlook.times, return_inverse=True)
        strike_values = outlook.strike_values * shock.discount_ratio(times)[:, which]
        return self.contracts * (black_price(outlook.index, strike_values, deviations, self.is_call) + rounding)


def resolve(trades: Trades, conventions: Conventions, date: np.datetime64) -> IdiOptions:
    market, name = conventions.market, trades.index_series[0]
    if market.currency != "BRL":
        raise RatecoreError(f"an IDI option is in BRL, and its curve {market.id} in {market.currency}")
    series = conventions.series.get(name)
    if series is None or (series.kind, series.currency) != ("level", "BRL"):
        raise RatecoreError(f"its index {name} is not an index level in BRL, such as brl.idi2009")
    return IdiOptions(
        name, trades.notional, market.calendar.following(trades.maturity), trades.strike, trades.is_call == 1
    )


def _known(day: MarketDay) -> IdiDay:
    known = day.extras.get("idi_option")
    if not isinstance(known, IdiDay):
        raise RatecoreError(f"there is no IDI market for {day.date}")
    return known


def _volatility_factors(known: IdiDay, days: Integers) -> tuple[tuple[Factor, ...], dict[str, Floats]]:
    """One factor for each maturity with a history. A position takes those on both sides of it, or the nearest."""
    if not known.histories:
        # A factor with no moves, so that the VaR's status says that it lacks this risk.
        return (Factor("idi volatility", np.array([], "datetime64[D]"), np.zeros(0), is_volatility=True),), {}
    maturities = [history.days for history in known.histories]
    factors = tuple(
        Factor(f"idi volatility {history.days}d", history.dates, history.moves, is_volatility=True)
        for history in known.histories
    )
    shares = np.eye(len(factors))
    return factors, {factor.name: np.interp(days, maturities, row) for factor, row in zip(factors, shares, strict=True)}
