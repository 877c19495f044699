"""Quotes laid out by date and item, and what a check finds among them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from ratecore.pipeline.fingerprints import Dates

MEMORY = 10
"""A quote is compared with the same item's last one, if that is among the subject's last so many dates."""


@dataclass(frozen=True)
class Finding:
    """`row` is the quote's label in its frame; `size` orders the findings of one day, largest first."""

    row: int
    rule: str
    reason: str
    size: float = 0.0
    earlier: np.datetime64 | None = None


class QuoteHistory:
    def __init__(self, quotes: pd.DataFrame, dates: Dates) -> None:
        """`dates` are all the subject's dates over the span of the quotes, whether or not they have one."""
        self.quotes, self.dates = quotes, dates
        self._at = np.searchsorted(dates, quotes["date"].to_numpy("datetime64[D]")), pd.factorize(quotes["item"])[0]
        self.rows = np.full((len(dates), self._at[1].max(initial=0) + 1), -1)
        self.rows[self._at] = quotes.index
        day = np.arange(len(dates))[:, None]
        latest = np.maximum.accumulate(np.where(self.rows >= 0, day, -1), axis=0)
        before = np.vstack([np.full_like(latest[:1], -1), latest[:-1]])
        self.previous = np.where((self.rows >= 0) & (day - before <= MEMORY), before, -1)
        """For each quote, the index of the date of the one before it; -1 where there is none."""

    def matrix(self, values: ArrayLike) -> NDArray[np.float64]:
        laid_out = np.full(self.rows.shape, np.nan)
        laid_out[self._at] = values
        return laid_out

    def before(self, matrix: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.where(self.previous >= 0, np.take_along_axis(matrix, self.previous, axis=0), np.nan)

    def days_since_previous(self) -> NDArray[np.float64]:
        days = np.broadcast_to(self.dates.astype(float)[:, None], self.rows.shape)
        return days - self.before(days)
