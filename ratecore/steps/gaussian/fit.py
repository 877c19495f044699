"""Both versions of the Gaussian model on a chosen sample, straight from the stored quotes."""

from dataclasses import dataclass, fields

import numpy as np

from ratecore.conventions.markets import DI_CURVE
from ratecore.errors import RatecoreError
from ratecore.models.gaussian.comparison import compare, comparison_figures
from ratecore.models.gaussian.estimate import WEAK, NotEstimable, TooLittleHistory, estimate, estimate_figures
from ratecore.models.gaussian.likelihood import Likelihood
from ratecore.models.gaussian.panel import DiPanel, Version
from ratecore.models.gaussian.parameters import PAPER_TABLE_1, PAPER_TABLE_2
from ratecore.models.gaussian.quotes import OptionQuotes, at_the_money_volatilities, most_liquid_calls
from ratecore.models.statistics import Figure
from ratecore.pipeline.context import Context
from ratecore.pipeline.planner import Span
from ratecore.pipeline.step import in_groups
from ratecore.steps.gaussian import inputs


@dataclass(frozen=True)
class GaussianFit:
    """Figures by version, and what the reader should know about them."""

    figures: list[tuple[str, Figure]]
    notes: list[str]


def fit_gaussian(context: Context, span: Span) -> GaussianFit:
    """A span with no first date is the nightly window. Raises if the bond version cannot be fitted."""
    yields, (bond, option) = inputs.di_yields(context, same_evening=False), inputs.versions(context.settings.gaussian)
    dates = yields.futures.trading_days[span.holds(yields.futures.trading_days)]
    if len(dates) and span.first is None:
        dates = dates[dates >= inputs.window_start(dates[-1], context.settings.gaussian.window_years)]
    if not len(dates):
        raise RatecoreError(f"{DI_CURVE} has no DI futures in that sample; ingest or fetch their settlements first")
    panel, calls = _with_options(context, yields.panel(dates, bond, option))
    fit = GaussianFit([], [f"{DI_CURVE}: {len(dates)} trading days from {dates[0]} to {dates[-1]}."])
    if lacking := np.isnan(yields.overnight_rates(dates)).sum():
        fit.notes.append(f"{lacking} of them have no CDI, so the nearest contract stands in for the one-day rate.")
    _add_version(fit, context, panel, bond, calls)
    try:
        _add_version(fit, context, panel, option, calls)
    except (TooLittleHistory, NotEstimable) as error:
        counts = {"days": panel.complete(option).sum(), "days_needed": context.settings.gaussian.min_days}
        fit.figures.extend((option.name, Figure(name, float(count))) for name, count in counts.items())
        fit.notes.append(f"Not fitted: {error}.")
    return fit


def _with_options(context: Context, panel: DiPanel) -> tuple[DiPanel, OptionQuotes | None]:
    """The panel with its at-the-money call, and each day's most liquid call."""
    settings, dates, volatilities, liquid = context.settings.gaussian, [], [], []
    premia = inputs.idi_premia(context)
    for group in in_groups(np.intersect1d(premia.digests.dates, panel.dates), 200):
        options = premia.screened(group)
        days, at_the_money = at_the_money_volatilities(
            options.quotes, options.usable_volatilities, [settings.call_days], settings.variance_interpolation
        )
        dates.append(days)
        volatilities.append(at_the_money[:, 0])
        liquid.append(options.quotes.take(most_liquid_calls(options.quotes, options.usable_volatilities)))
    if not liquid:
        return panel, None
    calls = OptionQuotes(*(np.concatenate([getattr(part, f.name) for part in liquid]) for f in fields(OptionQuotes)))
    return inputs.with_call(panel, np.concatenate(dates), np.concatenate(volatilities), settings.call_days), calls


def _add_version(
    fit: GaussianFit, context: Context, panel: DiPanel, version: Version, calls: OptionQuotes | None
) -> None:
    settings = context.settings.gaussian
    fitted = estimate(panel, version, settings.phi0, settings.starts, settings.min_days)
    figures = estimate_figures(fitted)
    weak = [figure.name for figure in figures if figure.status == WEAK]
    paper = PAPER_TABLE_1 if version.option_days is None else PAPER_TABLE_2
    figures.append(Figure("paper_loglik", float(Likelihood(panel, version)(paper))))
    figures.append(Figure("converged", float(fitted.converged)))
    figures += [Figure(f"weak_{name}", 1.0) for name in weak]
    if calls is not None:
        figures += comparison_figures(compare(fitted.model, panel, version, calls, settings.call_days))
    fit.figures.extend((version.name, figure) for figure in figures)
    if weak:
        fit.notes.append(f"Weakly identified in the {version.name} version: {', '.join(weak)}.")
    if not fitted.converged:
        fit.notes.append(f"The search for the {version.name} version was still climbing when it stopped.")
