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
from ratecore.market.proxies import Candidates, choose_proxies

_OWN_LIFE = 1.5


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
        too_long = days_between(self.dates[0] if days else date, maturity) - _OWN_LIFE * lives
        rows = np.where(self._elapsed[:days] > too_long[:, None], self._rows[numbers, :days], np.int32(-1))
        return self._moves.take(self._with_proxies(rows, np.arange(days), lives, coupon))

    def nearest(self, maturity: Dates, coupon: Floats, date: np.datetime64) -> Integers:
        """The rows of the securities most like these bonds on the last day known; -1 where there is none."""
        rows = np.full((len(maturity), 1), -1, np.int32)
        if days := self.known_on(date):
            self._with_proxies(rows, np.array([days - 1]), days_between(self.dates[days - 1], maturity), coupon)
        return rows[:, 0].astype(np.int64)

    def _with_proxies(
        self, rows: NDArray[np.int32], days: Integers, lives: Integers, coupon: Floats
    ) -> NDArray[np.int32]:
        """Fills the gaps in `rows`, which is (bonds, days)."""
        coupons = np.where(np.isnan(coupon), 0.0, coupon)
        choose_proxies(rows, kinds_of(coupon), days * len(Kind), lives, coupons, self._candidates)
        return rows

    @cached_property
    def _candidates(self) -> Candidates:
        """A shelf holds one day's of one kind."""
        rows = np.flatnonzero(~self.is_outlier)
        day, coupon = self.day[rows], self.coupon[rows]
        lives = np.maximum(days_between(self.dates[day], self.maturity[rows]), 1)
        starts = (day * len(Kind) + kinds_of(coupon)).searchsorted(np.arange(len(self.dates) * len(Kind) + 1))
        return starts, np.append(rows, -1), lives, np.log(lives), np.nan_to_num(coupon)

    @cached_property
    def _elapsed(self) -> Integers:
        return days_between(self.dates[:1], self.dates)

    @cached_property
    def _moves(self) -> Floats:
        return np.append(self.move, np.nan)

    @cached_property
    def _numbers(self) -> Mapping[str, int]:
        return {key: number for number, key in enumerate(self.keys)}

    @cached_property
    def _rows(self) -> NDArray[np.int32]:
        """(securities and one that is never quoted, days); -1 for no row."""
        rows = np.full((len(self.keys) + 1, len(self.dates)), -1, np.int32)
        rows[self.security, self.day] = np.arange(len(self.day))
        return rows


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
