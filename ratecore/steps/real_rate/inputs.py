"""Real rates from the stored fixings, for their step, their positions and `ratecore fit real-rate`."""

from collections.abc import Sequence

import numpy as np

from ratecore.errors import UsageError
from ratecore.ingest import inputs
from ratecore.models.real_rate.series import Observed, RealRates, real_rates
from ratecore.pipeline.fingerprints import Digests
from ratecore.pipeline.step import Context

STEP = "real_rate"
PRICING_MODEL = "ou_smm"


def load_real_rates(context: Context, nominal: str, indices: Sequence[str] | None = None) -> RealRates:
    """Every month that the data allow; by default with the price indices of the settings."""
    names = tuple(indices or context.settings.real_rate.price_indices[nominal])

    def observed(series: str) -> Observed:
        found = inputs.fixings(context, series)
        return Observed(context.series[series], found.dates, found.values)

    def load() -> RealRates:
        _check(context, nominal, names)
        return real_rates(observed(nominal), [observed(name) for name in names])

    return context.once(("real rates", nominal, names), load)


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


def digests_of(rates: RealRates) -> Digests:
    """A hash of each month, by the evening on which it is known."""
    figures = [np.rint(values * 1e12).astype(np.int64).view(np.uint64) for values in (rates.nominal, rates.inflation)]
    return Digests.combine(rates.available, *figures)
