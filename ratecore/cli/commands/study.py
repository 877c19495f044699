"""ratecore study."""

from dataclasses import astuple, fields
from typing import Annotated

import typer

from ratecore.cli.common import FormatOption, FromOption, ToOption, WorkspaceOption, check_id, read_context
from ratecore.cli.output import print_rows, say

app = typer.Typer(no_args_is_help=True, help="Repeat Abad and Benito's study on a curve. Stores nothing.")


@app.command("covariance", help="Compare direct with indirect rate changes, volatilities and covariances.")
@app.command("var", help="Backtest the covariance VaRs of 3% bonds of 3, 5, 10 and 15 years, at 1% to 5%.")
def study(
    invoked: typer.Context,
    curve: Annotated[str, typer.Argument(metavar="CURVE", help="A curve that a run has built, such as brl.gov.")],
    first: FromOption = None,
    last: ToOption = None,
    literal: Annotated[
        bool, typer.Option("--literal", help="Use the paper's own EWMA weights and its raw changes in four parameters.")
    ] = False,
    form: FormatOption = "table",
    workspace: WorkspaceOption = None,
) -> None:
    from ratecore.cli.bars import showing_progress
    from ratecore.pipeline.planner import Span
    from ratecore.steps.backtests.study import study_covariance, study_var
    from ratecore.steps.covariances.history import covariance_model

    context = read_context(workspace)
    curve, settings = check_id(curve, context.markets, "curve"), context.settings.covariance
    if literal:
        settings = settings.model_copy(update={"ewma_weights": "literal", "parameter_changes": "literal"})
    with showing_progress() as progress:
        run = study_var if invoked.info_name == "var" else study_covariance
        findings = run(context, curve, Span.of(first, last), covariance_model(settings), progress)

    rows = [astuple(row) for row in findings.rows]
    if form == "table":
        rows = [tuple(round(cell, 3) if isinstance(cell, float) else cell for cell in row) for row in rows]
    print_rows([field.name for field in fields(findings.rows[0])], rows, form)
    say(f"{curve}: {len(findings.dates):,} days from {findings.dates[0]} to {findings.dates[-1]}.")
    for method, status in findings.left_out.items():
        say(f"{method} is left out: {status}.")
    if any(row.extrapolated_days for row in findings.rows):
        say("Rows with extrapolated_days rest, on that many days, on rates past the curve's last quote.")
