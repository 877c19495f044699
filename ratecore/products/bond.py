"""Fixed-rate and zero-coupon bonds, valued for settlement as the market quotes them.

    value = sum of amount x D(t) / D(u) x exp(-s (t - u)) over the payments after settlement at time u

The spread s is zero without a quote. With one it is solved for, so that the value is the quoted dirty price.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ratecore.conventions.bonds import FACE, bond_flows
from ratecore.conventions.dates import Flags, Floats, Integers
from ratecore.products.flows import Flows, Schedule
from ratecore.products.market import BondQuotes, Conventions, MarketDay
from ratecore.products.pricing import Pricing
from ratecore.products.trades import Trades

# A source may round a coupon, or move a maturity to a business day.
_SAME_COUPON = 1e-4
_SAME_MATURITY = np.timedelta64(5, "D")
_MARKS = np.array(["curve", "quote"], dtype=object)


@dataclass(frozen=True, eq=False)
class Bonds:
    trades: Trades
    per_hundred: Schedule

    def price(self, day: MarketDay) -> Pricing:
        settlement = day.market.settlement_date(day.date)
        flows = self.per_hundred.discounted(day, settlement)
        time = float(day.time_to(settlement))
        flows = replace(flows, pv=flows.pv / day.curve.discount(time), settlement=time)
        live = self.trades.maturity > settlement
        if day.quotes is None or not len(day.quotes.id):
            return self._pricing(flows, live)
        rows = self._quote_rows(day.quotes)
        quoted = live & (rows >= 0)
        flows, spread = at_prices(flows, np.where(quoted, day.quotes.dirty_price[rows], np.nan))
        return replace(
            self._pricing(flows, live),
            mark=_MARKS[np.isfinite(spread).astype(int)],
            spread=spread,
            problems=self._mismatches(day.quotes, rows, quoted),
            provisional=quoted & day.quotes.provisional[rows],
        )

    def paid(self, before: MarketDay, day: MarketDay) -> Floats:
        settled = day.market.settlement_date([before.date, day.date])
        return self.per_hundred.paid(settled[0], settled[1]) * self.trades.notional / FACE

    def _pricing(self, per_hundred: Flows, live: Flags) -> Pricing:
        flows = per_hundred.scaled(self.trades.notional / FACE)
        return Pricing(flows.by_position(flows.pv), live, "curve", flows)

    @cached_property
    def _security_ids(self) -> list[str]:
        return list(self.trades.security_id)

    def _quote_rows(self, quotes: BondQuotes) -> Integers:
        """Each position's row among the quotes, or -1."""
        row_of = {security: row for row, security in enumerate(quotes.id)}
        return np.array([row_of.get(security, -1) for security in self._security_ids])

    def _mismatches(self, quotes: BondQuotes, rows: Integers, quoted: Flags) -> dict[int, str]:
        """The price of another bond would pass for a spread, and give a plausible wrong risk."""
        differs = (np.abs(quotes.coupon[rows] - self.trades.coupon) > _SAME_COUPON) | (
            np.abs(quotes.maturity[rows] - self.trades.maturity) > _SAME_MATURITY
        )
        problems = {}
        for position in np.flatnonzero(quoted & (differs | ~quotes.nominal[rows])).tolist():
            row = rows[position]
            terms = f"a {quotes.coupon[row]:.3%} bond due {quotes.maturity[row]}, which differs from the position"
            what = terms if quotes.nominal[row] else "a floating or inflation-linked bond"
            problems[position] = f"{quotes.id[row]} is quoted as {what}"
        return problems


def at_prices(flows: Flows, prices: Floats) -> tuple[Flows, Floats]:
    """The flows at the spreads that meet the prices, and those spreads; NaN stands for no price, and for no spread.

    Newton's method on the logarithm of the price, which is convex and nearly linear in the spread.
    """
    terms, pv, spread = flows.terms, flows.pv, np.zeros(len(prices))
    solvable = (prices > 0) & (flows.by_position(pv * terms) > 0)
    for _ in range(50):
        value, dollar_duration = flows.by_position(pv)[solvable], flows.by_position(pv * terms)[solvable]
        error = np.log(value / prices[solvable])
        if not (np.abs(error) > 1e-13).any():
            break
        spread[solvable] += error * value / dollar_duration
        pv = flows.pv * np.exp(-spread[flows.position] * terms)
    return replace(flows, pv=pv), np.where(solvable, spread, np.nan)


def resolve(trades: Trades, conventions: Conventions, date: np.datetime64) -> Bonds:
    """A bond's `start`, where given, is its issue date."""
    if trades.type[0] == "zero":
        trades = replace(trades, coupon=np.zeros(len(trades)))
    flows = bond_flows(conventions.market, date, trades.coupon, trades.maturity, trades.start)
    return Bonds(trades, Schedule.of(len(trades), (flows.bond, flows.date, flows.amount)))
