"""Every test, on many forecasts of one portfolio and for many dates at once."""

from __future__ import annotations

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from ratecore.conventions.dates import Flags, Floats, Integers
from ratecore.risk.backtests import clustering, coverage
from ratecore.risk.backtests.coverage import BASEL_DAYS, TrafficLight, traffic_light
from ratecore.risk.backtests.shortfall import acerbi_szekely
from ratecore.risk.backtests.windows import Outcome, Samples, running_total

SIGNIFICANCE = 0.05
SPANS = {"250d": BASEL_DAYS, "all": None}


@dataclass(frozen=True, eq=False)
class Record:
    """Forecasts beside the P&L that tests them. Each array is (series, days), NaN where there is no figure.

    `due` marks the business days after a series' warm-up: one of those that lacks a VaR or a P&L is missing.
    `probability` runs along the series. Series with the same `forecast` number test one VaR against different P&L.
    """

    var: Floats
    es: Floats
    pnl: Floats
    due: Flags
    probability: Floats
    forecast: Integers

    @cached_property
    def tested(self) -> Flags:
        return self.due & np.isfinite(self.var) & np.isfinite(self.pnl)

    @cached_property
    def exceptions(self) -> Flags:
        return self.tested & coverage.is_exception(self.pnl, self.var)

    def only(self, series: Flags) -> Record:
        return Record(*(getattr(self, field.name)[series] for field in fields(self)))


@dataclass(frozen=True, eq=False)
class Results:
    """One entry for each series and day on which a backtest is due. `days` were tested; `missing` could not be."""

    series: Integers
    day: Integers
    days: Integers
    missing: Integers
    exceptions: Integers
    expected: Floats
    tests: dict[str, Outcome]
    light: TrafficLight


def span_starts(due: Flags, ends: Integers, length: int | None) -> Integers:
    """Where, in one series' days, the last `length` due days before each end begin; None reaches back to the first."""
    if length is None:
        return np.zeros_like(ends)
    so_far = running_total(due)
    return np.searchsorted(so_far, so_far[ends] - length)


def run_backtests(record: Record, days: Integers, length: int | None) -> Results:
    """Test the last `length` due days up to each of `days`.

    The statistical tests close up the missing days. The traffic light counts each as an exception.
    """
    width = record.due.shape[1]
    series, column = np.nonzero(record.due[:, days])
    day = days[column]
    starts = np.array([span_starts(due, days + 1, length) for due in record.due]).reshape(len(record.due), len(days))
    start, end = series * width + starts[series, column], series * width + day + 1

    tested, due = running_total(record.tested.ravel()), running_total(record.due.ravel())
    samples = Samples(record.exceptions[record.tested], tested[start], tested[end], record.probability[series])
    missing = due[end] - due[start] - samples.days
    tests = all_tests(samples) | {"es_z2": acerbi_szekely(samples, record.pnl[record.tested], record.es[record.tested])}

    same_forecast = record.forecast[series] * len(days) + column
    count, span = (_largest(each + missing, same_forecast) for each in (samples.exceptions, samples.days))
    light = traffic_light(count, span, samples.probability)
    return Results(
        series, day, samples.days, missing, samples.exceptions, samples.days * samples.probability, tests, light
    )


def all_tests(samples: Samples) -> dict[str, Outcome]:
    """The tests that need only the exceptions, by their names in the `backtests` view.

    All but the binomial are asymptotic: one exception in eight days at 99% would give Z a p-value of 0.001, where the
    exact chance is 0.08. So until one exception is expected they have no p-value, unless the exact test fails.
    """
    exact = coverage.binomial(samples)
    too_short = (samples.days * samples.probability < 1 - 1e-9) & ~(exact.p_value < SIGNIFICANCE)
    kupiec, independence = coverage.kupiec(samples), clustering.independence(samples)
    ljung_box_4, ljung_box_8 = clustering.ljung_box(samples)
    asymptotic = {
        "kupiec": kupiec,
        "z": coverage.z_test(samples),
        "ljung_box_4": ljung_box_4,
        "ljung_box_8": ljung_box_8,
        "independence": independence,
        "conditional_coverage": clustering.conditional_coverage(kupiec, independence),
        "time_until_first_failure": clustering.time_until_first_failure(samples),
        "time_between_failures": clustering.time_between_failures(samples),
    }
    return {"binomial": exact} | {
        name: Outcome(outcome.statistic, np.where(too_short, np.nan, outcome.p_value))
        for name, outcome in asymptotic.items()
    }


def _largest(values: Integers, groups: Integers) -> Integers:
    """The largest value in each entry's group: the light takes the worse of hypothetical and actual P&L."""
    largest = np.zeros(groups.max(initial=0) + 1, np.int64)
    np.maximum.at(largest, groups, values)
    return largest[groups]
