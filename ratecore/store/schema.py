"""The tables and views, read from their definitions in sql/tables and sql/views.

A definition opens with comment lines that describe it and give its `key:`. Then each column has a line of its own with
a comment. A table is also a public view, unless its name starts with an underscore or a view has that name.
"""

from __future__ import annotations

import hashlib
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

from ratecore.shipped import shipped_folder

_DEFINITION = re.compile(r"(?P<head>.*?)^CREATE (?:TABLE|VIEW) \w+ \(\n(?P<columns>.*?)^\)", re.S | re.M)
_COLUMN = re.compile(r'\s*"?(?P<name>\w+)"?\s*(?P<type>[A-Z]+(?:\[\])?)?,?\s*--\s*(?P<description>.+)')


@dataclass(frozen=True)
class Column:
    name: str
    type: str
    description: str


@dataclass(frozen=True)
class Relation:
    """`sql` creates it; `query` is the part of that which reads other relations."""

    name: str
    description: str
    key: tuple[str, ...]
    columns: tuple[Column, ...]
    sql: str
    query: str


@dataclass(frozen=True)
class Schema:
    tables: Mapping[str, Relation]
    public: Mapping[str, Relation]
    digest: str


def _parse(path: Path) -> Relation:
    sql = path.read_text(encoding="utf-8")
    definition = _DEFINITION.match(sql)
    if definition is None:
        raise ValueError(f"{path} is not a table or view definition")
    head = [line.removeprefix("--").strip() for line in definition["head"].splitlines()]
    key = [name.strip() for line in head if line.startswith("key:") for name in line[4:].split(",")]
    columns = []
    for line in definition["columns"].splitlines():
        column = _COLUMN.fullmatch(line)
        if column is None:
            raise ValueError(f"{path}: not a described column: {line!r}")
        columns.append(Column(column["name"], column["type"] or "", column["description"].strip()))
    description = " ".join(line for line in head if line and not line.startswith("key:"))
    query = re.sub(r"--.*|'[^']*'", "", sql[definition.end() :])
    return Relation(path.stem, description, tuple(key), tuple(columns), sql, query)


def _current_rows(table: Relation) -> Relation:
    query = f'SELECT * EXCLUDE (_version) FROM stored."{table.name}"'
    return replace(table, sql=f'CREATE VIEW "{table.name}" AS {query}', query=query)


@cache
def schema() -> Schema:
    folder = shipped_folder("sql")
    tables = {path.stem: _parse(path) for path in sorted(folder.glob("tables/*.sql"))}
    views = {path.stem: _parse(path) for path in sorted(folder.glob("views/*.sql"))}
    public = {name: _current_rows(table) for name, table in tables.items() if not name.startswith("_")} | views
    digest = hashlib.sha256("".join(r.sql for r in (*tables.values(), *views.values())).encode()).hexdigest()
    return Schema(tables, dict(sorted(public.items())), digest)
