"""`ratecore fetch`."""

from typing import Annotated

import typer

from ratecore.cli.common import FromOption, ToOption, WorkspaceOption, check_order, open_workspace
from ratecore.errors import UsageError


def command(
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
    from dataclasses import replace

    from ratecore.cli.bars import showing_progress
    from ratecore.cli.output import printable, say
    from ratecore.cli.summary import print_intake, print_new_alerts
    from ratecore.ingest.downloads.fetch import fetch
    from ratecore.store.transaction import utc_now

    check_order(first, last)
    opened, started = open_workspace(workspace), utc_now()
    if not (ids or opened.settings.fetch.ids):
        raise UsageError("name what to fetch, such as usd.treasury, or list it as fetch.ids in ratecore.toml")
    with showing_progress() as progress:
        fetched = fetch(opened, ids or None, first, last, progress)
    print_intake(replace(fetched.intake, repeats=[]))
    if fetched.intake.repeats:
        print(f"Unchanged since the last download: {', '.join(fetched.intake.repeats[:5])}")
    for note in fetched.notes:
        print(note)
    for failure in fetched.failures:
        say(printable(failure))
    with opened.store.snapshot() as store:
        print_new_alerts(store, started)
    raise typer.Exit(0 if fetched.ok else 1)
