"""A simulated Brazilian desk: its book, and a market from the Gaussian model in our own layouts."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ratecore.conventions.markets import CDI, DI_CURVE, MARKETS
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
    is_open = MARKETS[DI_CURVE].trading_calendar.is_business_day
    return BrazilianMarket(
        futures=pd.DataFrame(
            {"date": futures.dates, "curve": DI_CURVE, "expiry": futures.expiries, "price": futures.prices}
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
        fixings=pd.DataFrame({"date": market.dates, "series": CDI, "rate_pct": (100 * market.cdi).round(2)}),
        index=pd.DataFrame({"date": market.dates, "series": INDEX, "level": market.index}),
    )


def book(market: BrazilianMarket, as_of: np.datetime64) -> pd.DataFrame:
    """Calls and puts of the farthest expiry quoted on the last day, and futures at three points of the curve."""
    quoted = market.options[market.options["date"] == market.options["date"].max()]
    farthest = quoted[quoted["expiry"] == quoted["expiry"].max()]
    options = farthest[farthest["strike"] == farthest["strike"].sort_values().iloc[len(farthest) // 2]]
    listed = market.futures[market.futures["date"] == market.futures["date"].max()]["expiry"].sort_values()
    expiries = listed.iloc[[11, 17, 22]]
    rows = [
        options[["strike", "right"]].assign(
            id="IDI-" + options["right"],
            type="idi_option",
            maturity=options["expiry"],
            index=INDEX,
            notional=[900, 400],
        ),
        pd.DataFrame(
            {
                "id": expiries.dt.strftime("DI1-%Y-%m"),
                "type": "di_future",
                "maturity": expiries,
                "notional": [400, -150, 120],
            }
        ),
    ]
    return pd.concat(rows).assign(as_of=as_of, portfolio="brazil", curve=DI_CURVE)
