"""`ratecore report`."""

import datetime as dt
from typing import Annotated

import typer

from ratecore.cli.common import WorkspaceOption, date_option, open_workspace
from ratecore.errors import RatecoreError


def command(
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
