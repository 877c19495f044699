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

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ratecore.conventions.bonds import FACE, BondFlows, Bonds
from ratecore.conventions.compounding import PERIODS_A_YEAR
from ratecore.conventions.dates import Dates, DatesLike, Flags, Floats, Integers, as_dates, days_between
from ratecore.conventions.day_counts import year_fraction

_YIELDS_AT_A_TIME = 20_000  # bounds the memory taken by their cash flows
_MOST_STEPS = 60
_CLOSE_ENOUGH = 1e-11  # in the logarithm of the price


@dataclass(frozen=True, eq=False)
class _SimpleInterest:
    """For the bonds that are `chosen`, a price of `fixed` + (`paid` + `reinvested` y) / (1 + y `years`)."""

    chosen: Flags
    years: Floats
    paid: Floats
    reinvested: Floats | float = 0.0
    fixed: Floats | float = 0.0

    def prices(self, yields: Floats) -> Floats:
        growth = np.where(yields * self.years > -1, 1 + yields * self.years, np.nan)
        slope = (self.reinvested - self.paid * self.years) / growth**2
        price = self.fixed + (self.paid + self.reinvested * yields) / growth
        return np.array([price, slope, -2 * self.years * slope / growth])


@dataclass(frozen=True, eq=False)
class PriceYield:
    """The dirty prices of some bonds as a function of their yields, on one trade date each."""

    bond: Integers
    amount: Floats
    years: Floats
    compoundings: Integers  # for each bond
    simple: _SimpleInterest | None

    @staticmethod
    def of(bonds: Bonds, flows: BondFlows, trade_date: DatesLike) -> PriceYield:
        """`flows` may start before settlement. A bond with a frequency of its own compounds that often."""
        market, settlement, bond = bonds.market, bonds.settlement(trade_date), flows.bond
        amount, years = flows.amounts(settlement), np.maximum(bonds.years(flows, trade_date), 0.0)
        usual = PERIODS_A_YEAR[market.yield_compounding]
        compoundings = np.where(bonds.frequency == market.frequency, usual, bonds.frequency)

        def summed(figures: Floats) -> Floats:
            return np.bincount(bond, figures, len(bonds)).astype(float, copy=False)

        simple = None
        if market.yield_convention == "simple_last_period":
            last = summed(np.where(flows.date == bonds.maturity[bond], years, 0.0))
            simple = _SimpleInterest(bonds.payments_after(settlement) == 1, last, summed(amount))
        elif market.yield_convention == "simple_last_year":
            last = days_between(settlement, market.calendar.following(bonds.maturity)) / 365
            waits = last[bond] - days_between(settlement[bond], market.calendar.following(flows.date)) / 365
            simple = _SimpleInterest(last <= 1, last, summed(amount), summed(amount * waits))
        elif market.yield_convention == "simple":
            last = year_fraction("NL/365", settlement, bonds.maturity)
            bullet = summed(flows.principal * (flows.date < bonds.maturity[bond])) == 0
            simple = _SimpleInterest(bullet, last, FACE * (1 + bonds.coupon * last), fixed=bonds.accrued(trade_date))
        return PriceYield(bond, amount, years, compoundings, simple if simple and simple.chosen.any() else None)

    def prices(self, yields: Floats) -> Floats:
        """Rows of the price and of its first and second derivatives by the yield. NaN for an impossible yield."""
        count, period = len(yields), 1 / self.compoundings
        with np.errstate(all="ignore"):
            growth = np.where(yields * period > -1, 1 + yields * period, np.nan)
            value = self.amount * np.exp(-(np.log(growth) / period)[self.bond] * self.years)
            price, first, second = (np.bincount(self.bond, value * self.years**n, count) for n in range(3))
            compound = np.array([price, -first / growth, (second + period * first) / growth**2])
            return np.where(self.simple.chosen, self.simple.prices(yields), compound) if self.simple else compound

    def analytics(self, dirty_price: Floats, guess: Floats) -> dict[str, Floats]:
        """Yield, modified duration and convexity, by Newton's method on the logarithm of the price."""
        yields = guess
        with np.errstate(all="ignore"):
            for _ in range(_MOST_STEPS):
                price, slope, curvature = self.prices(yields)
                error = np.log(price / dirty_price)
                if not (unsettled := np.abs(error) > _CLOSE_ENOUGH).any():
                    break
                step = -error * price / slope
                yields = yields + np.where(unsettled, np.fmax(step, -(1 + yields) / 2), 0.0)
            figures = {"yield": yields, "modified_duration": -slope / price, "convexity": curvature / price}
        solved = (np.abs(error) <= _CLOSE_ENOUGH) & (slope < 0)
        return {name: np.where(solved, figure, np.nan) for name, figure in figures.items()}


def yield_to_dates(
    bond: Bonds, flows: BondFlows, trade_date: DatesLike, dates: Dates, redemptions: Floats, dirty_price: float
) -> Floats:
    """The compound yields of one bond if it were redeemed on each of these dates, for each of these amounts."""
    whole, settlement = PriceYield.of(bond, flows, trade_date), bond.settlement(trade_date)
    days = days_between(settlement, np.append(settlement, flows.date))
    years = np.interp(days_between(settlement, dates), days, np.append(0.0, whole.years))
    date, flow = np.nonzero(flows.date <= dates[:, None])
    each = PriceYield(
        np.append(date, np.arange(len(dates))),
        np.append(whole.amount[flow], redemptions),
        np.append(whole.years[flow], years),
        whole.compoundings.repeat(len(dates)),
        None,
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
        prices = PriceYield.of(some, some.flows(settlement), dates[rows]).prices(yields[rows])[0]
        dirty[rows] = np.where(settlement >= some.maturity, FACE, np.where(np.isfinite(prices), prices, np.nan))
    return np.where(quoted_clean, clean, dirty - accrued), dirty
