"""One evening's market. It is asked by id, and the type of an id fixes the type of the answer."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Generic, TypeVar

import numpy as np

from ratecore.conventions.dates import Dates, DatesLike, Flags, Floats, Integers, Texts
from ratecore.conventions.markets import Market
from ratecore.curves.curve import Curve
from ratecore.curves.from_swaps import QuoteShifts
from ratecore.errors import RatecoreError

T = TypeVar("T")


@dataclass(frozen=True)
class MarketId(Generic[T]):
    """Names a piece of market data whose value on an evening is a T."""


@dataclass(frozen=True, eq=False)
class MarketDay:
    """`source` gives an id's value as known on a date, or raises a `RatecoreError` that says why there is none."""

    date: np.datetime64
    source: Callable[[MarketId[Any], np.datetime64], Any]
    declared: Collection[MarketId[Any]] | None = None
    _values: dict[MarketId[Any], Any] = field(default_factory=dict, repr=False)

    def __getitem__(self, name: MarketId[T]) -> T:
        if self.declared is not None and name not in self.declared:
            raise LookupError(f"{name} was read, but is not among the product's needs")
        if name not in self._values:
            self._values[name] = self.source(name, self.date)
        value: T = self._values[name]
        return value

    def get(self, name: MarketId[T]) -> T | None:
        try:
            return self[name]
        except RatecoreError:
            return None

    def only(self, needs: Collection[MarketId[Any]]) -> MarketDay:
        """What a product is shown. Data that it had not declared would be left out of the result's fingerprint."""
        return replace(self, declared=needs)


@dataclass(frozen=True, eq=False)
class DatedCurve:
    """A curve on a valuation date, with the conventions that turn dates into its times."""

    date: np.datetime64
    market: Market
    curve: Curve
    provisional: bool = False
    stale: bool = False  # it was built on an earlier day
    closed: bool = False  # its market has not been open since
    quote_shifts: Callable[[], QuoteShifts] | None = None  # if it was built from swaps

    @property
    def is_late(self) -> bool:
        return self.stale and not self.closed

    def time_to(self, dates: DatesLike) -> Floats:
        """Curve time in years; zero for the past."""
        return np.maximum(self.market.curve_time(self.date, dates), 0.0)

    def discount(self, times: Floats | float) -> Floats:
        return self.curve.discount(times)


@dataclass(frozen=True)
class CurveId(MarketId[DatedCurve]):
    curve: str

    def missing(self, date: np.datetime64) -> RatecoreError:
        return RatecoreError(f"there is no {self.curve} curve for {date}")


@dataclass(frozen=True, eq=False)
class BondQuotes:
    """One day's prices per 100, with the terms that their source gave."""

    id: Texts
    dirty_price: Floats
    clean_price: Floats  # may be all that there is for a floating or linked bond
    coupon: Floats
    maturity: Dates
    nominal: Flags  # its payments are fixed in the curve's unit: false for a floater, and a linker on a nominal curve
    provisional: Flags


@dataclass(frozen=True)
class BondQuotesId(MarketId[BondQuotes | None]):
    """The quotes of a curve's bonds; None on a day without any."""

    curve: str


@dataclass(frozen=True, eq=False)
class SecurityPrices:
    """Clean prices per 100 from prices files: all of one security together, in order of date."""

    number: Mapping[str, int]  # by `security_key`, its place in that order
    security: Integers
    date: Dates
    clean_price: Floats

    def numbers(self, keys: Iterable[str]) -> Integers:
        return np.array([self.number.get(key, -1) for key in keys], np.int64)

    def latest(self, numbers: Integers, date: np.datetime64) -> tuple[Floats, Dates]:
        """Each security's last price on or before a date, and its date; NaN and NaT if it has none."""
        rows = self._order.searchsorted(_ordered(numbers, date), side="right") - 1
        known = (rows >= 0) & (self.security[rows] == numbers)
        return np.where(known, self.clean_price[rows], np.nan), np.where(known, self.date[rows], np.datetime64("NaT"))

    def rows(self, number: int) -> slice:
        """All of one security's, later ones too."""
        return slice(*self.security.searchsorted([number, number + 1]))

    @cached_property
    def _order(self) -> Integers:
        return _ordered(self.security, self.date)


def _ordered(securities: Integers, dates: Dates | np.datetime64) -> Integers:
    return np.asarray((securities << 32) + dates.astype(np.int64))


@dataclass(frozen=True)
class SecurityPricesId(MarketId[SecurityPrices | None]):
    """None while there are none. They may run past the evening, and `latest` sees no further."""


@dataclass(frozen=True)
class PastCurvesId(MarketId[Callable[[np.datetime64], DatedCurve | None]]):
    """A curve on the date of an earlier price: that day's or a recent one, else the first since; or None."""

    curve: str
