"""What all the regimes together add to a night of the Treasury desk, as whole processes."""

import os
import shutil
import statistics
import tempfile
import zipfile
from pathlib import Path

from benchmarks._processes import ratecore
from benchmarks.harness import Measure, data

NIGHTS, FIRST = 3, "2016-02-01"
REGIMES = """
[regulation]
regimes = ["basel_2_5", "frtb", "ucits", "sec_18f4", "irrbb"]
frtb.stress_from = 2010-06-01
"""


def run() -> list[Measure]:
    with tempfile.TemporaryDirectory() as folder:
        without, within, prices = (Path(folder, name) for name in ("without", "within", "prices"))
        zipfile.ZipFile(data() / "us" / "treasury_prices_2010_2016.zip").extractall(prices)
        held_back = [path.rename(prices.parent / path.name) for path in sorted(prices.iterdir())[-NIGHTS:]]
        ratecore(without, "init")
        ratecore(without, "ingest", prices, data() / "us" / "DFF.csv", data() / "books" / "us_desk.csv")
        ratecore(without, "run", "--from", FIRST)
        (shutil.copytree(without, within) / "ratecore.toml").write_text(REGIMES)
        ratecore(within, "run", "--from", FIRST)
        nights: dict[Path, list[float]] = {without: [], within: []}
        for path in held_back:
            for workspace, seconds in nights.items():
                os.utime(shutil.copy(path, workspace / "inbox"), (0, 0))
                seconds.append(ratecore(workspace, "run", "--from", FIRST).seconds)
    plain, regulated = map(statistics.median, nights.values())
    return [
        Measure(f"a night without regimes, median of {NIGHTS}", plain, "s"),
        Measure("with all of them", regulated, "s"),
        Measure("added", 100 * (regulated / plain - 1), "%", at_most=50),
    ]
