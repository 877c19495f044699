"""Inflation-linked bonds. One is a fixed-rate bond on a real curve, priced per 100 before indexation:

    value = (real price + real accrued interest) x index ratio at settlement

Where the principal is floored at par, it is worth the greater of its indexed value on the real curve and its face value
on the nominal one. That is the floor's intrinsic value. Its time value is in a quoted price, and so in the spread.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Annotated, ClassVar

import numpy as np

from ratecore.conventions.bonds import FACE
from ratecore.conventions.dates import Dates, Flags, Floats, Integers
from ratecore.conventions.markets import Series
from ratecore.errors import RatecoreError
from ratecore.market.day import CurveId, DatedCurve, MarketDay
from ratecore.market.factors import RiskClass
from ratecore.market.fixings import FixingsId
from ratecore.market.inflation import index_ratios, reference_levels
from ratecore.market.scenarios import Scenarios
from ratecore.products.bond import NOT_CALLABLE, Bond, BondPricer
from ratecore.products.flows import Flows
from ratecore.products.marks import PerHundred
from ratecore.products.product import Caution, Faults, Needs, Pricing, problems_where
from ratecore.products.terms import Default, LevelIndex, Term, Unit
from ratecore.status import Status

_BASE = Term(
    "base_index", Unit.AMOUNT, "base_index", "reference level at which a linked bond's index ratio is 1",
    "base cpi, base rpi, ref cpi on dated date, base index value", neutral=0,
)  # fmt: skip
_RATIO = Term(
    "index_ratio", Unit.AMOUNT, "index_ratio", "a linked bond's, for settlement of as_of",
    "inflation factor, inflation ratio, index factor", neutral=1, of_security=False,
)  # fmt: skip
_OUT_OF_REACH = 0.05  # a year's deflation, beyond the breakeven, that no scenario brings
_SAME_RATIO = 0.005


@dataclass(frozen=True, eq=False)
class Linker(Bond):
    type = "inflation_linked_bond"
    long = "face value before indexation"
    is_linked = True
    linear = False
    advice: ClassVar = NOT_CALLABLE

    index: Annotated[LevelIndex, Default()]
    base_index: Annotated[Floats, _BASE, Default()]
    index_ratio: Annotated[Floats, _RATIO, Default()]

    @property
    def nominal(self) -> CurveId:
        if self.market.nominal_curve is None:
            raise RatecoreError(f"{self.market.id} needs a nominal_curve in the settings")
        return CurveId(self.market.nominal_curve)

    @property
    def series(self) -> list[FixingsId]:
        return [FixingsId(name) for name in (self.market.index_series, self.market.reference_series) if name]

    def needs(self) -> Needs:
        return *super().needs(), self.nominal, *self.series

    def faults(self) -> Faults:
        yield from super().faults()
        yield (self.base_index < 0) | (self.index_ratio <= 0), "its base_index or index_ratio is not positive"
        if self.market.deflation_floor:
            yield (
                (self.factor < 1) | (self.amortisation != ""),
                "a bond with a deflation floor is repaid whole, so it has no factor or amortisation. "
                "An inflation factor goes under index_ratio",
            )
        if self.index and FixingsId(self.index.id) not in self.series:
            yield np.ones(len(self.notional), bool), f"its index is not {self.market.index_series}, that of its curve"

    def resolve(self, date: np.datetime64, series: Mapping[str, Series]) -> BondPricer:
        return _LinkerPricer(self, self._terms, self.spread, date)


@dataclass(frozen=True, eq=False)
class _LinkerPricer(BondPricer):
    positions: Linker

    def price(self, day: MarketDay) -> Pricing:
        marked, ratios = self.marker.mark(day), self._ratios(day, self.terms.bonds.settlement(day.date))
        hundreds = self.positions.notional * self._outstanding(day.date) / FACE * ratios.values
        pricing = marked.pricing(hundreds)
        lacking = problems_where(np.isnan(ratios.values), self._why_no_ratio)
        pricing = replace(
            pricing,
            problems={**lacking, **pricing.problems},
            cautions={**ratios.cautions, **pricing.cautions},
            analytics=partial(self._analytics, day.date, marked.dirty_price, marked.accrued * ratios.values),
        )
        return self._with_floor_apart(pricing, day, ratios.values) if self.positions.market.deflation_floor else pricing

    def paid(self, before: MarketDay, day: MarketDay) -> Floats:
        real, bonds = super().paid(before, day), self.terms.bonds
        if not real.any():
            return real
        schedule, (first, last) = self.schedule, bonds.market.settlement_date([before.date, day.date])
        due, dates = (schedule.dates > first) & (schedule.dates <= last), np.full(len(real), last)
        dates[schedule.position[due[schedule.column]]] = schedule.dates[schedule.column[due[schedule.column]]]
        ratios = self._ratios(day, dates).values
        floored = bonds.market.deflation_floor & (first < bonds.maturity) & (bonds.maturity <= last)
        return real * ratios + floored * self.positions.notional * np.maximum(1 - ratios, 0)

    def on_curve(self, curve: DatedCurve, day: MarketDay) -> PerHundred:
        plain = super().on_curve(curve, day)
        if not curve.market.deflation_floor:
            return plain
        ratios = self._ratios(day, self.terms.bonds.settlement(curve.date)).values
        principal, floor = self._principals(curve, replace(day[self.positions.nominal], date=curve.date), ratios)
        pv, (held, last) = plain.flows.pv.copy(), _last_flows(plain.flows)
        pv[last] += np.fmax(floor - principal, 0.0)[held] * plain.live[held]
        return replace(plain, flows=replace(plain.flows, pv=pv))

    def _with_floor_apart(self, pricing: Pricing, day: MarketDay, ratios: Floats) -> Pricing:
        """The floor leaves the leg, and is revalued."""
        real, nominal, (leg,) = day[self.positions.curve], day[self.positions.nominal], pricing.legs
        (principal, floor), times = self._principals(real, nominal, ratios), real.time_to(self.terms.bonds.maturity)
        near = pricing.live & (floor > principal * np.exp(-_OUT_OF_REACH * times))
        if not near.any():
            return pricing
        at_spread = np.exp(-np.nan_to_num(pricing.own[RiskClass.SPREAD]) * (times - leg.settlement))
        size = np.where(near, self.positions.notional / FACE * ratios * at_spread, 0.0)
        pv, (held, last) = leg.pv.copy(), _last_flows(leg)
        pv[last] -= (size * np.fmax(floor - principal, 0.0))[held]

        def revalue(scenarios: Scenarios) -> Floats:
            indexed, face = (1 + scenarios.growth(each.market.id, times, leg.settlement) for each in (real, nominal))
            return size * np.fmax(floor * face - principal * indexed, 0.0)

        return replace(pricing, legs=(replace(leg, pv=pv),), revalue=revalue)

    def _principals(self, real: DatedCurve, nominal: DatedCurve, ratios: Floats) -> tuple[Floats, Floats]:
        """What the indexed principal is worth at settlement, and its floor; both per 100 and before indexation."""
        dates = np.append(self.terms.bonds.maturity, real.market.settlement_date(real.date))
        indexed, face = (each.discount(each.time_to(dates)) for each in (real, nominal))
        return FACE * indexed[:-1] / indexed[-1], FACE * face[:-1] / face[-1] / ratios

    def _ratios(self, day: MarketDay, dates: Dates) -> "_Ratios":
        """The base is as stated; else the level of the dated date; else the one that a stated ratio implies."""
        trades, market, bonds = self.positions, self.positions.market, self.terms.bonds
        index, *published = map(day.__getitem__, trades.series)
        stated_for = bonds.settlement(np.where(np.isnat(trades.as_of), day.date, trades.as_of))
        wanted = np.concatenate([dates, np.where(np.isnat(bonds.dated_date), dates, bonds.dated_date), stated_for])
        levels, projected = reference_levels(market, index, next(iter(published), None), wanted, day.date)
        now, at_issue, then = levels.reshape(3, -1)
        bases = market.base_index or np.where(np.isnat(bonds.dated_date), np.nan, at_issue)
        bases = np.where(trades.base_index > 0, trades.base_index, bases)
        differs = np.abs(then / bases / trades.index_ratio - 1) > _SAME_RATIO
        ratios = index_ratios(market, now, np.where(np.isnan(bases), then / trades.index_ratio, bases))
        held = np.isnan(ratios) & (dates > stated_for)
        cautions = {
            **_cautions(
                projected[: len(dates)], Status.APPROXIMATED, f"{market.index_series} is projected for this month"
            ),
            **_cautions(
                held, Status.APPROXIMATED, f"{market.index_series} is lacking, so its index_ratio stands still"
            ),
            **_cautions(differs, Status.QUESTIONED, f"its index_ratio is not the one that {market.index_series} gives"),
        }
        return _Ratios(np.where(np.isnan(ratios), trades.index_ratio, ratios), cautions)

    @property
    def _why_no_ratio(self) -> str:
        market = self.positions.market
        base = "" if market.base_index else ", and its base_index or dated_date"
        return f"it has no index ratio. That takes recent values of {market.index_series}{base}; or state index_ratio"


@dataclass(frozen=True, eq=False)
class _Ratios:
    values: Floats
    cautions: dict[int, Caution]


def _cautions(rows: Flags, status: Status, message: str) -> dict[int, Caution]:
    return dict.fromkeys(np.flatnonzero(rows).tolist(), Caution(status, message))


def _last_flows(flows: Flows) -> tuple[Flags, Integers]:
    """Which positions have any, and the last of each."""
    held = np.diff(flows.starts) > 0
    return held, flows.starts[1:][held] - 1
