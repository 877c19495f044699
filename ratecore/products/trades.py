"""Positions as columns: one array a field, one element a trade."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ratecore.conventions.dates import Dates, Flags, Floats, Integers, as_dates

Texts = NDArray[np.object_]

_TEXTS = ("portfolio", "id", "type", "curve", "security_id", "index_series")
_DATES = ("start", "maturity")


@dataclass(frozen=True, eq=False)
class Trades:
    """Rates are decimals a year. What a trade does not state is NaN, NaT or the empty text."""

    portfolio: Texts
    id: Texts
    type: Texts
    curve: Texts
    notional: Floats
    security_id: Texts
    coupon: Floats
    start: Dates
    maturity: Dates
    maturity_months: Floats
    index_series: Texts
    spread: Floats
    strike: Floats
    floor_strike: Floats
    is_call: Floats  # 1 for a call, 0 for a put
    volatility: Floats
    fund: Floats

    @staticmethod
    def of(columns: Mapping[str, Any]) -> Trades:
        """From columns named as the fields. One may be left out, or be a single value; `id` gives the length."""
        count = len(columns["id"])
        found = {field.name: _column(field.name, columns.get(field.name), count) for field in fields(Trades)}
        found["security_id"] = np.where(found["security_id"] == "", found["id"], found["security_id"])
        return Trades(**found)

    @staticmethod
    def joined(parts: Sequence[Trades]) -> Trades:
        return Trades(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(Trades)))

    def __len__(self) -> int:
        return len(self.id)

    def take(self, rows: Integers | Flags | slice) -> Trades:
        return Trades(*(getattr(self, field.name)[rows] for field in fields(self)))

    def lacks(self, name: str) -> Flags:
        """Which trades do not state this field."""
        column = getattr(self, name)
        return np.asarray(column == "" if name in _TEXTS else np.isnan(column))


def _column(name: str, values: Any, count: int) -> NDArray[Any]:
    if name in _DATES:
        column = as_dates(values)
    elif name in _TEXTS:
        column = np.array(values, dtype=object)
        column[np.equal(column, np.array(None)) | (column != column)] = ""
    else:
        column = np.asarray(values, dtype=float)
    return np.broadcast_to(column, count).copy()
