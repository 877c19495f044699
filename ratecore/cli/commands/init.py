"""`ratecore init`."""

import os
from pathlib import Path
from typing import Annotated

import typer

from ratecore.cli.common import WorkspaceOption, default_workspace


def command(
    folder: Annotated[Path | None, typer.Argument(metavar="[DIR]", help="Where to make it.")] = None,
    workspace: WorkspaceOption = None,
) -> None:
    """Make a workspace with a commented ratecore.toml."""
    from ratecore.workspace import Workspace

    made = Workspace.create(folder or workspace or default_workspace.get() or os.environ.get("RATECORE_HOME") or ".")
    print(f"Workspace ready at {made.root}")
    print("Next: `ratecore fetch` or `ratecore ingest` prices, ingest your positions, then `ratecore run`.")
