"""The demo workspace: simulated files in its inbox, and settings that say they are simulated."""

from pathlib import Path

import numpy as np
import pandas as pd

from ratecore.demo import brazil, dollar, fund
from ratecore.durable import write_text
from ratecore.errors import UsageError
from ratecore.settings.load import template
from ratecore.workspace import Workspace

_SEED = 11
_FIRST, _LAST, _SHOCK = np.datetime64("2023-10-02"), np.datetime64("2025-12-30"), np.datetime64("2025-12-30")
_DOLLAR_BOOK, _BRAZIL_FIRST, _BRAZIL_BOOK = (np.datetime64(day) for day in ("2024-12-02", "2024-11-01", "2025-11-24"))
_FUND_BOOK = np.datetime64("2025-12-15")
_MARK = "# The demo: every price and position in this workspace is simulated.\n"
_SETTINGS = """
[report]
label = "Simulated market"

[deadlines]
enabled = false

[portfolios.fund]
currency = "USD"

[risk.limits.treasury]
var = 680_000
dv01 = 65_000
stress_loss = 12_000_000

[risk.limits.brazil]
var = 250_000

[risk.stress.shifts."bear steepener"]
rates_bp = { "2Y" = 25, "10Y" = 100 }

[term_premium]
factors = 3

[real_rate.series."usd.fedfunds"]
price_index = ["usd.cpi"]

"""


def simulated_files() -> dict[str, pd.DataFrame]:
    market = dollar.simulate(_FIRST, _LAST, _SHOCK, _SEED) | brazil.simulate(_BRAZIL_FIRST, _LAST, _SEED)
    market |= fund.simulate(dollar.zero_rates(_LAST, _SHOCK, _SEED, fund.YEARS).loc[_BRAZIL_FIRST:], _SEED)
    positions = dollar.book(market["treasury_prices"], _DOLLAR_BOOK)
    return market | {
        "dollar_positions": positions,
        "brazilian_positions": brazil.book(market["di_futures"], market["idi_options"], _BRAZIL_BOOK),
        "fund_positions": fund.book(_FUND_BOOK),
        "actual_pnl": dollar.actual_pnl(market["treasury_prices"], positions, _SEED),
    }


def make_demo(folder: Path) -> Workspace:
    """Simulated prices must never mix with real ones, so the folder has to be new, empty, or a demo already."""
    settings = Workspace(folder).settings_path
    is_demo = settings.is_file() and settings.read_bytes().startswith(_MARK.encode())
    if not is_demo:
        if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
            raise UsageError(f"{folder} is not empty, and is not a demo. Name a new folder: `ratecore demo DIR`.")
        write_text(settings, _MARK + _SETTINGS + template())
    workspace = Workspace.create(folder)
    for name, frame in simulated_files().items():
        write_text(workspace.inbox / f"simulated_{name}.csv", frame.to_csv(index=False))
    return workspace
