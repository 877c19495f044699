"""The past of a bond's own spread, as a risk factor.

A bond is not the same thing all its life: what a ten-year note did says little of it with three months left. So on each
past day a bond takes its own move if its life was then under 1.5 times today's. Otherwise, and before it was quoted, it
takes the move of a proxy: the curve's security of the same kind whose life on that day was nearest to its own today.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ratecore.conventions.dates import Dates, Flags, Floats, Integers, days_between
from ratecore.market.day import MarketId
from ratecore.market.history import CurveMoves

_OWN_LIFE = 1.5
_NEIGHBOURS = np.arange(-3, 3)  # by life, among which a proxy is chosen
_SIMILAR_COUPON = 0.02
_FAR_COUPON, _NEAR_COUPON = 5.0, 0.1  # what a difference in coupon weighs against one in the logarithm of life
_LIVES = 1 << 16  # days; more than any bond has
_CELLS_AT_A_TIME = 200_000


class Kind(IntEnum):
    ZERO = 0
    COUPON = 1
    FLOATING = 2


def kinds_of(coupon: Floats) -> Integers:
    """A floating rate is a coupon of NaN."""
    return np.where(np.isnan(coupon), Kind.FLOATING, np.where(coupon == 0, Kind.ZERO, Kind.COUPON))


@dataclass(frozen=True, eq=False)
class QuotedSpreads:
    """The spread moves of all that a curve quotes: a row for each day and security, in order of day, kind and life."""

    keys: Sequence[str]  # of the securities, by number
    dates: Dates  # by day
    day: Integers
    security: Integers
    maturity: Dates
    coupon: Floats
    move: Floats
    is_outlier: Flags  # it was left out of the curve, so it stands in for no other

    def known_on(self, date: np.datetime64) -> int:
        return int(self.dates.searchsorted(date, side="right"))

    def numbers(self, keys: Iterable[str]) -> Integers:
        return np.array([self._numbers.get(key, -1) for key in keys], np.int64)

    def has_moved(self, numbers: Integers, date: np.datetime64) -> Flags:
        return np.asarray((self._rows[numbers, : self.known_on(date)] >= 0).any(axis=1))

    def past(self, numbers: Integers, maturity: Dates, coupon: Floats, date: np.datetime64) -> Floats:
        """(bonds, days known on `date`): their moves by the module's rule; NaN on a day without even a proxy."""
        days, lives = self.known_on(date), days_between(date, maturity)
        rows = self._rows[numbers, :days]
        rows[days_between(self.dates[:days], maturity[:, None]) >= _OWN_LIFE * lives[:, None]] = -1
        bond, day = np.nonzero(rows < 0)
        rows[bond, day] = self._proxies(day, lives[bond], coupon[bond])
        return np.where(rows < 0, np.nan, self.move[rows])

    def nearest(self, maturity: Dates, coupon: Floats, date: np.datetime64) -> Integers:
        """The rows of the securities most like these bonds on the last day known; -1 where there is none."""
        if not (days := self.known_on(date)):
            return np.full(len(maturity), -1)
        return self._proxies(np.full(len(maturity), days - 1), days_between(self.dates[days - 1], maturity), coupon)

    def _proxies(self, day: Integers, lives: Integers, coupon: Floats) -> Integers:
        rows, order, log_lives, coupons = self._candidates
        chosen = np.full(len(day), -1)
        for part in (slice(at, at + _CELLS_AT_A_TIME) for at in range(0, len(day) * bool(len(rows)), _CELLS_AT_A_TIME)):
            shelf = _shelf(day[part], coupon[part])
            places = (order.searchsorted(shelf * _LIVES + lives[part])[:, None] + _NEIGHBOURS).clip(0, len(rows) - 1)
            gap = np.abs(coupons[places] - np.nan_to_num(coupon[part, None]))
            distance = np.abs(log_lives[places] - np.log(np.maximum(lives[part, None], 1)))
            distance += _NEAR_COUPON * gap + _FAR_COUPON * np.maximum(gap - _SIMILAR_COUPON, 0)
            distance[order[places] // _LIVES != shelf[:, None]] = np.inf
            best = np.arange(len(places)), distance.argmin(axis=1)
            chosen[part] = np.where(np.isfinite(distance[best]), rows[places[best]], -1)
        return chosen

    @cached_property
    def _candidates(self) -> tuple[Integers, Integers, Floats, Floats]:
        rows = np.flatnonzero(~self.is_outlier)
        day, coupon = self.day[rows], self.coupon[rows]
        lives = days_between(self.dates[day], self.maturity[rows]).clip(1, _LIVES - 1)
        return rows, _shelf(day, coupon) * _LIVES + lives, np.log(lives), np.nan_to_num(coupon)

    @cached_property
    def _numbers(self) -> Mapping[str, int]:
        return {key: number for number, key in enumerate(self.keys)}

    @cached_property
    def _rows(self) -> NDArray[np.int32]:
        """(securities and one that is never quoted, days); -1 for no row."""
        rows = np.full((len(self.keys) + 1, len(self.dates)), -1, np.int32)
        rows[self.security, self.day] = np.arange(len(self.day))
        return rows


def _shelf(day: Integers, coupon: Floats) -> Integers:
    return day * len(Kind) + kinds_of(coupon)


@dataclass(frozen=True, eq=False)
class SpreadHistory:
    """All that the spread factors of one curve's bonds are made of. It may run past the evening."""

    quoted: QuotedSpreads
    curve_moves: Callable[[], CurveMoves]
    priced: dict[Hashable, tuple[Dates, Floats]] = field(default_factory=dict, repr=False)
    """The moves already worked out from files of prices, by security and terms."""


@dataclass(frozen=True)
class SpreadsId(MarketId[SpreadHistory | None]):
    """None if the settings hold spreads fixed."""

    curve: str
