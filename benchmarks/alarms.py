"""False alarms on a correct 99% VaR, and the delay in catching one that is 30% too low. All P&L is simulated."""

from collections.abc import Iterator

import numpy as np
from scipy import stats

from benchmarks.harness import Measure
from ratecore.risk.backtests.battery import SIGNIFICANCE, all_tests
from ratecore.risk.backtests.exception_tests import Samples, traffic_light
from ratecore.risk.backtests.monitor import TOO_FEW, TOO_MANY, alarms

YEARS = 4000


def run() -> Iterator[Measure]:
    draws = np.random.default_rng(18).random(250 * YEARS)
    hits = draws < 0.01
    for name, times in (("too low", TOO_MANY), ("too high", TOO_FEW)):
        yield Measure(f"false alarms that it is {name}", len(list(alarms(hits, 0.01, times))) / YEARS, "a year")
    ends = np.arange(250, len(hits))
    samples = Samples(hits, ends - 250, ends, np.full(len(ends), 0.01))
    failing = [np.flatnonzero(each.p_value < SIGNIFICANCE) for each in all_tests(samples).values()]
    fresh = np.concatenate([days[np.diff(days, prepend=-99) > 20] for days in failing])
    yield Measure("new failures among nine daily tests of 250 days at 5%", len(set(fresh)) / YEARS, "a year")
    zones = traffic_light(samples.exceptions, samples.days, samples.probability).zone
    yield Measure(
        "moves into a worse zone of the traffic light", np.count_nonzero(np.diff(zones) > 0) / YEARS, "a year"
    )
    for name, law in (("normal", stats.norm), ("Student-t(5)", stats.t(5))):
        low = draws < law.cdf(0.7 * law.ppf(0.01))
        delays = np.diff([0, *(each.day for each in alarms(low, 0.01, TOO_MANY))])
        yield Measure(f"median delay in catching one 30% too low, {name} P&L", np.median(delays), "days")
        yield Measure("nine times in ten, within", np.quantile(delays, 0.9), "days")
