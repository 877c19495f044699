"""One day's bond prices, and how far a curve is from them.

A bond's error is its price on the curve less its quote, divided by its dollar duration at its own yield. That is
close to its yield less the curve's, so long bonds do not drown the short ones (Gürkaynak, Sack and Wright, 2007).
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ratecore.conventions.bonds import bond_flows
from ratecore.conventions.dates import ONE_DAY, DatesLike, Flags, Floats, Integers, as_dates, days_between
from ratecore.conventions.markets import Market
from ratecore.curves.curve import Curve
from ratecore.curves.decay_search import LinearQuotes
from ratecore.errors import RatecoreError

Names = NDArray[np.str_]
_YIELD_STEPS = 30


@dataclass(frozen=True, eq=False)
class BondPrices:
    """`flows` is bonds by `times`: the buyer's payments, the price among them, over the dollar duration."""

    ids: Names
    terms: Floats  # maturity in days plus coupon: the same bond under any id
    tenors: Floats  # years to maturity
    yields: Floats  # continuous
    times: Floats
    flows: Floats

    def __len__(self) -> int:
        return len(self.ids)

    def select(self, keep: Flags) -> "BondPrices":
        return replace(
            self,
            ids=self.ids[keep],
            terms=self.terms[keep],
            tenors=self.tenors[keep],
            yields=self.yields[keep],
            flows=self.flows[keep],
        )

    def errors(self, curve: Curve) -> Floats:
        """As decimal yields; positive where the bond is cheap."""
        return self.flows @ curve.discount(self.times)

    def linearised(self, zero_rates: Floats) -> LinearQuotes:
        """The errors to first order around these zero rates at `times`."""
        discounts = np.exp(-zero_rates * self.times)
        weights = self.flows * (self.times * discounts)
        return LinearQuotes(self.times, weights, weights @ zero_rates + self.flows @ discounts, self.tenors.min())


def bond_prices(
    market: Market,
    date: DatesLike,
    ids: ArrayLike,
    coupon: ArrayLike,
    maturity: DatesLike,
    dirty_price: ArrayLike,
    issue_date: DatesLike = None,
) -> BondPrices:
    """Resolve one day's quotes against the market's calendar. Prices are per 100, for settlement."""
    names, prices, date = np.asarray(ids, dtype=str), np.asarray(dirty_price, dtype=float), as_dates(date)
    paid = bond_flows(market, date, coupon, maturity, issue_date)
    count = len(names)
    times, column = _distinct_times(market, date, np.concatenate([paid.date, paid.settlement]))
    flow_column, settlement_column = column[:-count], column[-count:]
    waits = times[flow_column] - times[settlement_column][paid.bond]
    unusable = ~(prices > 0) | ~(np.bincount(paid.bond, waits, count) > 0)
    if unusable.any():
        raise RatecoreError(f"bond {names[unusable][0]} has no positive price on {date}, or matures by settlement")

    yields, durations = _own_yields(paid.bond, waits, paid.amount, prices)
    flows = np.zeros((count, len(times)))
    flows[paid.bond, flow_column] = paid.amount / (durations * prices)[paid.bond]
    flows[np.arange(count), settlement_column] -= 1 / durations
    tenors = times[flow_column[np.cumsum(np.bincount(paid.bond)) - 1]]
    terms = as_dates(maturity).astype(np.int64) + np.asarray(coupon, dtype=float)
    return BondPrices(names, terms, tenors, yields, times, flows)


def _distinct_times(market: Market, date: DatesLike, dates: DatesLike) -> tuple[Floats, Integers]:
    """The curve time of each distinct date, and each date's position among them."""
    days = days_between(date, dates)
    seen = np.bincount(days) > 0
    return market.curve_time(date, date + np.flatnonzero(seen) * ONE_DAY), np.cumsum(seen)[days] - 1


def _own_yields(bond: Integers, waits: Floats, amounts: Floats, prices: Floats) -> tuple[Floats, Floats]:
    """Continuous yields and durations, by Newton's method on the log price, which is convex and nearly straight."""
    yields = np.zeros(len(prices))
    for _ in range(_YIELD_STEPS):
        values = amounts * np.exp(-yields[bond] * waits)
        total = np.bincount(bond, values)
        durations = np.bincount(bond, values * waits) / total
        step = np.log(total / prices) / durations
        yields += step
        if np.abs(step).max() < 1e-10:
            break
    return yields, durations
