"""`ratecore what-if`."""

import datetime as dt
from pathlib import Path
from typing import Annotated, Any

import typer

from ratecore.cli.common import (
    DateOrderOption,
    DecimalOption,
    FormatOption,
    WorkspaceOption,
    check_id,
    date_option,
    open_workspace,
    read_context,
)
from ratecore.cli.output import say
from ratecore.errors import UsageError
from ratecore.text import printable


def _size(description: str) -> Any:
    return typer.Option(metavar="SIZE", help=description)


def what_if(
    file: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="Trades to add, in the layout of positions.")
    ] = None,
    date: Annotated[dt.date | None, date_option("--date", "The evening to use; by default the newest.")] = None,
    portfolio: Annotated[
        str | None, typer.Option(metavar="NAME", help="Of a file that does not say; without a file, the one to show.")
    ] = None,
    rates_bp: Annotated[str | None, _size("Shift zero rates: 50, or by tenor as 2Y=25,10Y=100.")] = None,
    spread_bp: Annotated[str | None, _size("Shift bonds' spreads.")] = None,
    volatility_bp: Annotated[str | None, _size("Shift options' volatilities.")] = None,
    inflation_bp: Annotated[str | None, _size("Shift breakeven rates.")] = None,
    fx_pct: Annotated[str | None, _size("Raise all other currencies: 5, or each as EUR=-10,BRL=5.")] = None,
    curve: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="Shift only this curve; may be repeated.")
    ] = None,
    first: Annotated[dt.date | None, date_option("--from", "Replay the market's move from this close...")] = None,
    last: Annotated[dt.date | None, date_option("--to", "...to this one.")] = None,
    date_order: DateOrderOption = None,
    decimal: DecimalOption = None,
    form: FormatOption = "table",
    workspace: WorkspaceOption = None,
) -> None:
    """Show what proposed trades, a shift of the market or a past period would do. Stores nothing."""
    import numpy as np

    from ratecore.cli.what_if_output import print_proposals
    from ratecore.ingest.options import Options
    from ratecore.settings.load import settings_from
    from ratecore.steps.risk.proposal import Trial, as_held, proposals, read_trades

    context, evening = read_context(workspace), np.datetime64(date, "D") if date else None
    sizes = {"rates_bp": rates_bp, "spread_bp": spread_bp, "volatility_bp": volatility_bp, "inflation_bp": inflation_bp}
    shift: dict[str, Any] = {
        name: _sizes(text) for name, text in (sizes | {"fx_pct": fx_pct}).items() if text is not None
    }
    if (first is None) != (last is None) or (first and last and first >= last):
        raise UsageError("a replay needs --from and a later --to")
    if not (file or shift or first) or (curve and not shift):
        raise UsageError("give a file of trades, a shift such as --rates-bp 50, or --from and --to")
    shift |= {"curves": [check_id(each, context.markets, "curve") for each in curve]} if curve else {}
    shifts = settings_from({"risk": {"stress": {"shifts": {"given": shift}}}}, "the shift").risk.rules.stress.shifts
    trial = Trial(shifts["given"] if shift else None, (np.datetime64(first), np.datetime64(last)) if first else None)
    if file is None:
        proposed = list(as_held(context, portfolio, evening))
    elif not file.exists():
        raise UsageError(f"no such file: {file}")
    else:
        options = Options(date=date, date_order=date_order, decimal=decimal, portfolio=portfolio)
        trades, notes = read_trades(open_workspace(workspace), file, options)
        for note in notes:
            say(printable(note))
        proposed = list(proposals(context, trades, evening))
    print_proposals(proposed, trial, form)
    raise typer.Exit(0 if all(each.after.valuation.valued[each.rows].all() for each in proposed) else 1)


def _sizes(text: str) -> str | dict[str, str]:
    pairs = (part.partition("=") for part in text.split(","))
    return {name.strip(): size for name, _, size in pairs} if "=" in text else text
