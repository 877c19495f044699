"""What a product is: a record of terms, the market data that it needs, and a way to price a block of its trades.

A block is trades of one type that share a curve, an index and a currency. A `RatecoreError` from `resolve` or `price`
leaves the whole block unvalued under its message; `faults` and `Pricing.problems` do so for single positions.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, fields
from functools import cache
from typing import Any, ClassVar, Protocol, Self, get_type_hints

import numpy as np

from ratecore.conventions.dates import Dates, Flags, Floats, Texts
from ratecore.conventions.markets import Series
from ratecore.market.day import CurveId, MarketDay, MarketId
from ratecore.market.factors import Factor, RiskClass
from ratecore.market.scenarios import Scenarios
from ratecore.products.flows import Flows
from ratecore.products.terms import SHARED, Curve, Default, Notional, Term
from ratecore.status import Status

Needs = tuple[MarketId[Any], ...]
Faults = Iterator[tuple[Flags, str]]


@dataclass(frozen=True)
class Caution:
    """A position has a value, but one that should not pass as sound."""

    status: Status
    message: str


@dataclass(frozen=True, eq=False)
class Pricing:
    """A block of positions on one evening. Arrays run along the trades, and money includes the notional.

    What is linear in discount factors goes in `legs`, which are summed by date and so are fast. The rest is `revalue`,
    from scenarios to values (scenarios, positions). DV01, VaR, stress and P&L all come from these two.

    A leg is in its curve's currency, and `pv` leaves out one that is in another than the block's.
    """

    pv: Floats
    live: Flags  # false once matured or expired
    mark: str | Texts  # how the value was made: quote, curve, or a model's name
    legs: tuple[Flows, ...] = ()
    revalue: Callable[[Scenarios], Floats] | None = None
    factors: tuple[Factor, ...] = ()  # that `revalue` reads, beside the curves
    own: Mapping[RiskClass, Floats] = field(default_factory=dict)  # its spread or volatility, NaN without one
    problems: Mapping[int, str] = field(default_factory=dict)  # why a position, by its row, has no value
    vega: Floats | None = None  # change in value for one basis point more of volatility
    provisional: Flags | bool = False
    cautions: Mapping[int, Caution] = field(default_factory=dict)  # by row
    mark_date: Dates | None = None  # of the price behind the mark; NaT without one
    issuers: Texts | None = None  # whose debt it is, where a credit index stands in for it; else empty
    analytics: Callable[[], Mapping[str, Floats]] = dict  # any of `valuation.ANALYTICS`
    notes: Mapping[int, str] = field(default_factory=dict)  # by row: what a reader should know of a sound value
    cheapest_to_deliver: Texts | None = None
    presumed_redeemed: Dates | None = None  # when a model, and no snapshot, ended it; else NaT


class Pricer(Protocol):
    """Trades resolved against their calendars, good from the date that they were resolved for."""

    def price(self, day: MarketDay) -> Pricing: ...

    def paid(self, before: MarketDay, day: MarketDay) -> Floats:
        """The cash that each position received between two evenings: all that left its value. NaN if unknown."""
        ...


@dataclass(frozen=True)
class Field:
    """A term as one product has it."""

    name: str
    term: Term
    default: Default | None  # None if it must be stated


@dataclass(frozen=True, eq=False)
class Product(ABC):
    """A block of trades. Each field is a term, annotated as in `terms`."""

    type: ClassVar[str]
    long: ClassVar[str]  # what a positive notional is
    sides: ClassVar[Mapping[str, int]] = {"buy": 1, "long": 1, "sell": -1, "short": -1}  # the signs of its directions
    linear: ClassVar[bool] = True  # it has no `revalue`
    ignores: ClassVar[tuple[str, ...]] = ()  # headings of others' binding terms that cannot change its value
    advice: ClassVar[Mapping[str, str]] = {}  # what to say of a term that it cannot honour, by heading
    is_linked: ClassVar[bool] = False  # it is valued on a real curve, as no other may be
    usual_curve: ClassVar[str | None] = None  # if not that of its currency

    notional: Notional

    @classmethod
    @cache
    def fields(cls) -> tuple[Field, ...]:
        hints = get_type_hints(cls, include_extras=True)
        notes = {each.name: hints[each.name].__metadata__ for each in fields(cls)}
        return tuple(Field(name, term, rest[-1] if rest else None) for name, (term, *rest) in notes.items())

    @classmethod
    @cache
    def lacks(cls, term: Term) -> bool:
        """Whether it would value the wrong trade if a position stated this term."""
        own = any(term.column == each.term.column or term.heading == each.term.heading for each in cls.fields())
        return term.binding and not own and term.heading not in cls.ignores

    @classmethod
    def made(cls, notional: Floats, **stated: Any) -> Self:
        """Trades that stand behind another product's, such as the swaps of some swaptions."""
        terms: dict[str, Any] = {}
        for each in cls.fields():
            usual = each.default.value if each.default else None
            blank = None if each.term.unit in SHARED else each.term.unit.unstated(len(notional))
            terms[each.name] = blank if usual is None else np.full(len(notional), float(usual))
        return cls(**terms | stated | {"notional": notional})

    def faults(self) -> Faults:
        """Which trades have terms that contradict each other, and how."""
        yield from ()

    @property
    @abstractmethod
    def currencies(self) -> tuple[str, ...]:
        """That of its value, then any other that a leg is in."""

    def needs(self) -> Needs:
        """The market data that `price` and `paid` may read. It can depend only on the terms that a block shares."""
        return ()

    @abstractmethod
    def resolve(self, date: np.datetime64, series: Mapping[str, Series]) -> Pricer:
        """Work out the schedules once, for valuation on `date` and after."""


@dataclass(frozen=True, eq=False)
class CurveProduct(Product):
    market: Curve

    @property
    def curve(self) -> CurveId:
        return CurveId(self.market.id)

    @property
    def currencies(self) -> tuple[str, ...]:
        return (self.market.currency,)

    def needs(self) -> Needs:
        return (self.curve,)


def problems_where(faulty: Flags, reason: str) -> dict[int, str]:
    return dict.fromkeys(np.flatnonzero(faulty).tolist(), reason)
