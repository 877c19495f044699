"""The study of each overnight rate, on the newest date of a run."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Self

from ratecore.conventions.dates import Flags
from ratecore.conventions.markets import Series
from ratecore.ingest import inputs
from ratecore.pipeline.canonical import repr_hash
from ratecore.pipeline.context import Context
from ratecore.pipeline.fingerprints import Dates, as_dates
from ratecore.pipeline.step import Batch, Step
from ratecore.settings.models import ShortRateSettings
from ratecore.status import Status
from ratecore.steps.short_rate.alerts import EarlierStudies, alerts_of
from ratecore.store.snapshot import Columns

if TYPE_CHECKING:
    from ratecore.models.short_rate.study import Study


def is_overnight(series: Series) -> bool:
    return series.kind == "rate" and series.frequency == "daily"


class BusinessFixings(inputs.Fixings):
    """The fixings for business days only. Some publishers repeat Friday's over the weekend."""

    @cached_property
    def _rows(self) -> Columns:
        rows = super()._rows
        return {name: column[self.series.calendar.is_business_day(rows["date"])] for name, column in rows.items()}


class ShortRate(Step):
    """A study is dated the evening its last fixing became known, so a series with no news is not studied again."""

    name = "short_rate"
    stage = "models"
    writes = (
        *("short_rate_studies", "short_rate_models", "short_rate_tests", "model_parameters"),
        *("short_rate_forecasts", "short_rate_forecast_errors", "short_rate_deposits"),
    )
    study = True

    settings: ShortRateSettings
    fixings: BusinessFixings
    earlier: EarlierStudies

    @classmethod
    def subjects(cls, context: Context) -> Sequence[str]:
        with_data = inputs.subjects(context, "fixings") if context.settings.short_rate.enabled else []
        return [name for name in with_data if name in context.series and is_overnight(context.series[name])]

    @classmethod
    def declare(cls, context: Context, subject: str) -> Self:
        settings, fixings = context.settings.short_rate, BusinessFixings(context.store, context.series[subject])
        return cls(subject, settings, fixings.latest(settings.window_days), EarlierStudies(context.store, subject))

    def dates(self) -> Dates:
        return self.fixings.digests.dates

    def compute(self, dates: Dates) -> Iterator[Batch]:
        from ratecore.steps.short_rate.rows import tables_of

        fixings = self.fixings
        for date in dates:
            last = fixings.dates[fixings.available <= date][-1]
            first = fixings.series.calendar.add(last, 1 - self.settings.window_days)
            study = self.study_of((fixings.dates >= first) & (fixings.dates <= last))
            yield Batch(
                as_dates([date]),
                tables_of(study, date, self.subject, self.settings),
                alerts_of(study, self.earlier.last_before(date), date, self.subject, self.settings),
                [study.status],
                [None if study.status == Status.OK else study.reason],
            )

    def study_of(self, sample: Flags) -> Study:
        """The study of some of the fixings. The same ones always give the same study."""
        from ratecore.models.short_rate.study import Rules, run_study

        settings, dates = self.settings, self.fixings.dates[sample]
        rules = Rules(settings.criterion, settings.significance, settings.confidence, settings.max_unchanged_share)
        seed = int(repr_hash(self.name, self.subject, str(dates[-1])))
        return run_study(self.fixings.series, dates, self.fixings.values[sample], rules, seed)


STEPS = (ShortRate,)
