"""The settings and the store, from which inputs are made."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import wraps
from typing import Any, Concatenate, ParamSpec, TypeVar

import duckdb

from ratecore.conventions.markets import Market, Series
from ratecore.settings.root import Settings
from ratecore.store.schema import schema
from ratecore.store.snapshot import Queryable, Snapshot

P = ParamSpec("P")
T = TypeVar("T")
_RELATION = re.compile(r'\b(?:(?:from|join)\s+(?:\w+\.)?|(?:stored|versions|parquet)\.)"?(\w+)')


class Undeclared(Exception):
    """A step or an input used a table that it does not declare."""


@dataclass(frozen=True)
class Reader(Queryable):
    """The store, open only to queries of the tables that `owner` declares."""

    store: Snapshot | Reader
    owner: str
    tables: Collection[str]

    def is_empty(self, table: str) -> bool:
        self._checked(f"stored.{table}")
        return self.store.is_empty(table)

    def _select(self, sql: str, parameters: Sequence[Any]) -> duckdb.DuckDBPyRelation:
        return self.store._select(self._checked(sql), parameters)

    def _checked(self, sql: str) -> str:
        for name in _RELATION.findall(sql.lower()):
            if name not in self.tables and (name in schema().tables or name in schema().public):
                raise Undeclared(f"{self.owner} reads {name}, which it does not declare")
        return sql


@dataclass(frozen=True)
class Context:
    """The settings, and the store with all that earlier steps wrote. One context serves all subjects of a step."""

    settings: Settings
    store: Snapshot | Reader
    _memo: dict[Hashable, Any] = field(default_factory=dict, repr=False)

    @property
    def markets(self) -> Mapping[str, Market]:
        return self.settings.all_markets

    @property
    def series(self) -> Mapping[str, Series]:
        return self.settings.all_series

    def once(self, key: Hashable, load: Callable[[], T]) -> T:
        if key not in self._memo:
            self._memo[key] = load()
        value: T = self._memo[key]
        return value


def shared(load: Callable[Concatenate[Context, P], T]) -> Callable[Concatenate[Context, P], T]:
    """Run a function once for each context and arguments, so that subjects share an input and what it has read."""

    @wraps(load)
    def cached(context: Context, /, *args: P.args, **kwargs: P.kwargs) -> T:
        return context.once((load, args, *kwargs.items()), lambda: load(context, *args, **kwargs))

    return cached
