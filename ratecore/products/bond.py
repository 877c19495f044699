"""Fixed-rate and zero-coupon bonds, valued for settlement as the market quotes them.

    value = sum of amount x D(t) / D(u) x exp(-s (t - u)) over the payments after settlement at time u

The spread s is zero without a quote. With one it is solved for, so that the value is the quoted dirty price.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, ClassVar

import numpy as np

from ratecore.conventions.bonds import FACE, bond_flows
from ratecore.conventions.dates import Flags, Floats, Integers
from ratecore.conventions.markets import Series
from ratecore.market.day import BondQuotes, BondQuotesId, MarketDay
from ratecore.market.factors import RiskClass
from ratecore.products.flows import Flows, Schedule
from ratecore.products.product import CurveProduct, Needs, Pricer, Pricing
from ratecore.products.terms import Coupon, Default, Maturity, SecurityId, Start

# A source may round a coupon, or move a maturity to a business day.
_SAME_COUPON = 1e-4
_SAME_MATURITY = np.timedelta64(5, "D")
_MARKS = np.array(["curve", "quote"], dtype=object)


@dataclass(frozen=True, eq=False)
class Bond(CurveProduct):
    type = "bond"
    long = "face value held"

    maturity: Maturity
    coupon: Coupon
    issued: Annotated[Start, Default()]  # it shortens the first coupon
    security_id: SecurityId

    def needs(self) -> Needs:
        return self.curve, BondQuotesId(self.market.id)

    def resolve(self, date: np.datetime64, series: Mapping[str, Series]) -> Pricer:
        flows = bond_flows(self.market, date, self.coupon, self.maturity, self.issued)
        return _BondPricer(self, Schedule.of(len(self.notional), (flows.bond, flows.date, flows.amount)))


@dataclass(frozen=True, eq=False)
class Zero(CurveProduct):
    type = "zero"
    long = "face value held"
    refuses: ClassVar = {"coupon_pct": "a zero has no coupon; use the type bond"}

    maturity: Maturity
    security_id: SecurityId

    def needs(self) -> Needs:
        return self._bond.needs()

    def resolve(self, date: np.datetime64, series: Mapping[str, Series]) -> Pricer:
        return self._bond.resolve(date, series)

    @property
    def _bond(self) -> Bond:
        coupon, issued = np.zeros(len(self.notional)), np.full_like(self.maturity, "NaT")
        return Bond(self.notional, self.market, self.maturity, coupon, issued, self.security_id)


@dataclass(frozen=True, eq=False)
class _BondPricer:
    bonds: Bond
    per_hundred: Schedule

    def price(self, day: MarketDay) -> Pricing:
        curve, quotes = day[self.bonds.curve], day[BondQuotesId(self.bonds.market.id)]
        settlement = curve.market.settlement_date(day.date)
        flows = self.per_hundred.discounted(curve, settlement)
        time = float(curve.time_to(settlement))
        flows = replace(flows, pv=flows.pv / curve.discount(time), settlement=time)
        live = self.bonds.maturity > settlement
        if quotes is None:
            return self._pricing(flows, live)
        rows = self._quote_rows(quotes)
        quoted = live & (rows >= 0)
        flows, spread = at_prices(flows, np.where(quoted, quotes.dirty_price[rows], np.nan))
        return replace(
            self._pricing(flows, live),
            mark=_MARKS[np.isfinite(spread).astype(int)],
            own={RiskClass.SPREAD: spread},
            problems=self._mismatches(quotes, rows, quoted),
            provisional=quoted & quotes.provisional[rows],
        )

    def paid(self, before: MarketDay, day: MarketDay) -> Floats:
        settled = self.bonds.market.settlement_date([before.date, day.date])
        return self.per_hundred.paid(settled[0], settled[1]) * self.bonds.notional / FACE

    def _pricing(self, per_hundred: Flows, live: Flags) -> Pricing:
        flows = per_hundred.scaled(self.bonds.notional / FACE)
        return Pricing(flows.by_position(flows.pv), live, "curve", (flows,))

    @cached_property
    def _security_ids(self) -> list[str]:
        return list(self.bonds.security_id)

    def _quote_rows(self, quotes: BondQuotes) -> Integers:
        """Each position's row among the quotes, or -1."""
        row_of = {security: row for row, security in enumerate(quotes.id)}
        return np.array([row_of.get(security, -1) for security in self._security_ids])

    def _mismatches(self, quotes: BondQuotes, rows: Integers, quoted: Flags) -> dict[int, str]:
        """The price of another bond would pass for a spread, and give a plausible wrong risk."""
        differs = (np.abs(quotes.coupon[rows] - self.bonds.coupon) > _SAME_COUPON) | (
            np.abs(quotes.maturity[rows] - self.bonds.maturity) > _SAME_MATURITY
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
