"""Commands about the workspace's health: `status`, `verify`, `repair` and `rebuild`."""

import datetime as dt
from dataclasses import astuple, fields
from pathlib import Path
from typing import Annotated

import typer

from ratecore.cli.common import (
    FormatOption,
    FromOption,
    ToOption,
    WorkspaceOption,
    find_workspace,
    open_unattended,
    open_workspace,
)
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
    """Check every stored and archived file against its recorded checksum. Damage sends an alert."""
    from ratecore.nightly.task_alerts import check_store

    checked, faults = check_store(open_unattended(workspace), by_content=True)
    for fault in faults:
        say(fault)
    print(f"Checked {checked:,} files: {f'{len(faults):,} missing or damaged' if faults else 'all sound'}.")
    raise typer.Exit(1 if faults else 0)


def repair(workspace: WorkspaceOption = None) -> None:
    """Mend a damaged store: restore its manifest, and have the next run compute lost results again."""
    from ratecore.nightly.repair import repair as mend

    print("\n".join(mend(find_workspace(workspace))) or "Nothing is damaged.")


def rebuild(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new folder.")],
    first: FromOption = None,
    last: ToOption = None,
    workspace: WorkspaceOption = None,
) -> None:
    """Make a new workspace from this one's settings, archive and journal, and compute its results. Sends nothing."""
    from ratecore.cli.bars import showing_progress
    from ratecore.ingest.rebuild import rebuild as replay
    from ratecore.nightly.deadlines import check_deadlines
    from ratecore.pipeline.planner import Span
    from ratecore.pipeline.workers import Workers, processes
    from ratecore.steps.stages import STAGES, run_stage

    with showing_progress() as progress, Workers(processes() - 1) as workers:
        made, faults = replay(find_workspace(workspace), folder.expanduser(), progress)
        for stage in STAGES[1:]:
            faults += run_stage(made, stage, None, Span.of(first, last), progress, workers).failures
    check_deadlines(made)
    for fault in faults:
        say(fault)
    print(f"Rebuilt in {made.root}. `ratecore run` there writes its report, and sends its recent alerts once more.")
    raise typer.Exit(1 if faults else 0)
