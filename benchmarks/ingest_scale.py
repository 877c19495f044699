"""`ratecore ingest`, checks included, on the Treasury archive and on ten times as much.

The larger input is the same files ten times over, their dates and maturities moved by multiples of eight years.
"""

import tempfile
import zipfile
from pathlib import Path

from benchmarks._processes import Cost, ratecore
from benchmarks.harness import Measure, data

COPIES = 10
SHIFT_YEARS = 8


def _write_copy(target: zipfile.ZipFile, source: zipfile.ZipFile, years_back: int) -> None:
    for name in source.namelist():
        prefix, year, rest = name[:14], int(name[14:18]), name[18:]
        rows = [line.split(",") for line in source.read(name).decode().splitlines()]
        for row in rows:
            row[3] = f"{row[3][:-4]}{int(row[3][-4:]) - years_back}"
        target.writestr(f"{prefix}{year - years_back}{rest}", "".join(",".join(row) + "\n" for row in rows))


def _ingest(copies: int) -> Cost:
    with tempfile.TemporaryDirectory() as folder:
        archive, workspace = Path(folder, "prices.zip"), Path(folder, "workspace")
        with (
            zipfile.ZipFile(data() / "us" / "treasury_prices_2010_2016.zip") as source,
            zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as target,
        ):
            for copy in range(copies):
                _write_copy(target, source, SHIFT_YEARS * (copy - 1))
        ratecore(workspace, "init")
        return ratecore(workspace, "ingest", archive)


def run() -> list[Measure]:
    one, many = _ingest(1), _ingest(COPIES)
    return [
        Measure("the archive, 508,322 rows", one.cpu_seconds, "CPU s"),
        Measure("  peak memory", one.peak_gb, "GB"),
        Measure(
            f"{COPIES} times as much: time against the archive", many.cpu_seconds / one.cpu_seconds, "x", at_most=COPIES
        ),
        Measure("  memory against the archive", many.peak_gb / one.peak_gb, "x", at_most=COPIES),
    ]
