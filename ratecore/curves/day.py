"""A curve's day: the choice among its kinds of quotes, and the move since the day before."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from ratecore.conventions.dates import Flags, Floats
from ratecore.curves.build import Build
from ratecore.curves.key_tenors import KEY_TENORS
from ratecore.errors import RatecoreError

# Prices, then rates, then published parameters.
INPUTS = ("bond_prices", "futures", "zero_rates", "par_yields", "parameters")

_NUMERICAL_FAULTS = (FloatingPointError, np.linalg.LinAlgError)
_SAME_MOVE = 1e-10


class CurveDay:
    """The builds that one day's quotes allow, each made when first needed."""

    def __init__(self, builders: Mapping[str, Callable[[], Build]]) -> None:
        self._builders = builders
        self._builds: dict[str, Build | None] = {}
        self._failures: dict[str, RatecoreError] = {}
        self.best: Build | None = next(filter(None, map(self.build, INPUTS)), None)
        self.passed_over: Mapping[str, RatecoreError] = dict(self._failures)  # better inputs that gave no curve

    def has(self, name: str) -> bool:
        return name in self._builders

    def build(self, name: str) -> Build | None:
        if name not in self._builds:
            self._builds[name] = self._attempt(name) if self.has(name) else None
        return self._builds[name]

    def _attempt(self, name: str) -> Build | None:
        try:
            with np.errstate(over="raise", invalid="raise", divide="raise"):
                build = self._builders[name]()
                if np.isfinite(build.curve.discount(KEY_TENORS)).all():
                    return build
            self._failures[name] = RatecoreError("the quotes give rates that are not finite")
        except RatecoreError as error:
            self._failures[name] = error
        except _NUMERICAL_FAULTS as error:
            self._failures[name] = RatecoreError(f"no curve passes near these quotes ({error})")
        return None


@dataclass(frozen=True, eq=False)
class Move:
    """The change in continuous zero rates at `KEY_TENORS`."""

    changes: Floats
    extrapolated: Flags
    like_for_like: bool  # it is not the plain difference of the two days' curves
    provisional: bool


def daily_move(before: CurveDay, after: CurveDay) -> Move | None:
    """The move on the best kind of input, the quotes and the model that both days share; None if there is none.

    So a tenor that comes or goes, a new bond, or a change from rates to prices is no move of the market.
    """
    if before.best is None or after.best is None:
        return None
    for name in INPUTS:
        if not (before.has(name) and after.has(name)):
            continue
        earlier, later = before.build(name), after.build(name)
        if earlier is None or later is None:
            continue
        if (pair := earlier.like_for_like(later)) is None:
            continue
        start, end = pair
        changes = end.zero_rate(KEY_TENORS) - start.zero_rate(KEY_TENORS)
        rebuilt = start is not before.best.curve or end is not after.best.curve
        if rebuilt:
            plain = after.best.curve.zero_rate(KEY_TENORS) - before.best.curve.zero_rate(KEY_TENORS)
            rebuilt = bool(np.abs(changes - plain).max() > _SAME_MOVE)
        extrapolated = start.is_extrapolated(KEY_TENORS) | end.is_extrapolated(KEY_TENORS)
        return Move(changes, extrapolated, rebuilt, earlier.provisional or later.provisional)
    return None
