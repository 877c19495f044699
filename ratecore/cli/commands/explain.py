"""`ratecore explain`."""

import datetime as dt
from typing import Annotated

import typer

from ratecore.cli.common import FormatOption, WorkspaceOption, date_option, open_workspace
from ratecore.cli.output import print_rows, printable


def explain(
    portfolio: Annotated[str, typer.Argument(metavar="PORTFOLIO")],
    date: Annotated[dt.date | None, date_option("--date", "By default the newest.")] = None,
    top: Annotated[int, typer.Option(min=1, help="The lines of a table, before the rest are added up.")] = 10,
    form: FormatOption = "table",
    workspace: WorkspaceOption = None,
) -> None:
    """Why the P&L was what it was and why VaR moved, by cause, by position and by factor."""
    from ratecore.publish.explanation import explanation

    with open_workspace(workspace).store.snapshot() as store:
        why = explanation(store, portfolio.strip("/"), date)
    if form != "table":
        rows = ((why.date, portfolio, name, *row, why.currency) for name, rows in why.sections.items() for row in rows)
        print_rows(("date", "portfolio", "section", "item", "amount", "currency"), rows, form)
        return
    var = "no VaR" if why.var is None else f"a VaR of {why.var:,.2f}"
    print(
        printable(f"{portfolio} from {why.previous_date} to {why.date}, in {why.currency}, with {var} ({why.status}).")
    )
    for name, lines in why.sections.items():
        if lines:
            rest = [(f"{len(lines) - top:,} others", _total(lines[top:]))] if len(lines) > top else []
            shown = [
                (label, "" if value is None else f"{value:+,.2f}".rjust(18))
                for label, value in (*lines[:top], *rest, ("Total", _total(lines)))
            ]
            print()
            print_rows((name.replace("_", " ").replace("pnl", "P&L").replace("var", "VaR"), "amount".rjust(18)), shown)
    for days, what in ((why.entered, "New among"), (why.left, "No longer among")):
        if days:
            print(f"\n{what} the worst scenarios: the moves of {', '.join(map(str, days))}.")


def _total(lines: list[tuple[str, float | None]]) -> float | None:
    known = [value for _, value in lines if value is not None]
    return sum(known) if known else None
