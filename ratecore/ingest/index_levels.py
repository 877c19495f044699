"""The level of the IDI on any day, as published or else accrued from the CDI, and the step that stores the latter."""

from collections.abc import Iterator
from typing import Self

import numpy as np

from ratecore.conventions.dates import ONE_DAY, Dates, Flags, Floats
from ratecore.conventions.idi import IDI_BASE_DATES, IDI_BASE_LEVEL, rebuild_idi
from ratecore.conventions.markets import CDI
from ratecore.ingest.inputs import Fixings, fixings, subjects
from ratecore.pipeline.fingerprints import Hashes
from ratecore.pipeline.inputs import Context, Input
from ratecore.pipeline.step import Batch, Step


class IndexLevels(Input):
    """A date rests on its own level, and on whether that was published."""

    published: Fixings
    cdi: Fixings

    def hashes(self, dates: Dates) -> Hashes:
        return np.nan_to_num(np.where(self.is_published(dates), -1, 1) * self.on(dates)).view(np.uint64)

    def on(self, dates: Dates) -> Floats:
        """The level known on each date's evening, or NaN.

        A day without a published level accrues the CDI from the last one before it, or from the index's base date. That
        needs every fixing in between.
        """
        anchors, bases, available = self.published.dates, self.published.values, self.published.available
        base_date = IDI_BASE_DATES.get(self.published.series.id)
        if base_date is not None and not (anchors <= base_date).any():
            anchors, available = (np.insert(days, 0, base_date) for days in (anchors, available))
            bases = np.insert(bases, 0, IDI_BASE_LEVEL)
        levels, exact = np.full(len(dates), np.nan), np.zeros(len(dates), dtype=bool)
        anchor = np.searchsorted(available, dates, side="right") - 1
        exact[anchor >= 0] = anchors[anchor[anchor >= 0]] == dates[anchor >= 0]
        levels[exact] = bases[anchor[exact]]
        for start in np.unique(anchor[~exact & (anchor >= 0)]):
            accruing = ~exact & (anchor == start)
            levels[accruing] = self._accrued(anchors[start], bases[start], dates[accruing])
        return levels

    def is_published(self, dates: Dates) -> Flags:
        """Whether each date's level is a published one, known that evening."""
        return np.isin(dates, self.published.dates[self.published.available <= self.published.dates])

    def _accrued(self, base_date: np.datetime64, base_level: float, dates: Dates) -> Floats:
        cdi = self.cdi
        span = slice(*np.searchsorted(cdi.dates, [base_date, dates.max()]))
        days, levels = rebuild_idi(cdi.dates[span], cdi.values[span], base_date, base_level)
        row = np.searchsorted(days, dates)  # a holiday has the level of the next business day
        last_fixing = np.searchsorted(cdi.dates, dates - ONE_DAY, side="right")
        known = last_fixing <= np.searchsorted(cdi.available, dates, side="right")
        return np.where(known, np.append(levels, np.nan)[row], np.nan)


def index_levels(context: Context, series: str) -> IndexLevels:
    return IndexLevels(fixings(context, series), fixings(context, CDI))


class RebuiltLevels(Step):
    """The IDI on every day for which the CDI gives it and no file does."""

    name = "rebuilt_levels"
    stage = "checks"
    writes = ("_rebuilt_levels",)
    lead = None

    levels: IndexLevels

    @classmethod
    def subjects(cls, context: Context) -> list[str]:
        return list(IDI_BASE_DATES) if CDI in subjects(context, "fixings") else []

    @classmethod
    def declare(cls, context: Context, subject: str) -> Self:
        return cls(subject, index_levels(context, subject))

    def dates(self) -> Dates:
        dates = np.setdiff1d(self.levels.cdi.available, self.levels.published.dates)
        return dates[~np.isnan(self.levels.on(dates))]

    def compute(self, dates: Dates) -> Iterator[Batch]:
        yield Batch(dates, {"_rebuilt_levels": {"date": dates, "series": self.subject, "value": self.levels.on(dates)}})
