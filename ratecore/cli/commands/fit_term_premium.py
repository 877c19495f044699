"""`ratecore fit term-premium`."""

from dataclasses import replace
from typing import Annotated, Literal

import typer

from ratecore.cli.common import FormatOption, FromOption, ToOption, WorkspaceOption, check_id, check_order, read_context
from ratecore.cli.output import print_rows, say
from ratecore.errors import RatecoreError


def command(
    curve: Annotated[str, typer.Argument(metavar="ID", help="A curve, such as usd.gsw.")],
    first: FromOption = None,
    last: ToOption = None,
    factors: Annotated[int | None, typer.Option(min=1, max=8, help="Principal components of the curve.")] = None,
    sampling: Annotated[
        Literal["month_end", "average", "week_1", "week_2", "week_3", "week_4"] | None,
        typer.Option(help="What stands for a month."),
    ] = None,
    short_rate: Annotated[
        str | None, typer.Option(metavar="ID", help="A series to use in place of the one-month yield.")
    ] = None,
    form: FormatOption = "table",
    workspace: WorkspaceOption = None,
) -> None:
    """Prices of risk, tests, fit and term premia on the complete months of a curve. Defaults come from the settings."""
    import numpy as np

    from ratecore.models.term_premium.summary import summarise
    from ratecore.steps.term_premium.inputs import Choices, current_premium_inputs
    from ratecore.steps.term_premium.step import MODEL

    check_order(first, last)
    context = read_context(workspace)
    curve = check_id(curve, context.markets, "curve")
    usual = Choices.of(context, curve)
    choices = replace(
        usual,
        factors=factors or usual.factors,
        sampling=sampling or usual.sampling,
        short_rate=check_id(short_rate, context.series, "series") if short_rate else usual.short_rate,
        first_date=np.datetime64(first, "D") if first else usual.first_date,
    )
    source = current_premium_inputs(context, curve, choices)
    if not len(source.dates):
        raise RatecoreError(f"there are no {curve} curves in that sample; fetch or ingest its data")
    end = min(source.dates[-1], np.datetime64(last, "D")) if last else source.dates[-1]
    fit = source.estimate(source.last_complete([end])[0])
    if fit.model is None:
        raise RatecoreError(f"{curve}: {fit.status}. {fit.message}")
    months = fit.panel.months
    say(f"{curve}, {months[0]} to {months[-1]}: {fit.status}. {fit.message or ''}".rstrip())
    figures = summarise(fit.model, fit.panel)
    print_rows(("model", "name", "value", "std_error"), [(MODEL, f.name, f.value, f.std_error) for f in figures], form)
    if fit.usable_model is None:
        raise typer.Exit(1)
