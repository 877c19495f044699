"""The default VaR on forty books that are not the validation books, beside the classic single decay of 0.94."""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks._long_histories import CONFIDENCE, long_histories, passes
from benchmarks.harness import Measure, data
from ratecore.risk.backtests.battery import quantile_loss
from ratecore.risk.rules import Rules
from ratecore.workspace import Workspace

# Years to maturity and notional: outright longs and shorts, curve trades, a butterfly and a ladder.
BOOKS = (
    [(1, 1.0)],
    [(7, 1.0)],
    [(2, -1.0)],
    [(3, -1.0)],
    [(5, -1.0)],
    [(2, -4.3), (10, 1.0)],
    [(5, 1.85), (10, -1.0)],
    [(1, -4.6), (5, 1.0)],
    [(2, -1.2), (5, 1.0), (10, -0.27)],
    [(years, 1.0) for years in (1, 3, 5, 7, 9)],
)
FIRST_DAYS = {"usd.par": "1990-01-02", "brl.di": "2006-01-02", "cop.tes": "2003-01-02", "eur.aaa": "2004-09-06"}


def run() -> list[Measure]:
    with tempfile.TemporaryDirectory() as folder:
        histories = long_histories(Workspace.create(Path(folder) / "workspace"), data())
    measures, losses, swings = [], {}, {}
    for name, rules in (("default", Rules()), ("decay 0.94", Rules(decays=(0.94,)))):
        found = [histories[curve].backtest(book, first, rules) for curve, first in FIRST_DAYS.items() for book in BOOKS]
        losses[name] = np.array([quantile_loss(pnl, var, 1 - CONFIDENCE).mean() for pnl, var in found])
        swings[name] = np.mean([np.abs(np.diff(np.log(var))).mean() for _, var in found])
        for test in ("kupiec", "independence"):
            measures.append(Measure(f"fhs, {name}: other books that pass {test}", passes(found, test), "of 40"))
        measures.append(Measure(f"fhs, {name}: mean daily change in VaR", 100 * float(swings[name]), "%"))
    ratio = float(np.mean(losses["default"] / losses["decay 0.94"]))
    return [*measures, Measure("fhs: quantile loss, default over decay 0.94", ratio, "times")]
