"""The Brazilian, Colombian and euro curves over their whole real history."""

from benchmarks.curve_history import HISTORIES, backfill
from benchmarks.harness import Measure


def run() -> list[Measure]:
    return backfill([name for name in HISTORIES if not name.startswith("usd.")])
