"""A simulated Brazilian market, from the Gaussian model, in our own layouts."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ratecore.conventions.markets import MARKETS
from ratecore.models.gaussian.simulate import simulate_market

INDEX = "brl.idi2009"


@dataclass(frozen=True)
class BrazilianMarket:
    futures: pd.DataFrame
    options: pd.DataFrame
    fixings: pd.DataFrame
    index: pd.DataFrame


def simulate(first: np.datetime64, last: np.datetime64, seed: int) -> BrazilianMarket:
    market = simulate_market(first, last, seed, volatility_noise=0.02, strikes=5, underlying=INDEX)
    futures, options = market.futures, market.options
    is_open = MARKETS["brl.di"].trading_calendar.is_business_day
    return BrazilianMarket(
        futures=pd.DataFrame(
            {"date": futures.dates, "curve": "brl.di", "expiry": futures.expiries, "price": futures.prices}
        )[is_open(futures.dates)],
        options=pd.DataFrame(
            {
                "date": options.dates,
                "underlying": INDEX,
                "expiry": options.expiries,
                "strike": options.strikes,
                "right": np.where(options.is_call, "call", "put"),
                "premium": options.premia,
                "open_interest": options.open_interest,
                "volume": options.volumes,
            }
        )[is_open(options.dates)],
        fixings=pd.DataFrame({"date": market.dates, "series": "brl.cdi", "rate_pct": (100 * market.cdi).round(2)}),
        index=pd.DataFrame({"date": market.dates, "series": INDEX, "level": market.index}),
    )
