"""One night's risk step for 10,000 and 100,000 simulated bonds and swaps in 20 portfolios, under 500 scenarios.

It has the default settings, and works out the previous evening too, as any night does.
"""

import shutil
import tempfile
from pathlib import Path

import pandas as pd

from benchmarks._books import TODAY, add, book, market_workspace, risk_step
from benchmarks.harness import Measure


def run() -> list[Measure]:
    found = {}
    with tempfile.TemporaryDirectory() as folder:
        market = market_workspace(Path(folder) / "market", 520).root
        for count in (10_000, 100_000):
            root = Path(shutil.copytree(market, Path(folder) / str(count)))
            positions = pd.concat([book("bond", count * 7 // 10, 20), book("swap", count * 3 // 10, 20, seed=2)])
            add(root, positions=positions.assign(as_of=TODAY - 1))
            found[count] = risk_step(root)
    return [
        Measure("one night of 10,000 positions", found[10_000][0], "s"),
        Measure("one night of 100,000 positions", found[100_000][0], "s"),
        Measure("100,000 over 10,000", found[100_000][0] / found[10_000][0], "x", at_most=12),
        Measure("peak memory for 100,000", found[100_000][1], "GB", at_most=2),
    ]
