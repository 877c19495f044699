"""The main job as whole processes, beside the first release: six years of Treasury prices, then single nights."""

import os
import statistics
import tempfile
import zipfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks._processes import first_release, ratecore
from benchmarks.harness import Measure, data

NIGHTS = 5
PORTFOLIO_YEARS = 4 * 1037 / 250
QUERY = "SELECT portfolio, var FROM risk WHERE official AND date = '2016-02-24'"
MARKET_TABLES = ("bond_quotes", "fit_errors", "spread_moves", "covariances", "zero_rates", "zero_moves")


def run() -> Iterator[Measure]:
    """The two versions take turns at each command, since a shared machine's speed drifts."""
    with tempfile.TemporaryDirectory() as folder:
        ours, old = _Desk(Path(folder, "now"), None), _Desk(Path(folder, "then"), first_release(Path(folder, "source")))
        for name, work, repeats, target in (
            ("ingest and backfill, 1,534 days", _Desk.backfill, 1, 3),
            (f"one night, median of {NIGHTS}", _Desk.night, NIGHTS, 2),
            ("a run with nothing due, median of 3", lambda desk: desk.call("run").seconds, 3, 4),
            ("the demo", _Desk.demo, 1, 3),
        ):
            now, then = map(statistics.median, zip(*((work(ours), work(old)) for _ in range(repeats)), strict=True))
            yield Measure(name, now, "s")
            yield Measure("  the first release", then, "s")
            yield Measure("  times faster", then / now, "x", at_least=target)
        yield Measure("peak memory of a process in the backfill", ours.peak_gb, "GB", at_most=2)
        yield Measure("store for a portfolio and year", ours.megabytes / PORTFOLIO_YEARS, "MB")
        for name, arguments in (("--help", ["--help"]), ("a small sql", ["sql", QUERY])):
            yield Measure(name, min(ours.call(*arguments).seconds for _ in range(3)), "s", at_most=1)


class _Desk:
    def __init__(self, folder: Path, source: Path | None) -> None:
        self.folder, self.source, self.workspace = folder, source, folder / "workspace"
        self.call = partial(ratecore, self.workspace, source=source)
        zipfile.ZipFile(data() / "us" / "treasury_prices_2010_2016.zip").extractall(folder / "prices")
        self.held_back = [path.rename(folder / path.name) for path in sorted(folder.glob("prices/*"))[-NIGHTS:]]
        self.call("init")

    def backfill(self) -> float:
        files = self.folder / "prices", data() / "us" / "DFF.csv", data() / "books" / "us_desk.csv"
        costs = self.call("ingest", *files), self.call("run")
        stored = (path for path in self.workspace.glob("store/*/*.parquet") if path.parent.name not in MARKET_TABLES)
        self.megabytes = sum(path.stat().st_size for path in stored) / 1e6
        self.peak_gb = max(cost.peak_gb for cost in costs)
        return sum(cost.seconds for cost in costs)

    def night(self) -> float:
        path = self.held_back.pop(0)
        os.utime(path.rename(self.workspace / "inbox" / path.name), (0, 0))
        return self.call("run").seconds

    def demo(self) -> float:
        return ratecore(self.folder / "demo", "demo", source=self.source).seconds
