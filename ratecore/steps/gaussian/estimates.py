"""The Gaussian model's two versions, estimated on a calendar, and the paper's comparison of them.

An estimate rests on the trading days before its own, whose CDI is known by then. The optimum is flat, so equal results
need equal inputs to the last bit: each row of the panel is made from its own day alone, and no search is warm-started.
"""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, fields
from typing import Self

import numpy as np

from ratecore.conventions.dates import ONE_DAY, Dates
from ratecore.conventions.markets import DI_CURVE
from ratecore.errors import RatecoreError
from ratecore.ingest import inputs
from ratecore.models.gaussian.comparison import compare
from ratecore.models.gaussian.estimate import GaussianStatus, NotEstimable, TooLittleHistory, estimate, estimate_figures
from ratecore.models.gaussian.likelihood import Likelihood
from ratecore.models.gaussian.model import PAPER_TABLE_1, PAPER_TABLE_2
from ratecore.models.gaussian.panel import DiPanel, Version
from ratecore.models.gaussian.quotes import OptionQuotes, at_the_money_volatilities, most_liquid_calls
from ratecore.models.statistics import Figure
from ratecore.pipeline.inputs import Context, Window
from ratecore.pipeline.planner import Span
from ratecore.pipeline.step import Alert, Batch, Rows, Step, in_groups
from ratecore.status import Status
from ratecore.steps.gaussian import history
from ratecore.steps.gaussian.history import (
    EstimateCalendar,
    StoredModels,
    StoredVolatilities,
    model_name,
    stored_volatilities,
)
from ratecore.steps.gaussian.inputs import DiYields, di_yields, idi_premia, versions, window_start, with_call


class GaussianStep(Step):
    stage = "models"

    @classmethod
    def subjects(cls, context: Context) -> Sequence[str]:
        live = context.settings.gaussian.enabled and DI_CURVE in inputs.subjects(context, "future_quotes")
        return [DI_CURVE] if live else []


def _years_before(years: int) -> Window:
    return lambda days, dates: days.between(window_start(dates, years), dates - ONE_DAY)


class _OnSamples(GaussianStep):
    """A step with a result on each date of the estimates' calendar, from the sample of the years before it."""

    lead = 1

    window_years: int
    yields: DiYields

    def _days(self, dates: Dates) -> Dates:
        """The trading days that are in any of the samples."""
        days, starts = self.yields.futures.trading_days, window_start(dates, self.window_years)
        return days[np.searchsorted(starts, days, side="right") > np.searchsorted(dates, days, side="right")]

    def _sample(self, panel: DiPanel, date: np.datetime64) -> DiPanel:
        first = panel.dates.searchsorted(window_start(date, self.window_years))
        return panel.rows(slice(first, panel.dates.searchsorted(date)))


class BondEstimate(_OnSamples):
    name = model_name("bond")
    writes = ("model_parameters",)

    model_version: Version
    phi0: float | None
    starts: int
    min_days: int
    calendar: EstimateCalendar
    volatilities: StoredVolatilities | None

    @classmethod
    def declare(cls, context: Context, subject: str) -> Self:
        settings = context.settings.gaussian
        (version,) = (each for each in versions(settings) if model_name(each.name) == cls.name)
        window = _years_before(settings.window_years)
        yields = di_yields(context, same_evening=False).within(window)
        volatilities = stored_volatilities(context).within(window) if version.option_days else None
        search = version, settings.phi0, settings.starts, settings.min_days
        return cls(subject, settings.window_years, yields, *search, history.estimate_calendar(context), volatilities)

    def dates(self) -> Dates:
        return self.calendar.dates

    def compute(self, dates: Dates) -> Iterator[Batch]:
        panel = self.yields.panel(self._days(dates), self.model_version)
        if self.volatilities and self.model_version.option_days:
            panel = self.volatilities.with_call(panel, self.model_version.option_days)
        return (self._estimated(date, self._sample(panel, date)) for date in dates)

    def _estimated(self, date: np.datetime64, sample: DiPanel) -> Batch:
        rows = Rows(date=date, subject=self.subject, model=self.name)

        def outcome(status: str, message: str | None = None, consequence: str = "") -> Batch:
            text = f"The Gaussian model of {self.subject} on {date}: {message}. {consequence}"
            alerts = [Alert(date, "model_not_fitted", "warning", self.subject, text, self.name)] if consequence else []
            return Batch(np.array([date]), rows.tables(), alerts, [status], [message])

        try:
            fit = estimate(sample, self.model_version, self.phi0, self.starts, self.min_days)
        except TooLittleHistory as error:
            return outcome(Status.TOO_LITTLE_HISTORY, str(error))
        except NotEstimable as error:
            consequence = "It has no results until the next estimate; see future_quotes."
            return outcome(GaussianStatus.NOT_ESTIMABLE, str(error), consequence)
        for figure in estimate_figures(fit):
            rows.add_row("model_parameters", **asdict(figure))
        if fit.converged:
            return outcome(Status.OK)
        message = f"the search for the {self.model_version.name} version was still climbing when it stopped"
        return outcome(Status.NOT_CONVERGED, message, "Its best point is used; see model_parameters.")


class OptionEstimate(BondEstimate):
    name = model_name("option")


class GaussianComparison(_OnSamples):
    """Each estimate against the options of its own window. It is wanted where that window has any."""

    name = "gaussian_comparison"
    writes = ("gaussian_comparison",)

    versions: tuple[Version, Version]
    call_days: int
    volatilities: StoredVolatilities
    models: StoredModels

    @classmethod
    def declare(cls, context: Context, subject: str) -> Self:
        settings = context.settings.gaussian
        window = _years_before(settings.window_years)
        yields = di_yields(context, same_evening=False).within(window)
        stored = stored_volatilities(context).within(window), history.stored_models(context)
        return cls(subject, settings.window_years, yields, versions(settings), settings.call_days, *stored)

    def dates(self) -> Dates:
        dates = self.models.calendar.dates
        return dates[self.volatilities.hashes(dates) != 0]

    def compute(self, dates: Dates) -> Iterator[Batch]:
        liquid, _ = self.volatilities.options(window_start(dates, self.window_years)[0], dates[-1], "most_liquid")
        panel = self.volatilities.with_call(self.yields.panel(self._days(dates), *self.versions), self.call_days)
        for date in dates:
            sample, models, rows = self._sample(panel, date), self.models.made_on(date), Rows(date=date, curve=DI_CURVE)
            calls = liquid.take(np.isin(liquid.dates, sample.dates))
            for version in (each for each in self.versions if each.name in models):
                for figure in compare(models[version.name], sample, version, calls, self.call_days):
                    rows.add_row("gaussian_comparison", version=version.name, **asdict(figure))
            if rows.count:
                yield Batch(np.array([date]), rows.tables())
            else:
                why = f"too few days with a usable call: {len(calls.dates)}" if models else "there is no estimate"
                yield Batch(np.array([date]), statuses=[Status.TOO_LITTLE_HISTORY], messages=[why])


STEPS = (BondEstimate, OptionEstimate, GaussianComparison)


@dataclass(frozen=True)
class GaussianFit:
    """Figures by version, and what the reader should know about them."""

    figures: list[tuple[str, Figure]]
    notes: list[str]


def fit_gaussian(context: Context, span: Span) -> GaussianFit:
    """Both versions on a chosen sample, straight from the stored quotes. Raises if the bond version cannot be fitted.

    A span with no first date is the nightly window.
    """
    yields, (bond, option) = di_yields(context, same_evening=False), versions(context.settings.gaussian)
    dates = yields.futures.trading_days[span.holds(yields.futures.trading_days)]
    if len(dates) and span.first is None:
        dates = dates[dates >= window_start(dates[-1], context.settings.gaussian.window_years)]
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
    premia = idi_premia(context)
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
    return with_call(panel, np.concatenate(dates), np.concatenate(volatilities), settings.call_days), calls


def _add_version(
    fit: GaussianFit, context: Context, panel: DiPanel, version: Version, calls: OptionQuotes | None
) -> None:
    settings = context.settings.gaussian
    fitted = estimate(panel, version, settings.phi0, settings.starts, settings.min_days)
    figures = estimate_figures(fitted)
    weak = [figure.name for figure in figures if figure.status == GaussianStatus.WEAKLY_IDENTIFIED]
    paper = PAPER_TABLE_1 if version.option_days is None else PAPER_TABLE_2
    figures.append(Figure("paper_loglik", float(Likelihood(panel, version)(paper))))
    figures.append(Figure("converged", float(fitted.converged)))
    figures += [Figure(f"weak_{name}", 1.0) for name in weak]
    if calls is not None:
        figures += compare(fitted.model, panel, version, calls, settings.call_days)
    fit.figures.extend((version.name, figure) for figure in figures)
    if weak:
        fit.notes.append(f"Weakly identified in the {version.name} version: {', '.join(weak)}.")
    if not fitted.converged:
        fit.notes.append(f"The search for the {version.name} version was still climbing when it stopped.")
