"""A year of 200 small simulated portfolios, each a tree of its own, beside the first release."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from benchmarks._books import book, fixings, quoted_rates
from benchmarks._processes import first_release, ratecore
from benchmarks.harness import Measure

PORTFOLIOS, POSITIONS, DAYS = 200, 5, 250


def write_files(folder: Path) -> list[Path]:
    rates = quoted_rates(500 + DAYS)
    first = sorted(set(rates["date"]))[-DAYS]
    bonds = book("bond", PORTFOLIOS * POSITIONS, PORTFOLIOS).assign(as_of=first)
    bonds["portfolio"] = bonds["portfolio"].str.removeprefix("bank/")
    frames: dict[str, pd.DataFrame] = {"rates": rates, "fixings": fixings(), "positions": bonds}
    for name, frame in frames.items():
        frame.to_csv(folder / f"{name}.csv", index=False)
    return [folder / f"{name}.csv" for name in frames]


def run() -> Iterator[Measure]:
    with tempfile.TemporaryDirectory() as folder:
        files, seconds = write_files(Path(folder)), []
        for name, source in (("now", None), ("then", first_release(Path(folder, "source")))):
            for command in (["init"], ["ingest", *files]):
                ratecore(Path(folder, name), *command, source=source)
            seconds.append(ratecore(Path(folder, name), "run", source=source).seconds)
    yield Measure(f"`run` of {PORTFOLIOS} portfolios over {DAYS} days", seconds[0], "s")
    yield Measure("  for a portfolio and day", 1e3 * seconds[0] / (PORTFOLIOS * DAYS), "ms")
    yield Measure("  the first release", seconds[1], "s")
    yield Measure("  times faster", seconds[1] / seconds[0], "x", at_least=5)
