"""Commands that make a workspace: `init` and `demo`."""

import os
from pathlib import Path
from typing import Annotated

import typer

from ratecore.cli.commands.run import run
from ratecore.cli.common import WorkspaceOption, default_workspace
from ratecore.cli.output import say


def init(
    folder: Annotated[Path | None, typer.Argument(metavar="[DIR]", help="Where to make it.")] = None,
    workspace: WorkspaceOption = None,
) -> None:
    """Make a workspace with a commented ratecore.toml."""
    from ratecore.workspace import Workspace

    made = Workspace.create(folder or workspace or default_workspace.get() or os.environ.get("RATECORE_HOME") or ".")
    print(f"Workspace ready at {made.root}")
    print("Next: `ratecore fetch` or `ratecore ingest` prices, ingest your positions, then `ratecore run`.")


def demo(
    folder: Annotated[Path | None, typer.Argument(metavar="[DIR]", help="A new folder; by default ./demo.")] = None,
    workspace: WorkspaceOption = None,
) -> None:
    """Make a workspace on a simulated market, and run it."""
    from ratecore.demo.workspace import make_demo

    root = make_demo((folder or workspace or default_workspace.get() or Path("demo")).expanduser()).root
    say(f"A simulated market is in {root}. None of its figures are real.")
    run(workspace=root)
