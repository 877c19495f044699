"""The study of each overnight rate, on the newest date of a run."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ratecore.ingest import inputs
from ratecore.pipeline.fingerprints import Dates, Digests, as_dates, digest_of
from ratecore.pipeline.step import Batch, Context, Step

if TYPE_CHECKING:
    from ratecore.conventions.markets import Series
    from ratecore.models.short_rate.study import Study


def is_overnight(series: Series) -> bool:
    return series.kind == "rate" and series.frequency == "daily"


def study_of(context: Context, series: str, fixings: inputs.Fixings) -> Study:
    """The study of these fixings under the workspace's settings; the same fixings always give the same one."""
    from ratecore.models.short_rate.study import Rules, run_study

    settings = context.settings.short_rate
    rules = Rules(settings.criterion, settings.significance, settings.confidence, settings.max_unchanged_share)
    seed = int(digest_of(ShortRate.name, series, str(fixings.dates[-1])))
    return run_study(context.series[series], fixings.dates, fixings.values, rules, seed)


def business_fixings(
    context: Context, series: str, first: np.datetime64 | None = None, last: np.datetime64 | None = None
) -> inputs.Fixings:
    """The fixings for business days from `first` to `last`. Some publishers repeat Friday's over the weekend."""
    fixings = inputs.fixings(context, series)
    kept = context.series[series].calendar.is_business_day(fixings.dates)
    if first is not None:
        kept &= fixings.dates >= first
    if last is not None:
        kept &= fixings.dates <= last
    return inputs.Fixings(fixings.dates[kept], fixings.values[kept], fixings.available[kept], fixings.hashes[kept])


def _window(context: Context, series: str, date: np.datetime64 | None) -> inputs.Fixings:
    """The business days up to the newest fixing that is known on `date`."""
    known = business_fixings(context, series)
    if date is not None:
        known = known.known_on(date)
    if not len(known.dates):
        return known
    first = context.series[series].calendar.add(known.dates[-1:], 1 - context.settings.short_rate.window_days)
    return business_fixings(context, series, first[0], known.dates[-1])


class ShortRate(Step):
    """A study is dated the evening its last fixing became known, so a series with no news is not studied again."""

    name = "short_rate"
    study = True

    def subjects(self, context: Context) -> Sequence[str]:
        if not context.settings.short_rate.enabled:
            return []
        with_data = inputs.subjects(context, "fixings")
        return [name for name in with_data if name in context.series and is_overnight(context.series[name])]

    def wanted(self, context: Context, subject: str) -> Digests:
        window = _window(context, subject, context.until)
        if not len(window.dates):
            return Digests.none()
        date = window.available[-1:]
        configuration = digest_of(context.settings.short_rate, context.series[subject])
        return Digests.combine(date, configuration, window.digests.upto(date))

    def compute(self, context: Context, subject: str, dates: Dates) -> Iterator[Batch]:
        from ratecore.steps.short_rate.alerts import alerts_of, previous_study
        from ratecore.steps.short_rate.rows import tables_of

        settings = context.settings.short_rate
        for date in dates:
            study = study_of(context, subject, _window(context, subject, date))
            yield Batch(
                as_dates([date]),
                tables_of(study, date, subject, settings),
                alerts_of(study, previous_study(context, subject, date), date, subject, settings),
                [study.status],
                [None if study.status == "ok" else study.reason],
            )


STEPS = (ShortRate(),)
