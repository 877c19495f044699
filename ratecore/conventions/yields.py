"""Prices from yields and yields from prices, with modified duration and convexity. Prices are per 100.

With payments a due in t years, as `Bonds.years` counts them, and f compoundings a year, the dirty price is

    sum of a (1 + y / f)^(-f t)

A market's `yield_convention` replaces that for some bonds, with T the time to maturity:

    simple_last_period   a / (1 + y T), once one payment is left and it is within a period: the US street convention
    simple_last_year     sum of a (1 + y (T - t)) / (1 + y T) within a year of maturity, on actual days over 365 to the
                         business days of payment, as gilts' closing yields are published
    simple               accrued + (100 + c T) / (1 + y T), as Japan's government bonds are quoted
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ratecore.compiled import compiled
from ratecore.conventions.bonds import FACE, BondFlows, Bonds
from ratecore.conventions.compounding import PERIODS_A_YEAR
from ratecore.conventions.dates import Dates, DatesLike, Floats, Integers, as_dates, days_between
from ratecore.conventions.day_counts import year_fraction

_YIELDS_AT_A_TIME = 20_000  # bounds the memory taken by their cash flows
_MOST_STEPS = 60
_CLOSE_ENOUGH = 1e-11  # in the logarithm of the price
_SMALLEST_STEP = 1e-10  # the one after it would be lost in rounding


@dataclass(frozen=True, eq=False)
class PriceYield:
    """The dirty prices of some bonds as a function of their yields, on one trade date each.

    Bond i has the payments from `starts[i]` to `starts[i + 1]`. If its row of `simple` has years T, a sum paid A, a sum
    reinvested R and a fixed part F, its price is instead F + (A + R y) / (1 + y T). Otherwise that row starts with NaN.
    """

    starts: Integers
    amount: Floats
    years: Floats
    compoundings: Integers  # for each bond
    simple: Floats

    @staticmethod
    def of(bonds: Bonds, flows: BondFlows, trade_date: DatesLike) -> PriceYield:
        """`flows` may start before settlement. A bond with a frequency of its own compounds that often."""
        market, settlement, bond = bonds.market, bonds.settlement(trade_date), flows.bond
        amount, years = flows.amounts(settlement), np.maximum(bonds.years(flows, trade_date), 0.0)
        usual = PERIODS_A_YEAR[market.yield_compounding]
        compoundings = np.where(bonds.frequency == market.frequency, usual, bonds.frequency)

        def summed(figures: Floats) -> Floats:
            return np.bincount(bond, figures, len(bonds)).astype(float, copy=False)

        last, paid, reinvested, fixed = simple = np.zeros((4, len(bonds)))
        chosen = np.zeros(len(bonds), bool)
        if market.yield_convention == "simple_last_period":
            last[:], paid[:] = summed(years * (flows.date == bonds.maturity[bond])), summed(amount)
            chosen = bonds.payments_after(settlement) == 1
        elif market.yield_convention == "simple_last_year":
            last[:] = days_between(settlement, market.calendar.following(bonds.maturity)) / 365
            waits = last[bond] - days_between(settlement[bond], market.calendar.following(flows.date)) / 365
            chosen, paid[:], reinvested[:] = last <= 1, summed(amount), summed(amount * waits)
        elif market.yield_convention == "simple":
            last[:] = year_fraction("NL/365", settlement, bonds.maturity)
            paid[:], fixed[:] = FACE * (1 + bonds.coupon * last), bonds.accrued(trade_date)
            chosen = summed(flows.principal * (flows.date < bonds.maturity[bond])) == 0
        last[~chosen] = np.nan
        return PriceYield(bond.searchsorted(np.arange(len(bonds) + 1)), amount, years, compoundings, simple.T.copy())

    def prices(self, yields: Floats) -> Floats:
        """NaN for an impossible yield."""
        return self._solved(yields, np.full(len(yields), np.nan))[1]

    def analytics(self, dirty_price: Floats, guess: Floats) -> dict[str, Floats]:
        """Yield, modified duration and convexity; NaN where no yield gives the price."""
        yields, price, slope, curvature = self._solved(guess, dirty_price)
        with np.errstate(all="ignore"):
            price[~((np.abs(np.log(price / dirty_price)) <= _CLOSE_ENOUGH) & (slope < 0))] = np.nan
        return {"yield": yields + 0 * price, "modified_duration": -slope / price, "convexity": curvature / price}

    def _solved(self, yields: Floats, prices: Floats) -> Floats:
        given = np.array(yields, float), np.array(prices, float)
        return _solve(self.starts, self.amount, self.years, self.compoundings, self.simple, *given)


@compiled
def _solve(
    starts: Integers,
    amount: Floats,
    years: Floats,
    compoundings: Integers,
    simple: Floats,
    guess: Floats,
    dirty: Floats,
) -> Floats:
    """Rows of the yield, the price there, and its two derivatives, by Newton's method on the logarithm of the price.

    A bond whose `dirty` price is NaN stays at its guess.
    """
    solved = np.empty((4, len(guess)))
    for bond in range(len(guess)):
        rate, period = guess[bond], 1 / compoundings[bond]
        last, paid, reinvested, fixed = simple[bond, 0], simple[bond, 1], simple[bond, 2], simple[bond, 3]
        for _ in range(_MOST_STEPS):
            growth = 1 + rate * (period if math.isnan(last) else last)
            growth = growth if growth > 0 else math.nan
            if math.isnan(last):
                continuous, price, first, second = math.log(growth) / period, 0.0, 0.0, 0.0
                for flow in range(starts[bond], starts[bond + 1]):
                    value = amount[flow] * math.exp(-continuous * years[flow])
                    price, first, second = price + value, first + value * years[flow], second + value * years[flow] ** 2
                slope, curvature = -first / growth, (second + period * first) / growth**2
            else:
                price, slope = fixed + (paid + reinvested * rate) / growth, (reinvested - paid * last) / growth**2
                curvature = -2 * last * slope / growth
            solved[0, bond], solved[1, bond], solved[2, bond], solved[3, bond] = rate, price, slope, curvature
            error = math.log(price / dirty[bond])
            if not abs(error) > _CLOSE_ENOUGH:
                break
            step, furthest = -error * price / slope, -(1 + rate) / 2
            rate += step if step > furthest else furthest
    return solved


@compiled
def continuous_yields(starts: Integers, waits: Floats, amounts: Floats, prices: Floats) -> tuple[Floats, Floats]:
    """The flat rates that discount each bond's amounts to its price, and its durations there.

    Newton's method on the logarithm of the price, which is convex and nearly straight. The rate is NaN if the price is.
    """
    yields, durations = np.zeros(len(prices)), np.zeros(len(prices))
    for bond in range(len(prices)):
        for _ in range(_MOST_STEPS):
            total = weighted = 0.0
            for flow in range(starts[bond], starts[bond + 1]):
                value = amounts[flow] * math.exp(-yields[bond] * waits[flow]) if yields[bond] else amounts[flow]
                total, weighted = total + value, weighted + value * waits[flow]
            durations[bond] = weighted / total
            step = math.log(total / prices[bond]) / durations[bond]
            yields[bond] += step
            if not abs(step) >= _SMALLEST_STEP:
                break
    return yields, durations


def yield_to_dates(
    bond: Bonds, flows: BondFlows, trade_date: DatesLike, dates: Dates, redemptions: Floats, dirty_price: float
) -> Floats:
    """The compound yields of one bond if it were redeemed on each of these dates, for each of these amounts."""
    whole, settlement = PriceYield.of(bond, flows, trade_date), bond.settlement(trade_date)
    days = days_between(settlement, np.append(settlement, flows.date))
    years = np.interp(days_between(settlement, dates), days, np.append(0.0, whole.years))
    paid = np.column_stack([flows.date <= dates[:, None], np.ones(len(dates), bool)])  # the last is the redemption

    def each_date(own: Floats, last: Floats) -> Floats:
        return np.asarray(np.column_stack([np.tile(own, (len(dates), 1)), last])[paid])

    each = PriceYield(
        np.append(0, paid.sum(axis=1).cumsum()),
        each_date(whole.amount, redemptions),
        each_date(whole.years, years),
        whole.compoundings.repeat(len(dates)),
        np.full((len(dates), 4), np.nan),
    )
    return each.analytics(np.full(len(dates), dirty_price), bond.coupon.repeat(len(dates)))["yield"]


def complete_prices(
    bonds: Bonds,
    trade_date: DatesLike,
    *,
    clean: ArrayLike = np.nan,
    dirty: ArrayLike = np.nan,
    yields: ArrayLike = np.nan,
) -> tuple[Floats, Floats]:
    """Clean and dirty prices from the first of dirty price, clean price and yield that each bond has.

    A missing number is NaN, and a bond with none of the three, or with an impossible yield, gets NaN for both. One that
    matures by settlement is worth its face value at any yield.
    """
    dates = np.broadcast_to(as_dates(trade_date), len(bonds))
    clean, dirty, yields = (np.broadcast_to(np.asarray(each, float), len(bonds)) for each in (clean, dirty, yields))
    accrued = bonds.accrued(dates)
    quoted_clean = np.isnan(dirty) & ~np.isnan(clean)
    dirty = np.where(quoted_clean, clean + accrued, dirty)
    by_yield = np.flatnonzero(np.isnan(dirty) & ~np.isnan(yields))
    for first in range(0, len(by_yield), _YIELDS_AT_A_TIME):
        rows = by_yield[first : first + _YIELDS_AT_A_TIME]
        some = bonds.take(rows)
        settlement = some.settlement(dates[rows])
        prices = PriceYield.of(some, some.flows(settlement), dates[rows]).prices(yields[rows])
        dirty[rows] = np.where(settlement >= some.maturity, FACE, np.where(np.isfinite(prices), prices, np.nan))
    return np.where(quoted_clean, clean, dirty - accrued), dirty
