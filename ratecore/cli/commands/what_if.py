"""`ratecore what-if`."""

import datetime as dt
from pathlib import Path
from typing import Annotated

import typer

from ratecore.cli.common import FormatOption, WorkspaceOption, date_option, read_context
from ratecore.errors import UsageError


def command(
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
    found = list(proposals(context, read_trades(context, file), np.datetime64(date, "D") if date else None))
    print_proposals(found, context.settings.risk.rules, form)
    raise typer.Exit(0 if all(each.after.valuation.valued[each.rows].all() for each in found) else 1)
