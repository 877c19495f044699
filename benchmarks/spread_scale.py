"""One night's risk step for 100,000 positions in real Treasuries, each with its own spread, in 20 portfolios."""

import tempfile
import zipfile
from pathlib import Path

import numpy as np

from benchmarks._books import add, risk_step
from benchmarks.harness import Measure, data
from ratecore.ingest.intake import ingest
from ratecore.ingest.options import Options
from ratecore.steps.stages import run_stage
from ratecore.workspace import Workspace

LAST_DAY, POSITIONS = np.datetime64("2016-02-23"), 100_000
_QUOTED = """SELECT id AS security_id, 100 * coupon AS coupon_pct, maturity FROM bond_quotes JOIN fit_errors
             USING (date, curve, id) WHERE date = ? AND fit_errors.status = 'ok' ORDER BY id"""


def run() -> list[Measure]:
    with tempfile.TemporaryDirectory() as folder:
        workspace, prices = Workspace.create(Path(folder) / "workspace"), Path(folder) / "prices"
        zipfile.ZipFile(data() / "us" / "treasury_prices_2010_2016.zip").extractall(prices)
        ingest(workspace, [prices], Options())
        run_stage(workspace, "curves")
        with workspace.store.snapshot() as snapshot:
            quoted = snapshot.frame(_QUOTED, [LAST_DAY])
        numbers = np.arange(POSITIONS)
        positions = quoted.sample(POSITIONS, replace=True, random_state=1).assign(
            as_of=LAST_DAY - 1,
            portfolio=[f"bank/desk{number % 20}" for number in numbers],
            id=[f"lot{number}" for number in numbers],
            type="bond",
            curve="usd.treasury",
            notional=1e6 * np.random.default_rng(1).choice([-1, 1, 2, 3], POSITIONS),
        )
        add(workspace.root, positions=positions)
        seconds, gigabytes = risk_step(workspace.root, "usd.treasury", LAST_DAY)
    return [
        Measure(f"one night of 100,000 positions in {len(quoted)} securities", seconds, "s"),
        Measure("peak memory", gigabytes, "GB", at_most=2),
    ]
