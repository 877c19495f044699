"""The main job as whole processes, beside the first release: six years of Treasury prices, then single nights."""

import os
import shutil
import statistics
import tempfile
import zipfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks._processes import first_release, ratecore
from benchmarks.harness import Measure, data
from ratecore.workspace import Workspace

NIGHTS = 5
PORTFOLIO_YEARS = 4 * 1037 / 250
QUERY = "SELECT portfolio, var FROM risk WHERE official AND date = '2016-02-24'"
TICKED_DAY, TICKED_NOTE = "securityprice_2015-03-02.csv", "912828WS5"
STRESS = "[risk.stress.shifts.up]\nrates_bp = { '2Y' = 25 }\n"
MARKET_TABLES = ("bond_quotes", "fit_errors", "spread_moves", "covariances", "zero_rates", "zero_moves")


def run() -> Iterator[Measure]:
    """The two versions take turns at each command, since a shared machine's speed drifts."""
    with tempfile.TemporaryDirectory() as folder:
        ours, old = _Desk(Path(folder, "now"), None), _Desk(Path(folder, "then"), first_release(Path(folder, "source")))
        for name, work, repeats, target in (
            ("the demo on a new installation, which compiles its loops", _Desk.demo, 1, None),
            ("the demo, median of 3", _Desk.demo, 3, 3),
            ("ingest and backfill, 1,534 days, median of 3", _Desk.backfill, 3, 3),
            (f"one night, median of {NIGHTS}", _Desk.night, NIGHTS, 2),
            ("a run with nothing due, median of 3", lambda desk: desk.call("run").seconds, 3, 4),
        ):
            our_times, old_times = zip(*((work(ours), work(old)) for _ in range(repeats)), strict=True)
            now, then = statistics.median(our_times), statistics.median(old_times)
            yield Measure(name, now, "s")
            yield Measure("  the first release", then, "s")
            yield Measure("  times faster", then / now, "x", at_least=target)
            if repeats > 1:
                yield Measure("  the same by each one's best time", min(old_times) / min(our_times), "x")
        yield Measure("peak memory of a process in the backfill", ours.peak_gb, "GB", at_most=2)
        for name, desk in (("store for a portfolio and year", ours), ("  the first release", old)):
            yield Measure(name, desk.megabytes / PORTFOLIO_YEARS, "MB")
            yield Measure("    of which backtests", desk.backtests_megabytes / PORTFOLIO_YEARS, "MB")
        for name, arguments in (("--help", ["--help"]), ("a small sql", ["sql", QUERY])):
            yield Measure(name, min(ours.call(*arguments).seconds for _ in range(3)), "s", at_most=1)
        yield Measure("the whole store", ours.size()[1], "MB")
        for name, change in (
            ("a price corrected by a tick", ours.correct_a_price),
            ("a new stress", ours.add_a_stress),
        ):
            before = ours.size()
            change()
            yield Measure(name, ours.call("run").seconds, "s")
            yield Measure("  results computed again", ours.size()[0] - before[0], "")
            yield Measure("  added to the store", ours.size()[1] - before[1], "MB")


class _Desk:
    def __init__(self, folder: Path, source: Path | None) -> None:
        self.folder, self.source, self.workspace = folder, source, folder / "workspace"
        self.ratecore = partial(ratecore, source=source, NUMBA_CACHE_DIR=str(folder / "compiled"))
        self.call = partial(self.ratecore, self.workspace)
        zipfile.ZipFile(data() / "us" / "treasury_prices_2010_2016.zip").extractall(folder / "prices")
        self.held_back = [path.rename(folder / path.name) for path in sorted(folder.glob("prices/*"))[-NIGHTS:]]

    def backfill(self) -> float:
        shutil.rmtree(self.workspace, ignore_errors=True)
        self.call("init")
        files = self.folder / "prices", data() / "us" / "DFF.csv", data() / "books" / "us_desk.csv"
        costs = self.call("ingest", *files), self.call("run")
        stored = (path for path in self.workspace.glob("store/*/*.parquet") if path.parent.name not in MARKET_TABLES)
        self.megabytes = sum(path.stat().st_size for path in stored) / 1e6
        self.backtests_megabytes = sum(path.stat().st_size for path in self.workspace.glob("store/backtests/*")) / 1e6
        self.peak_gb = max(cost.peak_gb for cost in costs)
        return sum(cost.seconds for cost in costs)

    def night(self) -> float:
        path = self.held_back.pop(0)
        os.utime(path.rename(self.workspace / "inbox" / path.name), (0, 0))
        return self.call("run").seconds

    def size(self) -> tuple[int, float]:
        """The results ever computed, and the store's megabytes."""
        with Workspace.open(self.workspace).store.snapshot() as store:
            [(results,)] = store.rows("SELECT count(*) FROM versions.results")
            paths = [store.folder / file.name for files in store.files.values() for file in files]
        return results, sum(path.stat().st_size for path in paths) / 1e6

    def correct_a_price(self) -> None:
        path = self.folder / "prices" / TICKED_DAY
        lines = path.read_text().splitlines()
        [row] = [row for row, line in enumerate(lines) if line.startswith(TICKED_NOTE)]
        terms, _, price = lines[row].rpartition(",")
        lines[row] = f"{terms},{float(price) + 1 / 32:.6f}"
        path.write_text("\n".join(lines))
        self.call("ingest", path)

    def add_a_stress(self) -> None:
        (self.workspace / "ratecore.toml").write_text(STRESS)

    def demo(self) -> float:
        return self.ratecore(Path(tempfile.mkdtemp(dir=self.folder)), "demo").seconds
