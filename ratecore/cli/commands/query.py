"""`ratecore sql`."""

import datetime as dt
import re
import sys
from contextlib import suppress
from typing import Annotated

import typer

from ratecore.cli.common import (
    FormatOption,
    WorkspaceOption,
    open_workspace,
)
from ratecore.cli.output import print_rows
from ratecore.errors import UsageError
from ratecore.shipped import shipped_folder


def _utc(text: str) -> dt.datetime:
    with suppress(ValueError):
        return dt.datetime.combine(dt.date.fromisoformat(text), dt.time.max)
    try:
        time = dt.datetime.fromisoformat(text)
    except ValueError:
        raise UsageError(f"--known-at {text!r} is not a time such as 2026-01-31T18:00:00Z") from None
    return time.astimezone(dt.UTC).replace(tzinfo=None) if time.tzinfo else time


def sql(
    query: Annotated[
        str,
        typer.Argument(
            help="A SELECT in DuckDB's SQL; - for standard input; an example's name, or `examples` to list them."
        ),
    ],
    form: FormatOption = "table",
    known_at: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="Query what was known then: UTC unless it has a zone; a date means its end."),
    ] = None,
    workspace: WorkspaceOption = None,
) -> None:
    """Query the history, read-only."""
    from ratecore.store import query as read_only

    examples = {path.stem: path.read_text("utf-8") for path in sorted(shipped_folder("sql").glob("queries/*.sql"))}
    if query == "examples":
        print_rows(
            ("name", "shows"),
            [(name, text.split("\n")[0].removeprefix("-- ")) for name, text in examples.items()],
            form,
        )
        return
    if re.fullmatch(r"\w+", query) and query not in examples:
        raise UsageError(f"{query!r} is no query, and none of the examples: {', '.join(examples)}")
    store, text = open_workspace(workspace).store, sys.stdin.read() if query == "-" else examples.get(query, query)
    with read_only.query(store, text, _utc(known_at) if known_at else None) as (names, rows):
        print_rows(names, rows, form)
