"""The step `rebuilt_levels`: the IDI on every day for which the CDI gives it and no file does."""

from collections.abc import Iterator

import numpy as np

from ratecore.conventions.idi import IDI_BASE_DATES
from ratecore.ingest import inputs
from ratecore.ingest.index_levels import CDI, index_levels
from ratecore.pipeline.fingerprints import Dates, Digests
from ratecore.pipeline.step import Batch, Context, Step


class RebuiltLevels(Step):
    name = "rebuilt_levels"
    lead = None

    def subjects(self, context: Context) -> list[str]:
        return list(IDI_BASE_DATES) if CDI in inputs.subjects(context, "fixings") else []

    def wanted(self, context: Context, subject: str) -> Digests:
        dates = np.setdiff1d(inputs.fixings(context, CDI).available, inputs.fixings(context, subject).dates)
        levels = index_levels(context, subject, dates) if len(dates) else np.zeros(0)
        known = ~np.isnan(levels)
        return Digests.combine(dates[known], levels[known].view(np.uint64))

    def compute(self, context: Context, subject: str, dates: Dates) -> Iterator[Batch]:
        levels = index_levels(context, subject, dates)
        yield Batch(dates, {"_rebuilt_levels": {"date": dates, "series": subject, "value": levels}})


STEPS = (RebuiltLevels(),)
