"""One night's risk step for a million mixed, simulated positions in 1,000 portfolios of one tree, and for a tenth."""

import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from benchmarks._books import TODAY, add, book, market_workspace, risk_step
from benchmarks.harness import Measure

PER_THOUSAND = {"bond": 550, "swap": 250, "zero": 80, "floater": 70, "deposit": 49, "cap": 1}


def mixed(count: int, portfolios: int) -> pd.DataFrame:
    shares = enumerate(PER_THOUSAND.items())
    return pd.concat(book(kind, count * share // 1000, portfolios, seed) for seed, (kind, share) in shares)


def run() -> Iterator[Measure]:
    seconds = []
    with tempfile.TemporaryDirectory() as folder:
        market = market_workspace(Path(folder) / "market", 520).root
        for count in (100_000, 1_000_000):
            root, portfolios = Path(shutil.copytree(market, Path(folder) / str(count))), count // 1000
            parts = mixed(count, portfolios)
            add(root, positions=parts.assign(as_of=TODAY - 1))
            taken, peak = risk_step(root)
            seconds.append(taken)
            yield Measure(f"{count:,} positions in {portfolios:,} portfolios", taken, "s")
            yield Measure("  peak memory", peak, "GB", at_most=4)
    yield Measure("the whole over a tenth", seconds[1] / seconds[0], "x", at_most=12)
