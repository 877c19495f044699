"""A forecast of tomorrow's profit and loss, and the VaR and ES that it implies. Both are positive for a loss."""

import math
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from statistics import NormalDist

import numpy as np

from ratecore.conventions.dates import Dates, Floats, Integers
from ratecore.models.covariance.repair import square_root
from ratecore.status import Status

_ROUNDING = 1e-9  # 1 - 0.9 is a little under 0.1


@dataclass(frozen=True, eq=False)
class Tail:
    """The scenarios behind a figure: VaR and ES are minus their P&L times each column of `weights`."""

    moves: Floats  # (scenarios, factors)
    weights: Floats  # (scenarios, 2)


@dataclass(frozen=True)
class Unavailable:
    status: str

    def measure(self, confidence: float) -> tuple[float, float] | None:
        return None


@dataclass(frozen=True, eq=False)
class Simulated:
    """Equally likely scenarios.

    VaR is the k-th worst of n with k = floor((n + 1)(1 - confidence)), which the next outcome passes with probability
    k / (n + 1). ES is the mean of the worst n (1 - confidence), the last weighted by its fraction (Acerbi and Tasche,
    2002). There is no figure when k is under 1.
    """

    moves: Floats
    pnl: Floats
    status: str = Status.OK
    dates: Dates | None = None  # of past moves
    scales: Floats | None = None  # by which they were multiplied
    volatility: float = 1.0  # to which they were scaled

    @cached_property
    def worst_first(self) -> Integers:
        return self.pnl.argsort()

    @cached_property
    def _ascending(self) -> Floats:
        return np.sort(self.pnl)

    def measure(self, confidence: float) -> tuple[float, float] | None:
        weights = tail_weights(len(self.pnl), confidence)
        if weights is None:
            return None
        ascending = self._ascending
        if math.isnan(ascending[-1]):  # a scenario that could not be valued sorts last
            return math.nan, math.nan
        var, es = ascending[: len(weights)].dot(weights).tolist()
        return 0.0 - var, 0.0 - es

    def tail(self, confidence: float) -> Tail:
        weights = tail_weights(len(self.pnl), confidence)
        assert weights is not None
        return Tail(self.moves[self.worst_first[: len(weights)]], weights)


@dataclass(frozen=True, eq=False)
class Gram:
    """The covariance R'R, kept as rows, since a book may have far more factors than the past has days.

    R is `rows` once their first columns are multiplied by the symmetric `root`.
    """

    rows: Floats
    root: Floats

    def __matmul__(self, vector: Floats) -> Floats:
        return self.rooted(self.rows @ self.rooted(vector) @ self.rows)

    def rooted(self, rows: Floats) -> Floats:
        size = len(self.root)
        return np.concatenate([rows[..., :size] @ self.root, rows[..., size:]], axis=-1)


Covariance = Floats | Gram


def shared_root(matrix: Floats) -> Floats:
    """The portfolios of an evening share their stored covariances, and so these."""
    return _root(np.asarray(matrix, float).tobytes(), len(matrix))


@lru_cache(maxsize=256)
def _root(matrix: bytes, size: int) -> Floats:
    return square_root(np.frombuffer(matrix).reshape(size, size))


def root_of(covariance: Covariance) -> Floats:
    """A matrix R, with no more rows than it needs, such that the covariance is R'R."""
    if not isinstance(covariance, Gram):
        return shared_root(covariance)
    rows, rooted = covariance.rows, covariance.rooted
    return rooted(rows) if len(rows) < rows.shape[1] else square_root(rooted(rooted(rows.T @ rows).T))


@dataclass(frozen=True, eq=False)
class Normal:
    """First-order P&L with zero mean and deviation s: VaR = z s and ES = s n(z) / (1 - confidence)."""

    sensitivities: Floats
    covariance: Covariance
    status: str = Status.OK

    @cached_property
    def deviation(self) -> float:
        return math.sqrt(max(float(self.sensitivities @ (self.covariance @ self.sensitivities)), 0.0))

    def measure(self, confidence: float) -> tuple[float, float]:
        var, es = _normal_multiples(confidence)
        return var * self.deviation, es * self.deviation

    def tail(self, confidence: float) -> Tail:
        """Euler's allocation, as a central difference along the likeliest move that loses one deviation."""
        step = 1e-3
        direction = -(self.covariance @ self.sensitivities) / (self.deviation or 1.0)
        multiples = np.array(_normal_multiples(confidence)) / (2 * step)
        return Tail(np.outer([step, -step], direction), np.outer([1, -1], multiples))


Forecast = Unavailable | Simulated | Normal


@cache
def _normal_multiples(confidence: float) -> tuple[float, float]:
    z = NormalDist().inv_cdf(confidence)
    return z, NormalDist().pdf(z) / (1 - confidence)


@cache
def tail_weights(count: int, confidence: float) -> Floats | None:
    rank = math.floor((count + 1) * (1 - confidence) + _ROUNDING)
    if rank < 1:
        return None
    in_tail = count * (1 - confidence)
    ranks = np.arange(max(rank, math.ceil(in_tail - _ROUNDING)))
    return np.column_stack([ranks == rank - 1, np.clip(in_tail - ranks, 0, 1) / in_tail])
