"""Futures on a basket of government bonds. The seller delivers what is cheapest, so

    price = the least, over the bonds and the first and last day of delivery, of forward clean price / conversion factor

A bond's forward price is its price today, less its coupons up to delivery, grown at the curve's rates. The least is
taken again in each scenario. The seller's options have no time value here: that is in a settlement price, if any.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ratecore.conventions.dates import Dates, Flags, Floats, Integers, month_number
from ratecore.conventions.futures import BondContract
from ratecore.conventions.markets import Series
from ratecore.errors import RatecoreError
from ratecore.market.day import DatedCurve, MarketDay
from ratecore.market.deliverables import Deliverables, DeliverablesId
from ratecore.market.factors import Factor, RiskClass
from ratecore.market.scenarios import Scenarios
from ratecore.products.bond import Bond, BondPricer
from ratecore.products.flows import Flows, Loading
from ratecore.products.future import Details, Future, FuturePricer, Model
from ratecore.products.marks import at_prices
from ratecore.products.product import Caution, Faults, Needs, Pricer
from ratecore.status import Status

_SHORTEST_MISSING = 6  # months by which a basket may start late before bonds are taken to be missing
_FIVE_YEAR_NOTES = 63  # months


@dataclass(frozen=True, eq=False)
class BondFuture(Future):
    type = "bond_future"

    @property
    def terms(self) -> BondContract:
        if not isinstance(self.contract, BondContract):
            raise RatecoreError(f"{self.contract.id} is of the type rate_future")
        return self.contract

    def needs(self) -> Needs:
        bonds = Bond.made(np.zeros(0), market=self.market)
        return tuple(dict.fromkeys((*super().needs(), *bonds.needs(), DeliverablesId(self.market.currency))))

    def faults(self) -> Faults:
        yield from super().faults()
        yield month_number(self.months) % 3 != 2, "its month is not March, June, September or December"

    def resolve(self, date: np.datetime64, series: Mapping[str, Series]) -> Pricer:
        return FuturePricer(self, self.terms.last_day(self.months), _Baskets(self, date).model)


@dataclass(frozen=True, eq=False)
class _Baskets:
    trades: BondFuture
    resolved_on: np.datetime64
    _by_month: dict[np.datetime64, tuple[Integers, BondPricer | None]] = field(default_factory=dict)

    def model(self, row: int, curve: DatedCurve, day: MarketDay) -> Model:
        """On an earlier curve, its bonds have no prices of their own."""
        contract, month, known = self.trades.terms, self.trades.months[row], day[DeliverablesId(curve.market.currency)]
        if month not in self._by_month:
            self._by_month[month] = self._basket(month, known)
        rows, bonds = self._by_month[month]
        if not (eligible := known.known_from[rows] <= curve.date).any() or bonds is None:
            raise RatecoreError(
                f"no bond that {contract.id} could deliver in {str(month)[:7]} is known. Ingest Treasury prices, "
                "or a securities file"
            )
        plain = bonds.on_curve(curve, day)
        spot, is_marked = plain.flows, False
        if curve.date == day.date:
            marked = bonds.marker.mark(day)
            spot, is_marked = marked.flows, bool(np.isfinite(marked.spread[eligible]).any())
        days = np.unique(np.maximum(contract.delivery_days(month), curve.market.settlement_date(curve.date)))
        factors = contract.conversion_factors(month, known.coupon[rows], known.maturity[rows])
        deliveries = [_Delivery.on(date, curve, bonds, plain.flows, spot) for date in days]
        doubt = _doubt(contract, month, known, rows[eligible])
        return _BasketModel(curve, bonds, deliveries, factors, eligible, is_marked, doubt)

    def _basket(self, month: Dates, known: Deliverables) -> tuple[Integers, BondPricer | None]:
        rows, market = (
            np.flatnonzero(self.trades.terms.may_deliver(month, known.maturity, known.issued)),
            self.trades.market,
        )
        if not len(rows):
            return rows, None
        bonds = Bond.made(
            np.ones(len(rows)),
            market=market,
            security_id=known.id[rows],
            issued=known.start[rows],
            quoted_on=np.full(len(rows), market.id, object),
            **{name: getattr(known, name)[rows] for name in ("coupon", "maturity", "dated_date", "first_coupon")},
        )
        return rows, bonds.resolve(self.resolved_on, {})


def _doubt(contract: BondContract, month: np.datetime64, known: Deliverables, rows: Integers) -> str:
    if contract.longest_at_issue <= _FIVE_YEAR_NOTES and not known.is_dated[rows].all():
        return "its basket may hold notes issued for too long, as their issue dates are unknown; give a securities file"
    if (
        len(rows) < 2
        and month_number(known.maturity[rows[0]]) - month_number(month) > contract.shortest + _SHORTEST_MISSING
    ):
        return f"only {known.id[rows[0]]} is known of its basket"
    return ""


@dataclass(frozen=True, eq=False)
class _Delivery:
    """The bonds' flows after one day of delivery, valued on that day: on the curve alone, and at their own prices."""

    date: np.datetime64
    plain: Flows
    marked: Flows
    accrued: Floats

    @staticmethod
    def on(date: np.datetime64, curve: DatedCurve, bonds: BondPricer, plain: Flows, spot: Flows) -> "_Delivery":
        time = float(curve.time_to(date))
        later, growth = plain.times[plain.column] > time, curve.discount(plain.settlement) / curve.discount(time)
        forward = (spot.by_position(spot.pv) - plain.by_position(plain.pv * ~later)) * growth
        # A spread counts from today's settlement, as it does for the bond itself.
        waits = plain.terms + time
        unmarked, marked = (replace(each, pv=each.pv * later, settlement=time, paid_at=waits) for each in (plain, spot))
        accrued = bonds.terms.bonds.accrued_on(date)
        scales = forward / marked.by_position(marked.pv)
        return _Delivery(date, unmarked.scaled(np.full(len(forward), growth)), marked.scaled(scales), accrued)


@dataclass(frozen=True, eq=False)
class _BasketModel(Model):
    curve: DatedCurve
    bonds: BondPricer
    deliveries: list[_Delivery]
    conversion_factors: Floats
    eligible: Flags
    is_marked: bool
    doubt: str

    widest_spread = 0.01

    @cached_property
    def price(self) -> float:
        return float(self._prices.min())

    @property
    def spread(self) -> float:  # type: ignore[override]
        return self.spread_at(self.price) if self.is_marked else np.nan

    @property
    def factors(self) -> tuple[Factor, ...]:  # type: ignore[override]
        return tuple(each for loading in self._loadings for each in loading.used)

    def at_spread(self, spread: float, scenarios: Scenarios) -> Floats:
        flows = (
            replace(each.plain, pv=each.plain.pv * np.exp(-spread * each.plain.spread_terms))
            for each in self.deliveries
        )
        return self._least(list(flows), scenarios, None)

    def spread_at(self, price: float) -> float:
        """One for all the bonds. The least of their prices meets it at the least of their spreads."""
        spreads = [at_prices(each.plain, price * self.conversion_factors + each.accrued)[1] for each in self.deliveries]
        return float(np.min(np.array(spreads)[:, self.eligible]))

    def change(self, scenarios: Scenarios, spread_moves: Floats | None) -> Floats:
        if spread_moves is not None:
            moves = np.repeat(spread_moves[:, None], len(self.eligible), axis=1)
        else:
            moves = sum((loading.moves(scenarios) for loading in self._loadings), np.zeros((1, len(self.eligible))))
        return self._least([each.marked for each in self.deliveries], scenarios, moves) - self.price

    def flows(self) -> tuple[Dates, Floats, float]:
        day, bond = self._cheapest
        flows, schedule = self.deliveries[day].marked, self.bonds.schedule
        own = slice(*flows.starts[bond : bond + 2])
        values = flows.pv[own] / self.conversion_factors[bond]
        dates = np.append(schedule.dates[schedule.column[own]], self.deliveries[day].date)
        return dates, np.append(values, -values.sum()), float(values @ flows.spread_terms[own])

    def details(self) -> Details:
        bond = self._cheapest[1]
        stand_in = next((each.factors[each.place[bond]] for each in self._loadings if each.place[bond] >= 0), None)
        caution = Caution(Status.APPROXIMATED, self.doubt) if self.doubt else None
        return Details(self.bonds.positions.security_id[bond], self.conversion_factors[bond], caution, stand_in)

    @cached_property
    def _loadings(self) -> list[Loading]:
        loadings = (
            each for each in self.deliveries[0].marked.loadings if each.factors[0].risk_class is RiskClass.SPREAD
        )
        return [replace(each, place=np.where(self.eligible, each.place, -1)) for each in loadings]

    @cached_property
    def _prices(self) -> Floats:
        """(days of delivery, bonds)."""
        clean = np.array([each.marked.by_position(each.marked.pv) - each.accrued for each in self.deliveries])
        return np.where(self.eligible, clean / self.conversion_factors, np.inf)

    @property
    def _cheapest(self) -> tuple[int, int]:
        return divmod(int(self._prices.argmin()), len(self.eligible))

    def _least(self, forwards: list[Flows], scenarios: Scenarios, spread_moves: Floats | None) -> Floats:
        least = np.full(len(scenarios), np.inf)
        for flows, delivery in zip(forwards, self.deliveries, strict=True):
            values = (1 + scenarios.growth(flows.curve, flows.times, flows.settlement))[:, flows.column] * flows.pv
            if spread_moves is not None:
                values *= np.exp(-spread_moves[:, flows.position] * flows.spread_terms)
            clean = np.add.reduceat(values, flows.starts[:-1], axis=1) - delivery.accrued
            least = np.minimum(least, (clean / self.conversion_factors)[:, self.eligible].min(axis=1))
        return least
