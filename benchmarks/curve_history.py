"""The dollar curves over their whole real history: the time taken, and the figures that docs/curves.md gives."""

import csv
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.harness import Measure, data
from ratecore.ingest.intake import ingest
from ratecore.ingest.options import Options
from ratecore.steps.stages import run_stage
from ratecore.store.snapshot import Snapshot
from ratecore.workspace import Workspace

# Files, and the CPU seconds within which their curves should be built.
HISTORIES = {
    "usd.treasury": (["us/treasury_prices_2010_2016.zip"], 25),
    "usd.par": (["us/yield-curve-rates-*", "us/daily-treasury-rates_*"], 20),
    "usd.gsw": (["us/feds200628_*"], None),
    "brl.gov": (["br/federal_bonds_*"], None),
    "brl.di": (["br/di1_settlements_*"], None),
    "cop.tes and cop.tes_uvr": (["co/tes_zero_*"], None),
    "eur.aaa": (["eu/ecb_aaa_*"], None),
}


def run() -> list[Measure]:
    return backfill([name for name in HISTORIES if name.startswith("usd.")])


def backfill(names: list[str]) -> list[Measure]:
    measures = []
    for name in names:
        patterns, limit = HISTORIES[name]
        with tempfile.TemporaryDirectory() as folder:
            workspace = Workspace.create(Path(folder) / "workspace")
            ingest(workspace, [path for pattern in patterns for path in sorted(data().glob(pattern))], Options())
            start = time.process_time()
            run_stage(workspace, "curves")
            measures.append(Measure(f"{name}: backfill", time.process_time() - start, "s", at_most=limit))
            with workspace.store.snapshot() as store:
                measures += _quality(store)
                if name == "usd.treasury":
                    measures += _against_the_fed(store)
    return measures


def _quality(store: Snapshot) -> Iterator[Measure]:
    days = """SELECT subject, count_if(status = 'ok'), count_if(status NOT IN ('ok', 'market_closed'))
              FROM results WHERE step = 'curves' GROUP BY 1 ORDER BY 1"""
    for curve, built, lost in store.rows(days):
        yield Measure(f"{curve}: days built", built, "days")
        yield Measure(f"{curve}: trading days with quotes and no curve", lost, "days", at_most=0)
    residuals = """SELECT curve, model, median(rmse_bp), max(rmse_bp) FROM curve_fits
                   WHERE rmse_bp IS NOT NULL GROUP BY ALL ORDER BY ALL"""
    for curve, model, median, worst in store.rows(residuals):
        if model in ("nelson_siegel", "svensson"):
            yield Measure(f"{curve}: {model} residual, median", median, "bp")
        else:
            yield Measure(f"{curve}: repricing error, worst day", worst, "bp", at_most=1e-4)
    kinds = "'outlier', 'poor_fit', 'curve_failed', 'move_not_comparable', 'market_closed'"
    for curve, count in store.rows(f"SELECT subject, count(*) FROM alerts WHERE kind IN ({kinds}) GROUP BY 1"):
        yield Measure(f"{curve}: alerts of the curve step", count, "alerts")


def _against_the_fed(store: Snapshot) -> Iterator[Measure]:
    with (data() / "reference" / "gsw_zero_yields_2010_2016.csv").open() as file:
        fed = {row["Date"]: row for row in csv.DictReader(file)}
    sql = """SELECT date::VARCHAR, previous_date::VARCHAR, rate, move
             FROM zero_rates JOIN zero_moves USING (date, curve, tenor_years) WHERE tenor_years = ?"""
    for years in (2, 5, 10, 30):
        theirs = {day: float(row[f"SVENY{years:02}"]) / 100 for day, row in fed.items() if row[f"SVENY{years:02}"]}
        gaps = [
            (rate - theirs[day], move - theirs[day] + theirs[before])
            for day, before, rate, move in store.rows(sql, [years])
            if day in theirs and before in theirs
        ]
        levels, moves = 1e4 * np.abs(gaps).mean(axis=0)
        limit = 1.5 if years <= 10 else None
        yield Measure(f"usd.treasury: {years}Y zero rate, mean distance from the Fed's", levels, "bp", at_most=limit)
        yield Measure(f"usd.treasury: {years}Y daily move, mean distance from the Fed's", moves, "bp")
