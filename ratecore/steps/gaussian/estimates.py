"""The Gaussian model's two versions, estimated on a calendar, and the paper's comparison of them.

An estimate rests on the trading days before its own, whose CDI is known by then. The optimum is flat, so equal results
need equal inputs to the last bit: each row of the panel is made from its own day alone, and no search is warm-started.
"""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import ClassVar

import numpy as np

from ratecore.conventions.dates import ONE_DAY
from ratecore.ingest import inputs
from ratecore.models.gaussian.comparison import compare
from ratecore.models.gaussian.estimate import NotEstimable, TooLittleHistory, estimate
from ratecore.models.gaussian.panel import DiPanel, Version
from ratecore.models.gaussian.summary import comparison_figures, estimate_figures
from ratecore.pipeline.fingerprints import Dates, Digests, Hashes, digest_of
from ratecore.pipeline.step import Alert, Batch, Context, Step
from ratecore.steps.gaussian.history import (
    VOLATILITY_STEP,
    estimate_digests,
    model_name,
    stored_models,
    stored_options,
    stored_panel,
)
from ratecore.steps.gaussian.inputs import DI_CURVE, estimate_dates, trading_days, versions, window_start, yield_digests


class GaussianStep(Step):
    def subjects(self, context: Context) -> Sequence[str]:
        live = context.settings.gaussian.enabled and DI_CURVE in inputs.subjects(context, "future_quotes")
        return [DI_CURVE] if live else []


class _Estimate(GaussianStep):
    lead = 1
    place: ClassVar[int]  # among `versions`

    def wanted(self, context: Context, subject: str) -> Digests:
        settings, dates = context.settings.gaussian, estimate_dates(context)
        version = versions(settings)[self.place]
        rules = digest_of(version, settings.window_years, settings.min_days, settings.starts, settings.phi0)
        parts = [_in_window(context, yield_digests(context, same_evening=False), dates)]
        if version.option_days is not None:
            parts.append(_in_window(context, context.results(VOLATILITY_STEP, subject), dates))
        return Digests.combine(dates, rules, *parts)

    def compute(self, context: Context, subject: str, dates: Dates) -> Iterator[Batch]:
        version = versions(context.settings.gaussian)[self.place]
        for date, sample in _samples(context, dates):
            yield _estimated(context, version, date, sample)


class BondEstimate(_Estimate):
    name = model_name("bond")
    place = 0


class OptionEstimate(_Estimate):
    name = model_name("option")
    place = 1


class GaussianComparison(GaussianStep):
    """Each estimate against the options of its own window. It is wanted where that window has any."""

    name = "gaussian_comparison"
    lead = 1

    def wanted(self, context: Context, subject: str) -> Digests:
        dates = estimate_dates(context)
        options = _in_window(context, context.results(VOLATILITY_STEP, subject), dates)
        dates, options = dates[options != 0], options[options != 0]
        return Digests.combine(dates, options, estimate_digests(context, dates))

    def compute(self, context: Context, subject: str, dates: Dates) -> Iterator[Batch]:
        liquid, _ = stored_options(context, window_start(context, dates)[0], dates[-1], "most_liquid")
        for date, sample in _samples(context, dates):
            models, calls = stored_models(context, date), liquid.take(np.isin(liquid.dates, sample.dates))
            rows = [
                {"version": version.name, **asdict(figure)}
                for version in versions(context.settings.gaussian)
                if version.name in models
                for figure in comparison_figures(
                    compare(models[version.name], sample, version, calls, context.settings.gaussian.call_days)
                )
            ]
            if rows:
                columns = {name: [row[name] for row in rows] for name in rows[0]}
                yield Batch(np.array([date]), {"gaussian_comparison": {"date": date, "curve": subject, **columns}})
            else:
                why = f"too few days with a usable call: {len(calls.dates)}" if models else "there is no estimate"
                yield Batch(np.array([date]), statuses=["too_little_history"], messages=[why])


def _in_window(context: Context, daily: Digests, dates: Dates) -> Hashes:
    return daily.between(window_start(context, dates), dates - ONE_DAY)


def _samples(context: Context, dates: Dates) -> Iterator[tuple[np.datetime64, DiPanel]]:
    """Each date with its window of the panel, which is built once."""
    days, starts = trading_days(context), window_start(context, dates)
    in_a_window = np.searchsorted(starts, days, side="right") > np.searchsorted(dates, days, side="right")
    panel = stored_panel(context, days[in_a_window], same_evening=False)
    for start, date in zip(starts, dates, strict=True):
        yield date, panel.rows(slice(*np.searchsorted(panel.dates, [start, date])))


def _estimated(context: Context, version: Version, date: np.datetime64, sample: DiPanel) -> Batch:
    settings, model = context.settings.gaussian, model_name(version.name)

    def outcome(status: str, message: str, consequence: str, **tables: object) -> Batch:
        text = f"The Gaussian model of {DI_CURVE} on {date}: {message}. {consequence}"
        alerts = [Alert(date, "model_not_fitted", "warning", DI_CURVE, text, model)] if consequence else []
        return Batch(np.array([date]), tables, alerts, [status], [message])

    try:
        fit = estimate(sample, version, settings.phi0, settings.starts, settings.min_days)
    except TooLittleHistory as error:
        return outcome("too_little_history", str(error), "")
    except NotEstimable as error:
        return outcome("not_estimable", str(error), "It has no results until the next estimate; see future_quotes.")
    figures = [asdict(figure) for figure in estimate_figures(fit)]
    rows = {"date": date, "subject": DI_CURVE, "model": model, **{key: [f[key] for f in figures] for key in figures[0]}}
    if fit.converged:
        return Batch(np.array([date]), {"model_parameters": rows})
    message = f"the search for the {version.name} version was still climbing when it stopped"
    return outcome("not_converged", message, "Its best point is used; see model_parameters.", model_parameters=rows)
