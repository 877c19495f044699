"""Commands about the workspace's health: `status` and `verify`."""

import datetime as dt
from dataclasses import astuple, fields

import typer

from ratecore.cli.common import FormatOption, WorkspaceOption, open_workspace
from ratecore.cli.output import print_rows, say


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
