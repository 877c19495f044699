"""What comes of one kind of quotes on one day: the curve for pricing, every model fitted, and each quote's error."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from enum import StrEnum, auto
from typing import Self

import numpy as np

from ratecore.conventions.dates import Floats
from ratecore.curves.bond_prices import Names
from ratecore.curves.curve import Curve
from ratecore.curves.fit_rules import BASIS_POINT, NELSON_SIEGEL_PARAMETERS, FitRules
from ratecore.curves.fitting import fit_zero_rates
from ratecore.errors import RatecoreError
from ratecore.status import Status


class TooFewQuotes(RatecoreError):
    """Fewer quotes than the curve has parameters."""


class FitStatus(StrEnum):
    """Of a fit or of one quote in it, beside the shared `Status`."""

    TOO_FEW_QUOTES = auto()
    OUTLIER = auto()
    BILL = auto()  # a bill, left out where there are enough bonds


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
