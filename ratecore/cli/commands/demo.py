"""`ratecore demo`."""

from pathlib import Path
from typing import Annotated

import typer

from ratecore.cli.commands import run
from ratecore.cli.common import WorkspaceOption, default_workspace
from ratecore.cli.output import say


def command(
    folder: Annotated[Path | None, typer.Argument(metavar="[DIR]", help="A new folder; by default ./demo.")] = None,
    workspace: WorkspaceOption = None,
) -> None:
    """Make a workspace on a simulated market, and run it."""
    from ratecore.demo.workspace import make_demo

    root = make_demo((folder or workspace or default_workspace.get() or Path("demo")).expanduser()).root
    say(f"A simulated market is in {root}. None of its figures are real.")
    run.command(workspace=root)
