"""Risk factors, and the index that gives each its column in a matrix of scenarios."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from enum import StrEnum, auto
from functools import cache, cached_property

import numpy as np

from ratecore.conventions.dates import Dates, Flags, Floats, as_dates
from ratecore.conventions.markets import Market
from ratecore.curves.curve import KEY_TENOR_LABELS, KEY_TENORS

KEY_RATES = len(KEY_TENORS)
NO_CURVE = ""  # that of an amount which no interest rate moves
_RAMP = np.arange(KEY_RATES, dtype=float)


class RiskClass(StrEnum):
    RATES = auto()
    SPREAD = auto()
    VOLATILITY = auto()
    FX = auto()
    INFLATION = auto()


class Credit(StrEnum):
    SOVEREIGN = auto()  # the factor's id then starts with its curve's
    INVESTMENT_GRADE = auto()
    HIGH_YIELD = auto()


class MoveKind(StrEnum):
    """A relative move is a change in the logarithm, so that moves of either kind add up over days."""

    ABSOLUTE = auto()
    RELATIVE = auto()


@dataclass(frozen=True, eq=False)
class Factor:
    """Something whose moves change a value.

    A key rate names its `curve` and `tenor`, and its past is that curve's. Any other factor carries its own: `moves` up
    to the valuation date, each dated the evening that it became known. A day without one is a day without a move.
    """

    id: str  # shown to users
    risk_class: RiskClass
    dates: Dates = field(default_factory=lambda: as_dates([]))
    moves: Floats = field(default_factory=lambda: np.zeros(0))
    kind: MoveKind = MoveKind.ABSOLUTE
    in_stress_windows: bool = True  # whether historical stress replays its moves
    curve: str | None = None
    tenor: float = np.nan
    credit: Credit | None = None  # of a spread, where it is known

    def move_between(self, after: Dates | np.datetime64, through: Dates | np.datetime64) -> Floats:
        first, last = (self.dates.searchsorted(dates, side="right") for dates in (after, through))
        return np.asarray(self._level[last] - self._level[first])

    @cached_property
    def _level(self) -> Floats:
        return np.concatenate([[0.0], np.cumsum(self.moves)])


@dataclass(frozen=True, eq=False)
class FactorIndex:
    """The key rates of each curve, then the other factors. Both are in order of name, which random draws rely on.

    A real curve's key rates are breakeven rates. Its own rate is that of its `nominal` curve less those.
    """

    curves: tuple[str, ...] = ()
    others: tuple[Factor, ...] = ()
    nominal: Mapping[str, str] = field(default_factory=dict)  # by real curve
    currencies: Mapping[str, str] = field(default_factory=dict)  # by curve

    @staticmethod
    def of(curves: Iterable[str], others: Iterable[Factor] = ()) -> FactorIndex:
        return FactorIndex(tuple(sorted(set(curves))), _in_order(others))

    @staticmethod
    def on(markets: Collection[Market], others: Iterable[Factor] = ()) -> FactorIndex:
        nominal = {market.id: market.nominal_curve for market in markets if market.nominal_curve}
        currencies = {market.id: market.currency for market in markets}
        return FactorIndex(tuple(sorted(currencies)), _in_order(others), nominal, currencies)

    def __len__(self) -> int:
        return KEY_RATES * len(self.curves) + len(self.others)

    @cached_property
    def factors(self) -> tuple[Factor, ...]:
        return (*(factor for curve in self.curves for factor in _key_rates(curve, curve in self.nominal)), *self.others)

    @property
    def nominal_curves(self) -> list[str]:
        return [curve for curve in self.curves if curve not in self.nominal]

    def parts(self, curve: str) -> list[tuple[str, int]]:
        """The curves whose key rates add up to this one's zero rates, each with its sign."""
        if curve in self.nominal:
            return [(self.nominal[curve], 1), (curve, -1)]
        return [(curve, 1)] if curve else []

    def from_zero_rates(self, moves: Floats) -> Floats:
        """Moves of each curve's own zero rates, along the last axis, as moves of its key rates."""
        moves = moves.copy() if self.nominal else moves
        for real, nominal in self.nominal.items():
            moves[..., self.columns(real)] = moves[..., self.columns(nominal)] - moves[..., self.columns(real)]
        return moves

    def others_between(self, after: Dates, through: Dates) -> Floats:
        """(pairs of dates, `others`): each one's `move_between`."""
        moves = np.empty((len(self.others), len(after)))
        for dates, places, levels in self._alike:
            first, last = dates.searchsorted(after, side="right"), dates.searchsorted(through, side="right")
            moves[places] = levels.take(last, axis=1) - levels.take(first, axis=1)
        return moves.T

    @cached_property
    def first_dates(self) -> Dates:
        """Of each of `others`; NaT for one without a past."""
        firsts = np.full(len(self.others), np.datetime64("NaT", "D"))
        for dates, places, _ in self._alike:
            if len(dates):
                firsts[places] = dates[0]
        return firsts

    @cached_property
    def _alike(self) -> list[tuple[Dates, list[int], Floats]]:
        """The others that share their dates, as the bonds of one curve do: those, their places and their levels."""
        places = defaultdict(list)
        for place, factor in enumerate(self.others):
            places[id(factor.dates)].append(place)
        return [
            (self.others[own[0]].dates, own, np.array([self.others[place]._level for place in own]))
            for own in places.values()
        ]

    def columns(self, curve: str) -> slice:
        first = KEY_RATES * self.curves.index(curve)
        return slice(first, first + KEY_RATES)

    def column(self, factor: Factor) -> int:
        return self._columns[factor.id]

    @cached_property
    def classes(self) -> list[RiskClass]:
        present = {factor.risk_class for factor in self.factors}
        return [each for each in RiskClass if each in present]

    def in_class(self, *classes: RiskClass) -> Flags:
        return np.array([factor.risk_class in classes for factor in self.factors], bool)

    @cached_property
    def _columns(self) -> dict[str, int]:
        return {factor.id: column for column, factor in enumerate(self.factors)}


def _in_order(factors: Iterable[Factor]) -> tuple[Factor, ...]:
    by_id = {factor.id: factor for factor in factors}
    return tuple(by_id[name] for name in sorted(by_id))


def key_weights(times: Floats) -> Floats:
    """(key tenors, times): a shift is linear between key tenors and flat beyond them, so each column sums to 1."""
    return np.maximum(1 - np.abs(np.interp(times, KEY_TENORS, _RAMP) - _RAMP[:, None]), 0.0)


@cache
def _key_rates(curve: str, is_real: bool) -> tuple[Factor, ...]:
    name, risk_class = (f"{curve} breakeven", RiskClass.INFLATION) if is_real else (curve, RiskClass.RATES)
    tenors = zip(KEY_TENOR_LABELS, KEY_TENORS.tolist(), strict=True)
    return tuple(Factor(f"{name} {label}", risk_class, curve=curve, tenor=years) for label, years in tenors)
