"""The Gaussian model: the cost of a likelihood and of an estimate, and how well each version fits."""

from dataclasses import replace

import numpy as np
import pandas as pd

from benchmarks.harness import Measure, cpu_seconds, data
from ratecore.conventions.calendars import BRAZIL
from ratecore.models.gaussian.comparison import compare
from ratecore.models.gaussian.estimate import estimate
from ratecore.models.gaussian.likelihood import Likelihood
from ratecore.models.gaussian.model import PAPER_TABLE_1, PAPER_TABLE_2, parameter_names, parameter_values
from ratecore.models.gaussian.panel import BOND_VERSION, OPTION_VERSION, DiPanel, FutureQuotes, Version
from ratecore.models.gaussian.quotes import at_the_money_call, at_the_money_volatilities, most_liquid_calls, screen
from ratecore.models.gaussian.simulate import simulate_market

DAYS = (1, 21, 63, 95, 126, 189, 252, 378)
TIMES_LONGER = 10


def run() -> list[Measure]:
    return _real() + _simulated()


def _real() -> list[Measure]:
    panel = _paper_panel()
    fit = estimate(panel, BOND_VERSION)
    gain = fit.loglik - float(Likelihood(panel, BOND_VERSION)(PAPER_TABLE_1))
    seconds = cpu_seconds(lambda: estimate(panel, BOND_VERSION))
    return [
        Measure("bond version, 748 real days, all starts", seconds, "s", at_most=10),
        Measure("its mean absolute error", float(fit.mean_absolute_errors_bp.mean()), "bp", at_most=11),
        Measure("its log-likelihood over that of the paper's Table 1", gain, "", at_least=0),
    ]


def _simulated() -> list[Measure]:
    market = simulate_market("2003-01-02", "2005-12-29", seed=1, model=PAPER_TABLE_2, yield_noise_bp=5.0)
    _, volatilities = screen(market.options)
    _, at_the_money = at_the_money_volatilities(market.options, volatilities, [95])
    panel = replace(market.futures.panel(market.cdi, DAYS, BRAZIL), call=at_the_money_call(at_the_money[:, 0], 95))
    calls = market.options.take(most_liquid_calls(market.options, volatilities))
    seconds = cpu_seconds(lambda: estimate(panel, OPTION_VERSION))
    measures = [Measure(f"option version, {len(panel.dates)} simulated days, all starts", seconds, "s", at_most=60)]
    for version in (BOND_VERSION, OPTION_VERSION):
        model, label = estimate(panel, version, phi0=PAPER_TABLE_2.phi0).model, f"simulated, {version.name} version"
        found = {figure.name: figure.value for figure in compare(model, panel, version, calls, 95)}
        pricing = list(zip(parameter_names(3), parameter_values(model), strict=True))[:9]
        measures += [
            *_growth(panel, version),
            *(Measure(f"{label}: {name}", float(value), "") for name, value in pricing),
            Measure(f"{label}: error on the most liquid call", 100 * found["mean_absolute_relative_error"], "%"),
            Measure(f"{label}: correlation of hedge and held call", found["held_hedge_correlation"], ""),
        ]
    return measures


def _growth(panel: DiPanel, version: Version) -> list[Measure]:
    """One evaluation from nothing, with the pass over the days, on six years and on sixty."""
    lengths = (2 * len(panel.dates), 2 * TIMES_LONGER * len(panel.dates))
    panels = [panel.rows(np.arange(length) % len(panel.dates)) for length in lengths]
    short, long = (cpu_seconds(lambda p=p: Likelihood(p, version)(PAPER_TABLE_2), repeats=7) for p in panels)
    name = f"{version.name} likelihood"
    return [
        Measure(f"{name}, {lengths[0]:,} days", 1e3 * short, "ms"),
        Measure(f"{name}, cost of {TIMES_LONGER} times the days", long / short, "times", at_most=1.5 * TIMES_LONGER),
    ]


def _paper_panel() -> DiPanel:
    rows = pd.read_csv(data() / "br/di1_settlements_2003_2024.csv.gz").query("date < '2006'")
    dates, expiries = (rows[name].to_numpy("datetime64[D]") for name in ("date", "expiry"))
    futures = FutureQuotes(dates, expiries, BRAZIL.count(dates, expiries, dates), rows["price"].to_numpy())
    path = data() / "br/bcdata.sgs.12.csv"
    cdi = pd.read_csv(path, sep=";", decimal=",", index_col=0, parse_dates=True, dayfirst=True)["valor"]
    return futures.panel((1 + cdi[np.unique(dates)].to_numpy() / 100) ** 252 - 1, DAYS, BRAZIL)
