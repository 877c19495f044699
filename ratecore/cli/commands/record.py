"""Commands that add to the record: `sign-off` and `set-aside`."""

import datetime as dt
from typing import Annotated

import typer

from ratecore.cli.common import ByOption, WorkspaceOption, date_option, login_name, open_workspace
from ratecore.cli.output import print_rows, printable

_SIGNED = """SELECT portfolio, currency, var, es, limit_state, exception, status, provisional FROM reported_risk
             WHERE date = ? AND portfolio IN ? ORDER BY portfolio"""


def sign_off(
    date: Annotated[dt.date | None, date_option("--date", "The date to sign; by default the newest.")] = None,
    note: Annotated[str, typer.Option(help="Shown with the signature.")] = "",
    portfolio: Annotated[str | None, typer.Option(metavar="NAME", help="One top-level portfolio; else all.")] = None,
    by: ByOption = None,
    workspace: WorkspaceOption = None,
) -> None:
    """Sign a day's figures as they were reported. Nothing changes their record afterwards."""
    from ratecore.publish.record import signing
    from ratecore.publish.report.site import write_reports

    opened, name = open_workspace(workspace), login_name() if by is None else by
    signed, tops = signing.sign_off(opened, date, portfolio, name, note)
    print(printable(f"Signed by {name} for {signed}:"))
    with opened.store.snapshot() as store:
        headings = ("portfolio", "currency", "VaR", "ES", "limits", "exception", "status", "provisional")
        print_rows(headings, store.rows(_SIGNED, [signed, tops]))
    write_reports(opened)


def set_aside(
    portfolio: Annotated[str, typer.Argument(metavar="PORTFOLIO")],
    date: Annotated[dt.date, date_option("--date", "The day of the exception, or a missing day.")],
    reason: Annotated[str, typer.Option(help="Why.")],
    undo: Annotated[bool, typer.Option("--undo", help="Count it again.")] = False,
    by: ByOption = None,
    workspace: WorkspaceOption = None,
) -> None:
    """Take an exception out of the traffic light from now on. It stays in the record, with the reason."""
    from ratecore.publish.record import signing
    from ratecore.publish.report.site import write_reports

    opened = open_workspace(workspace)
    signing.set_aside(opened, portfolio, date, login_name() if by is None else by, reason, undo)
    print(printable(f"{date} {'counts again' if undo else 'no longer counts'} in the traffic light of {portfolio}."))
    write_reports(opened)
