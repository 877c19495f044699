"""The commands. A module of ratecore.cli.commands has a function `command`, or an `app` of subcommands."""

import importlib
from pathlib import Path
from typing import Annotated

import typer

from ratecore.cli.common import WorkspaceOption, default_workspace
from ratecore.shipped import code_version

_COMMANDS = (
    "init", "demo", "fetch", "ingest", "run", "report", "alerts", "status", "sql", "what_if", "exclude", "release",
    "study", "verify", "airflow",
)  # fmt: skip
_FITS = ("short_rate", "real_rate", "term_premium", "gaussian")

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
_fit = typer.Typer(no_args_is_help=True, help="Fit a model on a chosen sample. Stores nothing.")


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
    default_workspace.set(Path(workspace) if workspace else None)


def _register(parent: typer.Typer, name: str, module_name: str) -> None:
    module = importlib.import_module(f"ratecore.cli.commands.{module_name}")
    if hasattr(module, "app"):
        parent.add_typer(module.app, name=name.replace("_", "-"))
    else:
        # A query may start with a comment, which looks like an option.
        parent.command(name.replace("_", "-"), context_settings={"ignore_unknown_options": name == "sql"})(
            module.command
        )


for _name in _COMMANDS:
    _register(app, _name, _name)
for _name in _FITS:
    _register(_fit, _name, f"fit_{_name}")
app.add_typer(_fit, name="fit")
