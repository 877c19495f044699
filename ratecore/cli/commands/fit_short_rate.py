"""ratecore fit short-rate."""

from typing import Annotated

import typer

from ratecore.cli.common import FormatOption, FromOption, ToOption, WorkspaceOption, check_id, check_order, read_context
from ratecore.cli.output import print_rows, say
from ratecore.errors import RatecoreError, UsageError


def command(
    series: Annotated[str, typer.Argument(metavar="ID", help="An overnight series, such as cop.tib.")],
    first: FromOption = None,
    last: ToOption = None,
    form: FormatOption = "table",
    workspace: WorkspaceOption = None,
) -> None:
    """Fit the CKLS, GARCH and mixed models to an overnight rate, select one and forecast with it."""

    from ratecore.cli.short_rate_output import flat_rows, print_study
    from ratecore.pipeline.planner import Span
    from ratecore.steps.short_rate.step import ShortRate, is_overnight

    check_order(first, last)
    context = read_context(workspace)
    overnight = [name for name, conventions in context.series.items() if is_overnight(conventions)]
    series = check_id(series, overnight + [name for name in context.series if name == series.lower()], "series")
    if series not in overnight:
        raise UsageError(f"{series} is not an overnight rate; these are: {', '.join(overnight)}")
    step = ShortRate.declare(context, series)
    stored = step.fixings.dates
    sample = Span.of(first, last).holds(stored)
    if not sample.any():
        remedy = f"it has them from {stored[0]} to {stored[-1]}" if len(stored) else "fetch or ingest some first"
        raise RatecoreError(f"{series} has no fixings to fit; {remedy}")

    study = step.study_of(sample)
    say(f"{series}: {len(study.dates):,} fixings from {study.dates[0]} to {study.dates[-1]}.")
    if form == "table":
        print_study(study)
    else:
        print_rows(("model", "name", "value", "std_error"), flat_rows(study), form)
    if not study.candidates:
        raise RatecoreError(f"{series}: {study.status}. {study.message}")
    if form != "table":
        say(f"{series}: {study.status}. {study.message}")
