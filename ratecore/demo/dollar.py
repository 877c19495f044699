"""A simulated dollar desk: its book, Treasury prices, SOFR, and twenty years of monthly curves, fed funds and CPI.

The curve is Nelson-Siegel's. Its level, slope and curvature revert slowly to their means, and their daily shocks share
one GARCH variance, so that volatility comes in clusters. Near the end rates leap, as no forecast could have known.
"""

import numpy as np
import pandas as pd

from ratecore.conventions.bonds import Bonds
from ratecore.conventions.dates import Dates, Floats, add_months
from ratecore.conventions.markets import MARKETS
from ratecore.curves.curve import zero_loadings

MARKET = MARKETS["usd.treasury"]
LADDER = "treasury/ladder"
_TAU = 2.0
_MEANS = np.array([0.047, -0.015, -0.005])
_DAILY_DEVIATIONS = np.array([3.5e-4, 3.5e-4, 8e-4])
_REVERSION = np.array([0.002, 0.003, 0.01])
_GARCH_ALPHA, _GARCH_BETA = 0.08, 0.90
_SHOCK = np.array([0.0022, -0.0004, 0.001])
_YEARS_OF_MONTHS = 20


def simulate(
    first: np.datetime64, last: np.datetime64, shock_date: np.datetime64, seed: int
) -> dict[str, pd.DataFrame]:
    """Each frame is in one of our own layouts, under the name of its file."""
    bond_draws, fixing_draws, month_draws = np.random.default_rng(seed).spawn(4)[1:]
    days, betas = _history(last, shock_date, seed)
    recent = days >= first
    months, month_starts = np.unique(days.astype("datetime64[M]"), return_index=True)
    month_ends = np.append(month_starts[1:], len(days)) - 1
    overnight = betas[:, 0] + betas[:, 1] + 2e-4 * fixing_draws.standard_t(6, len(days))
    monthly = np.add.reduceat(overnight, month_starts) / (month_ends - month_starts + 1)
    first_days = months.astype("datetime64[D]")
    fixings = [
        pd.DataFrame({"date": days[recent], "series": "usd.sofr", "rate_pct": (100 * overnight[recent]).round(2)}),
        pd.DataFrame({"date": first_days, "series": "usd.fedfunds", "rate_pct": (100 * monthly).round(2)}),
    ]
    prices = 200 * np.cumprod(1 + month_draws.normal(0.002, 0.002, len(months)))
    return {
        "treasury_prices": _bond_prices(days[recent], betas[recent], bond_draws),
        "dollar_fixings": pd.concat(fixings),
        "dollar_price_index": pd.DataFrame({"date": first_days, "series": "usd.cpi", "level": prices.round(3)}),
        "month_end_curves": _zero_rates(days[month_ends], betas[month_ends]),
    }


def zero_rates(last: np.datetime64, shock_date: np.datetime64, seed: int, years: Floats) -> pd.DataFrame:
    """The curve behind the prices: days by tenors."""
    days, betas = _history(last, shock_date, seed)
    return pd.DataFrame(betas @ zero_loadings(years, (_TAU,)).T, days, years)


def _history(last: np.datetime64, shock_date: np.datetime64, seed: int) -> tuple[Dates, Floats]:
    days = MARKET.trading_calendar.business_days(add_months(last, -12 * _YEARS_OF_MONTHS), last)
    return days, _factors(days, shock_date, np.random.default_rng(seed).spawn(1)[0])


def _factors(days: Dates, shock_date: np.datetime64, draws: np.random.Generator) -> Floats:
    shocks = draws.standard_normal((len(days), 3))
    betas, state, variance = np.empty((len(days), 3)), _MEANS, 1.0
    for day, shock in enumerate(shocks):
        move = np.sqrt(variance) * shock
        state = state + _REVERSION * (_MEANS - state) + _DAILY_DEVIATIONS * move + (days[day] == shock_date) * _SHOCK
        variance = 1 - _GARCH_ALPHA - _GARCH_BETA + _GARCH_ALPHA * move[0] ** 2 + _GARCH_BETA * variance
        betas[day] = state
    return betas


def _bond_prices(days: Dates, betas: Floats, draws: np.random.Generator) -> pd.DataFrame:
    """Forty bonds out to thirty years, each a little rich or cheap, and a little more or less so each day."""
    months = np.concatenate([np.arange(6, 150, 6), np.arange(156, 348, 12)])
    maturities = add_months(days[0].astype("datetime64[M]") + np.timedelta64(14, "D"), months)
    coupons = draws.integers(16, 44, len(months)) / 800
    day, bond = np.nonzero(maturities > days[:, None] + np.timedelta64(7, "D"))
    spreads = draws.normal(0, 1.5e-4, len(months))[bond] + draws.normal(0, 2e-5, len(day))
    bonds = Bonds.of(MARKET, coupons[bond], maturities[bond])
    settlement = bonds.settlement(days[day])
    flows = bonds.flows(settlement)

    def discount(quote: np.ndarray, dates: Dates) -> Floats:
        years = MARKET.curve_time(days[day[quote]], dates)
        rates = (zero_loadings(years, (_TAU,)) * betas[day[quote]]).sum(axis=-1) + spreads[quote]
        return np.asarray(np.exp(-rates * years))

    today = np.bincount(flows.bond, flows.amounts(settlement) * discount(flows.bond, flows.date))
    dirty = today / discount(np.arange(len(day)), settlement)
    names = np.array([f"SIM-{maturity.astype('datetime64[M]')}" for maturity in maturities])
    return pd.DataFrame(
        {
            "date": days[day],
            "curve": MARKET.id,
            "id": names[bond],
            "coupon_pct": (100 * coupons[bond]).round(3),
            "maturity": maturities[bond],
            "clean_price": (dirty - bonds.accrued(days[day])).round(6),
        }
    )


def _zero_rates(days: Dates, betas: Floats) -> pd.DataFrame:
    months = np.array([1, 3, 6, 9, 12, 18, *range(24, 121, 12)])
    rates = 100 * betas @ zero_loadings(months / 12, (_TAU,)).T
    tenors = np.tile([f"{month}M" for month in months], len(days))
    return pd.DataFrame(
        {"date": days.repeat(len(months)), "curve": "usd.gsw", "tenor": tenors, "zero_pct": rates.ravel().round(6)}
    )


def book(prices: pd.DataFrame, as_of: np.datetime64) -> pd.DataFrame:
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


def actual_pnl(prices: pd.DataFrame, positions: pd.DataFrame, seed: int) -> pd.DataFrame:
    """The ladder's change in clean value, with some noise for fees and trading within the day."""
    held = prices.merge(positions[positions["portfolio"] == LADDER][["id", "notional", "as_of"]], on="id")
    held = held[held["date"] >= held["as_of"]]
    change = (held["clean_price"] * held["notional"] / 100).groupby(held["date"]).sum().diff().dropna()
    noise = np.random.default_rng(seed).normal(5_000, 15_000, len(change))
    return pd.DataFrame({"date": change.index, "portfolio": LADDER, "pnl": (change.to_numpy() + noise).round(2)})
