"""Indices of credit spreads, which stand in for a corporate bond that has no history of its own.

A bond's spread is taken to move in proportion to its index's (Ben Dor and others, 2007): by the index's move, times its
own spread over the index's. That leaves out default, and whatever befalls one issuer alone.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import get_args

import numpy as np

from ratecore.conventions.dates import Floats, Integers
from ratecore.conventions.markets import Grade
from ratecore.market.day import MarketId
from ratecore.market.factors import Credit, Factor, RiskClass
from ratecore.market.fixings import Index

_GRADES = get_args(Grade)
_MOODYS = {"BAA": "BBB", "BA": "BB", "CAA": "CCC", "CA": "CCC", "CC": "CCC", "C": "CCC", "D": "CCC"}
_HIGH_YIELD_FROM = 0.025  # the spread from which a bond without a rating counts as such
_LEAST_MULTIPLE = 0.25
_USABLE_FOR = np.timedelta64(14, "D")


def grade_of(rating: str) -> float:
    """0 for AAA to 6 for CCC and below, in any agency's spelling; NaN for none."""
    letters = re.match(r"[A-TV-Z]+", rating.upper())  # a final u says that it was not asked for
    grade = letters and _MOODYS.get(letters[0], letters[0])
    return float(_GRADES.index(grade)) if grade in _GRADES else np.nan


@dataclass(frozen=True, eq=False)
class CreditIndex:
    grade: float
    spread: float
    factor: Factor

    @staticmethod
    def on(index: Index, date: np.datetime64) -> CreditIndex | None:
        """A move is dated by its own day, to go with that day's rates. So the latest may not be known yet."""
        known = int(index.available.searchsorted(date, side="right"))
        if not known or index.dates[known - 1] < date - _USABLE_FOR or index.values[known - 1] <= 0:
            return None
        grade, moves = grade_of(index.series.grade or "A"), np.diff(index.values[:known])
        factor = Factor(index.series.id, RiskClass.SPREAD, index.dates[1:known], moves, credit=credit_of(grade))
        return CreditIndex(grade, float(index.values[known - 1]), factor)


def credit_of(grade: float) -> Credit:
    return Credit.INVESTMENT_GRADE if grade <= grade_of("BBB") else Credit.HIGH_YIELD


def likely_grades(grades: Floats, spreads: Floats) -> Floats:
    """A bond without a rating goes by its spread."""
    return np.where(np.isnan(grades), np.where(spreads < _HIGH_YIELD_FROM, grade_of("A"), grade_of("BB")), grades)


def proxies(indices: Sequence[CreditIndex], grades: Floats, spreads: Floats) -> tuple[Integers, Floats]:
    """For each bond, the index of the nearest grade, and the multiple of its moves that the bond takes."""
    grades = likely_grades(grades, spreads)
    place = np.abs(grades[:, None] + 0.1 - [each.grade for each in indices]).argmin(axis=1)
    return place, np.fmax(spreads / np.array([each.spread for each in indices])[place], _LEAST_MULTIPLE)


@dataclass(frozen=True)
class CreditIndicesId(MarketId[Sequence[CreditIndex]]):
    """Those of a currency that have a recent value."""

    currency: str
