"""How fast files are read, before anything is stored."""

import datetime as dt
import tempfile
from pathlib import Path

from benchmarks.harness import Measure, cpu_seconds, data
from ratecore.conventions.markets import MARKETS, SERIES
from ratecore.ingest.readers.read import read_path
from ratecore.ingest.readers.records import Hints, Reading

_BONDS_A_DAY = 250
_DAYS = 400


def _read(path: Path) -> None:
    for item in read_path(path, Hints(MARKETS, SERIES)):
        if not isinstance(item, Reading):
            raise RuntimeError(f"{item.name}: {item.reason}")


def _simulated_prices(path: Path, days: int) -> Path:
    """Every price differs, which is the reader's slowest case."""
    with path.open("w") as file:
        file.write("date,curve,id,coupon_pct,maturity,clean_price\n")
        for row in range(days * _BONDS_A_DAY):
            day, bond = divmod(row, _BONDS_A_DAY)
            date = dt.date(2000, 1, 1) + dt.timedelta(day)
            file.write(f"{date},usd.treasury,B{bond},{bond % 40 / 8},{2030 + bond % 30}-05-15,{95 + row / 1e5:.6f}\n")
    return path


def run() -> list[Measure]:
    archive = data() / "us" / "treasury_prices_2010_2016.zip"
    with tempfile.TemporaryDirectory() as folder:
        short = _simulated_prices(Path(folder, "short.csv"), _DAYS)
        long = _simulated_prices(Path(folder, "long.csv"), 10 * _DAYS)
        once, tenfold = cpu_seconds(lambda: _read(short)), cpu_seconds(lambda: _read(long), 2)
    return [
        Measure("read the 1,539 Treasury price files", cpu_seconds(lambda: _read(archive), 2), "CPU s", at_most=10),
        Measure("read one CSV of a million simulated prices", tenfold, "CPU s"),
        Measure("time for ten times the rows", tenfold / once, "times", at_most=15),
    ]
