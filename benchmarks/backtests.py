"""The backtest battery against a loop over vartests, and a GARCH fit against arch from its own starting values."""

import numpy as np

from benchmarks.harness import Measure, cpu_seconds
from ratecore.models.volatility.garch import fit_garch
from ratecore.risk.backtests.battery import SPANS, Record, run_backtests

SERIES, DAYS, GARCH_DAYS, GARCH_SERIES = 21, 9000, 750, 24


def run() -> list[Measure]:
    return [*_battery(), *_garch()]


def _battery() -> list[Measure]:
    import vartests

    pnl = np.random.default_rng(1).normal(size=(SERIES, DAYS))
    var, es, due = (np.full(pnl.shape, value) for value in (2.326, 2.665, True))
    record = Record(var, es, pnl, due, np.full(SERIES, 0.01), np.arange(SERIES))
    ours = cpu_seconds(lambda: [run_backtests(record, np.arange(DAYS), length) for length in SPANS.values()])
    hits = record.exceptions[0]
    peer = cpu_seconds(lambda: [vartests.kupiec_test(hits[end - 250 : end]) for end in range(250, 1250)]) / 1000
    return [
        Measure(f"11 backtests on both spans, {SERIES} simulated series of {DAYS:,} days", ours, "s"),
        Measure("11 backtests of a window, against Kupiec alone in vartests", peer * 2 * pnl.size / ours, "x faster"),
    ]


def _garch() -> list[Measure]:
    from arch import arch_model

    shocks = np.random.default_rng(2).standard_t(6, size=(GARCH_DAYS, GARCH_SERIES)) * np.sqrt(4 / 6)
    variance, moves = np.full(GARCH_SERIES, 25.0), np.empty_like(shocks)
    for day, shock in enumerate(shocks):
        moves[day] = np.sqrt(variance) * shock
        variance = 0.5 + 0.07 * moves[day] ** 2 + 0.91 * variance

    def by_arch() -> list[float]:
        models = [(arch_model(each, mean="Zero", rescale=False), float(np.mean(each**2))) for each in moves.T]
        return [model.fit(disp="off", backcast=start).loglikelihood for model, start in models]

    def by_us() -> list[float]:
        return [fit_garch(each).log_likelihood for each in moves.T]

    shortfall, ours = max(np.subtract(by_arch(), by_us())), cpu_seconds(by_us)
    return [
        Measure(f"GARCH fit of {GARCH_DAYS} simulated days", 1e3 * ours / GARCH_SERIES, "ms"),
        Measure("GARCH fit, against arch from its own start", cpu_seconds(by_arch) / ours, "x faster", at_least=1),
        Measure("GARCH fit, worst shortfall from arch's own", float(shortfall), "log-likelihood", at_most=0.01),
    ]
