"""Every test, and the ranking of methods, on many forecasts of one portfolio and for many dates at once.

Which method forecasts best? By the quantile loss (Koenker and Bassett, 1978), which the true VaR minimises:

    loss = (p - [P&L < -VaR]) (P&L + VaR)

It charges 1 - p for each unit of loss past the VaR, and p for each unit of VaR that was not needed.

Is expected shortfall large enough? Acerbi and Szekely (2014), test 2:

    Z2 = 1 + sum over exception days of (P&L / ES) / (n p)

It averages zero under a correct model, and is negative when losses past the VaR are too many or too deep. Its law
hardly depends on that of the P&L, so the p-value takes normal P&L. They simulate it, and find a 5% point of -0.70 for
250 days at 97.5%. The saddlepoint formula of Lugannani and Rice (1980) gives the same for any length, with no draws.
"""

from __future__ import annotations

from dataclasses import dataclass, fields
from functools import cache, cached_property

import numpy as np
import scipy

from ratecore.conventions.dates import Flags, Floats, Integers
from ratecore.risk.backtests import exception_tests
from ratecore.risk.backtests.exception_tests import (
    BASEL_DAYS,
    Outcome,
    Samples,
    TrafficLight,
    is_exception,
    running_total,
    traffic_light,
)

SIGNIFICANCE = 0.05
SPANS = {"250d": BASEL_DAYS, "all": None}

# Stands for a loss against an ES of zero or less. Any such day fails the test.
_DEEPEST = 1e6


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
        return self.tested & is_exception(self.pnl, self.var)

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
    exact = exception_tests.binomial(samples)
    too_short = (samples.days * samples.probability < 1 - 1e-9) & ~(exact.p_value < SIGNIFICANCE)
    kupiec, independence = exception_tests.kupiec(samples), exception_tests.independence(samples)
    ljung_box_4, ljung_box_8 = exception_tests.ljung_box(samples)
    asymptotic = {
        "kupiec": kupiec,
        "z": exception_tests.z_test(samples),
        "ljung_box_4": ljung_box_4,
        "ljung_box_8": ljung_box_8,
        "independence": independence,
        "conditional_coverage": exception_tests.conditional_coverage(kupiec, independence),
        "time_until_first_failure": exception_tests.time_until_first_failure(samples),
        "time_between_failures": exception_tests.time_between_failures(samples),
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


@dataclass(frozen=True, eq=False)
class Ranking:
    """`loss` is (methods, samples), the mean over `days` days: NaN for a method that takes no part."""

    days: Integers
    loss: Floats


def quantile_loss(pnl: Floats, var: Floats, probability: float) -> Floats:
    return np.asarray((probability - is_exception(pnl, var)) * (pnl + var))


def compare_methods(pnl: Floats, var: Floats, probability: float, start: Integers, end: Integers) -> Ranking:
    """Mean losses of the (methods, days) forecasts over each sample `start:end`.

    Methods warm up at different speeds, and losses over different days do not compare. So a sample ranks the methods
    that have a forecast in it, on the days when all of them have one.
    """
    losses = quantile_loss(pnl, var, probability)
    known = np.isfinite(losses)
    seen = running_total(known)
    taking_part = seen[:, end] > seen[:, start]
    fields = (1 << np.arange(len(var))) @ taking_part
    days, means = np.zeros(len(end), np.int64), np.full(taking_part.shape, np.nan)
    for field in np.unique(fields[fields > 0]):
        samples = np.flatnonzero(fields == field)
        methods = np.flatnonzero(taking_part[:, samples[0]])
        shared = np.asarray(known[methods].all(axis=0))
        counts, totals = running_total(shared), running_total(np.where(shared, losses[methods], 0))
        days[samples] = counts[end[samples]] - counts[start[samples]]
        sums = totals[:, end[samples]] - totals[:, start[samples]]
        means[np.ix_(methods, samples)] = sums / np.where(days[samples] > 0, days[samples], np.nan)
    return Ranking(days, means)


def acerbi_szekely(samples: Samples, pnl: Floats, es: Floats) -> Outcome:
    """`pnl` and `es` run along `samples.hits`. One-sided; no p-value until one exception is expected."""
    depths = np.clip(np.divide(-pnl, es, out=np.full(len(pnl), _DEEPEST), where=es > 0), 0, _DEEPEST)
    expected = np.where(samples.days > 0, samples.days * samples.probability, np.nan)
    statistic = 1 - samples.sums(np.where(samples.hits, depths, 0)) / expected
    p_value = np.full(len(statistic), np.nan)
    for probability in np.unique(samples.probability):
        some = (samples.probability == probability) & (expected >= 1 - 1e-9)
        p_value[some] = z2_p_value(statistic[some], samples.days[some], float(probability))
    return Outcome(statistic, p_value)


def z2_p_value(statistic: Floats, days: Integers, probability: float) -> Floats:
    """The chance of a Z2 this low or lower."""
    ratios, roots, corrections = _saddlepoints(probability)
    w = np.sqrt(days) * np.interp(1 - statistic, ratios, roots)
    correction = np.interp(1 - statistic, ratios, corrections) / np.sqrt(days)
    tail = scipy.special.ndtr(-w) + np.exp(-(w**2) / 2) / np.sqrt(2 * np.pi) * correction
    # Any exception at all is rarer than that, which bounds the tail where the formula meets the lump at "none".
    return np.where(statistic >= 1, 1.0, np.clip(tail, 0, 1 - (1 - probability) ** days))


@cache
def _saddlepoints(probability: float) -> tuple[Floats, Floats, Floats]:
    """For a grid of tilts s: 1 - Z2, and for one day the formula's w and 1 / u - 1 / w.

    A day adds the normal loss X if it exceeds z, so K(s) = ln(1 - p + exp(s^2 / 2) Phi(s - z)).
    """
    z, s = -scipy.special.ndtri(probability), np.arange(-2.995, 8, 0.01)
    beyond, density = scipy.special.ndtr(s - z), np.exp(-((s - z) ** 2) / 2) / np.sqrt(2 * np.pi)
    scale = np.exp(s**2 / 2)
    generating = 1 - probability + scale * beyond
    mean = scale * (s * beyond + density) / generating
    variance = scale * ((1 + s**2) * beyond + (s + z) * density) / generating - mean**2
    w = np.sign(s) * np.sqrt(2 * (s * mean - np.log(generating)))
    return mean / (np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)), w, 1 / (s * np.sqrt(variance)) - 1 / w
