"""Commands that make a workspace and run it: `init`, `demo`, `run`, `report`, and `airflow` to do so unattended."""

import datetime as dt
import os
import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from ratecore.cli.common import (
    FromOption,
    ToOption,
    WorkspaceOption,
    date_option,
    default_workspace,
    find_workspace,
    open_unattended,
    open_workspace,
)
from ratecore.cli.output import say
from ratecore.errors import RatecoreError
from ratecore.shipped import shipped_folder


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


def run(first: FromOption = None, last: ToOption = None, workspace: WorkspaceOption = None) -> None:
    """Take in the inbox and compute all that is due. The dates limit what is valued, not the history used."""
    from ratecore.nightly.settled import leave_note, settled_summary

    if not (first or last) and (summary := settled_summary(find_workspace(workspace))):
        print(summary, end="")
        return

    from ratecore.cli.bars import showing_progress
    from ratecore.cli.summary import idle_summary, print_night
    from ratecore.nightly.run import run as run_night
    from ratecore.pipeline.planner import Span
    from ratecore.store.transaction import utc_now

    opened, started = open_unattended(workspace), utc_now()
    with showing_progress() as progress:
        night = run_night(opened, Span.of(first, last), progress)
    print_night(opened, night, started)
    if night.settled:
        leave_note(opened, replace(night.settled, summary=idle_summary(opened, night)))
    raise typer.Exit(0 if night.ok else 1)


def report(
    date: Annotated[dt.date | None, date_option("--date", "Write this date's report; else the newest.")] = None,
    show: Annotated[bool, typer.Option("--open", help="Open it in the browser.")] = False,
    workspace: WorkspaceOption = None,
) -> None:
    """Write the morning report from the stored results, and print its path."""
    import webbrowser

    from ratecore.publish.report.site import write_reports

    page = write_reports(open_workspace(workspace), date)
    print(page)
    if show and not webbrowser.open(page.as_uri()):
        raise RatecoreError("the report is written, but no browser was found to open it")


def airflow(
    port: Annotated[int, typer.Option(min=1, max=65535, help="Of the web interface, on 127.0.0.1.")] = 8080,
    dags_folder: Annotated[
        bool, typer.Option("--dags-folder", help="Only print where the DAGs are, for an Airflow of your own.")
    ] = False,
    workspace: WorkspaceOption = None,
) -> None:
    """Start a local Airflow that runs whatever is dropped in the inbox. Ctrl-C stops it."""
    if dags_folder:
        print(shipped_folder("dags"))
        return
    from ratecore.airflow.local import LocalAirflow
    from ratecore.airflow.local_home import USER, LocalHome

    home = LocalHome(open_workspace(workspace), port)
    _ = home.workspace.settings  # a mistake there is better told now than by the first task

    def announce() -> None:
        password = f": {home.password()}, also" if sys.stdout.isatty() else ""
        print(f"Airflow is ready at {home.url}")
        print(f"Log in as {USER} with the password{password} in {home.password_file}")
        print(f"Drop files in {home.workspace.inbox}. Logs are in {home.logs}. Ctrl-C stops it.", flush=True)

    LocalAirflow(home, say).serve(announce)
    say("Airflow has stopped.")
