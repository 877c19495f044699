"""A 64-bit hash for each date, and the arithmetic that builds fingerprints from them.

Sums of hashes wrap around, so a window's hash is the difference of two running sums whatever its length.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

Dates = NDArray[np.datetime64]
Hashes = NDArray[np.uint64]


def as_dates(dates: ArrayLike) -> Dates:
    return np.asarray(dates, dtype="datetime64[D]")


def scramble(values: ArrayLike) -> Hashes:
    """SplitMix64's finaliser (Steele, Lea and Flood, 2014): close integers give unrelated hashes."""
    x = np.atleast_1d(values).astype(np.uint64) + np.uint64(0x9E3779B97F4A7C15)
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.asarray(x ^ (x >> np.uint64(31)))


@dataclass(frozen=True)
class Digests:
    """Ascending, distinct dates and a hash for each."""

    dates: Dates
    values: Hashes

    @staticmethod
    def none() -> Digests:
        return Digests(as_dates([]), np.zeros(0, np.uint64))

    @staticmethod
    def of_rows(dates: ArrayLike, hashes: ArrayLike) -> Digests:
        """Combine rows' hashes by date; their order does not matter."""
        days, group = np.unique(as_dates(dates), return_inverse=True)
        values = np.zeros(len(days), np.uint64)
        np.add.at(values, group, scramble(hashes))
        return Digests(days, values)

    @staticmethod
    def combine(dates: ArrayLike, *parts: Hashes | np.uint64) -> Digests:
        """A fingerprint for each date from its parts, each an array along `dates` or a single hash."""
        days = as_dates(dates)
        values = scramble(days.astype(np.int64))
        for part in parts:
            values = scramble(values ^ np.asarray(part).astype(np.uint64))
        return Digests(days, values)

    def __len__(self) -> int:
        return len(self.dates)

    def at(self, dates: ArrayLike) -> Hashes:
        """The hash of exactly each date; zero where there is none."""
        return self.between(dates, dates)

    def upto(self, dates: ArrayLike) -> Hashes:
        """The hash of everything on or before each date."""
        return self.window(dates, len(self))

    def window(self, dates: ArrayLike, length: int) -> Hashes:
        """The hash of the last `length` entries on or before each date."""
        end = np.searchsorted(self.dates, as_dates(dates), side="right")
        return self._sum(np.maximum(end - length, 0), end)

    def between(self, first: ArrayLike, last: ArrayLike) -> Hashes:
        """The hash of the entries from each `first` to each `last`, both included."""
        start = np.searchsorted(self.dates, as_dates(first))
        return self._sum(start, np.searchsorted(self.dates, as_dates(last), side="right"))

    def _sum(self, start: ArrayLike, end: ArrayLike) -> Hashes:
        running = np.concatenate([np.zeros(1, np.uint64), np.cumsum(self.values, dtype=np.uint64)])
        return np.asarray(running[np.atleast_1d(end)] - running[np.atleast_1d(start)])
