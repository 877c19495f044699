"""The `ratecore` program: its table of commands, whose errors become a message and an exit status.

A command's module imports numpy, pandas and the rest inside its functions, so that `--help` and `sql` start at once.
"""

import gc
import logging
import os
import sys
from typing import Annotated

import typer

from ratecore.cli.commands import alerts, explain, fit, health, ingest, inspect, query, record, run, study, what_if
from ratecore.cli.common import WorkspaceOption, default_workspace
from ratecore.cli.output import say
from ratecore.errors import RatecoreError, UsageError
from ratecore.shipped import code_version

_OBJECTS_BETWEEN_COLLECTIONS = 100_000

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)


def _print_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"ratecore {code_version()}")
        raise typer.Exit


@app.callback()
def _options(
    workspace: WorkspaceOption = None,
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Nightly interest-rate risk: curves, VaR, backtests and term premia."""
    default_workspace.set(workspace)


for _command in (run.init, run.demo, ingest.fetch, ingest.ingest, inspect.inspect, run.run, run.report, health.status):
    app.command()(_command)
# A query may start with a comment, which looks like an option.
app.command(context_settings={"ignore_unknown_options": True})(query.sql)
for _morning in (explain.explain, what_if.what_if, record.sign_off, record.set_aside):
    app.command()(_morning)
app.command("exclude", help="Keep quotes, or a whole day, out of every result.")(ingest.exclude_or_release)
app.command("release", help="Use quotes that a data check or a user kept out.")(ingest.exclude_or_release)
for _other in (ingest.withdraw, health.verify, health.repair, health.rebuild, run.airflow):
    app.command()(_other)
app.add_typer(alerts.app, name="alerts")
app.add_typer(study.app, name="study")
app.add_typer(fit.app, name="fit")


def invoke(arguments: list[str]) -> int:
    """Run one command line: 0 done, 1 something was refused or failed, 2 wrong usage."""
    try:
        app(arguments, prog_name="ratecore")
    except SystemExit as stop:
        return int(stop.code or 0)
    except (RatecoreError, OSError) as error:
        logging.getLogger("ratecore").debug("the command failed", exc_info=error)
        say(f"Error: {error}")
        return 2 if isinstance(error, UsageError) else 1
    return 0


def main() -> None:
    # The matrices are small: more threads only cost time, and would make sums depend on the machine.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    if os.environ.get("RATECORE_DEBUG"):
        logging.basicConfig()
        logging.getLogger("ratecore").setLevel(logging.DEBUG)
    # By default a sixth of a night goes on searching the imported modules for garbage, the last time at exit.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    status = invoke(sys.argv[1:])
    gc.freeze()
    sys.exit(status)
