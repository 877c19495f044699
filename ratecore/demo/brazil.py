"""A simulated Brazilian desk: its book, and a market from the Gaussian model in our own layouts."""

import numpy as np
import pandas as pd

from ratecore.conventions.markets import CDI, DI_CURVE, MARKETS
from ratecore.models.gaussian.simulate import simulate_market

INDEX = "brl.idi2009"


def simulate(first: np.datetime64, last: np.datetime64, seed: int) -> dict[str, pd.DataFrame]:
    """Each frame under the name of its file."""
    market = simulate_market(first, last, seed, volatility_noise=0.02, strikes=5, underlying=INDEX)
    futures, options = market.futures, market.options
    is_open = MARKETS[DI_CURVE].trading_calendar.is_business_day
    prices = {"date": futures.dates, "curve": DI_CURVE, "expiry": futures.expiries, "price": futures.prices}
    premia = {
        "date": options.dates,
        "underlying": INDEX,
        "expiry": options.expiries,
        "strike": options.strikes,
        "right": np.where(options.is_call, "call", "put"),
        "premium": options.premia,
        "open_interest": options.open_interest,
        "volume": options.volumes,
    }
    return {
        "di_futures": pd.DataFrame(prices)[is_open(futures.dates)],
        "idi_options": pd.DataFrame(premia)[is_open(options.dates)],
        "cdi": pd.DataFrame({"date": market.dates, "series": CDI, "rate_pct": (100 * market.cdi).round(2)}),
        "idi": pd.DataFrame({"date": market.dates, "series": INDEX, "level": market.index}),
    }


def book(prices: pd.DataFrame, premia: pd.DataFrame, as_of: np.datetime64) -> pd.DataFrame:
    """Calls and puts of the farthest expiry quoted on the last day, and futures at three points of the curve."""
    quoted = premia[premia["date"] == premia["date"].max()]
    farthest = quoted[quoted["expiry"] == quoted["expiry"].max()]
    options = farthest[farthest["strike"] == farthest["strike"].sort_values().iloc[len(farthest) // 2]]
    expiries = prices[prices["date"] == prices["date"].max()]["expiry"].sort_values().iloc[[11, 17, 22]]
    held_options = options[["strike", "right"]].assign(
        id="IDI-" + options["right"], type="idi_option", maturity=options["expiry"], index=INDEX, notional=[900, 400]
    )
    ids = expiries.dt.strftime("DI1-%Y-%m")
    held_futures = pd.DataFrame({"id": ids, "type": "di_future", "maturity": expiries, "notional": [400, -150, 120]})
    return pd.concat([held_options, held_futures]).assign(as_of=as_of, portfolio="brazil", curve=DI_CURVE)
