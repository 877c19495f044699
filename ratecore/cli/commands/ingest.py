"""`ratecore ingest`."""

import datetime as dt
from pathlib import Path
from typing import Annotated, Literal

import typer

from ratecore.cli.common import WorkspaceOption, check_id, date_option, open_workspace
from ratecore.errors import RatecoreError, UsageError


def command(
    paths: Annotated[list[Path], typer.Argument(metavar="PATH...", help="Files, folders and archives.")],
    subject: Annotated[
        str | None, typer.Option("--as", metavar="ID", help="The curve or series of a file that does not say.")
    ] = None,
    date: Annotated[dt.date | None, date_option("--date", "The date of a file that does not say.")] = None,
    date_order: Annotated[
        Literal["dmy", "mdy"] | None, typer.Option(help="Whether 01/02/2026 has the day or the month first.")
    ] = None,
    decimal: Annotated[
        Literal["point", "comma"] | None, typer.Option(help="The decimal mark, where 1.234 could be either.")
    ] = None,
    again: Annotated[
        bool, typer.Option("--again", help="Apply a file that was taken before, over any later corrections.")
    ] = False,
    workspace: WorkspaceOption = None,
) -> None:
    """Read files into the store. Each is recognised by its content, and left where it is."""
    from ratecore.cli.bars import showing_progress
    from ratecore.cli.summary import print_intake, print_new_alerts
    from ratecore.ingest.intake import Options, ingest
    from ratecore.store.transaction import utc_now

    opened, started = open_workspace(workspace), utc_now()
    if missing := [str(path) for path in paths if not path.exists()]:
        raise UsageError(f"no such file or folder: {', '.join(missing)}")
    if subject:
        subject = check_id(subject, [*opened.settings.all_markets, *opened.settings.all_series])
    with showing_progress() as progress:
        intake = ingest(opened, paths, Options(subject, date, date_order, decimal, again=again), progress)
    if not (intake.accepted or intake.repeats or intake.refusals):
        raise RatecoreError(f"there are no files to read in {', '.join(map(str, paths))}")
    print_intake(intake)
    with opened.store.snapshot() as store:
        print_new_alerts(store, started)
    raise typer.Exit(1 if intake.refusals else 0)
