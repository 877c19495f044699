"""Each month's real rate and an estimate of its process, dated the evening on which that month is known."""

from collections.abc import Iterator, Sequence
from typing import Self

import numpy as np

from ratecore.ingest import inputs
from ratecore.models.real_rate.fit import Fit
from ratecore.pipeline.context import Context
from ratecore.pipeline.fingerprints import Dates
from ratecore.pipeline.rows import Rows
from ratecore.pipeline.step import Alert, Batch, Step, in_groups
from ratecore.status import Status
from ratecore.steps.real_rate.inputs import PRICING_MODEL, STEP, RealRateHistory, real_rate_history

_MONTHS_A_BATCH = 48
_ROUTINE = (Status.OK, Status.TOO_LITTLE_HISTORY, Status.MISSING_MONTH)


class RealRate(Step):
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
        from ratecore.models.real_rate.likelihood import maximum_likelihood
        from ratecore.models.real_rate.moments import simulated_moments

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


STEPS = (RealRate,)
