"""One night of a million mixed, simulated positions in 1,000 portfolios of one tree, and of a tenth of that.

It is the whole `run`: it reads the day's snapshot, values that and the one before, and writes the report.
"""

import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from benchmarks._books import TODAY, book, market_workspace
from benchmarks._processes import ratecore
from benchmarks.harness import Measure

PER_THOUSAND = {"bond": 550, "swap": 250, "zero": 80, "floater": 70, "deposit": 49, "cap": 1}


def mixed(count: int, portfolios: int) -> pd.DataFrame:
    shares = enumerate(PER_THOUSAND.items())
    return pd.concat(book(kind, count * share // 1000, portfolios, seed) for seed, (kind, share) in shares)


def run() -> Iterator[Measure]:
    seconds = []
    with tempfile.TemporaryDirectory() as folder:
        market = market_workspace(Path(folder) / "market", 520).root
        for count in (1_000, 100_000, 1_000_000):
            root, portfolios = Path(shutil.copytree(market, Path(folder) / str(count))), count // 1000
            yesterdays, todays = root.with_suffix(".csv"), root / "inbox" / "positions.csv"
            for path, as_of in ((yesterdays, TODAY - 1), (todays, TODAY)):
                mixed(count, portfolios).assign(as_of=as_of).to_csv(path, index=False)
            ratecore(root, "ingest", yesterdays)
            night = ratecore(root, "run", "--from", TODAY)
            if portfolios > 1:  # the first night only compiles
                seconds.append(night.seconds)
                yield Measure(f"{count:,} positions in {portfolios:,} portfolios", night.seconds, "s")
                yield Measure("  peak memory", night.peak_gb, "GB", at_most=4)
    yield Measure("the whole over a tenth", seconds[1] / seconds[0], "x", at_most=12)
