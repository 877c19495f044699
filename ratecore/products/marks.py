"""Marking a security to a price, through a spread over its curve.

    value = sum of amount x D(t) / D(u) x exp(-s (t - u)) over the payments after settlement at time u

The spread s is solved for so that the value is the dirty price. The price is the first there is of:

    quote            the curve's own quote of the day
    prices_file      the latest from a file of security prices
    position_price   the position's own

A price of an earlier day sets the spread on that day's curve, and the spread then stays. With no price it is zero.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ratecore.conventions.dates import Dates, Flags, Floats, Integers, Texts
from ratecore.conventions.issuers import GOVERNMENTS, NO_GOVERNMENT, is_cusip_or_isin
from ratecore.market.day import BondQuotes, BondQuotesId, DatedCurve, MarketDay, PastCurvesId
from ratecore.market.factors import RiskClass
from ratecore.products.flows import Flows
from ratecore.products.product import Caution, CurveProduct, Faults, Needs, Pricing
from ratecore.products.terms import CleanPrice, Issuer, Maturity, PriceDate, Rating, SecurityId
from ratecore.status import Status

FRESH_FOR_BUSINESS_DAYS = 3
# A source may round a coupon, or move a maturity to a business day.
_SAME_COUPON = 1e-4
_SAME_MATURITY = np.timedelta64(5, "D")
_MARKS = np.array(["curve", "quote", "prices_file", "position_price"], dtype=object)
_CURVE, _QUOTE, _PRICES_FILE, _POSITION_PRICE = range(4)


@dataclass(frozen=True, eq=False)
class Security(CurveProduct):
    """A product that has a market price."""

    maturity: Maturity
    security_id: SecurityId
    clean_price: CleanPrice
    price_date: PriceDate
    rating: Rating
    issuer: Issuer

    def needs(self) -> Needs:
        return self.curve, BondQuotesId(self.market.id), PastCurvesId(self.market.id)

    def faults(self) -> Faults:
        yield self.clean_price <= 0, "clean_price is not positive"


@dataclass(frozen=True, eq=False)
class PerHundred:
    """Securities on one day's curve, for each 100 of the face value then outstanding, as a price is quoted."""

    flows: Flows
    accrued: Floats  # at settlement
    live: Flags


@dataclass(frozen=True, eq=False)
class Marked:
    """`flows` are per 100 and at the spread, so each position's add up to its dirty price."""

    flows: Flows
    accrued: Floats
    _pricing: Pricing

    def pricing(self, hundreds: Floats) -> Pricing:
        """For positions of so many hundreds of outstanding face value."""
        flows = self.flows.scaled(hundreds)
        return replace(self._pricing, pv=flows.by_position(flows.pv), legs=(flows,))


@dataclass(frozen=True, eq=False)
class Marker:
    """Marks one block. `on_curve` must work for any date, also one before that for which the block was resolved."""

    securities: Security
    on_curve: Callable[[DatedCurve, MarketDay], PerHundred]  # the day gives the fixings
    coupon: Floats | None  # None for a floating rate
    _spreads: dict[tuple[np.datetime64, bytes], Floats] = field(default_factory=dict, repr=False)

    def mark(self, day: MarketDay) -> Marked:
        trades = self.securities
        plain, quotes = self.on_curve(day[trades.curve], day), day[BondQuotesId(trades.market.id)]
        source, clean, dates = self._stated_prices(day)
        dirty, problems = np.where(dates == day.date, clean + plain.accrued, np.nan), {}
        provisional = np.zeros(len(dirty), bool)
        if quotes is not None:
            rows = _rows_among(quotes.id, self._ids)
            quoted = plain.live & (rows >= 0)
            problems, provisional = self._mismatches(quotes, rows, quoted), quoted & quotes.provisional[rows]
            quoted &= quotes.dirty_price[rows] > 0
            source, dates = np.where(quoted, _QUOTE, source), np.where(quoted, day.date, dates)
            dirty = np.where(quoted, quotes.dirty_price[rows], dirty)
        flows, spread = plain.flows, np.full(len(dirty), np.nan)
        if np.isfinite(dirty).any():
            flows, spread = at_prices(flows, np.where(plain.live, dirty, np.nan))
        if (earlier := plain.live & (dates < day.date)).any():
            past = self._past_spreads(day, np.where(earlier, clean, np.nan), dates)
            flows = replace(flows, pv=flows.pv * np.exp(-np.nan_to_num(past)[flows.position] * flows.spread_terms))
            spread = np.where(earlier, past, spread)
        priced = np.isfinite(spread)
        for row in np.flatnonzero(plain.live & (source != _CURVE) & ~priced).tolist():
            problems.setdefault(row, f"no spread over {trades.market.id} gives its price of {dates[row]}")
        dates = np.where(priced, dates, np.datetime64("NaT", "D"))
        pricing = Pricing(
            pv=dirty,
            live=plain.live,
            mark=_MARKS[source * priced],
            own={RiskClass.SPREAD: spread},
            problems=problems,
            provisional=provisional,
            cautions=self._cautions(day.date, dates, plain.live & ~priced),
            mark_date=dates,
        )
        return Marked(flows, plain.accrued, pricing)

    @cached_property
    def _ids(self) -> list[str]:
        return list(self.securities.security_id)

    def _stated_prices(self, day: MarketDay) -> tuple[Integers, Floats, Dates]:
        """Each position's source, clean price and date, leaving the curve's quotes aside."""
        trades = self.securities
        own = np.isfinite(trades.clean_price) & (trades.price_date <= day.date)
        dates = np.where(own, trades.price_date, np.datetime64("NaT", "D"))
        return np.where(own, _POSITION_PRICE, _CURVE), np.where(own, trades.clean_price, np.nan), dates

    def _past_spreads(self, day: MarketDay, clean: Floats, dates: Dates) -> Floats:
        spreads, known = np.full(len(clean), np.nan), dict(self._spreads)
        self._spreads.clear()
        for date in np.unique(dates[np.isfinite(clean)]):
            prices = np.where(dates == date, clean, np.nan)
            key = date, prices.tobytes()
            if key not in known and (curve := day[PastCurvesId(self.securities.market.id)](date)):
                then = self.on_curve(curve, day)
                known[key] = at_prices(then.flows, prices + then.accrued)[1]
            if key in known:
                self._spreads[key] = known[key]
                spreads = np.fmin(spreads, known[key])
        return spreads

    def _mismatches(self, quotes: BondQuotes, rows: Integers, quoted: Flags) -> dict[int, str]:
        """The price of another bond would pass for a spread, and give a plausible wrong risk."""
        differs = np.abs(quotes.maturity[rows] - self.securities.maturity) > _SAME_MATURITY
        if self.coupon is None:
            differs |= quotes.nominal[rows]
        else:
            differs |= (np.abs(quotes.coupon[rows] - self.coupon) > _SAME_COUPON) | ~quotes.nominal[rows]
        problems = {}
        for position in np.flatnonzero(quoted & differs).tolist():
            row = rows[position]
            terms = f"a {quotes.coupon[row]:.3%} bond due {quotes.maturity[row]}, which differs from the position"
            what = terms if quotes.nominal[row] else "a floating or inflation-linked bond"
            problems[position] = f"{quotes.id[row]} is quoted as {what}"
            if self.coupon is not None and np.isclose(100 * self.coupon[position], quotes.coupon[row], rtol=0.01):
                problems[position] += ". Is its coupon a decimal? coupon_pct is in percent"
        return problems

    def _cautions(self, date: np.datetime64, dates: Dates, unpriced: Flags) -> dict[int, Caution]:
        market, cautions = self.securities.market, {}
        if (old := np.flatnonzero(dates < date)).size:
            ages = market.calendar.count(dates[old], date)
            for row, age in zip(old.tolist(), ages.tolist(), strict=True):
                if age > FRESH_FOR_BUSINESS_DAYS:
                    cautions[row] = Caution(Status.STALE_PRICE, f"its price of {dates[row]} is {age} business days old")
        for row in np.flatnonzero(unpriced).tolist() if self._signs_of_credit else ():
            if sign := self._signs_of_credit.get(row):
                text = f"it has no price, so it is valued flat on {market.id}, but {sign}. Give it a clean_price"
                cautions[row] = Caution(Status.UNMARKED, text)
        return cautions

    @cached_property
    def _signs_of_credit(self) -> dict[int, str]:
        """Why a security looks like the debt of another issuer than the government behind its curve."""
        trades, signs = self.securities, {}
        government = GOVERNMENTS.get(trades.market.currency, NO_GOVERNMENT)
        for row, (name, rating, issuer) in enumerate(zip(self._ids, trades.rating, trades.issuer, strict=True)):
            if government.issued(name, issuer):
                continue
            if issuer or rating:
                signs[row] = f"its issuer is {issuer}" if issuer else f"it is rated {rating}"
            elif is_cusip_or_isin(name):
                signs[row] = f"{name} is not one of that curve's securities"
        return signs


def _rows_among(listed: Texts, wanted: list[str]) -> Integers:
    """Each wanted id's row in the list, or -1."""
    row_of = {name: row for row, name in enumerate(listed)}
    return np.array([row_of.get(name, -1) for name in wanted])


def at_prices(flows: Flows, prices: Floats) -> tuple[Flows, Floats]:
    """The flows at the spreads that meet the prices, and those spreads; NaN stands for no price, and for no spread.

    Newton's method on the logarithm of the price, which is convex and nearly linear in the spread.
    """
    terms, pv, spread = flows.spread_terms, flows.pv, np.zeros(len(prices))
    solvable = (prices > 0) & (flows.by_position(pv * terms) > 0)
    for _ in range(50):
        value, dollar_duration = flows.by_position(pv)[solvable], flows.by_position(pv * terms)[solvable]
        error = np.log(value / prices[solvable])
        if not (np.abs(error) > 1e-13).any():
            break
        spread[solvable] += error * value / dollar_duration
        pv = flows.pv * np.exp(-spread[flows.position] * terms)
    return replace(flows, pv=pv), np.where(solvable, spread, np.nan)
