"""Hashes of settings and other plain values, which outlast changes to the classes that hold them."""

from __future__ import annotations

import dataclasses
import datetime as dt
import hashlib
import json
from collections.abc import Mapping, Set
from enum import Enum
from functools import cache
from typing import Any

import numpy as np
from pydantic import BaseModel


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
