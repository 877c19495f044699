"""Simulated dollar books and curves for the risk benchmarks, as arrays and as a workspace."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd

from ratecore.conventions.markets import MARKETS
from ratecore.curves.curve import KEY_TENOR_LABELS, KEY_TENORS, zero_loadings
from ratecore.ingest.intake import ingest
from ratecore.ingest.options import Options
from ratecore.pipeline.planner import Span
from ratecore.steps.stages import run_stage
from ratecore.workspace import Workspace

MARKET = MARKETS["usd.par"]
TODAY = np.datetime64("2019-06-12")

# Imports and the reading of settings come before the clock starts. VmHWM, unlike ru_maxrss, is not inherited.
_TIMED_STEP = """
import gc, pathlib, re, sys, time
import numpy, pandas, scipy.special
from ratecore.pipeline.planner import Span
from ratecore.risk.methods.filtered import volatilities
from ratecore.steps import stages
from ratecore.workspace import Workspace
volatilities(numpy.ones(2), (0.97, 0.8))  # numba finishes its own imports at the first call
gc.set_threshold(100_000)  # as the command line does
workspace = Workspace.open(pathlib.Path(sys.argv[1]))
stages.STEPS = [step for step in stages.STEPS if step.name == "risk"]
start = time.process_time()
outcome = stages.run_stage(workspace, "risk", ["bank"], Span(numpy.datetime64(sys.argv[2])))
assert outcome.computed and not outcome.failures, outcome
status = pathlib.Path("/proc/self/status")
print(time.process_time() - start, re.search(r"VmHWM:\\s*(\\d+)", status.read_text())[1] if status.exists() else "nan")
"""


def zero_rates(moves: int) -> pd.DataFrame:
    """Continuous rates at the key tenors, a row a business day up to TODAY."""
    dates = MARKET.calendar.business_days(TODAY - 2 * moves, TODAY)[-moves - 1 :]
    walk = np.cumsum(np.random.default_rng(0).normal(0, 4e-4, (len(dates), 3)), axis=0)
    return pd.DataFrame(
        (walk - walk[-1] + (0.04, -0.02, 0.01)) @ zero_loadings(KEY_TENORS, [2.0]).T, dates, KEY_TENOR_LABELS
    )


def quoted_rates(moves: int) -> pd.DataFrame:
    """The same in the layout of a file."""
    quoted = 200 * np.expm1(zero_rates(moves) / 2)
    rates = quoted.rename_axis("date").reset_index().melt("date", var_name="tenor", value_name="zero_pct")
    return rates.assign(curve=MARKET.id)


def book(kind: str, count: int, portfolios: int = 1, seed: int = 1) -> pd.DataFrame:
    """Positions of one type, most of which mature on any day of the next 30 years, in the layout of positions."""
    random = np.random.default_rng(seed)
    columns = {
        "as_of": TODAY,
        "portfolio": [f"bank/desk{n % portfolios}" if portfolios > 1 else "bank" for n in range(count)],
        "id": [f"{kind}{n}" for n in range(count)],
        "type": kind,
        "curve": MARKET.id,
        "notional": 1e6 * random.choice([-1, 1, 2, 3], count),
        "coupon_pct": random.integers(8, 48, count) / 8,
        "maturity": TODAY + random.integers(90, 30 * 365, count),
    }
    start, index = {"start": TODAY - random.integers(1, 300, count)}, {"index": "usd.effr"}
    within = {years: {"maturity": TODAY + random.integers(90, years * 365, count)} for years in (1, 5)}
    own = {
        "bond": {},
        "zero": {"coupon_pct": np.nan},
        "swap": start | index,
        "floater": index | within[5] | {"coupon_pct": np.nan, "spread_bp": 20.0},
        "deposit": start | within[1],
        "cap": start | index | within[5] | {"coupon_pct": np.nan, "strike_pct": 3.0, "vol_bp": 80.0},
    }
    return pd.DataFrame(columns | own[kind])


def fixings() -> pd.DataFrame:
    dates = np.arange(TODAY - 400, TODAY)
    return pd.DataFrame({"date": dates, "series": "usd.effr", "rate_pct": 2.0})


def market_workspace(root: Path, moves: int, settings: str = "") -> Workspace:
    """With its curves built."""
    Workspace.create(root)
    (root / "ratecore.toml").write_text(settings)
    workspace = add(root, rates=quoted_rates(moves), fixings=fixings())
    run_stage(workspace, "curves")
    return workspace


def add(root: Path, **frames: pd.DataFrame) -> Workspace:
    workspace = Workspace.open(root)
    for name, frame in frames.items():
        frame.to_csv(path := root.parent / f"{name}.csv", index=False)
        intake = ingest(workspace, [path], Options())
        assert not intake.refusals, intake.refusals
    return workspace


def risk_step(root: Path, curve: str = MARKET.id, day: np.datetime64 = TODAY) -> tuple[float, float]:
    """CPU seconds of the risk step, from planning to commit, and the peak gigabytes of its process."""
    run_stage(Workspace.open(root), "models", [curve], Span(day))
    printed = subprocess.run(
        [sys.executable, "-c", _TIMED_STEP, root, str(day)], stdout=subprocess.PIPE, check=True
    ).stdout
    seconds, kilobytes = map(float, printed.split())
    return seconds, kilobytes / 1e6


def trade_columns(frame: pd.DataFrame) -> dict[str, np.ndarray]:
    """The same book as `Trades.of` takes it."""
    renamed = frame.assign(coupon=frame.coupon_pct / 100).rename(columns={"index": "index_series"})
    return {name: column.to_numpy() for name, column in renamed.items()}
