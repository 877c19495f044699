"""Commands that only read the store: `sql`, `status`, `verify` and `what-if`."""

import datetime as dt
import sys
from contextlib import suppress
from dataclasses import astuple, fields
from pathlib import Path
from typing import Annotated

import typer

from ratecore.cli.common import FormatOption, WorkspaceOption, date_option, open_workspace, read_context
from ratecore.cli.output import print_rows, say
from ratecore.errors import UsageError


def _utc(text: str) -> dt.datetime:
    with suppress(ValueError):
        return dt.datetime.combine(dt.date.fromisoformat(text), dt.time.max)
    try:
        time = dt.datetime.fromisoformat(text)
    except ValueError:
        raise UsageError(f"--known-at {text!r} is not a time such as 2026-01-31T18:00:00Z") from None
    return time.astimezone(dt.UTC).replace(tzinfo=None) if time.tzinfo else time


def sql(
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


def status(form: FormatOption = "table", workspace: WorkspaceOption = None) -> None:
    """Show how fresh each curve and portfolio is. Exits with 1 if anything is late or failing."""
    from ratecore.nightly.freshness import OK, Freshness, freshness

    opened = open_workspace(workspace)
    with opened.store.snapshot() as store:
        lines = freshness(store, opened.settings, dt.datetime.now(dt.UTC))
    print_rows([field.name for field in fields(Freshness)], map(astuple, lines), form)
    if not lines:
        say("The workspace has no prices or positions yet.")
    raise typer.Exit(0 if all(line.state == OK for line in lines) else 1)


def verify(workspace: WorkspaceOption = None) -> None:
    """Check every stored and archived file against its recorded checksum."""
    opened = open_workspace(workspace)
    checked, faults = opened.store.verify(opened.root)
    for fault in faults:
        say(fault)
    print(f"Checked {checked:,} files: {f'{len(faults):,} missing or damaged' if faults else 'all sound'}.")
    raise typer.Exit(1 if faults else 0)


def what_if(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Trades to add, in the layout of positions.")],
    date: Annotated[dt.date | None, date_option("--date", "The evening to use; by default the newest.")] = None,
    form: FormatOption = "table",
    workspace: WorkspaceOption = None,
) -> None:
    """Value proposed trades, and show what they would do to risk and limits. Stores nothing."""
    import numpy as np

    from ratecore.cli.what_if_output import print_proposals
    from ratecore.steps.risk.proposal import proposals, read_trades

    context = read_context(workspace)
    if not file.exists():
        raise UsageError(f"no such file: {file}")
    proposed = list(proposals(context, read_trades(context, file), np.datetime64(date, "D") if date else None))
    print_proposals(proposed, context.settings.risk.rules, form)
    raise typer.Exit(0 if all(each.after.valuation.valued[each.rows].all() for each in proposed) else 1)
