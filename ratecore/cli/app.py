"""The table of commands.

A command's module imports numpy, pandas and the rest inside its functions, so that `--help` and `sql` start at once.
"""

from typing import Annotated

import typer

from ratecore.cli.commands import (
    alerts,
    create,
    exclude,
    fit_gaussian,
    fit_real_rate,
    fit_short_rate,
    fit_term_premium,
    ingest,
    query,
    run,
    study,
    what_if,
)
from ratecore.cli.common import WorkspaceOption, default_workspace
from ratecore.shipped import code_version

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


for _command in (create.init, create.demo, ingest.fetch, ingest.ingest, run.run, run.report, query.status):
    app.command()(_command)
# A query may start with a comment, which looks like an option.
app.command(context_settings={"ignore_unknown_options": True})(query.sql)
app.command("what-if")(what_if.command)
app.command("exclude")(exclude.exclude)
app.command("release")(exclude.release)
app.command()(query.verify)
app.command()(run.airflow)
app.add_typer(alerts.app, name="alerts")
app.add_typer(study.app, name="study")

_fit = typer.Typer(no_args_is_help=True, help="Fit a model on a chosen sample. Stores nothing.")
_fit.command("short-rate")(fit_short_rate.command)
_fit.command("real-rate")(fit_real_rate.command)
_fit.command("term-premium")(fit_term_premium.command)
_fit.command("gaussian")(fit_gaussian.command)
app.add_typer(_fit, name="fit")
