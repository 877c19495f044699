"""A simulated dollar fund with euros, swaps, linkers and credit, and its markets beside the Treasury's."""

import numpy as np
import pandas as pd

from ratecore.conventions.dates import add_months
from ratecore.conventions.markets import MARKETS
from ratecore.curves.curve import zero_loadings

YEARS = np.array([0.25, 1, 2, 3, 5, 7, 10, 20, 30])
_EXCHANGE_RATE = 1.1


def simulate(treasury: pd.DataFrame, seed: int) -> dict[str, pd.DataFrame]:
    """From the Treasury's zero rates at `YEARS`. Each frame is under the name of its file."""
    draws, days = np.random.default_rng(seed), treasury.index

    def walk(deviation: float, columns: int = 1) -> np.ndarray:
        steps = np.cumsum(draws.normal(0, deviation, (len(days), columns)), axis=0)
        return np.asarray(steps - steps[-1])

    def quotes(curve: str, kind: str, rates: pd.DataFrame, deviation: float) -> pd.DataFrame:
        percent = 100 * (rates + walk(deviation, 3) @ zero_loadings(YEARS, (2.0,)).T)
        percent = percent[MARKETS[curve].trading_calendar.is_business_day(days)].round(4)
        percent.columns = [f"{12 * years:g}M" for years in YEARS]
        return (
            percent.rename_axis("date")
            .reset_index()
            .melt("date", var_name="tenor", value_name=kind)
            .assign(curve=curve)
        )

    trading = MARKETS["eur.aaa"].trading_calendar.business_days(days[0], days[-1])
    euro = quotes("eur.aaa", "zero_pct", 0.6 * treasury, 2e-4).pivot(index="date", columns="tenor", values="zero_pct")
    euro = euro.reindex(trading).interpolate().round(4).rename_axis("date").reset_index()
    months = np.arange(np.datetime64(days[0], "M") - 24, np.datetime64(days[-1], "M")).astype("datetime64[D]")
    prices = 300 * np.cumprod(1 + draws.normal(0.002, 0.001, len(months)))
    rates = (_EXCHANGE_RATE * np.exp(walk(0.005)[:, 0])).round(4)
    spreads = (0.9 * np.exp(walk(0.015)[:, 0])).round(2)
    return {
        "swap_rates": quotes("usd.ois", "par_pct", treasury - 0.002, 0.6e-4),
        "real_rates": quotes("usd.tips", "zero_pct", treasury - 0.023, 1.5e-4),
        "euro_rates": euro.melt("date", value_name="zero_pct").assign(curve="eur.aaa"),
        "exchange_rates": pd.DataFrame({"date": days, "base": "EUR", "quote": "USD", "rate": rates}),
        "credit_spreads": pd.DataFrame({"date": days, "series": "usd.credit_ig", "rate_pct": spreads}),
        "unadjusted_prices": pd.DataFrame({"date": months, "series": "usd.cpi_nsa", "level": prices.round(3)}),
    }


def book(as_of: np.datetime64) -> pd.DataFrame:
    def held(book: str, name: str, kind: str, notional: float, months: int, **terms: object) -> dict[str, object]:
        named = {"portfolio": f"fund/{book}", "id": name, "type": kind, "notional": notional}
        return {**named, "maturity": add_months(as_of, months)[()], **terms}

    issued, forward = add_months(as_of, -12)[()], add_months(as_of, 3)[()]
    rows = [
        held("euro", "bund-7y", "bond", 20e6, 84, curve="eur.aaa", coupon_pct=2.5),
        held("euro", "hedge", "fx_forward", -15e6, 3, currency="EUR", counter_currency="USD", strike=_EXCHANGE_RATE),
        held("euro", "fra-3x9", "fra", 30e6, 9, curve="eur.aaa", start=forward, coupon_pct=2.2, index="eur.euribor6m"),
        held("dollar", "tips-9y", "inflation_linked_bond", 25e6, 108, curve="usd.tips", start=issued, coupon_pct=1.75),
        held("dollar", "swap-10y", "swap", -20e6, 120, curve="usd.ois", start=as_of, coupon_pct=4, index="usd.sofr"),
    ]
    for number in range(12):
        terms = {"issuer": f"Simulated Issuer {number + 1}", "rating": "A", "spread_bp": 100 - number, "coupon_pct": 5}
        rows.append(held("credit", f"corporate-{number + 1}", "bond", 2e6, 60 + number, curve="usd.treasury", **terms))
    return pd.DataFrame(rows).assign(as_of=as_of)
