"""A surface of normal volatilities by the option's expiry and its swap's tenor, with a smile where one is quoted.

Volatility is linear in tenor, then in expiry, then in the strike's distance from the forward rate, and flat beyond the
quotes. Its risk factors are the at-the-money volatilities at key expiries and tenors, which work as key rates do. A
day's move is taken on the quotes that both days have, so that one which comes or goes is no move of the market.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ratecore.conventions.dates import Dates, Floats, Integers, tenor_label
from ratecore.conventions.markets import Series
from ratecore.market.day import MarketId
from ratecore.market.factors import Factor, RiskClass

KEY_EXPIRIES = np.array([1 / 12, 0.25, 0.5, 1, 2, 5, 10, 20, 30])
KEY_SWAP_TENORS = np.array([1.0, 2, 5, 10, 30])
_KEYS = np.repeat(KEY_EXPIRIES, len(KEY_SWAP_TENORS)), np.tile(KEY_SWAP_TENORS, len(KEY_EXPIRIES))
_USABLE_FOR_BUSINESS_DAYS = 20


def linear_weights(points: Floats, knots: Floats) -> Floats:
    """(points, ascending knots), flat beyond them."""
    places = np.arange(len(knots), dtype=float)
    return np.maximum(1 - np.abs(np.interp(points, knots, places)[:, None] - places), 0.0)


def key_weights(expiries: Floats, tenors: Floats) -> Floats:
    """(options, factors): how much of each factor's move an option's volatility takes."""
    by_expiry, by_tenor = linear_weights(expiries, KEY_EXPIRIES), linear_weights(tenors, KEY_SWAP_TENORS)
    return (by_expiry[:, :, None] * by_tenor[:, None, :]).reshape(len(expiries), len(_KEYS[0]))


@dataclass(frozen=True, eq=False)
class Grid:
    """Values at some nodes, in order of expiry and tenor. An expiry need not have all tenors."""

    expiry: Floats
    tenor: Floats
    values: Floats

    def at(self, expiries: Floats, tenors: Floats) -> Floats:
        knots, starts = np.unique(self.expiry, return_index=True)
        weights, total = linear_weights(expiries, knots), np.zeros(len(expiries))
        edges = np.append(starts, len(self.expiry))
        for knot in np.flatnonzero(weights.any(axis=0)).tolist():
            own = slice(edges[knot], edges[knot + 1])
            total += weights[:, knot] * np.interp(tenors, self.tenor[own], self.values[own])
        return total


@dataclass(frozen=True, eq=False)
class Smile:
    """What each strike offset adds to the volatility at the money."""

    date: np.datetime64
    by_offset: Mapping[float, Grid]

    def at(self, expiries: Floats, tenors: Floats) -> Callable[[Floats], Floats]:
        """From the options' strikes less their forward rates, (scenarios, options), to what is added for each."""
        offsets, options = np.array(sorted({0.0, *self.by_offset})), np.arange(len(expiries))
        added = np.array([self.by_offset[each].at(expiries, tenors) if each else 0 * expiries for each in offsets])

        def at_offsets(moneyness: Floats) -> Floats:
            place = np.interp(moneyness, offsets, np.arange(len(offsets)))
            lower = np.minimum(np.nan_to_num(place).astype(np.int64), len(offsets) - 2)
            return np.asarray(added[lower, options] * (lower + 1 - place) + added[lower + 1, options] * (place - lower))

        return at_offsets


@dataclass(frozen=True, eq=False)
class SurfaceHistory:
    """At-the-money quotes, as days by nodes with NaN for none. It may run past the evening."""

    series: Series
    dates: Dates
    expiry: Floats
    tenor: Floats
    quotes: Floats
    wings: Callable[[np.datetime64], tuple[np.datetime64, Mapping[float, Grid]] | None]
    """The last day up to a date that has quotes away from the money, and those by strike offset."""

    def on(self, date: np.datetime64) -> Surface | None:
        row = int(self.dates.searchsorted(date, side="right")) - 1
        if row < 0 or (age := int(self.series.calendar.count(self.dates[row], date))) > _USABLE_FOR_BUSINESS_DAYS:
            return None
        return Surface(self, row, age)

    def grid(self, row: int) -> Grid:
        quoted = np.isfinite(self.quotes[row])
        return Grid(self.expiry[quoted], self.tenor[quoted], self.quotes[row, quoted])

    @cached_property
    def key_moves(self) -> Floats:
        """(factors, days but the first)."""
        changes, moves = np.diff(self.quotes, axis=0), np.zeros((len(_KEYS[0]), max(len(self.dates) - 1, 0)))
        patterns: dict[bytes, list[int]] = {}
        for day, shared in enumerate(np.isfinite(changes)):
            patterns.setdefault(shared.tobytes(), []).append(day)
        for pattern, days in patterns.items():
            shared = np.frombuffer(pattern, bool)
            weights = np.zeros((len(_KEYS[0]), shared.sum()))
            knots, knot = np.unique(self.expiry[shared], return_inverse=True)
            for place, by_expiry in enumerate(linear_weights(_KEYS[0], knots).T if len(knots) else ()):
                by_tenor = linear_weights(_KEYS[1], self.tenor[shared][knot == place])
                weights[:, knot == place] = by_expiry[:, None] * by_tenor
            moves[:, days] = weights @ changes[days][:, shared].T
        return moves


@dataclass(frozen=True, eq=False)
class Surface:
    """As last known on an evening, which is `age` business days after its quotes."""

    history: SurfaceHistory
    row: int
    age: int

    @property
    def date(self) -> np.datetime64:
        return np.datetime64(self.history.dates[self.row])

    @cached_property
    def at_the_money(self) -> Grid:
        return self.history.grid(self.row)

    @cached_property
    def smile(self) -> Smile | None:
        """The latest that has been quoted, so that a day without one makes no jump."""
        if (wings := self.history.wings(self.date)) is None:
            return None
        date, grids = wings
        level = self.history.grid(int(self.history.dates.searchsorted(date)))
        return Smile(
            date,
            {
                offset: Grid(grid.expiry, grid.tenor, grid.values - level.at(grid.expiry, grid.tenor))
                for offset, grid in grids.items()
            },
        )

    def factors(self, keys: Integers) -> tuple[Factor, ...]:
        """At these places among the columns of `key_weights`."""
        history, known = self.history, slice(self.row)
        return tuple(
            Factor(
                f"{history.series.id} {tenor_label(_KEYS[0][key])}x{tenor_label(_KEYS[1][key])}",
                RiskClass.VOLATILITY,
                history.dates[1:][known],
                history.key_moves[key, known],
            )
            for key in keys.tolist()
        )


@dataclass(frozen=True)
class SurfaceId(MarketId[Surface | None]):
    """None while it has no recent quotes."""

    surface: str
