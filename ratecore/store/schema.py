"""The tables and views, read from their definitions in sql/tables and sql/views.

A definition opens with comment lines that describe it and give its `key:`, and each column has a comment. A table is
also a public view, unless its name starts with an underscore or a view has that name. A table's columns are only ever
appended to: a file is known by how many of them it has.
"""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import pairwise, takewhile

import duckdb

from ratecore.shipped import shipped_folder


@dataclass(frozen=True)
class Column:
    name: str
    type: str
    description: str


@dataclass(frozen=True)
class Relation:
    """A table or view. `sql` creates it, and `definition` describes it. DuckDB's tokenizer reads them on first use."""

    name: str
    sql: str
    definition: str

    @cached_property
    def _heading(self) -> list[str]:
        lines = takewhile(lambda line: line.startswith("--"), self.definition.splitlines())
        return [line.removeprefix("--").strip() for line in lines]

    @property
    def description(self) -> str:
        return " ".join(line for line in self._heading if line and not line.startswith("key:"))

    @property
    def key(self) -> tuple[str, ...]:
        return tuple(name.strip() for line in self._heading if line.startswith("key:") for name in line[4:].split(","))

    @cached_property
    def columns(self) -> tuple[Column, ...]:
        tokens = _tokens(self.definition)
        columns, words = [], list[str]()
        for token in tokens[tokens.index("(") + 1 :]:
            if token.startswith("--") and words:
                name, *kind = words[:-1] if words[-1] == "," else words
                columns.append(Column(name.strip('"'), " ".join(kind).replace(" [ ]", "[]"), token[2:].strip()))
                words = []
            elif token == ")" and not words:
                return tuple(columns)
            elif "," in words or token == ")":
                break
            else:
                words.append(token)
        raise ValueError(f"{self.name}.sql: column {len(columns) + 1} must be a name, a plain type and a comment")

    @cached_property
    def query(self) -> str:
        """What follows a view's AS, less comments and strings: the text in which to look for what it reads."""
        tokens = [token for token in _tokens(self.sql) if not token.startswith(("--", "'"))]
        return " ".join(tokens[tokens.index("AS") + 1 :])


@dataclass(frozen=True)
class Schema:
    tables: Mapping[str, Relation]
    public: Mapping[str, Relation]
    digest: str


def _tokens(sql: str) -> list[str]:
    encoded = sql.encode()  # DuckDB's offsets count bytes
    starts = [start for start, _ in duckdb.tokenize(sql)]
    return [encoded[start:end].decode().strip() for start, end in pairwise([*starts, len(encoded)])]


def _read(folder: str) -> dict[str, Relation]:
    texts = {path.stem: path.read_text("utf-8") for path in sorted(shipped_folder("sql").glob(f"{folder}/*.sql"))}
    return {name: Relation(name, text, text) for name, text in texts.items()}


def _current_rows(table: Relation) -> Relation:
    sql = f'CREATE VIEW "{table.name}" AS SELECT * EXCLUDE (_version) FROM stored."{table.name}"'
    return Relation(table.name, sql, table.definition)


@cache
def schema() -> Schema:
    tables, views = _read("tables"), _read("views")
    public = {name: _current_rows(table) for name, table in tables.items() if not name.startswith("_")} | views
    digest = hashlib.sha256("".join(r.sql for r in (*tables.values(), *views.values())).encode()).hexdigest()
    return Schema(tables, dict(sorted(public.items())), digest)
