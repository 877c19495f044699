"""The options that commands share, and the way to their workspace."""

from __future__ import annotations

import datetime as dt
import difflib
import getpass
from collections.abc import Collection
from contextvars import ContextVar
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from ratecore.errors import UsageError

if TYPE_CHECKING:
    from ratecore.pipeline.inputs import Context
    from ratecore.workspace import Workspace

default_workspace: ContextVar[Path | None] = ContextVar("default_workspace", default=None)
"""--workspace, where it stood before the command's name."""

Format = Literal["table", "csv", "json"]


def parse_date(text: str) -> dt.date:
    try:
        return dt.date.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not a date such as 2026-01-31") from None


def date_option(flag: str, description: str, **more: Any) -> Any:
    return typer.Option(flag, parser=parse_date, metavar="YYYY-MM-DD", help=description, **more)


def _in_order(invoked: typer.Context, option: typer.CallbackParam, date: dt.date | None) -> dt.date | None:
    """Whichever of --from and --to is read second is held against the other."""
    given = {**invoked.params, option.name: date}
    if date and (first := given.get("first")) and (last := given.get("last")) and first > last:
        raise UsageError(f"--from {first} is after --to {last}")
    return date


WorkspaceOption = Annotated[
    Path | None,
    typer.Option("--workspace", metavar="DIR", help="The workspace; else $RATECORE_HOME, else the current folder."),
]
FromOption = Annotated[dt.date | None, date_option("--from", "The first date.", callback=_in_order)]
ToOption = Annotated[dt.date | None, date_option("--to", "The last date.", callback=_in_order)]
FormatOption = Annotated[Format, typer.Option("--format", help="How to print the result.")]
ByOption = Annotated[str | None, typer.Option(metavar="NAME", help="Who you are; else your login name.")]
SubjectOption = Annotated[
    str | None, typer.Option("--as", metavar="ID", help="The curve or series of a file that does not say.")
]
DateOption = Annotated[dt.date | None, date_option("--date", "The date of a file that does not say.")]
PortfolioOption = Annotated[
    str | None, typer.Option(metavar="NAME", help="The portfolio of positions in a file that does not say.")
]
DateOrderOption = Annotated[
    Literal["dmy", "mdy"] | None, typer.Option(help="Whether 01/02/2026 has the day or the month first.")
]
DecimalOption = Annotated[
    Literal["point", "comma"] | None, typer.Option(help="The decimal mark, where 1.234 could be either.")
]


def check_id(name: str, known: Collection[str], what: str = "curve or series") -> str:
    """The id as the workspace spells it."""
    from ratecore.conventions.markets import SERIES, spelt

    if (name := spelt(name)) in known or ("/" in name and name in SERIES and "EUR/USD" in known):
        return name
    nearest = difflib.get_close_matches(name.lower(), known, 1, 0)
    raise UsageError(f"there is no {what} {name!r}; the nearest is {nearest[0]}. Define your own in ratecore.toml.")


def open_workspace(path: Path | None) -> Workspace:
    from ratecore.workspace import Workspace

    return Workspace.open(path or default_workspace.get())


def find_workspace(path: Path | None) -> Workspace:
    """For a command that must work although the store cannot be opened."""
    from ratecore.workspace import Workspace

    return Workspace.at(path or default_workspace.get())


def open_unattended(path: Path | None) -> Workspace:
    """For a command that a scheduler runs, whose output nobody reads: a store that cannot be opened sends an alert."""
    from ratecore.nightly.task_alerts import STORE, cause_of, tell_now
    from ratecore.store.manifest import DamagedStore

    try:
        return open_workspace(path)
    except DamagedStore as fault:
        tell_now(find_workspace(path), STORE, cause_of(fault))
        raise


def login_name() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        raise UsageError("this account has no login name; give yours with --by") from None


def read_context(path: Path | None) -> Context:
    """The settings and the store as they stand, for a command that stores nothing."""
    from ratecore.pipeline.inputs import Context

    workspace = open_workspace(path)
    return Context(workspace.settings, workspace.store.snapshot())
