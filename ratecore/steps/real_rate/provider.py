"""The real rates in a currency on each evening, for the risk step."""

from functools import cached_property, partial
from typing import ClassVar, Self

import numpy as np

from ratecore.conventions.dates import Dates
from ratecore.conventions.markets import Series
from ratecore.errors import RatecoreError
from ratecore.market.real_rates import STALE_AFTER, RealRate, RealRatesId
from ratecore.models.real_rate.process import Process
from ratecore.models.real_rate.series import due_on
from ratecore.pipeline.context import Context
from ratecore.pipeline.fingerprints import Hashes
from ratecore.pipeline.inputs import Input, Results
from ratecore.steps.real_rate import inputs as real_rates


class _RealRateSource(Results):
    """One nominal series: its real rates, and the process estimated when each came out."""

    steps = (real_rates.STEP,)
    tables = ("model_parameters",)

    history: real_rates.RealRateHistory
    series: tuple[Series, ...]  # the nominal rate, then its price indices

    def hashes(self, dates: Dates) -> Hashes:
        return self.digests.window(dates, 1) + self.history.hashes(dates)

    def on(self, date: np.datetime64) -> RealRate:
        name, rates = self.subject, self.history.rates
        known, due = rates.available <= date, partial(due_on, nominal=self.series[0], indices=self.series[1:])
        real_rate = partial(RealRate, name, rates.real.where(known), rates.available[known], due)
        if not known.any():
            indices = " or ".join(self.history.price_indices)
            return real_rate(None, f"there is no real rate yet: it needs {name} and {indices}")
        if date - (newest := rates.available[known][-1]) > STALE_AFTER:
            return real_rate(None, f"the real rate of {name} stops at {rates.months[known][-1]}")
        process = self._processes.get(str(newest))
        return real_rate(
            process, "" if process else f"the real rate of {name} has no estimate; see the view real_rates"
        )

    @cached_property
    def _processes(self) -> dict[str, Process]:
        sql = """SELECT date, max(value) FILTER (name = 'lambda'), max(value) FILTER (name = 'mean'),
                        max(value) FILTER (name = 'sigma')
                 FROM stored.model_parameters WHERE model = ? AND subject = ? GROUP BY date"""
        rows = self._reader.rows(sql, [real_rates.PRICING_MODEL, self.subject])
        return {str(date): Process(*parameters) for date, *parameters in rows}


class RealRatesProvider(Input):
    provides: ClassVar = RealRatesId

    nominals: tuple[str, ...]  # in order of preference
    sources: tuple[_RealRateSource, ...]
    fault: str  # in the settings; it leaves these positions unvalued, and no others

    @classmethod
    def of(cls, context: Context, name: RealRatesId) -> Self:
        series, sources = context.series, []
        for nominal, indices in context.settings.real_rate.price_indices.items():
            if nominal in series and series[nominal].currency == name.currency:
                try:
                    history = real_rates.real_rate_history(context, nominal)
                except RatecoreError as error:
                    return cls((), (), str(error))
                own = tuple(series[each] for each in (nominal, *indices))
                sources.append(_RealRateSource(context.store, nominal, history, own))
        return cls(tuple(source.subject for source in sources), tuple(sources), "")

    def on(self, date: np.datetime64) -> tuple[RealRate, ...]:
        if self.fault:
            raise RatecoreError(self.fault)
        return tuple(source.on(date) for source in self.sources)
