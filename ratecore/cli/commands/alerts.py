"""`ratecore alerts`, with `ack` and `test`."""

import datetime as dt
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
from ratecore.errors import RatecoreError, UsageError

app = typer.Typer(invoke_without_command=True)

_TABLE_ROWS = 50
_BRIEF = ("id", "date", "kind", "severity", "subject", "state", "message")
_FULL = (*_BRIEF, "raised_at", "acknowledged_at", "acknowledged_by", "note")
State = Literal["open", "acknowledged", "superseded", "cleared", "all"]


Severity = Annotated[Literal["info", "warning", "critical"], typer.Option(help="This severity or worse.")]
Subject = Annotated[str | None, typer.Option(help="A portfolio with its children, a curve or a series.")]
Kind = Annotated[str | None, typer.Option(help="Only this kind, such as missing_prices.")]
Backfilled = Annotated[
    bool, typer.Option("--backfilled", help="Also alerts about backfilled history, as --from, --to and --kind imply.")
]


def _chosen(
    state: str, severity: str, subject: str | None, kind: str | None, first: dt.date | None, last: dt.date | None
) -> tuple[str, list[object]]:
    """SQL to stand after WHERE, and its parameters."""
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
    return " AND ".join(given), list(given.values())


@app.callback()
def _list(
    context: typer.Context,
    state: Annotated[State, typer.Option(help="Only alerts in this state.")] = "open",
    severity: Severity = "info",
    subject: Subject = None,
    kind: Kind = None,
    first: FromOption = None,
    last: ToOption = None,
    backfilled: Backfilled = False,
    limit: Annotated[
        int | None, typer.Option(min=1, help=f"At most this many; a table stops at {_TABLE_ROWS}.")
    ] = None,
    form: FormatOption = "table",
    workspace: WorkspaceOption = None,
) -> None:
    """List alerts, newest first; or explain some, or send a test message."""
    if context.invoked_subcommand:
        default_workspace.set(workspace or default_workspace.get())
        return
    from ratecore.publish.digest import SEVERITIES

    (where, given), names = _chosen(state, severity, subject, kind, first, last), _BRIEF if form == "table" else _FULL
    sql = f"SELECT backfilled, {', '.join(names)} FROM alerts WHERE {where}"
    with open_workspace(workspace).store.snapshot() as store:
        matching = store.rows(f"{sql} ORDER BY date DESC, list_position(?, severity) DESC, id", [*given, SEVERITIES])
    rows = [row for is_old, *row in matching if backfilled or first or last or kind or state != "open" or not is_old]
    shown = rows[: limit or (_TABLE_ROWS if form == "table" else None)]
    if rows or form != "table":
        print_rows(names, shown, form)
    else:
        say("No alerts match." if len(given) > 2 or state != "open" or severity != "info" else "No open alerts.")
    if len(shown) < len(rows):
        say(f"These are the newest {len(shown):,} of {len(rows):,}; --limit shows more.")
    if len(rows) < len(matching):
        say(f"--backfilled shows {len(matching) - len(rows):,} more, about backfilled history.")


@app.command()
def ack(
    note: Annotated[str, typer.Option(help="The explanation.")],
    ids: Annotated[list[str] | None, typer.Argument(metavar="[ID]...", help="As `ratecore alerts` shows them.")] = None,
    severity: Severity = "info",
    subject: Subject = None,
    kind: Kind = None,
    first: FromOption = None,
    last: ToOption = None,
    by: ByOption = None,
    workspace: WorkspaceOption = None,
) -> None:
    """Record who explained some alerts, and when: those named, or all open ones that match the options."""
    from ratecore.publish.delivery import acknowledge

    opened, name = open_workspace(workspace), login_name() if by is None else by
    if bool(ids) == bool(subject or kind or first or last or severity != "info"):
        raise UsageError("give either the alerts' ids, or some of --kind, --subject, --severity, --from and --to")
    if not ids:
        where, given = _chosen("open", severity, subject, kind, first, last)
        with opened.store.snapshot() as store:
            ids = [each for (each,) in store.rows(f"SELECT id FROM alerts WHERE {where} ORDER BY date, id", given)]
        if not ids:
            raise RatecoreError("no open alert matches")
    done = acknowledge(opened, ids, note, name)
    print(
        printable(f"Acknowledged by {name}: {', '.join(done) if len(done) <= _TABLE_ROWS else f'{len(done):,} alerts'}")
    )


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
