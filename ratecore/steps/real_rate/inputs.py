"""Real rates from the stored fixings, for their step, their positions and `ratecore fit real-rate`."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ratecore.errors import UsageError
from ratecore.ingest.inputs import Fixings, fixings
from ratecore.models.real_rate.series import Observed, RealRates, real_rates
from ratecore.pipeline.context import Context, shared
from ratecore.pipeline.fingerprints import Digests
from ratecore.pipeline.inputs import History

STEP = "real_rate"
PRICING_MODEL = "ou_smm"


class RealRateHistory(History):
    """Every month that the fixings allow. A month is hashed by its own figures, under the evening when it is known."""

    price_indices: tuple[str, ...]
    _fixings: tuple[Fixings, ...]  # of the nominal rate, then of each price index

    @cached_property
    def rates(self) -> RealRates:
        nominal, *indices = (Observed(each.series, each.dates, each.values) for each in self._fixings)
        return real_rates(nominal, indices)

    def _by_date(self) -> Digests:
        figures = (np.rint(values * 1e12).astype(np.int64) for values in (self.rates.nominal, self.rates.inflation))
        return Digests.combine(self.rates.available, *(figure.view(np.uint64) for figure in figures))


@shared
def real_rate_history(context: Context, nominal: str, indices: tuple[str, ...] = ()) -> RealRateHistory:
    """By default with the price indices of the settings."""
    indices = indices or context.settings.real_rate.price_indices[nominal]
    _check(context, nominal, indices)
    return RealRateHistory(indices, tuple(fixings(context, series) for series in (nominal, *indices)))


def _check(context: Context, nominal: str, indices: Sequence[str]) -> None:
    for name in (nominal, *indices):
        if name not in context.series:
            raise UsageError(f"the real rate of {nominal} needs {name!r}, which is not a series; see ratecore.toml")
    rate = context.series[nominal]
    if rate.kind != "rate":
        raise UsageError(f"{nominal} is a level; a real rate is built on a nominal interest rate")
    for index in map(context.series.__getitem__, indices):
        if index.id == nominal or (index.kind == "rate" and index.frequency != "monthly"):
            raise UsageError(f"{index.id} is not a price index: give a level, or a monthly rate of inflation")
        if rate.currency and index.currency and rate.currency != index.currency:
            raise UsageError(f"{nominal} is in {rate.currency}, and its price index {index.id} in {index.currency}")
