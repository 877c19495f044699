"""Bonds that the issuer may call, or the holder put, valued by `models.hull_white`.

A price sets the option-adjusted spread, as it does any bond's spread. `vol_bp` is the volatility of the short rate.
Without it the model takes the one that fits the surface's swaptions from each exercise date to maturity, on average.
A lone `call_date` is the first of as many a year as there are coupons. A lone `put_date` is the only one.
An exercise date after the snapshot's is decided by the model, on that day's curve.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Annotated, ClassVar

import numpy as np

from ratecore.conventions.bonds import FACE
from ratecore.conventions.dates import Dates, Floats, Integers, Texts
from ratecore.conventions.exercises import exercises
from ratecore.conventions.markets import Series
from ratecore.conventions.yields import yield_to_dates
from ratecore.market.day import DatedCurve, MarketDay, PastCurvesId
from ratecore.market.factors import FactorIndex, RiskClass
from ratecore.market.scenarios import Scenarios
from ratecore.market.volatility import Surface
from ratecore.models.hull_white import Lattice, swaption_volatility
from ratecore.products.bond import Bond, BondPricer
from ratecore.products.flows import Flows, Loading
from ratecore.products.marks import Marker, PerHundred
from ratecore.products.product import Faults, Pricing
from ratecore.products.terms import Default, Term, Unit
from ratecore.products.volatility import RateOption, Volatilities, own_shift


def _terms_of(right: str) -> tuple[Term, Term, Term, Term]:
    def term(name: str, unit: Unit, meaning: str, spellings: str, neutral: float | None = None) -> Term:
        return Term(f"{right}_{name}", unit, f"{right}_{name}", meaning, spellings.replace("#", right), neutral=neutral)

    return (
        term("date", Unit.DATE, f"first date of a {right}", "first # date, next # date, # dt, nxt # dt"),
        term("price", Unit.PRICE, "per 100", "first # price, next # price, nxt # px", 0),
        term("schedule", Unit.EXERCISES, f"dates of {right}s, with their prices", "# dates"),
        term("frequency", Unit.FREQUENCY, f"{right}s a year from the first; 0 for no more", "# freq", 0),
    )


_CALL_DATE, _CALL_PRICE, _CALL_SCHEDULE, _CALL_FREQUENCY = _terms_of("call")
_PUT_DATE, _PUT_PRICE, _PUT_SCHEDULE, _PUT_FREQUENCY = _terms_of("put")
_REVERSION = Term(
    "mean_reversion_pct", Unit.PERCENT, "mean_reversion", "of the short rate, decimal a year", "mean reversion",
    binding=False,
)  # fmt: skip
_SHIFT = 0.001  # either way, for effective duration and convexity
_FIRST_SPREADS = np.sinh(np.linspace(-7, 7, 25)) / 500  # around the bond's own without options, to 110% either way
_NARROWINGS, _SPREADS_AT_A_TIME = 3, 16
_TIE = 0.02  # per 100: a bond so near its exercise price on that day is taken to be exercised


@dataclass(frozen=True, eq=False)
class CallableBond(RateOption, Bond):
    type = "callable_bond"
    advice: ClassVar = {"index": "a callable floater cannot be valued"}

    call_date: Annotated[Dates, _CALL_DATE, Default()]
    call_price: Annotated[Floats, _CALL_PRICE, Default()]
    call_schedule: Annotated[Texts, _CALL_SCHEDULE, Default()]
    call_frequency: Annotated[Floats, _CALL_FREQUENCY, Default()]
    put_date: Annotated[Dates, _PUT_DATE, Default()]
    put_price: Annotated[Floats, _PUT_PRICE, Default()]
    put_schedule: Annotated[Texts, _PUT_SCHEDULE, Default()]
    put_frequency: Annotated[Floats, _PUT_FREQUENCY, Default()]
    mean_reversion: Annotated[Floats, _REVERSION, Default(0.03)]

    def faults(self) -> Faults:
        yield from super().faults()
        calls, puts = (
            ~np.isnat(dates) | (schedules != "")
            for dates, schedules in ((self.call_date, self.call_schedule), (self.put_date, self.put_schedule))
        )
        yield ~calls & ~puts, "it needs call_date, call_schedule, put_date or put_schedule"
        yield ~calls & (self.call_price > 0), "it has a call_price, and no call_date"
        yield ~puts & (self.put_price > 0), "it has a put_price, and no put_date"
        yield np.fmin(self.call_price, self.put_price) < 10, "its call_price or put_price is not per 100"
        yield (self.mean_reversion < 0) | (self.mean_reversion > 1), "mean_reversion_pct is not between 0 and 100"

    def resolve(self, date: np.datetime64, series: Mapping[str, Series]) -> BondPricer:
        return _CallablePricer(self, self._terms, self.spread, date)


@dataclass(frozen=True, eq=False)
class _Rights:
    """One bond's exercise dates, and what it is then called or put for with accrued interest, per 100 of notional."""

    dates: Dates
    calls: Floats  # infinite without one
    puts: Floats  # zero without one


@dataclass(frozen=True, eq=False)
class _Valued:
    """One bond on one curve. Amounts are present values at settlement, per 100 outstanding and at no spread."""

    lattice: Lattice
    times: Floats  # of the payments, and then of the exercise dates
    amounts: Floats  # along `times`, with discount factors for the exercise dates
    calls: Floats
    puts: Floats
    settlement: float

    def price(self, spreads: Floats, volatility: Floats, growth: Floats | float = 1.0) -> Floats:
        """For each scenario."""
        values = self.amounts * growth * np.exp(-spreads[:, None] * (self.times - self.settlement))
        payments, discounts = np.split(values, [len(self.lattice.payments)], axis=1)
        volatility = np.broadcast_to(volatility, len(values))
        return self.lattice.value(payments, discounts * self.calls, discounts * self.puts, volatility)

    def spread_at(self, price: float, volatility: Floats, guess: float) -> float:
        """Many spreads cost little more than one, so a bracket is narrowed by many at a time."""
        spreads = guess + _FIRST_SPREADS
        for _ in range(_NARROWINGS + 1):
            excess = self.price(spreads, volatility) - price
            if not excess[0] >= 0 >= excess[-1]:
                return np.nan
            above = min(int(np.count_nonzero(excess > 0)), len(excess) - 1) or 1
            (low, high), (first, last) = spreads[above - 1 : above + 1], excess[above - 1 : above + 1]
            spreads = np.linspace(low - 1e-13, high + 1e-13, _SPREADS_AT_A_TIME)
        return float(low + (high - low) * first / (first - last))


@dataclass(frozen=True, eq=False)
class _OptionAdjusted(PerHundred):
    """`flows` are those to maturity."""

    bonds: Mapping[int, _Valued]
    volatilities: Volatilities
    by_rate: Floats  # how a volatility that is fitted to swaptions changes with the zero rate at maturity

    def at_prices(self, prices: Floats) -> tuple[Flows, Floats]:
        spreads = super().at_prices(prices)[1]
        for row in np.flatnonzero(np.isfinite(spreads)).tolist():
            spreads[row] = self.bonds[row].spread_at(prices[row], self.volatilities.level[row], spreads[row])
        at_spreads = np.exp(-np.nan_to_num(spreads)[self.flows.position] * self.flows.terms)
        return replace(self.flows, pv=self.flows.pv * at_spreads), spreads


@dataclass(frozen=True, eq=False)
class _CallablePricer(BondPricer):
    positions: CallableBond
    _curves: dict[DatedCurve, _OptionAdjusted] = field(default_factory=dict)  # the latest only
    _decisions: dict[tuple[int, int, float], float] = field(default_factory=dict)
    _redeemed: dict[np.datetime64, tuple[Dates, Floats]] = field(default_factory=dict)

    def price(self, day: MarketDay) -> Pricing:
        trades, curve = self.positions, day[self.positions.curve]
        marked, today = self.marker.mark(day), self.on_curve(curve, day)
        hundreds, spreads = trades.notional * self._outstanding(day.date) / FACE, np.nan_to_num(marked.spread)
        straight = marked.pricing(hundreds)
        assert straight.mark_date is not None
        self._redeemed[day.date] = redeemed = self._redemptions(day, spreads, straight.mark_date)
        live, loadings = straight.live & np.isnat(redeemed[0]), marked.flows.loadings
        per_hundred = partial(self._prices, today, np.flatnonzero(live), spreads, loadings)
        factors = (*today.volatilities.factors, *(each for loading in loadings for each in loading.used))
        index = FactorIndex.of([curve.market.id], factors)
        prices = per_hundred(Scenarios.parallel(index, 0.0))[0]
        is_open = live & np.array([row in today.bonds and len(today.bonds[row].calls) > 0 for row in range(len(live))])
        pricing = replace(
            straight,
            pv=prices * hundreds,
            live=live,
            mark=np.where(np.isnan(marked.spread), "hull_white", straight.mark),
            legs=(),
            revalue=lambda scenarios: per_hundred(scenarios) * hundreds,
            factors=factors,
            presumed_redeemed=np.where(straight.live, redeemed[0], np.datetime64("NaT", "D")),
            own={**straight.own, RiskClass.VOLATILITY: np.where(is_open, today.volatilities.level, np.nan)},
            analytics=partial(self._with_options, day.date, per_hundred, index, marked.accrued),
        )
        return trades.with_volatility(pricing, day[trades.surface], index, is_open)

    def paid(self, before: MarketDay, day: MarketDay) -> Floats:
        """Its coupons up to an exercise, and then its price. The evening has been priced."""
        (dates, amounts), schedule = self._redeemed[day.date], self.schedule
        first, last = self.positions.market.settlement_date([before.date, day.date])
        due = schedule.dates[schedule.column] if schedule.ex_dates is None else schedule.ex_dates
        received = (due > first) & (due <= np.fmin(dates, last)[schedule.position])
        coupons = np.bincount(schedule.position, schedule.amount * received, len(dates))
        return (coupons + np.where(dates > first, amounts, 0.0)) * self.positions.notional / FACE

    @cached_property
    def marker(self) -> Marker:
        return Marker(self.positions, self.on_curve, None, self.terms.bonds.coupon, self.spread)

    def on_curve(self, curve: DatedCurve, day: MarketDay) -> _OptionAdjusted:
        if curve not in self._curves:
            surface = day[self.positions.surface]
            if surface and curve.date < day.date:
                surface = surface.history.on(curve.date) or surface
            self._curves.clear()
            self._curves[curve] = self._with_rights(super().on_curve(curve, day), curve, surface)
        return self._curves[curve]

    def _with_rights(self, plain: PerHundred, curve: DatedCurve, surface: Surface | None) -> _OptionAdjusted:
        flows, settlement, bonds = plain.flows, curve.market.settlement_date(curve.date), {}
        outstanding = self._outstanding(curve.date)
        for row in np.flatnonzero(plain.live).tolist():
            rights, own = self._rights[row], np.arange(*flows.starts[row : row + 2])
            own, open_ = own[flows.pv[own] != 0], rights.dates > settlement
            paid_at, exercised_at = flows.times[flows.column[own]], curve.time_to(rights.dates[open_])
            discounts = curve.discount(exercised_at) / curve.discount(flows.settlement) / outstanding[row]
            order = paid_at.argsort(kind="stable")
            bonds[row] = _Valued(
                Lattice(self.positions.mean_reversion[row], paid_at[order], exercised_at),
                np.append(paid_at[order], exercised_at),
                np.append(flows.pv[own][order], discounts),
                rights.calls[open_],
                rights.puts[open_],
                flows.settlement,
            )
        volatilities, bumped = (self._volatilities(bonds, curve, surface, shift) for shift in (0.0, _SHIFT))
        by_rate = np.nan_to_num(bumped.level - volatilities.level) / _SHIFT
        return _OptionAdjusted(flows, plain.accrued, plain.live, bonds, volatilities, by_rate)

    def _volatilities(
        self, bonds: Mapping[int, _Valued], curve: DatedCurve, surface: Surface | None, shift: float
    ) -> Volatilities:
        """Each date weighs as its time to exercise times the life left then, so none makes a jump as it passes."""
        stated = self.positions.volatility.copy()
        rows, expiries, tenors, shares = [np.zeros(0, np.int64)], [np.zeros(0)], [np.zeros(0)], [np.zeros(0)]
        for row, bond in bonds.items():
            lattice, life = bond.lattice, bond.lattice.payments[-1]
            if not len(lattice.exercises):
                stated[row] = 0.0
                continue
            left = life - lattice.exercises
            weights = np.maximum(lattice.exercises * left, 1e-12)
            implied = swaption_volatility(
                lattice.reversion, lattice.exercises, left, float(curve.curve.zero_rate(life)) + shift
            )
            rows.append(np.full(len(left), row))
            expiries.append(lattice.exercises)
            tenors.append(left)
            shares.append(weights / weights.sum() / implied)
        bond_of = np.concatenate(rows)
        if surface is None or not len(bond_of):
            return Volatilities(stated)
        swaptions = Volatilities.of(np.full(len(bond_of), np.nan), surface, *map(np.concatenate, (expiries, tenors)))
        summed = np.concatenate(shares)[:, None] * (bond_of[:, None] == np.arange(len(stated)))
        level = np.where(np.isnan(stated), swaptions.level @ summed, stated)
        return Volatilities(level, swaptions.factors, swaptions.weights @ summed)

    def _prices(
        self,
        today: _OptionAdjusted,
        rows: Integers,
        spreads: Floats,
        loadings: tuple[Loading, ...],
        scenarios: Scenarios,
    ) -> Floats:
        """Dirty, per 100: (scenarios, positions)."""
        prices, at_the_money = np.zeros((len(scenarios), len(spreads))), np.zeros((len(scenarios), len(spreads)))
        own = np.nan_to_num(scenarios.own.get(RiskClass.SPREAD, 0.0))
        moved = sum((each.moves(scenarios) for each in loadings), at_the_money + spreads + own)
        shift = own_shift(scenarios, len(spreads))
        volatilities = today.volatilities.under(scenarios, shift, at_the_money[0], at_the_money)
        for row in rows.tolist():
            bond = today.bonds[row]
            growth = 1 + scenarios.growth(today.flows.curve, bond.times, bond.settlement)
            refitted = scenarios.zero_shift(today.flows.curve, bond.lattice.payments[-1:])[:, 0] * today.by_rate[row]
            volatility = volatilities[:, row] + refitted * np.isnan(shift[row])
            prices[:, row] = bond.price(moved[:, row], volatility, growth)
        return prices

    def _redemptions(self, day: MarketDay, spreads: Floats, priced_on: Dates) -> tuple[Dates, Floats]:
        """When each was called or put, or NaT, and for how much. A later snapshot or price shows that it was not."""
        dates, amounts = np.full(len(spreads), np.datetime64("NaT", "D")), np.zeros(len(spreads))
        seen_on = np.fmax(np.where(np.isnat(self.positions.as_of), self.resolved_on, self.positions.as_of), priced_on)
        settlement = self.positions.market.settlement_date(day.date)
        for row, rights in enumerate(self._rights):
            for step in np.flatnonzero((rights.dates > seen_on[row]) & (rights.dates <= settlement)).tolist():
                if (key := (row, step, round(spreads[row], 8))) not in self._decisions:
                    self._decisions[key] = self._decide(day, row, step, spreads[row])
                if self._decisions[key]:
                    dates[row], amounts[row] = rights.dates[step], self._decisions[key]
                    break
        return dates, amounts

    def _decide(self, day: MarketDay, row: int, step: int, spread: float) -> float:
        """What it is redeemed for on an exercise date, or 0, as seen on the first day that settles by then."""
        market, rights = self.positions.market, self._rights[row]
        date = market.calendar.add(market.calendar.following(rights.dates[step]), -market.settlement_lag)
        curve = day[PastCurvesId(market.id)](min(np.datetime64(str(date)), day.date))
        if curve is None or row not in (then := self.on_curve(curve, day)).bonds:
            return 0.0
        worth = then.bonds[row].price(np.array([spread]), then.volatilities.level[row])[0]
        worth *= self._outstanding(curve.date)[row]
        if worth > rights.calls[step] - _TIE:
            return float(rights.calls[step])
        return float(rights.puts[step]) if worth < rights.puts[step] + _TIE else 0.0

    @cached_property
    def _rights(self) -> list[_Rights]:
        trades, each = self.positions, []
        usual = np.where(trades.call_schedule == "", self.terms.bonds.frequency, 0)
        call_frequency = np.where(np.isnan(trades.call_frequency), usual, trades.call_frequency)
        for row, maturity in enumerate(trades.maturity):
            call = trades.call_date, trades.call_price, trades.call_schedule, call_frequency
            put = trades.put_date, trades.put_price, trades.put_schedule, trades.put_frequency
            sides = [exercises(*(term[row] for term in terms), maturity) for terms in (call, put)]  # type: ignore[call-arg]
            dates = np.union1d(sides[0][0], sides[1][0])
            calls, puts = np.full(len(dates), np.inf), np.zeros(len(dates))
            for amounts, (days, prices) in zip((calls, puts), sides, strict=True):
                if len(days):
                    terms = self.terms.take(np.full(len(days), row))
                    amounts[dates.searchsorted(days)] = (prices + terms.bonds.accrued_on(days)) * terms.balance(days)
            each.append(_Rights(dates, calls, puts))
        return each

    def _with_options(
        self, date: np.datetime64, per_hundred: partial[Floats], index: FactorIndex, accrued: Floats
    ) -> Mapping[str, Floats]:
        down, price, up = per_hundred(Scenarios.parallel(index, -_SHIFT, 0.0, _SHIFT))
        price = np.where(price > 0, price, np.nan)
        figures = dict(self._analytics(date, price, accrued))
        worst, settlement, owed = figures["yield"].copy(), self.terms.bonds.settlement(date), self._outstanding(date)
        for row in np.flatnonzero(np.isfinite(price)).tolist():
            rights = self._rights[row]
            if (calls := np.isfinite(rights.calls) & (rights.dates > settlement[row])).any():
                terms = self.terms.take(np.array([row]))
                flows = terms.flows(settlement[row : row + 1])
                yields = yield_to_dates(
                    terms.bonds, flows, date, rights.dates[calls], rights.calls[calls], price[row] * owed[row]
                )
                worst[row] = np.fmin(worst[row], np.fmin.reduce(yields))
        return figures | {
            "effective_duration": (down - up) / (2 * _SHIFT * price),
            "effective_convexity": (down + up - 2 * price) / (_SHIFT**2 * price),
            "yield_to_worst": worst,
        }
