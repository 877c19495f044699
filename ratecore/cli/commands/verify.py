"""`ratecore verify`."""

import typer

from ratecore.cli.common import WorkspaceOption, open_workspace
from ratecore.cli.output import say


def command(workspace: WorkspaceOption = None) -> None:
    """Check every stored and archived file against its recorded checksum."""
    opened = open_workspace(workspace)
    checked, faults = opened.store.verify(opened.root)
    for fault in faults:
        say(fault)
    print(f"Checked {checked:,} files: {f'{len(faults):,} missing or damaged' if faults else 'all sound'}.")
    raise typer.Exit(1 if faults else 0)
