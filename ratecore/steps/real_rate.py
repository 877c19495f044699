"""Each month's real rate and the estimate of its process, dated the evening they are known, and read back for risk."""

from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from typing import ClassVar, Self

import numpy as np

from ratecore.conventions.dates import Dates
from ratecore.conventions.markets import Series
from ratecore.errors import RatecoreError, UsageError
from ratecore.ingest import inputs
from ratecore.ingest.inputs import Fixings, fixings
from ratecore.market.real_rates import STALE_AFTER, RealRate, RealRatesId
from ratecore.models.real_rate.fit import Fit, maximum_likelihood, simulated_moments
from ratecore.models.real_rate.series import Observed, Process, RealRates, due_on, real_rates
from ratecore.pipeline.fingerprints import Digests, Hashes
from ratecore.pipeline.inputs import Context, History, Input, Results, shared
from ratecore.pipeline.step import Alert, Batch, Rows, Step, in_groups
from ratecore.status import Status

STEP = "real_rate"
PRICING_MODEL = "ou_smm"

_MONTHS_A_BATCH = 48
_ROUTINE = (Status.OK, Status.TOO_LITTLE_HISTORY, Status.MISSING_MONTH)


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


class RealRateEstimates(Step):
    name = STEP
    stage = "models"
    writes = ("real_rates", "model_parameters")
    lead = 2  # the first day of a run is compared with the day before, which may hold the estimate before

    window_months: int
    min_months: int
    history: RealRateHistory

    @classmethod
    def subjects(cls, context: Context) -> Sequence[str]:
        settings, with_data = context.settings.real_rate, inputs.subjects(context, "fixings")
        return [nominal for nominal in settings.price_indices if settings.enabled and nominal in with_data]

    @classmethod
    def declare(cls, context: Context, subject: str) -> Self:
        settings, history = context.settings.real_rate, real_rate_history(context, subject)
        return cls(subject, settings.window_months, settings.min_months, history.latest(settings.window_months))

    def dates(self) -> Dates:
        return self.history.rates.available

    def compute(self, dates: Dates) -> Iterator[Batch]:
        return map(self._batch, in_groups(dates, _MONTHS_A_BATCH))

    def _fits(self, month: np.datetime64) -> dict[str, Fit]:
        real = self.history.rates.real
        window = real.where((real.months <= month) & (real.months > month - self.window_months))
        return {
            PRICING_MODEL: simulated_moments(window, min_months=self.min_months),
            "ou_ml": maximum_likelihood(window, self.min_months),
        }

    def _batch(self, dates: Dates) -> Batch:
        rates, rows, pricing, alerts = self.history.rates, Rows(), [], []
        for date, at in zip(dates, np.searchsorted(rates.available, dates), strict=True):
            fits = self._fits(rates.months[at])
            pricing.append(fits[PRICING_MODEL])
            rows.add_row(
                "real_rates",
                date=date,
                series=self.subject,
                month=rates.months[at].astype("datetime64[D]"),
                nominal_rate=rates.nominal[at],
                inflation=rates.inflation[at],
                real_rate=rates.real.values[at],
                price_index=rates.index[at],
                status=pricing[-1].status,
            )
            for model, fit in fits.items():
                keys = {"date": date, "subject": self.subject, "model": model, "status": fit.status}
                for each in fit.statistics:
                    rows.add_row("model_parameters", **keys, name=each.name, value=each.value, std_error=each.std_error)
            if pricing[-1].status not in _ROUTINE:
                alerts.append(_alert(self.subject, date, pricing[-1]))
        return Batch(dates, rows.tables(), alerts, [fit.status for fit in pricing], [fit.message for fit in pricing])


def _alert(subject: str, date: np.datetime64, fit: Fit) -> Alert:
    effect = "are valued with it all the same" if fit.process else "have no value until the next one"
    message = f"The estimate of the real rate of {subject} is {fit.status}. {fit.message} Positions on it {effect}."
    return Alert(date, "real_rate_estimate", "warning", subject, f"{message} See the view real_rates.")


STEPS = (RealRateEstimates,)


class _RealRateSource(Results):
    """One nominal series: its real rates, and the process estimated when each came out."""

    steps = (STEP,)
    tables = ("model_parameters",)

    history: RealRateHistory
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
        rows = self._reader.rows(sql, [PRICING_MODEL, self.subject])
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
                    history = real_rate_history(context, nominal)
                except RatecoreError as error:
                    return cls((), (), str(error))
                own = tuple(series[each] for each in (nominal, *indices))
                sources.append(_RealRateSource(context.store, nominal, history, own))
        return cls(tuple(source.subject for source in sources), tuple(sources), "")

    def on(self, date: np.datetime64) -> tuple[RealRate, ...]:
        if self.fault:
            raise RatecoreError(self.fault)
        return tuple(source.on(date) for source in self.sources)
