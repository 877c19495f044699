"""Commands that only read the store: `sql`, `status`, `verify` and `what-if`."""

import datetime as dt
import sys
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from ratecore.cli.common import (
    DateOrderOption,
    DecimalOption,
    FormatOption,
    PortfolioOption,
    WorkspaceOption,
    date_option,
    open_workspace,
    read_context,
)
from ratecore.cli.output import print_rows, say
from ratecore.errors import UsageError
from ratecore.text import printable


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


def what_if(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Trades to add, in the layout of positions.")],
    date: Annotated[dt.date | None, date_option("--date", "The evening to use; by default the newest.")] = None,
    portfolio: PortfolioOption = None,
    date_order: DateOrderOption = None,
    decimal: DecimalOption = None,
    form: FormatOption = "table",
    workspace: WorkspaceOption = None,
) -> None:
    """Value proposed trades, and show what they would do to risk and limits. Stores nothing."""
    import numpy as np

    from ratecore.cli.what_if_output import print_proposals
    from ratecore.ingest.options import Options
    from ratecore.steps.risk.proposal import proposals, read_trades

    context = read_context(workspace)
    if not file.exists():
        raise UsageError(f"no such file: {file}")
    options = Options(date=date, date_order=date_order, decimal=decimal, portfolio=portfolio)
    trades, notes = read_trades(open_workspace(workspace), file, options)
    for note in notes:
        say(printable(note))
    proposed = list(proposals(context, trades, np.datetime64(date, "D") if date else None))
    print_proposals(proposed, context.settings.risk.rules, form)
    raise typer.Exit(0 if all(each.after.valuation.valued[each.rows].all() for each in proposed) else 1)
