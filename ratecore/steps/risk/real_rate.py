"""The real rates in a curve's currency, for its caps, floors and collars."""

from __future__ import annotations

from functools import cached_property, partial

import numpy as np

from ratecore.errors import RatecoreError
from ratecore.models.real_rate.process import Process
from ratecore.models.real_rate.series import due_on
from ratecore.pipeline.canonical import digest_of
from ratecore.pipeline.context import Context
from ratecore.pipeline.fingerprints import Dates, Digests, Hashes
from ratecore.products.real_rate import STALE_AFTER, RealRateDay
from ratecore.steps.real_rate.inputs import PRICING_MODEL, STEP, real_rate_history
from ratecore.steps.undeclared import load_real_rates, results


class RealRateExtra:
    def __init__(self, context: Context, curve: str) -> None:
        self._context, self._currency = context, context.markets[curve].currency
        self._indices = {
            nominal: indices
            for nominal, indices in context.settings.real_rate.price_indices.items()
            if nominal in context.series and context.series[nominal].currency == self._currency
        }

    def digests(self, dates: Dates) -> Hashes:
        parts: list[Hashes | np.uint64] = [digest_of(self._indices, self._context.settings.real_rate.enabled)]
        for nominal in self._indices:
            try:
                months = real_rate_history(self._context, nominal).digests
            except RatecoreError:  # `on` raises it again, for these positions alone
                continue
            parts += [months.upto(dates), results(self._context, STEP, nominal).window(dates, 1)]
        return Digests.combine(dates, *parts).values

    def on(self, date: np.datetime64) -> tuple[RealRateDay, ...]:
        return tuple(self._day(nominal, date) for nominal in self._indices)

    def _day(self, nominal: str, date: np.datetime64) -> RealRateDay:
        rates, series = load_real_rates(self._context, nominal), self._context.series
        known = rates.available <= date
        due = partial(due_on, nominal=series[nominal], indices=[series[name] for name in self._indices[nominal]])
        day = partial(RealRateDay, nominal, rates.real.where(known), rates.available[known], due)
        if not known.any():
            return day(None, f"there is no real rate yet: it needs {nominal} and {' or '.join(self._indices[nominal])}")
        newest = rates.available[known][-1]
        if date - newest > STALE_AFTER:
            return day(None, f"the real rate of {nominal} stops at {rates.months[known][-1]}")
        process = self._processes.get((nominal, str(newest)))
        return day(process, "" if process else f"the real rate of {nominal} has no estimate; see the view real_rates")

    @cached_property
    def _processes(self) -> dict[tuple[str, str], Process]:
        sql = """SELECT subject, date, max(value) FILTER (name = 'lambda'), max(value) FILTER (name = 'mean'),
                        max(value) FILTER (name = 'sigma')
                 FROM stored.model_parameters WHERE model = ? GROUP BY subject, date"""
        found = self._context.store.rows(sql, [PRICING_MODEL])
        return {(subject, str(date)): Process(*parameters) for subject, date, *parameters in found}


def load(context: Context, curve: str) -> RealRateExtra:
    return RealRateExtra(context, curve)
