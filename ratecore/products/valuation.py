"""A book on one evening: each position's value and DV01, or the reason it has none."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ratecore.conventions.compounding import BASIS_POINT
from ratecore.conventions.dates import Dates, Flags, Floats, Integers, Texts
from ratecore.curves.curve import Curve
from ratecore.errors import RatecoreError
from ratecore.market.day import CurveId, DatedCurve, MarketDay
from ratecore.market.exchange_rates import ExchangeRate, ExchangeRateId
from ratecore.market.factors import Factor, FactorIndex, RiskClass
from ratecore.market.scenarios import Scenarios
from ratecore.products.book import Block, Book
from ratecore.products.concentration import concentrations
from ratecore.products.conversion import converted, staleness
from ratecore.products.product import Caution, Pricing, problems_where
from ratecore.status import CAUTIONS, Status

ANALYTICS = (
    "yield", "modified_duration", "convexity", "accrued", "effective_duration", "effective_convexity",
    "yield_to_worst", "futures_price", "conversion_factor",
)  # fmt: skip
BUMP = 0.01 * BASIS_POINT  # for central differences
_CAN_BE_CONFIRMED = (Status.QUESTIONED, Status.UNMARKED, Status.CONCENTRATED)
_NO_DATE = np.datetime64("NaT", "D")
_FAR = 1.25  # times the last quote's tenor
_FAR_YEARS = 0.25  # beyond that


@dataclass(frozen=True)
class Doubts:
    """What the trades themselves do not show."""

    portfolios: Mapping[str, Caution] = field(default_factory=dict)  # about a portfolio's own snapshot
    confirmed: Collection[str] = ()  # ids of positions that a person has checked


@dataclass(frozen=True, eq=False)
class Priced:
    """A block with its pricing. Positions that have matured or have no value take no part in any scenario."""

    block: Block
    day: MarketDay  # as far as the block needs it
    curves: Mapping[str, DatedCurve]
    pricing: Pricing
    valued: Flags
    rates: Mapping[str, ExchangeRate] = field(default_factory=dict)  # by currency; `pricing` is after them

    @property
    def rate(self) -> float:
        """From the block's own currency to that of its figures."""
        return self.rates[self.block.currency].rate if self.block.currency in self.rates else 1.0

    def at(self, rates: Mapping[str, ExchangeRate]) -> Priced:
        rest = np.where(self.valued, self.pricing.pv - (self._unmoved[0] if self.pricing.revalue else 0.0), 0.0)
        return replace(
            self, pricing=converted(self.pricing, self.block.currency, rates, self.curves, rest), rates=rates
        )

    @cached_property
    def index(self) -> FactorIndex:
        loaded = (factor for leg in self.pricing.legs for loading in leg.loadings for factor in loading.used)
        return FactorIndex.on([each.market for each in self.curves.values()], [*self.pricing.factors, *loaded])

    def own(self, risk_class: RiskClass) -> Floats:
        """Each position's own level of a class, such as its spread; NaN where it has none, or no value."""
        return np.where(self.valued, self.pricing.own.get(risk_class, np.nan), np.nan)

    def changes(self, scenarios: Scenarios) -> Floats:
        """Each position's change in value, (scenarios, positions)."""
        return sum((leg.changes(scenarios) for leg in self.pricing.legs), self.revalued(scenarios))

    def revalued(self, scenarios: Scenarios) -> Floats:
        """The part of that which is not in legs."""
        if self.pricing.revalue is None:
            return np.zeros((len(scenarios), len(self.valued)))
        return np.where(self.valued, self.pricing.revalue(scenarios) - self._unmoved, 0.0)

    @cached_property
    def option_sensitivities(self) -> Floats:
        """The derivative of the sum of that by each factor of `index`."""
        bumps = BUMP * np.eye(len(self.index))
        up, down = self.revalued(Scenarios(self.index, np.concatenate([bumps, -bumps]))).sum(axis=1).reshape(2, -1)
        return np.asarray((up - down) / (2 * BUMP))

    def paid_since(self, before: Priced) -> Floats:
        return self.block.pricer.paid(before.day, self.day) * self.rate

    @cached_property
    def dv01(self) -> Floats:
        slope = sum((leg.by_position(leg.pv * leg.durations) for leg in self.pricing.legs), np.zeros(len(self.valued)))
        if self.pricing.revalue is not None:
            down, up = self.revalued(Scenarios.parallel(self.index, -BUMP, BUMP))
            slope += (down - up) / (2 * BUMP)
        return slope * BASIS_POINT

    def reaches(self, maturities: Dates, past: Callable[[Curve, Floats], Flags]) -> Flags:
        """Which positions have a flow at a time that is `past` its curve's end."""
        flags = np.zeros(len(self.valued), bool)
        for each in self.curves.values() if self.pricing.revalue else ():
            flags |= past(each.curve, each.time_to(maturities[self.block.rows]))
        for leg in self.pricing.legs:
            spans = [(leg.curve, leg.times, leg.column)] if leg.curve else []
            spans += (
                [(leg.forward.curve, leg.forward.times, np.maximum(leg.forward.start, leg.forward.end))]
                if leg.forward
                else []
            )
            for name, times, column in spans:
                if len(times) and past(curve := self.curves[name].curve, times[-1]):
                    flags |= leg.by_position(past(curve, times)[column].astype(float)) > 0
        return flags

    def cautions(self, maturities: Dates) -> Iterable[tuple[int, Caution]]:
        """With the row in the block; a row may have several."""
        yield from self.pricing.cautions.items()
        for caution in filter(None, (staleness(rate, self.day.date) for rate in self.rates.values())):
            yield from dict.fromkeys(range(len(self.valued)), caution).items()
        for question in self.block.questions:
            yield from question.cautions(self.day, self.pricing).items()
        if (far := self.reaches(maturities, _is_far_past)).any():
            name, last = min(((name, each.curve.last_tenor) for name, each in self.curves.items()), key=lambda c: c[1])
            text = f"it pays far beyond the longest quote of {name}, which is at {last:.3g} years"
            yield from dict.fromkeys(np.flatnonzero(far).tolist(), Caution(Status.BEYOND_CURVE, text)).items()

    @cached_property
    def _unmoved(self) -> Floats:
        assert self.pricing.revalue is not None
        return self.pricing.revalue(Scenarios.parallel(self.index, 0.0))


@dataclass(frozen=True, eq=False)
class Valuation:
    """Arrays run along the book's rows. A figure is NaN for a position that is not `valued`."""

    book: Book
    day: MarketDay
    priced: tuple[Priced, ...]
    live: Flags
    valued: Flags  # live, and with a value
    problems: Mapping[int, str]  # for each live row that is not valued
    doubts: Doubts

    @property
    def date(self) -> np.datetime64:
        return self.day.date

    @cached_property
    def pv(self) -> Floats:
        return self._gathered([each.pricing.pv for each in self.priced])

    @property
    def local_pv(self) -> Floats:
        return self._gathered([each.pricing.pv / each.rate for each in self.priced])

    @cached_property
    def dv01(self) -> Floats:
        return self._gathered([each.dv01 for each in self.priced])

    @property
    def vega(self) -> Floats:
        return self._gathered([each.pricing.vega for each in self.priced])

    @property
    def analytics(self) -> dict[str, Floats]:
        given = [each.pricing.analytics() for each in self.priced]
        return {name: self._gathered([figures.get(name) for figures in given]) for name in ANALYTICS}

    @property
    def mark_date(self) -> Dates:
        return np.where(self.valued, self._dates([each.pricing.mark_date for each in self.priced]), _NO_DATE)

    @property
    def presumed_redeemed(self) -> Dates:
        return self._dates([each.pricing.presumed_redeemed for each in self.priced])

    def own(self, risk_class: RiskClass) -> Floats:
        return self._gathered([each.pricing.own.get(risk_class) for each in self.priced])

    @property
    def mark(self) -> Texts:
        marks = np.full(len(self.live), None)
        for each in self.priced:
            marks[each.block.rows] = each.pricing.mark
        return np.where(self.valued, marks, np.array(None))

    @property
    def cheapest_to_deliver(self) -> Texts:
        names = np.full(len(self.live), None)
        for each in self.priced:
            names[each.block.rows] = each.pricing.cheapest_to_deliver
        return np.where(self.valued, names, np.array(None))

    @property
    def messages(self) -> Texts:
        """Why each row has no value; else its caution; else its note."""
        messages = np.full(len(self.live), None)
        for each in self.priced:
            messages[each.block.rows[list(each.pricing.notes)]] = list(each.pricing.notes.values())
        messages[list(self.cautions)] = [caution.message for caution in self.cautions.values()]
        messages[list(self.problems)] = list(self.problems.values())
        return messages

    @cached_property
    def provisional(self) -> Flags:
        return self._flagged(
            each.pricing.provisional | any(curve.provisional for curve in each.curves.values()) for each in self.priced
        )

    @cached_property
    def stale(self) -> Flags:
        """Valued on an earlier day's curve, though its market has been open since."""
        return self._flagged(any(curve.is_late for curve in each.curves.values()) for each in self.priced)

    @property
    def extrapolated(self) -> Flags:
        return self._flagged(each.reaches(self.book.trades["maturity"], Curve.is_extrapolated) for each in self.priced)

    @cached_property
    def cautions(self) -> Mapping[int, Caution]:
        """The gravest of each valued row that has any, in order of rows."""
        trades, given = self.book.trades, []
        for each in self.priced:
            given += [(int(each.block.rows[row]), caution) for row, caution in each.cautions(trades["maturity"])]
        given += self._concentrations()
        for name, caution in self.doubts.portfolios.items():
            if caution.status is Status.STALE_POSITIONS and name in self.book.spans:
                given += [(row, caution) for row in np.flatnonzero(trades["portfolio"] == name).tolist()]
        return {
            row: caution
            for row, caution in sorted(given, key=lambda pair: (pair[0], -CAUTIONS.index(pair[1].status)))
            if self.valued[row]
            and not (caution.status in _CAN_BE_CONFIRMED and trades["id"][row] in self.doubts.confirmed)
        }

    @cached_property
    def ranks(self) -> Integers:
        """Each row's place among `CAUTIONS`; past their end if it has none."""
        ranks = np.full(len(self.live), len(CAUTIONS))
        ranks[list(self.cautions)] = [CAUTIONS.index(caution.status) for caution in self.cautions.values()]
        return np.where(self.stale, np.minimum(ranks, CAUTIONS.index(Status.STALE_CURVE)), ranks)

    @cached_property
    def lacks_curve(self) -> Flags:
        return self.live & self._on(curve for curve in self.book.on_curve if self.day.get(CurveId(curve)) is None)

    @property
    def factors(self) -> list[Factor]:
        """All but the key rates."""
        return [factor for each in self.priced for factor in each.index.others]

    @property
    def portfolios(self) -> list[str]:
        """Those that hold something live, parents before their children."""
        return [name for name, span in self.book.spans.items() if self.live[span].any()]

    def priced_in(self, span: slice) -> Iterator[tuple[Priced, slice]]:
        """The blocks that have a value in these rows, each with its part of them."""
        firsts, lasts = self._block_ends
        for place in np.flatnonzero((firsts < span.stop) & (lasts >= span.start)).tolist():
            each = self.priced[place]
            if each.valued[own := slice(*each.block.rows.searchsorted((span.start, span.stop)))].any():
                yield each, own

    @cached_property
    def _block_ends(self) -> Integers:
        return np.array([[each.block.rows[end] for each in self.priced] for end in (0, -1)], np.int64)

    def only(self, rows: Flags) -> Valuation:
        """As if the book held no other rows."""

        def narrowed(each: Priced, kept: Flags) -> Priced:
            legs = tuple(leg.scaled(kept.astype(float)) for leg in each.pricing.legs)
            return replace(each, pricing=replace(each.pricing, legs=legs), valued=each.valued & kept)

        priced = tuple(narrowed(each, rows[each.block.rows]) for each in self.priced)
        return replace(self, priced=priced, live=self.live & rows, valued=self.valued & rows)

    def status(self, span: slice) -> Status:
        """Of any total over these rows."""
        live, valued = self.live[span], self.valued[span]
        if self.problems and (live != valued).any():
            curveless = valued & self.book.trades.lacks("curve")[span]
            return Status.MISSING_CURVE if (live == self.lacks_curve[span] | curveless).all() else Status.INCOMPLETE
        rank = self.ranks[span].min(initial=len(CAUTIONS))
        for name, caution in self.doubts.portfolios.items():
            own = self.book.spans.get(name)
            if caution.status is Status.QUESTIONED and own and span.start <= own.start and own.stop <= span.stop:
                rank = min(rank, CAUTIONS.index(caution.status))
        return (*CAUTIONS, Status.OK)[rank]

    def currencies(self, span: slice) -> set[str]:
        """Of the rows that have a value; if none has, of those that are live."""
        if reporting := self.book.conventions.reporting:
            return {reporting}
        counted = self.valued[span] if self.valued[span].any() else self.live[span]
        return {name for name, rows in self.book.in_currency.items() if (rows[span] & counted).any()}

    def _concentrations(self) -> list[tuple[int, Caution]]:
        issuers = np.full(len(self.live), "", object)
        for each in self.priced:
            if each.pricing.issuers is not None:
                issuers[each.block.rows[each.valued]] = each.pricing.issuers[each.valued]
        if not len(rows := np.flatnonzero(issuers != "")):
            return []
        risks = self.dv01 * np.abs(self.own(RiskClass.SPREAD))
        return list(concentrations(rows, self.book.trades["portfolio"][rows], issuers[rows], risks[rows]))

    def _on(self, curves: Iterable[str]) -> Flags:
        return np.any([np.zeros(len(self.live), bool), *(self.book.on_curve[curve] for curve in curves)], axis=0)

    def _flagged(self, parts: Iterable[Flags | bool]) -> Flags:
        flags = np.zeros(len(self.live), bool)
        for each, part in zip(self.priced, parts, strict=True):
            flags[each.block.rows] = each.valued & part
        return flags

    def _dates(self, parts: list[Dates | None]) -> Dates:
        column = np.full(len(self.live), _NO_DATE)
        for each, part in zip(self.priced, parts, strict=True):
            if part is not None:
                column[each.block.rows] = part
        return column

    def _gathered(self, parts: list[Floats | None]) -> Floats:
        column = np.full(len(self.live), np.nan)
        for each, part in zip(self.priced, parts, strict=True):
            if part is not None:
                column[each.block.rows[each.valued]] = part[each.valued]
        return column


def value(book: Book, day: MarketDay, doubts: Doubts | None = None) -> Valuation:
    """Price every block. What has matured is no fault, whatever else is wrong with it."""
    live = ~(book.trades["maturity"] <= day.date)
    valued = np.zeros(len(live), bool)
    problems, priced = dict(book.problems), []
    for block in book.blocks:
        try:
            each = _priced(block, day.only(block.needs), book.conventions.reporting or block.currency)
        except RatecoreError as error:
            problems.update(dict.fromkeys(block.rows.tolist(), str(error)))
            continue
        problems.update({int(block.rows[row]): reason for row, reason in each.pricing.problems.items()})
        live[block.rows], valued[block.rows] = each.pricing.live, each.valued
        priced.append(each)
    problems = {row: reason for row, reason in sorted(problems.items()) if live[row]}
    return Valuation(book, day, tuple(priced), live, valued, problems, doubts or Doubts())


def _is_far_past(curve: Curve, years: Floats) -> Flags:
    return years > _FAR * curve.last_tenor + _FAR_YEARS


def _priced(block: Block, day: MarketDay, target: str) -> Priced:
    curves = {name.curve: day[name] for name in block.needs if isinstance(name, CurveId)}
    pricing = block.pricer.price(day)
    faults = problems_where(~np.isfinite(pricing.pv), "its value is not a number") | dict(pricing.problems)
    valued = pricing.live.copy()
    if faults:
        valued[list(faults)] = False
        legs = tuple(replace(leg, pv=np.where(valued[leg.position], leg.pv, 0.0)) for leg in pricing.legs)
        pricing = replace(pricing, legs=legs, problems=faults)
    rates = {name.base: day[name] for name in block.needs if isinstance(name, ExchangeRateId) and name.quote == target}
    priced = Priced(block, day, curves, pricing, valued)
    return priced.at(rates) if rates else priced
