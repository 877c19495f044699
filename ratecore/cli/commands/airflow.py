"""`ratecore airflow`."""

import sys
from typing import Annotated

import typer

from ratecore.cli.common import WorkspaceOption, open_workspace
from ratecore.cli.output import say
from ratecore.shipped import shipped_folder


def command(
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
