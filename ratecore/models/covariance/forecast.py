"""The settings, the rate moves and the result of a covariance forecast, for one curve or several.

In a joint covariance each curve keeps its own.
With C the curves' own forecasts and E the EWMA covariance of their moves side by side, the block of curves i and j is

    C(i)^(1/2) E(i,i)^(-1/2) E(i,j) E(j,j)^(-1/2) C(j)^(1/2)

It has E's canonical correlations, so the whole is positive semi-definite, and it is E itself under direct_ewma.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum, auto
from functools import reduce
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ratecore.conventions.dates import Dates, DatesLike, Flags, Floats, Integers, as_dates
from ratecore.models.covariance.repair import inverse_square_root, repair, square_root
from ratecore.models.volatility.ewma import Ewma
from ratecore.models.volatility.garch import Process
from ratecore.status import Status

EWMA_METHODS = ("direct_ewma", "indirect_ewma")
GARCH_METHODS = ("indirect_garch", "direct_garch")
METHODS = (*EWMA_METHODS, *GARCH_METHODS)


class CovarianceStatus(StrEnum):
    """Of a day's covariance, beside the shared `Status`."""

    REPAIRED = auto()  # it had a negative eigenvalue
    EWMA_FALLBACK = auto()  # some series has its EWMA variance in place of its GARCH one
    NO_NELSON_SIEGEL = auto()  # an indirect method lacks the fits that it needs
    NO_ESTIMATE = auto()  # the GARCH estimate that is due could not be made
    NO_CURVE = auto()


USABLE = (Status.OK, CovarianceStatus.REPAIRED, CovarianceStatus.EWMA_FALLBACK)


@dataclass(frozen=True)
class CovarianceModel:
    """Windows and minimums count daily moves. `literal_parameters` asks for the paper's four raw parameter changes."""

    ewma: Ewma = Ewma()  # noqa: RUF009 (frozen)
    component_window: int = 250
    min_days: int = 30
    literal_parameters: bool = False
    process: Process = "garch"
    garch_window: int = 750
    garch_min_days: int = 250
    refit: Literal["monthly", "daily"] = "monthly"


@dataclass(frozen=True, eq=False)
class RateMoves:
    """One curve's moves in date order: `changes` is (days, tenors), in decimals.

    `nelson_siegel` and `previous_nelson_siegel` hold beta0, beta1, beta2 and tau at the end and start of each move, or
    NaN. `business_days` is how many each move spans.
    """

    dates: Dates
    previous_dates: Dates
    business_days: Integers
    tenors: Floats
    changes: Floats
    nelson_siegel: Floats
    previous_nelson_siegel: Floats

    @property
    def daily_changes(self) -> Floats:
        """A move over a gap is scaled to one day by the square root of time."""
        return self._per_day(self.changes)

    @property
    def daily_parameter_changes(self) -> Floats:
        return self._per_day(self.nelson_siegel - self.previous_nelson_siegel)

    def rows(self, dates: Dates) -> Integers:
        """The last move on or before each date; -1 where there is none."""
        return np.searchsorted(self.dates, dates, side="right") - 1

    def _per_day(self, changes: Floats) -> Floats:
        return np.asarray(changes / np.sqrt(np.maximum(self.business_days, 1))[:, None])


@dataclass(frozen=True, eq=False)
class Covariances:
    """Each date's forecast for the next business day, in decimals squared. NaN where the status is not in USABLE."""

    dates: Dates
    matrices: Floats
    status: NDArray[np.object_]

    @staticmethod
    def none(dates: Dates, size: int, status: str) -> Covariances:
        return Covariances(dates, np.full((len(dates), size, size), np.nan), np.full(len(dates), status, dtype=object))

    @property
    def usable(self) -> Flags:
        return np.isin(self.status, USABLE)

    def on(self, dates: DatesLike, lacking: str = CovarianceStatus.NO_CURVE) -> Covariances:
        """The forecasts of exactly these dates. A date that has none gets the status `lacking`."""
        days = np.atleast_1d(as_dates(dates))
        result = Covariances.none(days, self.matrices.shape[-1], lacking)
        known = np.isin(days, self.dates)
        rows = np.searchsorted(self.dates, days[known])
        result.matrices[known], result.status[known] = self.matrices[rows], self.status[rows]
        return result


def has_parameters(moves: RateMoves, rows: Integers, model: CovarianceModel, window: int) -> Flags:
    """The projected form needs the day's own Nelson-Siegel fit; the literal form needs every fit in the window."""
    if not model.literal_parameters:
        return np.asarray(np.isfinite(moves.nelson_siegel[rows]).all(axis=1))
    lacking = np.concatenate([[0], np.cumsum(np.isnan(moves.daily_parameter_changes).any(axis=1))])
    return np.asarray(lacking[rows + 1] == lacking[np.maximum(rows + 1 - window, 0)])


def checked(dates: Dates, matrices: Floats, status: ArrayLike) -> Covariances:
    """Raw matrices made fit for use: repaired where they must be, and NaN under any status that says there is none."""
    labels = np.array(status, dtype=object)
    labels[np.isin(labels, USABLE) & ~np.isfinite(matrices).all(axis=(1, 2))] = Status.FAILED
    usable = np.flatnonzero(np.isin(labels, USABLE))
    result = np.full_like(matrices, np.nan)
    result[usable], repaired = repair(matrices[usable])
    labels[usable[repaired]] = CovarianceStatus.REPAIRED
    return Covariances(dates, result, labels)


def common_moves(curves: Sequence[RateMoves]) -> tuple[Dates, Floats]:
    """The curves' one-day moves side by side, from each day that all of them have to the next.

    A move across another curve's holiday is the sum of two. A span that some curve cannot bridge is left out.
    """
    days = reduce(np.intersect1d, [np.union1d(moves.dates, moves.previous_dates) for moves in curves])
    spans = max(len(days) - 1, 0)
    whole, lengths, columns = np.ones(spans, dtype=bool), [], []
    for moves in curves:
        span = np.searchsorted(days, moves.dates) - 1
        inside = (span >= 0) & (span < spans)
        span, changes = span[inside], np.zeros((spans, len(moves.tenors)))
        np.add.at(changes, span, moves.changes[inside])
        covered = np.bincount(span, (moves.dates - moves.previous_dates)[inside].astype(float), spans)
        whole &= covered == np.diff(days).astype(float)
        lengths.append(np.bincount(span, moves.business_days[inside], spans))
        columns.append(changes)
    daily = np.hstack(columns) / np.sqrt(np.maximum(np.min(lengths, axis=0), 1))[:, None]
    return days[1:][whole], daily[whole]


def joint_covariances(own: Sequence[Covariances], curves: Sequence[RateMoves], model: CovarianceModel) -> Covariances:
    """Join forecasts that have the same dates. A date takes the worst of its curves' statuses."""
    if len(own) == 1:
        return own[0]
    dates, size = own[0].dates, own[0].matrices.shape[-1]
    days, changes = common_moves(curves)
    rows = np.searchsorted(days, dates, side="right") - 1
    status = np.array(
        [max(labels, key=_gravity) for labels in zip(*(each.status for each in own), strict=True)], object
    )
    status[np.isin(status, USABLE) & (rows + 1 < model.min_days)] = Status.TOO_LITTLE_HISTORY
    ready = np.isin(status, USABLE)

    together = model.ewma.covariances(changes, rows[ready])
    blocks = [slice(index * size, (index + 1) * size) for index in range(len(own))]
    rescale = np.zeros_like(together)
    for block, each in zip(blocks, own, strict=True):
        rescale[:, block, block] = square_root(each.matrices[ready]) @ inverse_square_root(together[:, block, block])
    matrices = np.full((len(dates), *together.shape[1:]), np.nan)
    matrices[ready] = rescale @ together @ rescale.transpose(0, 2, 1)
    for block, each in zip(blocks, own, strict=True):
        matrices[:, block, block] = each.matrices
    return checked(dates, matrices, status)


def _gravity(status: str) -> int:
    return USABLE.index(status) if status in USABLE else len(USABLE)
