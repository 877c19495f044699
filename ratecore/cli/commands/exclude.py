"""`ratecore exclude` and `ratecore release`."""

import datetime as dt
import getpass
from pathlib import Path
from typing import Annotated, Literal

import typer

from ratecore.cli.common import WorkspaceOption, check_id, date_option, open_workspace

Subject = Annotated[str, typer.Argument(metavar="ID", help="The curve or series.")]
Date = Annotated[dt.date, date_option("--date", "The date of the quotes.")]
Reason = Annotated[str, typer.Option("--reason", help="Why; it is recorded with your name.")]
Quotes = Annotated[
    list[str] | None,
    typer.Option("--quote", help="A bond's id, a tenor or an expiry, as alerts name it. Default: the whole day."),
]


def _record(
    action: Literal["exclude", "release"],
    subject: str,
    date: dt.date,
    reason: str,
    quotes: list[str],
    path: Path | None,
) -> None:
    from ratecore.ingest.checks.decisions import decide
    from ratecore.text import count

    workspace = open_workspace(path)
    subject = check_id(subject, [*workspace.settings.all_markets, *workspace.settings.all_series])
    number = decide(workspace, action, subject, date, quotes, reason, getpass.getuser())
    print(
        f"{action.title()}d {count(number, 'quote')} of {subject} on {date}. The next run recomputes what that affects."
    )


def exclude(
    subject: Subject, date: Date, reason: Reason, quotes: Quotes = None, workspace: WorkspaceOption = None
) -> None:
    """Keep quotes, or a whole day, out of every result."""
    _record("exclude", subject, date, reason, quotes or [], workspace)


def release(
    subject: Subject, date: Date, reason: Reason, quotes: Quotes = None, workspace: WorkspaceOption = None
) -> None:
    """Use quotes that a data check or a user kept out."""
    _record("release", subject, date, reason, quotes or [], workspace)
