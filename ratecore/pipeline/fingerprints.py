"""A 64-bit hash for each date or plain value, and the arithmetic that builds fingerprints from them.

Sums of hashes wrap around, so a window's hash is the difference of two running sums whatever its length. Settings and
other plain values are hashed by a canonical form, which outlasts changes to the classes that hold them.
"""

from __future__ import annotations

import dataclasses
import datetime as dt
import hashlib
import json
from collections.abc import Mapping, Set
from dataclasses import dataclass
from enum import Enum
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import BaseModel

from ratecore.conventions.dates import Dates, as_dates

Hashes = NDArray[np.uint64]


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


def canonical(value: Any) -> Any:
    """The value as JSON would hold it.

    A dataclass or a pydantic model gives the fields that differ from their defaults, and not its own name. So a new
    field at its default changes nothing; nor does a changed default, which is why a test pins them. The order of a
    mapping or a set does not count.
    """
    if isinstance(value, Enum):
        return canonical(value.value)
    if isinstance(value, np.datetime64 | np.timedelta64 | dt.date):
        return str(value)
    if isinstance(value, np.generic):
        return canonical(value.item())
    if isinstance(value, float):
        return int(value) if value.is_integer() else value
    if value is None or isinstance(value, int | str):
        return value
    if isinstance(value, np.ndarray) and value.ndim == 0:
        return canonical(value[()])
    if isinstance(value, list | tuple | np.ndarray):
        return [canonical(item) for item in value]
    if isinstance(value, Set):
        return sorted(map(_text, value))
    if isinstance(value, Mapping):
        return {_text(key): canonical(item) for key, item in value.items()}
    if isinstance(value, BaseModel):
        return changed_fields(value, list(type(value).model_fields))
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return changed_fields(value, [field.name for field in dataclasses.fields(value)])
    raise TypeError(f"a {type(value).__name__} has no canonical form, so no fingerprint can rest on it")


def changed_fields(record: object, names: list[str]) -> dict[str, Any]:
    """The canonical form of each of these fields that is not at its default."""
    kind: type = type(record)
    usual, forms = defaults(kind), {name: canonical(getattr(record, name)) for name in names}
    return {name: form for name, form in forms.items() if name not in usual or form != usual[name]}


@cache
def defaults(kind: Any) -> dict[str, Any]:
    """The canonical default of each field that has one."""
    if not dataclasses.is_dataclass(kind):
        optional = {name: field for name, field in kind.model_fields.items() if not field.is_required()}
        return {name: canonical(field.get_default(call_default_factory=True)) for name, field in optional.items()}
    given = {
        field.name: field.default if field.default_factory is dataclasses.MISSING else field.default_factory()
        for field in dataclasses.fields(kind)
    }
    return {name: canonical(default) for name, default in given.items() if default is not dataclasses.MISSING}


def digest_of(*values: object) -> np.uint64:
    """The hash of the values' canonical form."""
    return _hash(_text(values))


def repr_hash(*texts: str) -> np.uint64:
    """The hash behind alert ids and random seeds. Users see what comes of it, so it must never change."""
    return _hash(repr(texts))


def _text(value: object) -> str:
    return json.dumps(canonical(value), sort_keys=True)


def _hash(text: str) -> np.uint64:
    return np.uint64(int.from_bytes(hashlib.blake2b(text.encode(), digest_size=8).digest()))
