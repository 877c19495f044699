"""One covariance for several curves, in which each curve keeps its own.

With C the curves' own forecasts and E the EWMA covariance of their moves side by side, the block of curves i and j is

    C(i)^(1/2) E(i,i)^(-1/2) E(i,j) E(j,j)^(-1/2) C(j)^(1/2)

It has E's canonical correlations, so the whole is positive semi-definite, and it is E itself under direct_ewma.
"""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from ratecore.conventions.dates import Dates, Floats
from ratecore.models.covariance.forecast import USABLE, CovarianceModel, Covariances, RateMoves, checked
from ratecore.models.covariance.repair import inverse_square_root, square_root
from ratecore.status import Status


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
