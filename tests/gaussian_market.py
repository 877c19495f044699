"""A simulated Brazilian market as the files that a desk would drop in."""

import shutil
from functools import cache

import numpy as np
import pandas as pd

from ratecore.models.gaussian.simulate import simulate_market

MARKET = simulate_market("2021-01-04", "2021-07-06", seed=4, volatility_noise=0.02, strikes=3, first_index=300_000.0)
QUICK = """
[term_premium]
enabled = false
[short_rate]
enabled = false
[risk]
methods = ["fhs", "historical", "direct_ewma"]
min_days = 100
[gaussian]
min_days = 90
starts = 1
"""
POSITIONS = "as_of,portfolio,id,type,curve,notional,maturity,strike,right,index\n"


def tables(market=MARKET):
    futures, options = market.futures, market.options
    return {
        "futures": pd.DataFrame(
            {"date": futures.dates, "curve": "brl.di", "expiry": futures.expiries, "price": futures.prices}
        ),
        "options": pd.DataFrame(
            {
                "date": options.dates,
                "underlying": options.underlyings,
                "expiry": options.expiries,
                "strike": options.strikes,
                "right": np.where(options.is_call, "call", "put"),
                "premium": options.premia,
                "volume": options.volumes,
            }
        ),
        "cdi": pd.DataFrame({"date": market.dates, "series": "brl.cdi", "rate_pct": (100 * market.cdi).round(2)}),
        "index": pd.DataFrame({"date": market.dates, "series": "brl.idi2009", "level": market.index}),
    }


def stocked(make_desk, settings=""):
    """A workspace that holds the whole market. It is ingested once, and copied."""
    desk = make_desk()
    shutil.rmtree(desk.root)
    shutil.copytree(_original(make_desk).root, desk.root)
    desk.configure(QUICK + settings)
    return desk


@cache
def _original(make_desk):
    desk = make_desk()
    deliver(desk)
    return desk


def deliver(desk, after="2000-01-01", until="2100-01-01", kinds=("futures", "options", "cdi", "index")):
    """Ingest what is published after one evening and by another. A day's CDI comes the next morning."""
    paths = []
    for kind, rows in tables().items():
        published = rows["date"].shift(-1) if kind == "cdi" else rows["date"]
        if kind in kinds:
            text = rows[(published > after) & (published <= until)].to_csv(index=False)
            paths.append(desk.write(f"simulated_{kind}_{until}.csv", text))
    desk.ingest(*paths)
