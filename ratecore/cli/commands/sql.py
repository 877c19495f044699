"""`ratecore sql`."""

import datetime as dt
import sys
from typing import Annotated

import typer

from ratecore.cli.common import FormatOption, WorkspaceOption, open_workspace
from ratecore.cli.output import print_rows
from ratecore.errors import UsageError


def _utc(text: str) -> dt.datetime:
    try:
        return dt.datetime.combine(dt.date.fromisoformat(text), dt.time.max)
    except ValueError:
        pass
    try:
        time = dt.datetime.fromisoformat(text)
    except ValueError:
        raise UsageError(f"--known-at {text!r} is not a time such as 2026-01-31T18:00:00Z") from None
    return time.astimezone(dt.UTC).replace(tzinfo=None) if time.tzinfo else time


def command(
    query: Annotated[str, typer.Argument(help="A SELECT in DuckDB's SQL, or - to read one from standard input.")],
    form: FormatOption = "table",
    known_at: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="Query what was known then: UTC unless it has a zone; a date means its end."),
    ] = None,
    workspace: WorkspaceOption = None,
) -> None:
    """Query the history, read-only."""
    from ratecore.store import query as read_only

    store, text = open_workspace(workspace).store, sys.stdin.read() if query == "-" else query
    with read_only.query(store, text, _utc(known_at) if known_at else None) as (names, rows):
        print_rows(names, rows, form)
