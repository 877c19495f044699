"""ratecore fit gaussian"""

from typing import Annotated

import typer

from ratecore.cli.common import FormatOption, FromOption, ToOption, WorkspaceOption, check_id, check_order, read_context
from ratecore.cli.output import print_rows, say
from ratecore.errors import UsageError


def command(
    curve: Annotated[str, typer.Argument(metavar="ID", help="The curve of DI futures: brl.di.")],
    first: FromOption = None,
    last: ToOption = None,
    form: FormatOption = "table",
    workspace: WorkspaceOption = None,
) -> None:
    """Fit the Gaussian model of DI futures and IDI options, by default on the last three years."""
    from ratecore.conventions.markets import DI_CURVE
    from ratecore.pipeline.planner import Span
    from ratecore.steps.gaussian.fit import fit_gaussian

    check_order(first, last)
    context = read_context(workspace)
    if check_id(curve, [*context.markets, *context.series]) != DI_CURVE:
        raise UsageError(f"the Gaussian model is fitted to the DI futures of {DI_CURVE}, not to {curve}")
    fit = fit_gaussian(context, Span.of(first, last))
    rows = [(version, figure.name, figure.value, figure.std_error) for version, figure in fit.figures]
    print_rows(("model", "name", "value", "std_error"), rows, form)
    say("\n".join(fit.notes))
