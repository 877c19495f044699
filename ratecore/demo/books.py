"""The simulated desk's positions, and the P&L that its back office would report."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ratecore.conventions.dates import add_months
from ratecore.demo.brazil import INDEX, BrazilianMarket

LADDER = "treasury/ladder"


def dollar_positions(prices: pd.DataFrame, as_of: np.datetime64) -> pd.DataFrame:
    bonds = prices[prices["date"] == prices["date"].max()].sort_values("maturity")[2:30:3]
    ladder = bonds[["id", "coupon_pct", "maturity"]].assign(portfolio=LADDER, type="bond", notional=10e6)

    def hedge(kind: str, notional: float, months: int, **terms: object) -> dict[str, object]:
        named = {"portfolio": "treasury/hedges", "id": f"{kind}-{months // 12}y", "type": kind, "notional": notional}
        return {**named, "maturity": add_months(as_of, months)[()], **terms}

    hedges = [
        hedge("swap", -40e6, 120, start=as_of, coupon_pct=4.2, index="usd.sofr"),
        hedge("floater", 15e6, 60, start=as_of, index="usd.sofr", spread_bp=20),
        hedge("deposit", 20e6, 24, start=as_of, coupon_pct=3.6),
        hedge("zero", 5e6, 84),
        hedge("cap", 25e6, 60, start=as_of, index="usd.sofr", strike_pct=4.5, vol_bp=90),
        hedge("real_rate_cap", 10e6, 48, start=as_of, strike_pct=1.5),
    ]
    return pd.concat([ladder, pd.DataFrame(hedges)]).assign(as_of=as_of, curve="usd.treasury")


def brazilian_positions(market: BrazilianMarket, as_of: np.datetime64) -> pd.DataFrame:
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
    return pd.concat(rows).assign(as_of=as_of, portfolio="brazil", curve="brl.di")


def actual_pnl(prices: pd.DataFrame, positions: pd.DataFrame, seed: int) -> pd.DataFrame:
    """The ladder's change in clean value, with some noise for fees and trading within the day."""
    held = prices.merge(positions[positions["portfolio"] == LADDER][["id", "notional", "as_of"]], on="id")
    held = held[held["date"] >= held["as_of"]]
    change = (held["clean_price"] * held["notional"] / 100).groupby(held["date"]).sum().diff().dropna()
    noise = np.random.default_rng(seed).normal(5_000, 15_000, len(change))
    return pd.DataFrame({"date": change.index, "portfolio": LADDER, "pnl": (change.to_numpy() + noise).round(2)})
