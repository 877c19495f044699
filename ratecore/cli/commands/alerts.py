"""`ratecore alerts`, with `ack` and `test`."""

from typing import Annotated, Literal

import typer

from ratecore.cli.common import (
    ByOption,
    FormatOption,
    FromOption,
    ToOption,
    WorkspaceOption,
    default_workspace,
    login_name,
    open_workspace,
)
from ratecore.cli.output import print_rows, printable, say
from ratecore.errors import UsageError

app = typer.Typer(invoke_without_command=True)

_TABLE_ROWS = 50
_BRIEF = ("id", "date", "kind", "severity", "subject", "state", "message")
_FULL = (*_BRIEF, "raised_at", "acknowledged_at", "acknowledged_by", "note")
State = Literal["open", "acknowledged", "superseded", "cleared", "all"]


@app.callback()
def _list(
    context: typer.Context,
    state: Annotated[State, typer.Option(help="Only alerts in this state.")] = "open",
    severity: Annotated[Literal["info", "warning", "critical"], typer.Option(help="This severity or worse.")] = "info",
    subject: Annotated[str | None, typer.Option(help="A portfolio with its children, a curve or a series.")] = None,
    kind: Annotated[str | None, typer.Option(help="Only this kind, such as missing_prices.")] = None,
    first: FromOption = None,
    last: ToOption = None,
    limit: Annotated[
        int | None, typer.Option(min=1, help=f"At most this many; a table stops at {_TABLE_ROWS}.")
    ] = None,
    form: FormatOption = "table",
    workspace: WorkspaceOption = None,
) -> None:
    """List alerts, newest first; or explain one, or send a test message."""
    if context.invoked_subcommand:
        default_workspace.set(workspace or default_workspace.get())
        return
    from ratecore.publish.digest import SEVERITIES

    filters = {
        "severity IN ?": SEVERITIES[SEVERITIES.index(severity) :],
        "state = ?": None if state == "all" else state,
        "starts_with(subject || '/', ? || '/')": subject and subject.rstrip("/"),
        "kind = ?": kind,
        "date >= ?": first,
        "date <= ?": last,
    }
    given = {condition: value for condition, value in filters.items() if value is not None}
    names = _BRIEF if form == "table" else _FULL
    sql = f"SELECT {', '.join(names)} FROM alerts WHERE {' AND '.join(given)}"
    with open_workspace(workspace).store.snapshot() as store:
        rows = store.rows(
            f"{sql} ORDER BY date DESC, list_position(?, severity) DESC, id", [*given.values(), SEVERITIES]
        )
    shown = rows[: limit or (_TABLE_ROWS if form == "table" else None)]
    if rows or form != "table":
        print_rows(names, shown, form)
    else:
        say("No alerts match." if len(given) > 2 or state != "open" or severity != "info" else "No open alerts.")
    if len(shown) < len(rows):
        say(f"These are the newest {len(shown):,} of {len(rows):,}; --limit shows more.")


@app.command()
def ack(
    ids: Annotated[list[str], typer.Argument(metavar="ID...", help="As `ratecore alerts` shows them.")],
    note: Annotated[str, typer.Option(help="The explanation.")],
    by: ByOption = None,
    workspace: WorkspaceOption = None,
) -> None:
    """Record who explained an alert, and when."""
    from ratecore.publish.delivery import acknowledge

    name = login_name() if by is None else by
    print(printable(f"Acknowledged by {name}: {', '.join(acknowledge(open_workspace(workspace), ids, note, name))}"))


@app.command("test")
def send_test(
    route: Annotated[str | None, typer.Argument(metavar="[ROUTE]", help="One route; else all.")] = None,
    workspace: WorkspaceOption = None,
) -> None:
    """Send a test message on each route. Stores nothing."""
    from ratecore.publish.routes import NotSent, routes_of

    routes = routes_of(open_workspace(workspace).settings.alerts)
    if not routes:
        raise UsageError("there is no route: set $RATECORE_ALERT_URL, or add [alerts.routes.NAME] to ratecore.toml")
    if route is not None and route not in (names := [each.name for each in routes]):
        raise UsageError(f"there is no route {route!r}; the routes are {', '.join(names)}")
    failed = False
    for each in (each for each in routes if route in (None, each.name)):
        try:
            each.send(
                "ratecore: test message", lambda _: "This is a test. ratecore's alerts will reach you here.", "info"
            )
            print(printable(f"{each.name}: sent"))
        except NotSent as error:
            failed = True
            say(printable(f"{each.name}: not sent: {error}"))
    raise typer.Exit(int(failed))
