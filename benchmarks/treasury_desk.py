"""The main job as whole processes: six years of Treasury prices backfilled, then single nights."""

import os
import statistics
import tempfile
import zipfile
from pathlib import Path

from benchmarks._processes import ratecore
from benchmarks.harness import Measure, data

NIGHTS = 5
QUERY = "SELECT portfolio, var FROM risk WHERE official AND date = '2016-02-24'"


def run() -> list[Measure]:
    with tempfile.TemporaryDirectory() as folder:
        workspace, prices = Path(folder, "workspace"), Path(folder, "prices")
        zipfile.ZipFile(data() / "us" / "treasury_prices_2010_2016.zip").extractall(prices)
        held_back = [path.rename(prices.parent / path.name) for path in sorted(prices.iterdir())[-NIGHTS:]]
        ratecore(workspace, "init")
        ingest = ratecore(workspace, "ingest", prices, data() / "us" / "DFF.csv", data() / "books" / "us_desk.csv")
        backfill = ratecore(workspace, "run")
        nights = []
        for path in held_back:
            os.utime(path.rename(workspace / "inbox" / path.name), (0, 0))
            nights.append(ratecore(workspace, "run").seconds)
        quick = {
            name: min(ratecore(workspace, *arguments).seconds for _ in range(3))
            for name, arguments in (("idle", ["run"]), ("help", ["--help"]), ("sql", ["sql", QUERY]))
        }
        demo = ratecore(Path(folder, "demo"), "demo")
    return [
        Measure("ingest and backfill, 1,534 days", ingest.seconds + backfill.seconds, "s", at_most=120),
        Measure("  of which ingest", ingest.seconds, "s"),
        Measure("  peak memory", max(ingest.peak_gb, backfill.peak_gb), "GB", at_most=2),
        Measure(
            f"one night, from the inbox to the report, median of {NIGHTS}", statistics.median(nights), "s", at_most=10
        ),
        Measure("a run with nothing due", quick["idle"], "s"),
        Measure("--help", quick["help"], "s", at_most=1),
        Measure("a small sql", quick["sql"], "s", at_most=1),
        Measure("the demo", demo.seconds, "s", at_most=60),
    ]
