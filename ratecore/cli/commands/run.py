"""`ratecore run`."""

import typer

from ratecore.cli.common import FromOption, ToOption, WorkspaceOption, check_order, open_workspace


def command(first: FromOption = None, last: ToOption = None, workspace: WorkspaceOption = None) -> None:
    """Take in the inbox and compute all that is due. The dates limit what is valued, not the history used."""
    import numpy as np

    from ratecore.cli.bars import showing_progress
    from ratecore.cli.summary import print_night
    from ratecore.nightly.run import run
    from ratecore.pipeline.planner import Span
    from ratecore.store.transaction import utc_now

    check_order(first, last)
    opened, started = open_workspace(workspace), utc_now()
    with showing_progress() as progress:
        night = run(opened, Span(*(np.datetime64(day, "D") if day else None for day in (first, last))), progress)
    print_night(opened, night, started)
    raise typer.Exit(0 if night.ok else 1)
