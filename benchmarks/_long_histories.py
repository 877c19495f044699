"""The default VaR of bond books over four markets' whole histories, in seconds rather than a quarter of an hour.

The product ingests the files and builds the curves. Each book's scenarios then go straight to the scaling rule and the
quantile of `fhs`, without the rest of a night's work.
"""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ratecore.conventions.bonds import regular_coupon
from ratecore.conventions.dates import Floats
from ratecore.ingest.intake import ingest
from ratecore.ingest.options import Options
from ratecore.market.factors import key_weights
from ratecore.pipeline.inputs import Context
from ratecore.risk.backtests.battery import SIGNIFICANCE, all_tests
from ratecore.risk.backtests.exception_tests import Samples, is_exception
from ratecore.risk.forecasts import Simulated
from ratecore.risk.methods.filtered import volatility_scales
from ratecore.risk.rules import Rules
from ratecore.steps.curves.history import curve_history
from ratecore.steps.stages import run_stage
from ratecore.workspace import Workspace

CONFIDENCE = 0.99
QUOTES = {
    "usd.par": ("us/yield-curve-rates-1990-2023.csv", "us/daily-treasury-rates_202[45].csv"),
    "brl.di": ("br/di1_settlements_2003_2024.csv.gz",),
    "cop.tes": ("co/tes_zero_pesos_2003_2024.xlsx",),
    "eur.aaa": ("eu/ecb_aaa_spot_*.csv",),
}


class LongHistory:
    """A curve's moves at the coupon dates of a ten-year bond, each with the discount factors of the evening before."""

    def __init__(self, context: Context, curve: str) -> None:
        history, market = curve_history(context, curve), context.markets[curve]
        moves, times = history.moves, np.arange(1, 10 * market.frequency + 1) / market.frequency
        rates, shifts = history.zero_rates(times), moves.changes @ key_weights(times)
        before, after = (rates[np.searchsorted(history.dates, days)] for days in (moves.previous_dates, moves.dates))
        self._times, self._coupon = times, regular_coupon(market, 0.03) / 100
        self._dates, self._one_day = moves.previous_dates, moves.business_days <= 1
        self._discounts = np.exp(-times * before)
        self._scenarios = -times * shifts / np.sqrt(np.maximum(moves.business_days, 1))[:, None]
        self._returns = np.expm1(-times * np.where(moves.like_for_like[:, None], shifts, after - before))

    def backtest(self, bonds: Sequence[tuple[int, float]], first: str, rules: Rules) -> tuple[Floats, Floats]:
        """Each day's P&L and its VaR, from `first` on, for 3% bonds given as years to maturity and notional."""
        times = self._times
        flows = np.sum([size * (self._coupon * (times <= years) + (times == years)) for years, size in bonds], axis=0)
        values, paying = flows * self._discounts, flows != 0
        days = np.flatnonzero(self._one_day & (self._dates >= np.datetime64(first)))
        days, scenarios, figures = days[days >= rules.min_history], self._scenarios[:, paying], []
        for day in days:
            window, held = scenarios[max(day - rules.window, 0) : day], values[day, paying]
            scaled = window * volatility_scales(window @ held, rules.decays)[:, None]
            figures.append(Simulated(scaled, np.expm1(scaled) @ held).measure(CONFIDENCE))
        return (values * self._returns).sum(axis=1)[days], np.array(figures)[:, 0]


def long_histories(workspace: Workspace, data: Path) -> dict[str, LongHistory]:
    files = [path for patterns in QUOTES.values() for pattern in patterns for path in sorted(data.glob(pattern))]
    ingest(workspace, files, Options())
    run_stage(workspace, "curves")
    with workspace.store.snapshot() as store:
        return {curve: LongHistory(Context(workspace.settings, store), curve) for curve in QUOTES}


def passes(backtests: Sequence[tuple[Floats, Floats]], test: str) -> int:
    samples = (Samples.whole(is_exception(pnl, var), 1 - CONFIDENCE) for pnl, var in backtests)
    return sum(bool(all_tests(each)[test].p_value[0] >= SIGNIFICANCE) for each in samples)
