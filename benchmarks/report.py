"""The morning report of a simulated desk, small and large: its CPU time and its size."""

import shutil
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.harness import Measure, cpu_seconds
from ratecore.conventions.markets import MARKETS
from ratecore.ingest.intake import ingest
from ratecore.ingest.options import Options
from ratecore.nightly.run import run as run_night
from ratecore.pipeline.planner import Span
from ratecore.publish.report.site import write_reports
from ratecore.workspace import Workspace

_TENORS = (1, 2, 5, 10, 30)
_SETTINGS = "[deadlines]\nenabled = false\n[term_premium]\nenabled = false\n"


def _desk(folder: Path, portfolios: int) -> Workspace:
    """Five bonds a portfolio and every VaR method, valued on the last three of 310 days."""
    days = MARKETS["usd.par"].trading_calendar.business_days(np.datetime64("2023-01-03"), np.datetime64("2024-03-28"))
    rates = 3 + np.random.default_rng(1).normal(0, 0.03, (len(days), len(_TENORS))).cumsum(axis=0)
    quotes = ["date,curve," + ",".join(f"{tenor}Y" for tenor in _TENORS)]
    quotes += [
        f"{day},usd.par," + ",".join(f"{rate:.4f}" for rate in row) for day, row in zip(days, rates, strict=True)
    ]
    book = ["as_of,portfolio,id,type,curve,notional,coupon_pct,maturity"]
    book += [
        f"{days[-3]},desk{number // 20}/book{number},{tenor}Y,constant_maturity_bond,usd.par,{1e6 + number},3,{tenor}Y"
        for number in range(portfolios)
        for tenor in _TENORS
    ]
    workspace = Workspace.create(folder / "workspace")
    workspace.settings_path.write_text(_SETTINGS)
    for name, lines in (("quotes.csv", quotes), ("book.csv", book)):
        (folder / name).write_text("\n".join([*lines, ""]))
        ingest(workspace, [folder / name], Options())
    if not run_night(workspace, Span(None, None)).ok:
        raise RuntimeError("the run failed")
    return workspace


def _measures(portfolios: int) -> list[Measure]:
    with tempfile.TemporaryDirectory() as folder:
        workspace = _desk(Path(folder), portfolios)

        def afresh() -> None:
            shutil.rmtree(workspace.reports)
            write_reports(workspace)

        name = f"report of {portfolios} portfolios"
        return [
            Measure(name, cpu_seconds(afresh, 2), "s"),
            Measure(f"{name}, nothing new", cpu_seconds(lambda: write_reports(workspace)), "s"),
            Measure(f"{name}, page", write_reports(workspace).stat().st_size / 1e6, "MB"),
        ]


def run() -> list[Measure]:
    return [*_measures(4), *_measures(200)]
