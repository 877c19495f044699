"""A curve's day: what comes of each kind of quotes, the choice among them, and the move since the day before."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import StrEnum, auto
from typing import Self

import numpy as np

from ratecore.conventions.compounding import BASIS_POINT
from ratecore.conventions.dates import Flags, Floats
from ratecore.curves.curve import KEY_TENORS, Curve
from ratecore.curves.fitting import NELSON_SIEGEL_PARAMETERS, FitRules, Names, fit_zero_rates
from ratecore.errors import RatecoreError
from ratecore.status import Status

# Prices, then rates, then published parameters.
INPUTS = ("bond_prices", "futures", "zero_rates", "par_yields", "swap_rates", "parameters")

_NUMERICAL_FAULTS = (FloatingPointError, np.linalg.LinAlgError)
_SAME_MOVE = 1e-10


class TooFewQuotes(RatecoreError):
    """Fewer quotes than the curve has parameters."""


class FitStatus(StrEnum):
    """Of a fit or of one quote in it, beside the shared `Status`."""

    TOO_FEW_QUOTES = auto()
    OUTLIER = auto()
    BEGUN = auto()  # a future whose period has begun
    OVERLAPPED = auto()  # a future covers its time
    BILL = auto()  # a bill that is left out, though there is nothing wrong with it


@dataclass(frozen=True)
class ModelFit:
    model: str
    curve: Curve | None
    quotes: int
    rmse_bp: float = math.nan
    status: str = Status.OK

    @staticmethod
    def of(curve: Curve, errors: Floats, rules: FitRules) -> ModelFit:
        rmse_bp = math.sqrt(errors @ errors / len(errors)) / BASIS_POINT
        status = Status.OK if rmse_bp <= rules.poor_fit_bp else Status.POOR_FIT
        return ModelFit(curve.model, curve, len(errors), rmse_bp, status)


@dataclass(frozen=True, eq=False)
class QuoteErrors:
    """Each quote's yield less the curve's, and `ok` or the reason why it took no part."""

    ids: Names = field(default_factory=lambda: np.array([], dtype=str))
    tenors: Floats = field(default_factory=lambda: np.zeros(0))
    errors: Floats = field(default_factory=lambda: np.zeros(0))
    statuses: Names = field(default_factory=lambda: np.array([], dtype=str))


@dataclass(frozen=True, eq=False)
class Build(ABC):
    """The curve for pricing, every model fitted, and each quote's error."""

    input: str
    curve: Curve
    fits: tuple[ModelFit, ...]  # the one used for pricing comes first
    errors: QuoteErrors
    provisional: bool

    @abstractmethod
    def like_for_like(self, later: Self) -> tuple[Curve, Curve] | None:
        """This day's curve and a later day's, from only the quotes that both have and under one model.

        Each is the day's own `curve` where nothing has to change. None where the days share too little.
        """


def nelson_siegel_beside(tenors: Floats, zero_rates: Floats, rules: FitRules) -> ModelFit:
    """The Nelson-Siegel fit that goes with a curve of another kind, since the indirect VaR needs one."""
    if len(tenors) < NELSON_SIEGEL_PARAMETERS:
        return ModelFit("nelson_siegel", None, len(tenors), status=FitStatus.TOO_FEW_QUOTES)
    fit = fit_zero_rates(tenors, zero_rates)
    return ModelFit.of(fit.curve, fit.errors, rules)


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
