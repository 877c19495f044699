"""Each month's real rate and an estimate of its process, dated the evening on which that month is known."""

from collections.abc import Iterator, Sequence

import numpy as np

from ratecore.ingest import inputs
from ratecore.models.real_rate.fit import Fit
from ratecore.pipeline.fingerprints import Dates, Digests, digest_of
from ratecore.pipeline.step import Alert, Batch, Context, Step
from ratecore.steps.real_rate.inputs import PRICING_MODEL, STEP, digests_of, load_real_rates

_MONTHS_A_BATCH = 48
_ROUTINE = ("ok", "too_little_history", "missing_month")


class RealRate(Step):
    name = STEP
    lead = 2  # the first day of a run is compared with the day before, which may hold the estimate before

    def subjects(self, context: Context) -> Sequence[str]:
        settings, with_data = context.settings.real_rate, inputs.subjects(context, "fixings")
        return [nominal for nominal in settings.price_indices if settings.enabled and nominal in with_data]

    def wanted(self, context: Context, subject: str) -> Digests:
        settings, months = context.settings.real_rate, digests_of(load_real_rates(context, subject))
        choices = digest_of(settings.window_months, settings.min_months, settings.price_indices[subject])
        return Digests.combine(months.dates, choices, months.window(months.dates, settings.window_months))

    def compute(self, context: Context, subject: str, dates: Dates) -> Iterator[Batch]:
        rows = np.searchsorted(load_real_rates(context, subject).available, dates)
        for first in range(0, len(rows), _MONTHS_A_BATCH):
            yield _batch(context, subject, rows[first : first + _MONTHS_A_BATCH])


def _fits(context: Context, subject: str, row: int) -> dict[str, Fit]:
    from ratecore.models.real_rate.likelihood import maximum_likelihood
    from ratecore.models.real_rate.moments import simulated_moments

    settings, real = context.settings.real_rate, load_real_rates(context, subject).real
    window = real.where((real.months <= real.months[row]) & (real.months > real.months[row] - settings.window_months))
    return {
        PRICING_MODEL: simulated_moments(window, min_months=settings.min_months),
        "ou_ml": maximum_likelihood(window, settings.min_months),
    }


def _batch(context: Context, subject: str, rows: np.ndarray) -> Batch:
    rates = load_real_rates(context, subject)
    dates, fits = rates.available[rows], [_fits(context, subject, row) for row in rows]
    pricing = [fit[PRICING_MODEL] for fit in fits]
    tables = {
        "real_rates": {
            "date": dates,
            "series": subject,
            "month": rates.months[rows].astype("datetime64[D]"),
            "nominal_rate": rates.nominal[rows],
            "inflation": rates.inflation[rows],
            "real_rate": rates.real.values[rows],
            "price_index": rates.index[rows],
            "status": [fit.status for fit in pricing],
        }
    }
    parameters = [
        (date.item(), model, statistic.name, statistic.value, statistic.std_error, fit.status)
        for date, by_model in zip(dates, fits, strict=True)
        for model, fit in by_model.items()
        for statistic in fit.statistics
    ]
    if parameters:
        names = ("date", "model", "name", "value", "std_error", "status")
        columns = dict(zip(names, map(list, zip(*parameters, strict=True)), strict=True))
        tables["model_parameters"] = {**columns, "subject": subject}
    alerts = [
        _alert(subject, date, fit) for date, fit in zip(dates, pricing, strict=True) if fit.status not in _ROUTINE
    ]
    return Batch(dates, tables, alerts, [fit.status for fit in pricing], [fit.message for fit in pricing])


def _alert(subject: str, date: np.datetime64, fit: Fit) -> Alert:
    effect = "are valued with it all the same" if fit.process else "have no value until the next one"
    message = f"The estimate of the real rate of {subject} is {fit.status}. {fit.message} Positions on it {effect}."
    return Alert(date, "real_rate_estimate", "warning", subject, f"{message} See the view real_rates.")


STEPS = (RealRate(),)
