"""Historical VaR of 1,000 simulated bonds, and of 1,000 swaps, under 250 scenarios, beside ORE.

ORE is timed from reading its files to writing its report. The risk step is timed from planning to commit, and also
works out key rates, contributions and stress. The engine is that same work on trades and curves in memory.
"""

import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks import _ore
from benchmarks._books import MARKET, TODAY, add, book, fixings, market_workspace, risk_step, trade_columns, zero_rates
from benchmarks.harness import Measure, cpu_seconds
from ratecore.conventions.dates import as_dates
from ratecore.conventions.markets import SERIES
from ratecore.curves.curve import KEY_TENORS, PillarCurve
from ratecore.market.fixings import FixingsId, Index
from ratecore.products.trades import Trades
from ratecore.risk.rules import Rules
from ratecore.workspace import Workspace
from tests.standalone import Given, assess_trades, moves_of

_SETTINGS = '[risk]\nmethods = []\nofficial_method = "historical"\nhorizons = [1]\nwindow_days = 250\n'
_RULES = Rules(methods=("historical",), official_method="historical", horizons=(1,), window=250)


def run() -> list[Measure]:
    _ore.require()
    with tempfile.TemporaryDirectory() as folder:
        market = market_workspace(Path(folder) / "market", 250, _SETTINGS).root
        return [measure for kind in ("bond", "swap") for measure in _compare(kind, market)]


def _compare(kind: str, market: Path) -> Iterator[Measure]:
    positions, rates = book(kind, 1000), zero_rates(250)
    theirs, their_var = _ore.historical_var(market.parent / f"ore-{kind}", positions, rates)
    root = Path(shutil.copytree(market, market.parent / kind))
    add(root, positions=positions)
    step, _ = risk_step(root)
    with Workspace.open(root).store.snapshot() as store:
        # Of 250 losses ORE's 99% VaR is the third worst; ours is the second.
        [(third_worst,)] = store.rows("SELECT -pnl FROM worst_scenarios WHERE rank = 3")

    curves = [PillarCurve(tuple(KEY_TENORS), tuple(row), "linear_zero") for row in rates.to_numpy()]
    moves, columns = {MARKET.id: moves_of(MARKET, as_dates(rates.index), curves)}, trade_columns(positions)
    index = Index.of(SERIES["usd.effr"], fixings().date, fixings().rate_pct.to_numpy() / 100)
    day = Given(TODAY, MARKET, curves[-1], others={FixingsId("usd.effr"): index})
    engine = cpu_seconds(lambda: assess_trades(Trades.of(columns), [day], moves, _RULES))

    yield Measure(f"1,000 {kind}s: ORE", theirs, "s")
    yield Measure(f"1,000 {kind}s: the risk step", step, "s")
    yield Measure(f"1,000 {kind}s: the risk step, times faster", theirs / step, "x", at_least=150)
    yield Measure(f"1,000 {kind}s: the engine alone, times faster", theirs / engine, "x")
    yield Measure(f"1,000 {kind}s: gap between the two third-worst losses", 100 * abs(third_worst / their_var - 1), "%")
