"""Marking a security to a price, through a spread over its curve.

    value = sum of amount x D(t) / D(u) x exp(-s (t - u)) over the payments after settlement at time u

The spread s is solved for so that the value is the dirty price. The price is the first there is of:

    quote            the curve's own quote of the day
    prices_file      the latest from a file of security prices
    position_price   the position's own
    spread           none, but the position states s itself

A price of an earlier day sets the spread on that day's curve, and the spread then stays. Once a prices file's is
stale, a newer one of the position's own comes before it. With none of these the spread is zero.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ratecore.conventions.dates import Dates, Flags, Floats, Integers, Texts
from ratecore.conventions.identifiers import issuer_code, security_key
from ratecore.conventions.issuers import GOVERNMENTS, NO_GOVERNMENT, is_corporate
from ratecore.conventions.yields import continuous_yields
from ratecore.market.credit import CreditIndicesId, grade_of, likely_grades, proxies
from ratecore.market.day import BondQuotes, BondQuotesId, DatedCurve, MarketDay, PastCurvesId, SecurityPricesId
from ratecore.market.factors import RiskClass
from ratecore.market.spreads import SpreadsId
from ratecore.products.flows import Flows, Loading
from ratecore.products.product import Caution, CurveProduct, Faults, Needs, Pricing
from ratecore.products.spread_risk import CreditBonds, PriceMoves, SpreadRisk
from ratecore.products.terms import (
    CleanPrice,
    DirtyPrice,
    Issuer,
    Maturity,
    PoolFactor,
    PriceDate,
    QuotedOn,
    Rating,
    SecurityId,
)
from ratecore.status import Status

FRESH_FOR_BUSINESS_DAYS = 3
# A source may round a coupon, or move a maturity to a business day.
_SAME_COUPON = 1e-4
_SAME_MATURITY = np.timedelta64(5, "D")
_NO_DATE = np.datetime64("NaT", "D")
_MARKS = np.array(["curve", "quote", "prices_file", "position_price", "spread"], dtype=object)
_CURVE, _QUOTE, _PRICES_FILE, _POSITION_PRICE, _SPREAD = range(5)
_WIDEST_GOVERNMENT_SPREAD = 0.005
_IMPLAUSIBLE = 8  # times, or a part of, the price on the curve


@dataclass(frozen=True, eq=False)
class Security(CurveProduct):
    """A product that has a market price."""

    maturity: Maturity
    security_id: SecurityId
    clean_price: CleanPrice
    dirty_price: DirtyPrice
    price_date: PriceDate
    factor: PoolFactor
    rating: Rating
    issuer: Issuer
    quoted_on: QuotedOn

    def needs(self) -> Needs:
        curve, credit = self.market.id, CreditIndicesId(self.market.currency)
        return self.curve, BondQuotesId(curve), PastCurvesId(curve), SecurityPricesId(), SpreadsId(curve), credit

    def faults(self) -> Faults:
        yield (self.clean_price <= 0) | (self.dirty_price <= 0), "its price is not positive"
        yield (self.factor < 0) | (self.factor > 1), "its factor is not between 0 and 1"


@dataclass(frozen=True, eq=False)
class PerHundred:
    """Securities on one day's curve, for each 100 of the face value then outstanding, as a price is quoted."""

    flows: Flows
    accrued: Floats  # at settlement
    live: Flags

    def at_prices(self, prices: Floats) -> tuple[Flows, Floats]:
        return at_prices(self.flows, prices)


@dataclass(frozen=True, eq=False)
class Marked:
    """`flows` are per 100 and at the spread, so each position's add up to its dirty price."""

    flows: Flows
    accrued: Floats
    _pricing: Pricing

    @cached_property
    def dirty_price(self) -> Floats:
        return self.flows.by_position(self.flows.pv)

    @property
    def spread(self) -> Floats:
        return self._pricing.own[RiskClass.SPREAD]

    def pricing(self, hundreds: Floats) -> Pricing:
        """For positions of so many hundreds of outstanding face value."""
        return replace(self._pricing, pv=self.dirty_price * hundreds, legs=(self.flows.scaled(hundreds),))


@dataclass(frozen=True, eq=False)
class Marker:
    """Marks one block. `on_curve` must work for any date, also one before that for which the block was resolved."""

    securities: Security
    on_curve: Callable[[DatedCurve, MarketDay], PerHundred]  # the day gives the fixings
    price_moves: PriceMoves | None  # None if past prices do not show the spread's moves
    coupon: Floats | None = None  # None for a floating rate
    spread: Floats | None = None  # as stated
    _memo: dict[object, Any] = field(default_factory=dict, repr=False)

    def mark(self, day: MarketDay) -> Marked:
        trades = self.securities
        plain, quotes = self.on_curve(day[trades.curve], day), day[BondQuotesId(trades.market.id)]
        source, clean, dirty, dates = self._stated_prices(day)
        today, problems = np.where(dates == day.date, _dirty(clean, dirty, plain.accrued), np.nan), {}
        provisional = np.zeros(len(today), bool)
        if quotes is not None:
            rows = self._rows_among(quotes.id)
            quoted = plain.live & (rows >= 0)
            problems, provisional = self._mismatches(quotes, rows, quoted), quoted & quotes.provisional[rows]
            price = np.where(
                quotes.dirty_price[rows] > 0, quotes.dirty_price[rows], quotes.clean_price[rows] + plain.accrued
            )
            quoted &= price > 0
            source, dates = np.where(quoted, _QUOTE, source), np.where(quoted, day.date, dates)
            today = np.where(quoted, price, today)
        flows, spread = plain.flows, np.full(len(today), np.nan)
        if np.isfinite(today).any():
            flows, spread = plain.at_prices(np.where(plain.live, today, np.nan))
        kept = np.full(len(today), np.nan)  # the spreads that today's prices do not set
        if (earlier := plain.live & (dates < day.date)).any():
            kept = self._past_spreads(day, clean, dirty, np.where(earlier, dates, _NO_DATE))
        if self.spread is not None:
            kept = np.where(source == _CURVE, self.spread, kept)
            source = np.where((source == _CURVE) & np.isfinite(kept), _SPREAD, source)
        if np.isfinite(kept).any():
            flows = replace(flows, pv=flows.pv * np.exp(-np.nan_to_num(kept)[flows.position] * flows.spread_terms))
            spread = np.fmin(spread, kept)
        priced = np.isfinite(spread)
        for row in np.flatnonzero(plain.live & (source != _CURVE) & ~priced).tolist():
            problems.setdefault(row, f"no spread over {trades.market.id} gives its price of {dates[row]}")
        dates = np.where(priced, dates, _NO_DATE)
        cautions = self._cautions(day.date, dates, plain.live & ~priced)
        if (stated := priced & (source > _QUOTE)).any():
            cautions |= _implausible(flows, plain.flows, stated)
        marked = priced & plain.live & ((source != _SPREAD) | (spread != 0))
        marked[list(problems)] = False
        flows, issuers = self._with_spread_risk(flows, day, marked, source == _QUOTE, spread)
        pricing = Pricing(
            pv=today,
            live=plain.live,
            mark=_MARKS[source * priced],
            own={RiskClass.SPREAD: spread},
            problems=problems,
            provisional=provisional,
            cautions=cautions,
            mark_date=dates,
            issuers=issuers,
        )
        return Marked(flows, plain.accrued, pricing)

    def quoted(self, day: MarketDay) -> Floats:
        """Coupons and dirty prices, as the curve's quotes give them that day; NaN for a security that has none."""
        if (quotes := day[BondQuotesId(self.securities.market.id)]) is None:
            return np.full((2, len(self._keys)), np.nan)
        rows = self._rows_among(quotes.id)
        return np.where(rows >= 0, [quotes.coupon[rows], quotes.dirty_price[rows]], np.nan)

    def _with_spread_risk(
        self, flows: Flows, day: MarketDay, marked: Flags, quoted: Flags, spread: Floats
    ) -> tuple[Flows, Texts | None]:
        """And the issuers of those that take an index's."""
        market = self.securities.market
        if not marked.any() or (history := day[SpreadsId(market.id)]) is None:
            return flows, None
        credit = CreditBonds(np.abs(spread) > _WIDEST_GOVERNMENT_SPREAD, likely_grades(self._grades, spread))
        if (marked & ~quoted).any():
            credit.bonds[list(self._signs_of_credit)] = True
            if (credit.bonds & marked).any() and (indices := day[CreditIndicesId(market.currency)]):
                factors = tuple(each.factor for each in indices)
                credit = replace(credit, index=Loading(factors, *proxies(indices, self._grades, spread)))
        prices = day[SecurityPricesId()] if self.price_moves else None
        loading, indexed = self._spread_risk.loading(day.date, history, prices, marked, quoted & marked, credit)
        issuers = np.where(indexed, self._issuers, "") if indexed.any() else None
        return replace(flows, loadings=(*flows.loadings, loading)), issuers

    @cached_property
    def _grades(self) -> Floats:
        return np.array(list(map(grade_of, self.securities.rating)))

    @cached_property
    def _issuers(self) -> Texts:
        pairs = zip(self.securities.issuer, self._keys, strict=True)
        return np.array([issuer or issuer_code(key) for issuer, key in pairs], object)

    @cached_property
    def _keys(self) -> list[str]:
        return list(map(security_key, self.securities.security_id))

    @cached_property
    def _spread_risk(self) -> SpreadRisk:
        trades = self.securities
        coupon = np.full(len(trades.maturity), np.nan) if self.coupon is None else self.coupon
        return SpreadRisk(trades.market.id, self._keys, trades.maturity, coupon, self.price_moves)

    def _rows_among(self, ids: Texts) -> Integers:
        """Each security's row among a day's quotes, or -1."""
        row_of = {security_key(name): row for row, name in enumerate(ids)}
        return np.array([row_of.get(key, -1) for key in self._keys])

    def _stated_prices(self, day: MarketDay) -> tuple[Integers, Floats, Floats, Dates]:
        """Each position's source, its clean or else dirty price, and their date, leaving the curve's quotes aside."""
        trades = self.securities
        clean, dirty = trades.clean_price, trades.dirty_price
        own = np.isfinite(np.fmin(clean, dirty)) & (trades.price_date <= day.date)
        source, dates = np.where(own, _POSITION_PRICE, _CURVE), np.where(own, trades.price_date, _NO_DATE)
        if (prices := day[SecurityPricesId()]) is None:
            return source, clean, dirty, dates
        if prices not in self._memo:
            self._memo[prices] = prices.numbers(self._keys)
        filed, filed_on = prices.latest(self._memo[prices], day.date)
        is_stale = filed_on < trades.market.calendar.add(day.date, -FRESH_FOR_BUSINESS_DAYS)
        used = np.isfinite(filed) & ~(is_stale & (dates > filed_on))
        return (
            np.where(used, _PRICES_FILE, source),
            np.where(used, filed, clean),
            dirty,
            np.where(used, filed_on, dates),
        )

    def _past_spreads(self, day: MarketDay, clean: Floats, dirty: Floats, dates: Dates) -> Floats:
        spreads, known, used = np.full(len(clean), np.nan), self._memo.get("spreads", {}), dict[object, Floats]()
        for date in np.unique(dates[~np.isnat(dates)]):
            key = date, np.where(dates == date, clean, np.inf).tobytes()
            if key not in known and (curve := day[PastCurvesId(self.securities.market.id)](date)):
                then = self.on_curve(curve, day)
                known[key] = then.at_prices(np.where(dates == date, _dirty(clean, dirty, then.accrued), np.nan))[1]
            if key in known:
                spreads = np.fmin(spreads, used.setdefault(key, known[key]))
        self._memo["spreads"] = used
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
        for row in np.flatnonzero(trades.quoted_on != trades.market.id).tolist():
            name, rating, issuer = trades.security_id[row], trades.rating[row], trades.issuer[row]
            if government.issued(name, issuer):
                continue
            if issuer or rating:
                signs[row] = f"its issuer is {issuer}" if issuer else f"it is rated {rating}"
            elif is_corporate(name, trades.market.currency):
                signs[row] = f"{name} is not one of that curve's securities"
        return signs


def _dirty(clean: Floats, dirty: Floats, accrued: Floats) -> Floats:
    return np.where(np.isnan(clean), dirty, clean + accrued)


def _implausible(marked: Flows, plain: Flows, stated: Flags) -> dict[int, Caution]:
    """A price per 1, or per bond, would pass for a spread."""
    price, on_curve = marked.by_position(marked.pv), plain.by_position(plain.pv)
    text = "its price with accrued interest is {:.6g}, against {:.4g} on its curve. Is it per 100 of face value?"
    return {
        row: Caution(Status.QUESTIONED, text.format(price[row], on_curve[row]))
        for row in np.flatnonzero(
            stated & ((price > _IMPLAUSIBLE * on_curve) | (price < on_curve / _IMPLAUSIBLE))
        ).tolist()
    }


def at_prices(flows: Flows, prices: Floats) -> tuple[Flows, Floats]:
    """The flows at the spreads that meet the prices, and those spreads; NaN stands for no price, and for no spread."""
    terms = flows.spread_terms
    solvable = (prices > 0) & (flows.by_position(flows.pv * terms) > 0)
    spread = continuous_yields(flows.starts, terms, flows.pv, np.where(solvable, prices, np.nan))[0]
    return replace(flows, pv=flows.pv * np.exp(-np.where(solvable, spread, 0.0)[flows.position] * terms)), spread
