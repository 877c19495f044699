"""Caps, floors and collars under normal volatility (Bachelier, 1900), so that rates may be negative.

Each quarter pays notional x accrual x max(w (R - K), 0) at its end, with w = 1 for a cap and -1 for a floor, R the
period's simple rate and K the strike as a simple rate. With forward F and deviation s, the option on R is worth

    w (F - K) N(d) + s n(d),    d = w (F - K) / s,    s = volatility x sqrt(T)

An overnight index is compounded in arrears, and its variance fades through the period (Lyashenko and Mercurio, 2019):
T = a + (b - a)^3 / (3 L^2), for a period of length L that starts in a years (0 once it runs) and ends in b. A weekly or
monthly index is fixed in advance, so T = a. These are actual days over 365.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from ratecore.conventions.dates import Flags, Floats, days_between
from ratecore.conventions.markets import Series
from ratecore.products.fixings import growth_at
from ratecore.products.market import Conventions, MarketDay, Shock
from ratecore.products.periods import Periods, periods
from ratecore.products.pricing import BASIS_POINT, Pricing, problems_where
from ratecore.products.trades import Trades

MONTHS = 3
_NO_DEVIATION = 1e-14  # at expiry the formula then gives the payoff


def normal_option(forward: ArrayLike, strike: ArrayLike, deviation: ArrayLike, sign: float) -> Floats:
    """The undiscounted value of a call (`sign` 1) or a put (-1) on a normally distributed rate."""
    deviation = np.maximum(deviation, _NO_DEVIATION)
    d = sign * np.subtract(forward, strike) / deviation
    return np.asarray(deviation * (d * ndtr(d) + np.exp(-0.5 * np.minimum(d * d, 1400)) / np.sqrt(2 * np.pi)))


@dataclass(frozen=True)
class _Leg:
    strike: Floats  # for each period, as a simple rate
    sign: float  # 1 for caplets, -1 for floorlets
    side: float  # 1 bought, -1 sold


@dataclass(frozen=True, eq=False)
class _Outlook:
    """The periods still to pay, as one evening sees them."""

    rows: Flags
    start_time: Floats
    end_time: Floats
    discount: Floats
    growth: Floats  # expected over the period: 1 + accrual x F
    unfixed: Flags
    root_time: Floats


@dataclass(frozen=True, eq=False)
class Caps:
    trades: Trades
    index: Series
    periods: Periods
    legs: tuple[_Leg, ...]

    def price(self, day: MarketDay) -> Pricing:
        revalue = partial(self._revalue, self._outlook(day))
        still = Shock.parallel(0.0)
        bump = 0.01 * BASIS_POINT
        up, pv, down = (revalue(Shock(1, still.zero_shift, volatility=size))[0] for size in (bump, 0.0, -bump))
        return Pricing(
            pv=pv,
            live=self.periods.live(day.date),
            mark="normal_volatility",
            revalue=revalue,
            problems=problems_where(np.isnan(pv), f"{self.index.id} lacks fixings for its running period"),
            volatility=self.trades.volatility,
            vega=(up - down) / (2 * bump) * BASIS_POINT,
        )

    def paid(self, before: MarketDay, day: MarketDay) -> Floats:
        rows = self.periods.ended(before.date, day.date)
        return self.periods.by_position(self._payoff(rows, self._fixed_growth(rows, day), 0.0), rows)

    @property
    def _in_arrears(self) -> bool:
        return self.index.frequency == "daily"

    def _fixed_growth(self, rows: Flags, day: MarketDay) -> Floats:
        """The part of each period's growth that past fixings have settled."""
        start, index = self.periods.start[rows], day.index(self.index)
        if self._in_arrears:
            return index.growth(start, np.minimum(self.periods.end[rows], day.date), day.date)
        whole = growth_at(index.fixing(start, day.date), self.periods.accrual[rows], self.index)
        return np.where(start <= day.date, whole, 1.0)

    def _outlook(self, day: MarketDay) -> _Outlook:
        rows = self.periods.end > day.date
        start, end = self.periods.start[rows], self.periods.end[rows]
        start_time, end_time = day.time_to(start), day.time_to(end)
        discount = day.curve.discount(end_time)
        unfixed = (start > day.date) | self._in_arrears
        growth = self._fixed_growth(rows, day) * np.where(unfixed, day.curve.discount(start_time) / discount, 1.0)
        years = np.maximum(days_between(day.date, start), 0) / 365
        if self._in_arrears:
            years += (days_between(day.date, end) / 365 - years) ** 3 / (3 * (days_between(start, end) / 365) ** 2)
        return _Outlook(rows, start_time, end_time, discount, growth, unfixed, np.sqrt(years))

    def _revalue(self, outlook: _Outlook, shock: Shock) -> Floats:
        position = self.periods.position[outlook.rows]
        to_end = shock.discount_ratio(outlook.end_time)
        growth = outlook.growth * np.where(outlook.unfixed, shock.discount_ratio(outlook.start_time) / to_end, 1.0)
        deviation = (self.trades.volatility + shock.volatility)[position] * outlook.root_time
        values = np.zeros((shock.count, len(self.trades)))
        holders, firsts = np.unique(position, return_index=True)
        caplets = self._payoff(outlook.rows, growth, deviation) * outlook.discount * to_end
        values[:, holders] = np.add.reduceat(caplets, firsts, axis=1)
        return values

    def _payoff(self, rows: Flags, growth: Floats, deviation: Floats | float) -> Floats:
        """The expected payment at the end of each chosen period."""
        accrual = self.periods.accrual[rows]
        forward = (growth - 1) / accrual
        options = sum(leg.side * normal_option(forward, leg.strike[rows], deviation, leg.sign) for leg in self.legs)
        return self.trades.notional[self.periods.position[rows]] * accrual * options


def resolve(trades: Trades, conventions: Conventions, date: np.datetime64) -> Caps:
    index = conventions.rate_index(trades.index_series[0])
    quarters = periods(trades.start, trades.maturity, MONTHS, index, date)

    def leg(strikes: Floats, sign: float, side: float) -> _Leg:
        return _Leg((growth_at(strikes[quarters.position], quarters.accrual, index) - 1) / quarters.accrual, sign, side)

    kind = trades.type[0]
    bought = leg(trades.strike, -1.0 if kind == "floor" else 1.0, 1.0)
    return Caps(
        trades, index, quarters, (bought, leg(trades.floor_strike, -1.0, -1.0)) if kind == "collar" else (bought,)
    )
