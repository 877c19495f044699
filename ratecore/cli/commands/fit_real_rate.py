"""`ratecore fit real-rate`."""

from __future__ import annotations

import datetime as dt
import math
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ratecore.cli.common import FormatOption, FromOption, ToOption, WorkspaceOption, check_id, check_order, read_context
from ratecore.cli.output import print_rows, say
from ratecore.errors import RatecoreError, UsageError
from ratecore.status import Status

if TYPE_CHECKING:
    import numpy as np

    from ratecore.cli.real_rate_chart import Row
    from ratecore.conventions.dates import Floats
    from ratecore.models.real_rate.process import Process
    from ratecore.models.real_rate.series import Monthly
    from ratecore.pipeline.context import Context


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


def command(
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
    from ratecore.cli import real_rate_chart as chart
    from ratecore.models.real_rate.options import PATHS, monte_carlo
    from ratecore.models.real_rate.process import PAPER

    check_order(first, last)
    if curve and discount_pct is not None:
        raise UsageError("give --curve or --discount-pct, not both")
    strikes = chart.percentages(caps, "--caps"), chart.percentages(floors, "--floors")
    context = read_context(workspace)
    series = check_id(series, context.series, "series")
    given = {"reversion": reversion, "mean": _decimal(mean_pct), "volatility": _decimal(sigma_pct)}
    chosen = {name: value for name, value in given.items() if value is not None}
    rows: list[Row] = []
    process, start, date = PAPER, _decimal(start_pct), _day(last)
    if len(chosen) < len(given) or start is None:
        sample, date = _sample(context, series, price_index, first, last)
        rows, process = _estimates(series, sample, context.settings.real_rate.min_months)
        start = float(sample.values[-1]) if start is None else start
    terms = (caps, floors, months, notional, paths, fund, curve, discount_pct, start_pct)
    if not chosen and all(term is None for term in terms):
        print_rows(("model", "name", "value", "std_error"), rows, form)
        return

    process = replace(process, **chosen)
    months, notional = months or chart.PAPER_MONTHS, notional or chart.PAPER_NOTIONAL
    discounts = _discounts(context, series, curve, _decimal(discount_pct), date, months)
    payoffs = chart.contracts(*strikes) or chart.contracts(chart.PAPER_STRIKES_PCT, ())
    quotes = monte_carlo(list(payoffs.values()), process, start, discounts, fund and fund / notional, paths or PATHS)
    priced = chart.Chart(dict(zip(payoffs, quotes, strict=True)), notional)
    used = f"lambda {process.reversion:.4g}, mean {process.mean:.2%}, sigma {process.volatility:.2%}"
    say(f"Priced over {months} months on {notional:,.10g}, from {start:.2%}, with {used}.")
    if form != "table":
        print_rows(("model", "name", "value", "std_error"), [*rows, *priced.rows()], form)
        return
    if rows:
        print_rows(("model", "name", "value", "std_error"), rows)
        print()
    priced.print_table()


def _decimal(percent: float | None) -> float | None:
    return None if percent is None else percent / 100


def _day(date: dt.date | None) -> np.datetime64:
    import numpy as np

    return np.datetime64(date or "NaT", "D")


def _sample(
    context: Context, series: str, price_index: str | None, first: dt.date | None, last: dt.date | None
) -> tuple[Monthly, np.datetime64]:
    """The months from that of `first` to the last whose fixings all fall by `last`, and the day to price on."""
    from ratecore.conventions.dates import month_end
    from ratecore.ingest import inputs
    from ratecore.steps.real_rate.inputs import real_rate_history

    indices = context.settings.real_rate.price_indices.get(series)
    indices = (check_id(price_index, context.series, "series"),) if price_index else indices
    if not indices:
        raise UsageError(f"{series} has no price index; give --price-index, or name one under [real_rate.series]")
    real = real_rate_history(context, series, indices).rates.real
    observed, ends = inputs.fixings(context, series).dates, month_end(real.months)
    last_observed = observed[observed.searchsorted(ends, side="right") - 1]
    sample = real.where(~(ends < _day(first)) & ~(last_observed > _day(last)))
    if not len(sample):
        raise RatecoreError(f"there is no real rate in that sample: it needs {series} and {' or '.join(indices)}")
    end = month_end(sample.months)[-1]
    return sample, _day(last) if end < _day(last) < month_end(sample.months[-1] + 1) else end


def _estimates(series: str, sample: Monthly, min_months: int) -> tuple[list[Row], Process]:
    """Every estimator's rows, and the process that prices."""
    from ratecore.models.real_rate.likelihood import conditional_likelihood, maximum_likelihood
    from ratecore.models.real_rate.moments import simulated_moments
    from ratecore.steps.real_rate.inputs import PRICING_MODEL

    pricing = simulated_moments(sample, min_months=min_months)
    if pricing.process is None:
        raise RatecoreError(f"{series}: {pricing.status}. {pricing.message}")
    fits = {
        PRICING_MODEL: pricing,
        "ou_smm_paper": simulated_moments(sample, as_paper=True, min_months=min_months),
        "ou_ml": maximum_likelihood(sample, min_months),
        "ou_ml_conditional": conditional_likelihood(sample, min_months),
    }
    say(f"The real rate of {series}, {sample.months[0]} to {sample.months[-1]}. Parameters are decimals, a month.")
    values = sample.values
    described = {"months": len(values), "mean": values.mean(), "deviation": values.std(ddof=1), "last": values[-1]}
    rows: list[Row] = [("sample", name, float(value), None) for name, value in described.items()]
    for model, fit in fits.items():
        rows += [(model, statistic.name, statistic.value, statistic.std_error) for statistic in fit.statistics]
        if fit.status != Status.OK:
            say(f"{model}: {fit.status}. {fit.message}")
    return rows, pricing.process


def _discounts(
    context: Context, series: str, curve: str | None, flat: float | None, date: np.datetime64, months: int
) -> Floats:
    import numpy as np

    from ratecore.cli.real_rate_chart import curve_discounts

    if flat is not None:
        return np.asarray((1 + flat) ** (-np.arange(1, months + 1) / 12))
    currency = context.series[series].currency
    markets = [market for market in context.markets.values() if currency in (None, market.currency)]
    nominal = [market.id for market in markets if not market.index_series]
    if curve is None and currency is None:
        raise UsageError(f"{series} has no currency, so give --curve or --discount-pct")
    if curve and (curve := check_id(curve, context.markets, "curve")) not in nominal:
        raise UsageError(f"{curve} is not a nominal curve in the currency of {series}")
    return curve_discounts(context, [curve] if curve else nominal, date, months)
