"""Inputs, and the context of settings and store from which they are made.

An input is stored data that a step depends on. It gives both the data and, for any date, a hash of it.
"""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cache, cached_property, wraps
from typing import Any, ClassVar, Concatenate, ParamSpec, Self, TypeVar, dataclass_transform, get_args, get_type_hints

import numpy as np

from ratecore.conventions.dates import Dates
from ratecore.conventions.markets import Market, Series
from ratecore.pipeline.fingerprints import Digests, Hashes, changed_fields, digest_of, scramble
from ratecore.settings.root import Settings
from ratecore.store.schema import schema
from ratecore.store.snapshot import Columns, Fetch, Queryable, Snapshot

P = ParamSpec("P")
T = TypeVar("T")
_RELATION = re.compile(r'\b(?:(?:from|join)\s+(?:\w+\.)?|(?:stored|versions|parquet)\.)"?(\w+)')
Window = Callable[[Digests, Dates], Hashes]
"""From a hash for each day of some data, the hash of the days that each date's result rests on."""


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

    def kept(self, sql: str) -> str:
        return self.store.kept(self._checked(sql))

    def _answer(self, sql: str, parameters: Sequence[Any], fetch: Fetch[T]) -> T:
        return self.store._answer(self._checked(sql), parameters, fetch)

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


@dataclass_transform(frozen_default=True, eq_default=False)
class Dependent(ABC):  # noqa: B024
    """A step or an input. Each subclass is made a frozen dataclass, and its fields are what it depends on.

    A field annotated with an `Input`, alone, optional, in a tuple or in a dict, is hashed date by date. Any other field
    is a plain value, hashed by its canonical form.
    """

    def __init_subclass__(cls) -> None:
        dataclass(frozen=True, eq=False)(cls)

    @classmethod
    @cache
    def input_types(cls) -> set[type[Input]]:
        """The inputs that its fields name, and theirs in turn."""
        named: set[type[Input]] = set()
        unread: list[type[Dependent]] = [cls]
        while unread:
            new = {kind for kinds in _inputs_by_field(unread.pop()).values() for kind in kinds} - named
            named |= new
            unread += new
        return named

    def hashes(self, dates: Dates) -> Hashes:
        """For each date, a hash of all the fields. An input that has nothing for a date leaves its hash as it is."""
        declared = _inputs_by_field(type(self))
        names = [name for name in declared if not (isinstance(self, Input) and name.startswith("_"))]
        total = np.full(len(dates), digest_of(changed_fields(self, [name for name in names if not declared[name]])))
        for name in names:
            for each in _members(getattr(self, name)) if declared[name] else ():
                hashes = each.hashes(dates)
                total += np.where(hashes == 0, np.uint64(0), scramble(hashes ^ digest_of(name)))
        return total


class Input(Dependent):
    """Data from the store. Override `hashes` to say more exactly than the fields do what a date rests on.

    A field whose name starts with an underscore is not hashed: the input's own hashes must account for it.
    """

    tables: ClassVar[tuple[str, ...]] = ()
    """The tables that it reads. It comes after the steps that write them."""

    steps: ClassVar[tuple[str, ...]] = ()
    """The steps whose rows of `results` it reads."""


class History(Input):
    """An input with a hash for each of its days. A date rests on all the days up to it, unless a window is chosen."""

    __slots__ = ("_window",)  # apart from __dict__, which all windows on one history share

    @abstractmethod
    def _by_date(self) -> Digests:
        """Its days, each with a hash of what the fields do not cover."""

    @cached_property
    def digests(self) -> Digests:
        """Its days, each with a hash of that day's data and of the fields."""
        own = self._by_date()
        return Digests.combine(own.dates, own.values, super().hashes(own.dates)) if len(own) else own

    def hashes(self, dates: Dates) -> Hashes:
        window: Window = getattr(self, "_window", Digests.upto)
        return window(self.digests, dates)

    def within(self, window: Window) -> Self:
        """The same data, read once for both, with another window."""
        view = object.__new__(type(self))
        object.__setattr__(view, "__dict__", self.__dict__)
        object.__setattr__(view, "_window", window)
        return view

    def same_day(self) -> Self:
        return self.within(Digests.at)

    def latest(self, days: int) -> Self:
        """A date rests on the last so many days of data, up to and including it."""
        return self.within(lambda digests, dates: digests.window(dates, days))


class Stored(History):
    """A history that queries its tables, and can query no others."""

    _store: Snapshot | Reader

    @property
    def _reader(self) -> Reader:
        return Reader(self._store, type(self).__name__, self.tables)


class Results(Stored):
    """What the earlier `steps` wrote for a subject. A day's hash is that of its results' fingerprints and statuses."""

    only_rows: ClassVar[bool] = False
    """Set it if no reader counts on these hashes to cover what the steps themselves read. A result that is computed
    again with the same rows then makes nothing stale."""

    subject: str

    def _by_date(self) -> Digests:
        return self._results("true")

    def _results(self, condition: str, *parameters: object) -> Digests:
        fingerprint = "coalesce(same_rows_as, fingerprint)" if self.only_rows else "fingerprint"
        sql = f"""SELECT subject, date, xor({fingerprint}, md5_number_lower(status)) AS digest FROM stored.results
                  WHERE step IN ? AND {condition} ORDER BY subject"""
        rows = self._store.by_subject(sql, [self.steps, *parameters]).get(self.subject)
        return Digests.of_rows(rows["date"], rows["digest"]) if rows else Digests.none()


class OwnRows(Stored):
    """Rows that the step itself wrote for earlier dates. They count neither in its order nor in its fingerprints."""

    subject: str

    def _by_date(self) -> Digests:
        return Digests.none()


class ReadAhead:
    """Rows in order of `date`, asked for a day at a time. A backfill asks in that order, so a span is read at once."""

    def __init__(self, read: Callable[[np.datetime64, np.datetime64], Columns], span: np.timedelta64) -> None:
        self._read, self._span = read, span
        self._first: np.datetime64 = np.datetime64("NaT", "D")
        self._rows: Columns = {}

    def on(self, date: np.datetime64) -> Columns:
        if not self._first <= date <= self._first + self._span:
            self._rows, self._first = self._read(date, date + self._span), date
        day = slice(*(self._rows["date"].searchsorted(date, side) for side in ("left", "right")))
        return {name: column[day] for name, column in self._rows.items()}


@cache
def _inputs_by_field(kind: Any) -> dict[str, list[type[Input]]]:
    annotations = get_type_hints(kind)
    return {field.name: list(_inputs_in(annotations[field.name])) for field in fields(kind)}


def _inputs_in(annotation: Any) -> Iterator[type[Input]]:
    if Input in getattr(annotation, "__mro__", ()):
        yield annotation
    for argument in get_args(annotation):
        yield from _inputs_in(argument)


def _members(value: Any) -> list[Input]:
    if isinstance(value, Input):
        return [value]
    return list(value.values() if isinstance(value, Mapping) else value or ())
