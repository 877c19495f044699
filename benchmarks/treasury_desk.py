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
BACKFILL, NIGHT, IDLE, DEMO = "ingest and backfill, 1,534 days", f"one night, median of {NIGHTS}", "nothing due", "demo"
TIMES_FASTER = {BACKFILL: 3, NIGHT: 2, IDLE: 4, DEMO: 3}
MARKET_TABLES = ("bond_quotes", "fit_errors", "spread_moves", "covariances", "zero_rates", "zero_moves")


def run() -> Iterator[Measure]:
    with tempfile.TemporaryDirectory() as folder:
        ours = {each.name: each for each in _measures(Path(folder, "now"), None)}
        yield from ours.values()
        for old in _measures(Path(folder, "then"), first_release(Path(folder, "source"))):
            if target := TIMES_FASTER.get(old.name):
                yield Measure(f"the first release: {old.name}", old.value, "s")
                yield Measure("  times faster now", old.value / ours[old.name].value, "x", at_least=target)


def _measures(folder: Path, source: Path | None) -> Iterator[Measure]:
    workspace, prices = folder / "workspace", folder / "prices"
    call = partial(ratecore, workspace, source=source)
    zipfile.ZipFile(data() / "us" / "treasury_prices_2010_2016.zip").extractall(prices)
    held_back = [path.rename(prices.parent / path.name) for path in sorted(prices.iterdir())[-NIGHTS:]]
    call("init")
    ingest = call("ingest", prices, data() / "us" / "DFF.csv", data() / "books" / "us_desk.csv")
    backfill = call("run")
    yield Measure(BACKFILL, ingest.seconds + backfill.seconds, "s")
    yield Measure("  of which ingest", ingest.seconds, "s")
    yield Measure("  peak memory of a process", max(ingest.peak_gb, backfill.peak_gb), "GB", at_most=2)
    files = [path for path in workspace.glob("store/*/*.parquet") if path.parent.name not in MARKET_TABLES]
    yield Measure("store for a portfolio and year", sum(p.stat().st_size for p in files) / 1e6 / PORTFOLIO_YEARS, "MB")
    nights = []
    for path in held_back:
        os.utime(path.rename(workspace / "inbox" / path.name), (0, 0))
        nights.append(call("run").seconds)
    yield Measure(NIGHT, statistics.median(nights), "s")
    yield Measure(IDLE, min(call("run").seconds for _ in range(3)), "s")
    for name, arguments in (("--help", ["--help"]), ("a small sql", ["sql", QUERY])):
        yield Measure(name, min(call(*arguments).seconds for _ in range(3)), "s", at_most=1)
    yield Measure(DEMO, ratecore(folder / "demo", "demo", source=source).seconds, "s")
