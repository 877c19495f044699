"""What every benchmark shares: the measure it returns, a timer, and the real data."""

import os
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Measure:
    """One figure. Give `at_least` or `at_most` where it has a target."""

    name: str
    value: float
    unit: str
    at_least: float | None = None
    at_most: float | None = None


class Skipped(Exception):
    """The benchmark cannot run here; the message says what it lacks."""


def cpu_seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The least CPU time of several calls."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def data() -> Path:
    folder = Path(os.environ.get("RATECORE_TEST_DATA") or Path(__file__).resolve().parents[2] / "shared" / "data")
    if not folder.is_dir():
        raise Skipped("no real market data; set RATECORE_TEST_DATA")
    return folder
