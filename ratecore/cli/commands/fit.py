"""`ratecore fit`: a model on a chosen sample."""

import math
from dataclasses import replace
from typing import Annotated, Any, Literal

import typer

from ratecore.cli.common import FormatOption, FromOption, ToOption, WorkspaceOption, check_id, read_context
from ratecore.cli.output import Estimate, print_estimates, say
from ratecore.errors import RatecoreError, UsageError

app = typer.Typer(no_args_is_help=True, help="Fit a model on a chosen sample. Stores nothing.")


@app.command()
def short_rate(
    series: Annotated[str, typer.Argument(metavar="ID", help="An overnight series, such as cop.tib.")],
    first: FromOption = None,
    last: ToOption = None,
    form: FormatOption = "table",
    lags: Annotated[
        int | None, typer.Option(min=0, max=5, help="Lagged changes in the mean; else the setting.")
    ] = None,
    workspace: WorkspaceOption = None,
) -> None:
    """Fit the CKLS, GARCH and mixed models to an overnight rate, select one and forecast with it."""
    from ratecore.cli.short_rate_output import flat_rows, print_study
    from ratecore.pipeline.planner import Span
    from ratecore.steps.short_rate import ShortRate, is_overnight

    context = read_context(workspace)
    overnight = [name for name, conventions in context.series.items() if is_overnight(conventions)]
    series = check_id(series, overnight + [name for name in context.series if name == series.lower()], "series")
    if series not in overnight:
        raise UsageError(f"{series} is not an overnight rate; these are: {', '.join(overnight)}")
    step = ShortRate.declare(context, series)
    if lags is not None:
        step = replace(step, settings=step.settings.model_copy(update={"lags": lags}))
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
        print_estimates(flat_rows(study), form)
    if not study.candidates:
        raise RatecoreError(f"{series}: {study.status}. {study.message}")
    if form != "table":
        say(f"{series}: {study.status}. {study.message}")


def _number(description: str, *flags: str, above: float, below: float = math.inf) -> Any:
    def parse(text: str) -> float:
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not above < value < below:
            limits = f"above {above:g}" + (f" and below {below:g}" if math.isfinite(below) else "")
            raise typer.BadParameter(f"{text!r} is not a number {limits}")
        return value

    return typer.Option(*flags, parser=parse, metavar="NUMBER", help=description)


def _rate(description: str) -> Any:
    return _number(description, above=-100, below=1000)


@app.command()
def real_rate(
    series: Annotated[str, typer.Argument(metavar="ID", help="The nominal rate, such as cop.dtf.")],
    first: FromOption = None,
    last: ToOption = None,
    price_index: Annotated[str | None, typer.Option(metavar="ID", help="In place of the settings' indices.")] = None,
    caps: Annotated[str | None, typer.Option(metavar="PCT,...", help="Price caps at these strikes.")] = None,
    floors: Annotated[str | None, typer.Option(metavar="PCT,...", help="Price floors, and collars with caps.")] = None,
    months: Annotated[int | None, typer.Option(min=1, max=600, help="The contracts' term; else 48.")] = None,
    notional: Annotated[float | None, _number("The contracts' notional; else 4000.", above=0)] = None,
    fund: Annotated[float | None, _number("The most that the seller can pay, in today's money.", above=0)] = None,
    curve: Annotated[str | None, typer.Option(metavar="ID", help="Discount on it; else the currency's curve.")] = None,
    discount_pct: Annotated[float | None, _rate("Discount at this flat effective annual rate.")] = None,
    start_pct: Annotated[float | None, _rate("Today's real rate, in place of the sample's last.")] = None,
    mean_pct: Annotated[float | None, _rate("The long-run mean, in place of the estimate.")] = None,
    reversion: Annotated[float | None, _number("Reversion a month (0.245).", "--lambda", above=0, below=2)] = None,
    sigma_pct: Annotated[float | None, _number("Volatility a month (3.1).", above=0, below=100)] = None,
    paths: Annotated[int | None, typer.Option(min=100, max=20_000_000, help="Monte Carlo paths; else 200000.")] = None,
    form: FormatOption = "table",
    workspace: WorkspaceOption = None,
) -> None:
    """Estimate the real rate's process. Any option of the contracts prices them too, by default the paper's six caps.

    With --lambda, --mean-pct, --sigma-pct, --start-pct and --discount-pct all given, no data are needed.
    """
    from ratecore.cli import real_rate as work
    from ratecore.models.real_rate.options import PATHS, monte_carlo
    from ratecore.models.real_rate.series import PAPER

    if curve and discount_pct is not None:
        raise UsageError("give --curve or --discount-pct, not both")
    strikes = work.percentages(caps, "--caps"), work.percentages(floors, "--floors")
    context = read_context(workspace)
    series = check_id(series, context.series, "series")
    given = {"reversion": reversion, "mean": _decimal(mean_pct), "volatility": _decimal(sigma_pct)}
    chosen = {name: value for name, value in given.items() if value is not None}
    rows: list[Estimate] = []
    process, start, date = PAPER, _decimal(start_pct), work.day_of(last)
    if len(chosen) < len(given) or start is None:
        sample, date = work.sample_of(context, series, price_index, first, last)
        rows, process = work.estimates(series, sample, context.settings.real_rate.min_months)
        start = float(sample.values[-1]) if start is None else start
    terms = (caps, floors, months, notional, paths, fund, curve, discount_pct, start_pct)
    if not chosen and all(term is None for term in terms):
        print_estimates(rows, form)
        return

    process = replace(process, **chosen)
    months, notional = months or work.PAPER_MONTHS, notional or work.PAPER_NOTIONAL
    discounts = work.discount_factors(context, series, curve, _decimal(discount_pct), date, months)
    payoffs = work.contracts(*strikes) or work.contracts(work.PAPER_STRIKES_PCT, ())
    quotes = monte_carlo(list(payoffs.values()), process, start, discounts, fund and fund / notional, paths or PATHS)
    priced = list(work.chart_rows(dict(zip(payoffs, quotes, strict=True)), notional))
    used = f"lambda {process.reversion:.4g}, mean {process.mean:.2%}, sigma {process.volatility:.2%}"
    say(f"Priced over {months} months on {notional:,.10g}, from {start:.2%}, with {used}.")
    if form != "table":
        print_estimates([*rows, *priced], form)
        return
    if rows:
        print_estimates(rows, form)
        print()
    work.print_chart(priced)


def _decimal(percent: float | None) -> float | None:
    return None if percent is None else percent / 100


@app.command()
def term_premium(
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
    history_from: Annotated[
        str | None, typer.Option(metavar="ID", help="A curve whose earlier months go in front, or none.")
    ] = None,
    form: FormatOption = "table",
    workspace: WorkspaceOption = None,
) -> None:
    """Prices of risk, tests, fit and term premia on the complete months of a curve. Defaults come from the settings."""
    import numpy as np

    from ratecore.models.term_premium.diagnostics import summarise
    from ratecore.steps.term_premium.inputs import Choices, current_premium_inputs
    from ratecore.steps.term_premium.step import MODEL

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
    if history_from:
        lender = check_id(history_from, [*context.markets.keys() - {curve}, "none"], "curve")
        choices = replace(choices, history_from=None if lender == "none" else lender)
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
    print_estimates([(MODEL, f.name, f.value, f.std_error) for f in figures], form)
    if fit.usable_model is None:
        raise typer.Exit(1)


@app.command()
def gaussian(
    curve: Annotated[str, typer.Argument(metavar="ID", help="The curve of DI futures.")],
    first: FromOption = None,
    last: ToOption = None,
    one_day: Annotated[
        bool, typer.Option("--one-day", help="Calibrate the volatilities to the sample's last day of premia instead.")
    ] = False,
    form: FormatOption = "table",
    workspace: WorkspaceOption = None,
) -> None:
    """Fit the Gaussian model of DI futures and IDI options, by default on the last three years."""
    from ratecore.conventions.markets import DI_CURVE
    from ratecore.pipeline.planner import Span
    from ratecore.steps.gaussian.calibration import calibrate_gaussian
    from ratecore.steps.gaussian.estimates import fit_gaussian

    context = read_context(workspace)
    if check_id(curve, [*context.markets, *context.series]) != DI_CURVE:
        raise UsageError(f"the Gaussian model is fitted to the DI futures of {DI_CURVE}, not to {curve}")
    fit = (calibrate_gaussian if one_day else fit_gaussian)(context, Span.of(first, last))
    rows = [(version, figure.name, figure.value, figure.std_error) for version, figure in fit.figures]
    print_estimates(rows, form)
    say("\n".join(fit.notes))
