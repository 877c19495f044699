"""ratecore study."""

import datetime as dt
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Literal

import typer

from ratecore.cli.common import FormatOption, FromOption, ToOption, WorkspaceOption, check_id, check_order, read_context
from ratecore.cli.output import print_rows, say

app = typer.Typer(no_args_is_help=True, help="Repeat Abad and Benito's study on a curve. Stores nothing.")

CurveArgument = Annotated[str, typer.Argument(metavar="CURVE", help="A curve that a run has built, such as brl.gov.")]
LiteralOption = Annotated[
    bool, typer.Option("--literal", help="Use the paper's own EWMA weights and its raw changes in four parameters.")
]


@app.command()
def var(
    curve: CurveArgument,
    first: FromOption = None,
    last: ToOption = None,
    literal: LiteralOption = False,
    form: FormatOption = "table",
    workspace: WorkspaceOption = None,
) -> None:
    """Backtest the covariance VaRs of 3% bonds of 3, 5, 10 and 15 years, at 1% to 5%."""
    _study("var", curve, first, last, literal, form, workspace)


@app.command()
def covariance(
    curve: CurveArgument,
    first: FromOption = None,
    last: ToOption = None,
    literal: LiteralOption = False,
    form: FormatOption = "table",
    workspace: WorkspaceOption = None,
) -> None:
    """Compare direct with indirect rate changes, volatilities and covariances."""
    _study("covariance", curve, first, last, literal, form, workspace)


def _study(
    kind: Literal["var", "covariance"],
    curve: str,
    first: dt.date | None,
    last: dt.date | None,
    literal: bool,
    form: str,
    workspace: Path | None,
) -> None:

    from ratecore.cli.bars import showing_progress
    from ratecore.pipeline.planner import Span
    from ratecore.steps.backtests.study import study_covariance, study_var
    from ratecore.steps.covariances.history import covariance_model

    check_order(first, last)
    context = read_context(workspace)
    curve, settings = check_id(curve, context.markets, "curve"), context.settings.covariance
    if literal:
        settings = settings.model_copy(update={"ewma_weights": "literal", "parameter_changes": "literal"})
    span = Span.of(first, last)
    with showing_progress() as progress:
        run = study_var if kind == "var" else study_covariance
        findings = run(context, curve, span, covariance_model(settings), progress)

    rows = [asdict(row) for row in findings.rows]
    if form == "table":
        rows = [
            {name: round(cell, 3) if isinstance(cell, float) else cell for name, cell in row.items()} for row in rows
        ]
    print_rows(list(rows[0]), [list(row.values()) for row in rows], form)
    say(f"{curve}: {len(findings.dates):,} days from {findings.dates[0]} to {findings.dates[-1]}.")
    for method, status in findings.left_out.items():
        say(f"{method} is left out: {status}.")
    if any(row.extrapolated_days for row in findings.rows):
        say("Rows with extrapolated_days rest, on that many days, on rates past the curve's last quote.")
