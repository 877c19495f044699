"""Commands that decide which data are used: `ingest`, `fetch`, `withdraw`, `exclude` and `release`."""

import datetime as dt
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal

import typer

from ratecore.cli.common import (
    ByOption,
    DateOption,
    DateOrderOption,
    DecimalOption,
    FromOption,
    PortfolioOption,
    SubjectOption,
    ToOption,
    WorkspaceOption,
    check_id,
    date_option,
    login_name,
    open_unattended,
    open_workspace,
)
from ratecore.cli.output import say
from ratecore.errors import RatecoreError, UsageError
from ratecore.text import count, printable


def ingest(
    paths: Annotated[list[Path], typer.Argument(metavar="PATH...", help="Files, folders and archives.")],
    subject: SubjectOption = None,
    date: DateOption = None,
    portfolio: PortfolioOption = None,
    date_order: DateOrderOption = None,
    decimal: DecimalOption = None,
    again: Annotated[
        bool, typer.Option("--again", help="Apply a file that was taken before, over any later corrections.")
    ] = False,
    workspace: WorkspaceOption = None,
) -> None:
    """Read files into the store. Each is recognised by its content, and left where it is."""
    from ratecore.cli.bars import showing_progress
    from ratecore.cli.summary import print_intake, print_new_alerts
    from ratecore.ingest import intake
    from ratecore.ingest.options import Options
    from ratecore.pipeline.workers import Workers, processes
    from ratecore.store.transaction import utc_now

    opened, started = open_workspace(workspace), utc_now()
    if missing := [str(path) for path in paths if not path.exists()]:
        raise UsageError(f"no such file or folder: {', '.join(missing)}")
    if subject:
        subject = check_id(subject, [*opened.settings.all_markets, *opened.settings.all_series])
    with showing_progress() as progress, Workers(processes() - 1) as workers:
        options = Options(subject, date, date_order, decimal, again=again, portfolio=portfolio)
        taken = intake.ingest(opened, paths, options, progress, workers)
    if not (taken.accepted or taken.repeats or taken.refusals):
        raise RatecoreError(f"there are no files to read in {', '.join(map(str, paths))}")
    print_intake(taken)
    print_new_alerts(opened, started)
    raise typer.Exit(1 if taken.refusals else 0)


def fetch(
    ids: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="ID...", help="Curves and series, such as usd.treasury; else fetch.ids in the settings."
        ),
    ] = None,
    first: FromOption = None,
    last: ToOption = None,
    workspace: WorkspaceOption = None,
) -> None:
    """Download what is missing or provisional from its publisher, and ingest it."""
    from ratecore.cli.bars import showing_progress
    from ratecore.cli.summary import print_intake, print_new_alerts
    from ratecore.ingest.downloads.fetch import fetch as download
    from ratecore.store.transaction import utc_now

    opened, started = open_unattended(workspace), utc_now()
    if not (ids or opened.settings.fetch.ids):
        raise UsageError("name what to fetch, such as usd.treasury, or list it as fetch.ids in ratecore.toml")
    with showing_progress() as progress:
        fetched = download(opened, ids or None, first, last, progress)
    print_intake(replace(fetched.intake, repeats=[]))
    if fetched.intake.repeats:
        print(f"Unchanged since the last download: {', '.join(fetched.intake.repeats[:5])}")
    for note in fetched.notes:
        print(note)
    for failure in fetched.failures:
        say(printable(failure))
    print_new_alerts(opened, started)
    raise typer.Exit(0 if fetched.ok else 1)


def withdraw(
    reason: Annotated[str, typer.Option("--reason", help="Why; it is recorded with your name.")],
    file: Annotated[
        str | None, typer.Argument(metavar="FILE_ID", help="Its id in the view files, or its name.")
    ] = None,
    portfolio: Annotated[
        str | None, typer.Option(metavar="NAME", help="Take back only this portfolio's snapshot.")
    ] = None,
    as_of: Annotated[dt.date | None, date_option("--as-of", "The date of that snapshot.")] = None,
    by: ByOption = None,
    workspace: WorkspaceOption = None,
) -> None:
    """Take back all that a file brought in, or one snapshot, as a new version. What it had replaced holds again."""
    from ratecore.ingest.withdrawal import withdraw as take_back

    name, gone, back = take_back(
        open_workspace(workspace), file, reason, login_name() if by is None else by, portfolio, as_of
    )
    what = f"{portfolio} of {as_of} from {name}" if portfolio else name
    print(printable(f"Withdrew {what}: {count(gone, 'row')} out, and {back:,} from other files back in."))
    print("The next run recomputes what that affects.")


def exclude_or_release(
    invoked: typer.Context,
    subject: Annotated[str, typer.Argument(metavar="ID", help="The curve or series.")],
    date: Annotated[dt.date, date_option("--date", "The date of the quotes.")],
    reason: Annotated[str, typer.Option("--reason", help="Why; it is recorded with your name.")],
    quotes: Annotated[
        list[str] | None,
        typer.Option("--quote", help="A bond's id, a tenor or an expiry, as alerts name it. Default: the whole day."),
    ] = None,
    by: ByOption = None,
    workspace: WorkspaceOption = None,
) -> None:
    from ratecore.ingest.checks.decisions import decide

    action: Literal["exclude", "release"] = "exclude" if invoked.info_name == "exclude" else "release"
    opened = open_workspace(workspace)
    subject = check_id(subject, [*opened.settings.all_markets, *opened.settings.all_series])
    decided = count(
        decide(opened, action, subject, date, quotes or [], reason, login_name() if by is None else by), "quote"
    )
    print(f"{action.title()}d {decided} of {subject} on {date}. The next run recomputes what that affects.")
