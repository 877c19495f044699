"""The Gaussian model's two versions, estimated on a calendar, and the paper's comparison of them.

An estimate rests on the trading days before its own, whose CDI is known by then. The optimum is flat, so equal results
need equal inputs to the last bit: each row of the panel is made from its own day alone, and no search is warm-started.
"""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import Self

import numpy as np

from ratecore.conventions.dates import ONE_DAY
from ratecore.conventions.markets import DI_CURVE
from ratecore.ingest import inputs
from ratecore.models.gaussian.comparison import compare, comparison_figures
from ratecore.models.gaussian.estimate import NotEstimable, TooLittleHistory, estimate, estimate_figures
from ratecore.models.gaussian.panel import DiPanel, Version
from ratecore.pipeline.context import Context
from ratecore.pipeline.fingerprints import Dates
from ratecore.pipeline.inputs import Window
from ratecore.pipeline.rows import Rows
from ratecore.pipeline.step import Alert, Batch, Step
from ratecore.status import Status
from ratecore.steps.gaussian import history
from ratecore.steps.gaussian.history import (
    EstimateCalendar,
    StoredModels,
    StoredVolatilities,
    model_name,
    stored_volatilities,
)
from ratecore.steps.gaussian.inputs import DiYields, GaussianStatus, di_yields, versions, window_start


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
                for figure in comparison_figures(compare(models[version.name], sample, version, calls, self.call_days)):
                    rows.add_row("gaussian_comparison", version=version.name, **asdict(figure))
            if rows.count:
                yield Batch(np.array([date]), rows.tables())
            else:
                why = f"too few days with a usable call: {len(calls.dates)}" if models else "there is no estimate"
                yield Batch(np.array([date]), statuses=[Status.TOO_LITTLE_HISTORY], messages=[why])


STEPS = (BondEstimate, OptionEstimate, GaussianComparison)
