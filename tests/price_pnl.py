"""Books of real bonds, and their P&L from quoted prices alone. Nothing here uses ratecore.

A day's P&L is the change in the dirty price plus any coupon, less carry at the bond's own yield. That is the later
dirty price less the one that the earlier yield would give on the later day.
"""

import io
import zipfile

import numpy as np
import pandas as pd
from scipy.stats import chi2


def treasury_prices(data, kinds=("BILL", "NOTE", "BOND")):
    """date, id, coupon, maturity and clean price. A day without a close has the middle of its midday prices."""
    names, days = ["id", "type", "coupon", "maturity", "call", "buy", "sell", "close"], []
    with zipfile.ZipFile(data / "us" / "treasury_prices_2010_2016.zip") as archive:
        for name in sorted(archive.namelist()):
            date = name.removeprefix("securityprice_").removesuffix(".csv")
            days += [f"{date},{line}" for line in archive.read(name).decode().splitlines() if line]
    prices = pd.read_csv(io.StringIO("\n".join(days)), names=["date", *names], parse_dates=["date"])
    prices = prices[prices["type"].str.endswith(kinds) & (prices["date"] != "2010-05-31")]
    midday = prices[["buy", "sell"]].replace(0, np.nan).mean(axis=1)
    maturity = pd.to_datetime(prices["maturity"], format="%m/%d/%Y")
    prices = prices.assign(clean=prices["close"].where(prices["close"] > 0, midday), maturity=maturity)
    return prices[["date", "id", "coupon", "maturity", "clean"]].dropna()


def treasury_pnl(prices, ids):
    """Days by these bonds, for 1 of face value. Trades settle on the next day that has prices."""
    days = pd.DatetimeIndex(sorted(set(prices["date"])))
    settles = pd.Series([*days[1:], days[-1] + pd.Timedelta(days=1)], days)
    pnl = {}
    for name, bond in prices[prices["id"].isin(ids)].groupby("id"):
        maturity, coupon = bond["maturity"].iloc[0], 50 * bond["coupon"].iloc[0]
        dates = pd.DatetimeIndex([maturity - pd.DateOffset(months=6 * count) for count in range(62, -1, -1)])
        dates = (dates + pd.offsets.MonthEnd(0) if maturity.is_month_end else dates).to_numpy()
        bond = bond[settles[bond["date"]].to_numpy() < maturity]
        settled = settles[bond["date"]].to_numpy()
        following = dates.searchsorted(settled, side="right")
        to_run = (dates[following] - settled) / (dates[following] - dates[following - 1])
        periods = np.arange(len(dates)) - following[:, None] + to_run[:, None]
        amounts = np.where(periods > 0, coupon + 100 * (dates == maturity), 0)
        dirty = bond["clean"].to_numpy() + coupon * (1 - to_run)
        pnl[name] = pd.Series(_beyond_carry(dirty, amounts, periods), bond["date"].iloc[1:])
    return pd.DataFrame(pnl).reindex(days)


def _beyond_carry(dirty, amounts, times):
    rate = np.zeros((len(dirty), 1))
    for _ in range(12):
        pv = amounts * np.exp(-rate * times)
        rate += (np.log(pv.sum(axis=1) / dirty) * pv.sum(axis=1) / (pv * times).sum(axis=1))[:, None]
    return (dirty[1:] - (amounts[1:] * np.exp(-rate[:-1] * times[1:])).sum(axis=1)) / 100


def brazilian_pnl(prices):
    """From date, id, coupon_pct, maturity and dirty_price. Time is counted in days with prices, then in weekdays."""
    days = pd.DatetimeIndex(sorted(set(prices["date"])))
    clock = days.append(pd.bdate_range(days[-1] + pd.Timedelta(days=1), "2040-01-01"))
    pnl = {}
    for name, bond in prices.groupby("id"):
        maturity, rate = bond["maturity"].iloc[0], bond["coupon_pct"].iloc[0] / 100
        dates = pd.DatetimeIndex([maturity - pd.DateOffset(months=6 * count) for count in range(30, -1, -1)])
        bond = bond[bond["date"] < maturity]
        times = (clock.searchsorted(dates) - clock.searchsorted(bond["date"])[:, None]) / 252
        amounts = np.where(times > 0, 100 * (np.sqrt(1 + rate) - 1) + 100 * (dates == maturity), 0)
        pnl[name] = pd.Series(_beyond_carry(bond["dirty_price"].to_numpy(), amounts, times), bond["date"].iloc[1:])
    return pd.DataFrame(pnl).reindex(days)


def book_pnl(positions, bond_pnl):
    """Days by portfolios: each day's P&L on what was held the evening before."""
    pnl = {}
    for name, book in positions.groupby("portfolio"):
        held = book.pivot_table(index="as_of", columns="id", values="notional", aggfunc="sum").fillna(0)
        held = held.reindex(bond_pnl.index, method="ffill").shift()
        pnl[name] = (held * bond_pnl[held.columns]).sum(axis=1, min_count=1)
    return pd.DataFrame(pnl)


def kupiec(desk, pnl, method="fhs"):
    """For each portfolio: days, exceptions of its stored 99% VaR, and the p-value of Kupiec's (1995) test."""
    sql = "SELECT date, portfolio, var FROM risk WHERE method = ? AND confidence = 0.99 AND horizon_days = 1"
    var = desk.sql(sql, method).pivot(index="date", columns="portfolio", values="var")
    var = var.reindex(index=pnl.index, columns=pnl.columns).shift()
    days, exceptions = (var.notna() & pnl.notna()).sum(), (-pnl > var).sum()
    share = (exceptions / days).clip(1e-12)
    ratio = 2 * (exceptions * np.log(share / 0.01) + (days - exceptions) * np.log((1 - share) / 0.99))
    return pd.DataFrame({"days": days, "exceptions": exceptions, "p": chi2.sf(ratio, 1)})


def with_opposites(positions):
    opposites = positions.assign(portfolio=positions["portfolio"] + "_opposite", notional=-positions["notional"])
    return pd.concat([positions, opposites])


def random_books(prices, count, seed, first, longest, curve):
    """Outright books, pairs, butterflies and books of the short end, in turn.

    Each has target lives. On a month's first day it buys the bond that is a drawn number of places from each target,
    sized so that its legs' durations offset.
    """
    random, rows = np.random.default_rng(seed), []
    prices = prices[prices["date"] >= first]
    starts = prices.groupby(prices["date"].dt.to_period("M"))["date"].min()
    months = [day for _, day in prices[prices["date"].isin(starts)].groupby("date")]
    for number in range(count):
        kind, middle = ("outright", "pair", "fly", "short")[number % 4], np.exp(random.uniform(0.5, np.log(longest)))
        step = np.exp(random.uniform(0.03, 0.5))
        legs = {
            "outright": [(life, 1) for life in np.exp(random.uniform(0, np.log(longest), random.integers(1, 5)))],
            "pair": [(middle, 1), (middle / step, -1)],
            "fly": [(middle, 1), (middle / step, -2), (middle / step**2, 1)],
            "short": [(life, random.choice([1, 1, -1])) for life in random.uniform(0.15, 1, random.integers(1, 4))],
        }[kind]
        side, places = random.choice([1, -1]), random.integers(0, 3, len(legs))
        for day in months:
            day = day.assign(life=(day["maturity"] - day["date"]).dt.days / 365.25).query("life > 0.13")
            for (life, weight), place in zip(legs, places, strict=True):
                bond = day.iloc[np.argsort(np.abs(np.log(day["life"] / life)).to_numpy(), kind="stable")[place]]
                day = day[day["id"] != bond["id"]]
                duration = -np.expm1(-bond["life"] * (bond["coupon"] + 1e-6)) / (bond["coupon"] + 1e-6)
                notional = round(side * weight * 1e10 / (duration * bond["clean"]), -3)
                terms = ("bond", curve, notional, 100 * bond["coupon"], bond["maturity"])
                rows.append((bond["date"], f"{kind}_{number}", bond["id"], *terms))
    return pd.DataFrame(
        rows, columns=["as_of", "portfolio", "id", "type", "curve", "notional", "coupon_pct", "maturity"]
    )
