"""The real rate's estimators on simulated series, and what a position costs to revalue."""

import numpy as np

from benchmarks.harness import Measure, cpu_seconds
from ratecore.models.real_rate.fit import maximum_likelihood, simulated_moments
from ratecore.models.real_rate.options import Payments, Payoff, Valuation, monte_carlo
from ratecore.models.real_rate.series import PAPER, Monthly

MONTHS = np.arange(1, 49)
DISCOUNTS = 1.1256 ** (-MONTHS / 12)
START = 0.005
SCENARIOS = 500


def run() -> list[Measure]:
    return [*_recovery(), *_positions()]


def _recovery() -> list[Measure]:
    """500 series of 235 months at the paper's parameters."""
    paths = PAPER.paths(PAPER.mean, np.random.default_rng(1).standard_normal((335, 500)))[100:]
    samples = [Monthly(np.datetime64("1984-01") + np.arange(235), path) for path in paths.T]
    by_moments = [simulated_moments(sample, seed=seed) for seed, sample in enumerate(samples)]
    rejected = np.mean([fit["chi_squared_p_value"].value < 0.05 for fit in by_moments])
    measures = [Measure("Size of the 5% chi-squared test", 100 * float(rejected), "%", 2, 8)]
    truth = {"lambda": PAPER.reversion, "mean": PAPER.mean, "sigma": PAPER.volatility}
    for label, fits in (("Simulated moments", by_moments), ("Likelihood", [maximum_likelihood(s) for s in samples])):
        for name, true in truth.items():
            measures.append(Measure(f"{label}: mean {name} (true {true})", np.mean([f[name].value for f in fits]), ""))
        held = [abs(f[name].value - true) < 1.96 * f[name].std_error for f in fits for name, true in truth.items()]
        measures.append(Measure(f"{label}: 95% intervals that cover", 100 * float(np.mean(held)), "%", at_least=90))
    return measures


def _positions() -> list[Measure]:
    """A four-year 4% cap. The fund runs out on about half the paths."""
    payoff, payments = Payoff(cap=0.04), Payments(MONTHS, PAPER.expected(START, MONTHS), DISCOUNTS)
    generator = np.random.default_rng(0)
    surprises = PAPER.volatility * generator.standard_normal(SCENARIOS)
    ratios = np.exp(-np.outer(0.001 * generator.standard_normal(SCENARIOS), MONTHS / 12))
    fund = 0.085

    def revalue(limit: float | None) -> float:
        return cpu_seconds(lambda: Valuation(payoff, PAPER, payments, limit).values(surprises, ratios)) * 1e3

    nightly = Valuation(payoff, PAPER, payments, fund).values(np.zeros(1), np.ones((1, 48)))[0]
    (reference,) = monte_carlo([payoff], PAPER, START, DISCOUNTS, fund, paths=2_000_000, seed=1)
    gap = 100 * abs(nightly / reference.net.value - 1)
    return [
        Measure(f"A cap under {SCENARIOS} scenarios", revalue(None), "ms"),
        Measure(f"A cap with a fund under {SCENARIOS} scenarios", revalue(fund), "ms"),
        Measure("Nightly value with a fund, against two million paths", gap, "%", at_most=0.5),
    ]
