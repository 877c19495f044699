"""Straddles and Treasury futures on real markets, with P&L that is worked out here from the publishers' files."""

import zipfile
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.stats import binom, chi2, norm

from tests.real_books import FHS_ALONE

STRADDLES = {"3Mx10Y": (3, 10), "1Yx5Y": (12, 5), "5Yx5Y": (60, 5)}  # months to expiry, and years of the swap
TENORS = [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 12]
FUTURES = {"ZT": ("US2", 2000), "ZF": ("US5", 1000), "ZN": ("US10", 1000), "ZB": ("US20", 1000)}
NOTIONAL = 1e8


def sofr_swaps(data):
    """Par rates in percent, days by months."""
    rates = pd.read_excel(data / "swaps" / "sofr_swaps.xlsx", "data", index_col=0, engine="calamine")
    return rates.set_axis([round(12 * years) for years in rates], axis=1)


def swaption_volatilities(data):
    return pd.read_csv(data / "vol" / "sofr_swaption_atm_normal_vols_2017_2025.csv.gz", parse_dates=["date"])


def load_straddles(desk, data, first=2019, last=2024, settings=FHS_ALONE):
    """Runs each straddle, long and short and struck anew each month, over these years. Gives their P&L."""
    swaps, grid = sofr_swaps(data).loc[str(first - 2) : str(last)].dropna(how="all"), swaption_volatilities(data)
    grid = grid[grid["date"].between(swaps.index[0], swaps.index[-1])]
    desk.configure(settings)
    desk.ingest(desk.write("swaps.csv", swaps.add_suffix("M").rename_axis("date").to_csv()), subject="usd.ois")
    desk.ingest(desk.write("volatilities.csv", grid.to_csv(index=False)), subject="usd.swaption")
    desk.compute("checks", "curves")
    days = pd.DatetimeIndex(desk.sql("SELECT date FROM curves ORDER BY 1").date)
    market = _PlainMarket(swaps.reindex(days), grid)
    rolls = pd.DatetimeIndex(days.to_series()[str(first) :].groupby(lambda day: day.to_period("M")).min())
    rows, pnl = [], {}
    for name, (months, years) in STRADDLES.items():
        changes = []
        for roll, until in zip(rolls, [*rolls[1:], days[-1]], strict=True):
            expiry = pd.offsets.BDay().rollforward(roll + pd.DateOffset(months=months))
            strike = market.forward(roll, (expiry - roll).days / 365, years)[0]
            terms = {
                "as_of": roll,
                "expiry": expiry,
                "maturity": expiry + pd.offsets.BDay(2) + pd.DateOffset(years=years),
            }
            rows += [
                {**terms, "portfolio": f"{side}_{name}", "id": right, "right": right, "notional": sign * NOTIONAL}
                | {"strike_pct": 100 * strike}
                for side, sign in (("long", 1), ("short", -1))
                for right in ("payer", "receiver")
            ]
            held = days[(days >= roll) & (days <= until)]
            for before, day in pairwise(held):
                left = (expiry - before).days / 365
                values = [market.straddle(each, left, years, strike) for each in (before, day)]
                changes.append((day, NOTIONAL * (values[1] - values[0])))
        pnl[f"long_{name}"] = pd.Series(dict(changes))
        pnl[f"short_{name}"] = -pnl[f"long_{name}"]
    book = pd.DataFrame(rows).assign(type="swaption", index="SOFR")
    desk.ingest(desk.write("straddles.csv", book.to_csv(index=False)))
    desk.compute("risk")
    return pd.DataFrame(pnl)


class _PlainMarket:
    """A textbook bootstrap on whole years, and the quoted grid read straight across. It shares no code with ours."""

    def __init__(self, swaps, grid):
        self.logs = {}
        for day, rates in swaps.iterrows():
            par = np.interp(np.arange(1, 13), rates.dropna().index / 12, rates.dropna()) / 100 * 365 / 360
            discounts = []
            for rate in par:
                discounts.append((1 - rate * sum(discounts)) / (1 + rate))
            self.logs[day] = np.log([1, 1 / (1 + rates[3] / 400 * 365 / 360), *discounts])
        expiries = grid["Option Tenor"].str[:-1].astype(int) / np.where(grid["Option Tenor"].str[-1] == "M", 12, 1)
        self.grids = {
            years: grid.assign(expiry=expiries).pivot(index="date", columns="expiry", values=f"{years}Y")
            .reindex(swaps.index, method="ffill")
            for years in (5, 10)
        }  # fmt: skip

    def forward(self, day, expiry, years):
        discounts = np.exp(np.interp(expiry + np.arange(years + 1), [0, 0.25, *range(1, 13)], self.logs[day]))
        annuity = discounts[1:].sum() * 365 / 360
        return (discounts[0] - discounts[-1]) / annuity, annuity

    def straddle(self, day, expiry, years, strike):
        (forward, annuity), quotes = self.forward(day, expiry, years), self.grids[years].loc[day].dropna()
        deviation = np.interp(expiry, quotes.index, quotes) / 1e4 * np.sqrt(expiry)
        d = (forward - strike) / deviation
        return annuity * deviation * (d * (2 * norm.cdf(d) - 1) + 2 * norm.pdf(d))


def futures_prices(data, contract):
    """Each day's last row: the month held, its price, and its change since the day before while it is held."""
    rows = pd.read_csv(data / "futures" / f"treasury_futures_{FUTURES[contract][0]}.csv.gz", parse_dates=["DATETIME"])
    rows = rows.dropna(subset="PRICE").groupby(rows["DATETIME"].dt.normalize()).tail(1)
    rows = rows.set_index(rows["DATETIME"].dt.normalize().rename("date"))
    month = pd.to_datetime((rows["PRICE_CONTRACT"] // 100).astype(int).astype(str), format="%Y%m")
    return pd.DataFrame({"month": month, "price": rows["PRICE"]}).loc["2010":"2016"]


def load_treasury_futures(desk, data, first="2012-01-01", last="2016-12-31", marked=False):
    """Runs 100 of each contract, in the month that the files hold. Gives the P&L of days without a roll."""
    desk.configure(FHS_ALONE)
    with zipfile.ZipFile(data / "us" / "treasury_prices_2010_2016.zip") as archive:
        years = [str(year) for year in range(int(first[:4]) - 2, int(last[:4]) + 1)]
        names = [name for name in archive.namelist() if any(year in name for year in years)]
        archive.extractall(desk.root.parent / "prices", names)
    books, prices, pnl = [], [], {}
    for contract, (_, point) in FUTURES.items():
        real = futures_prices(data, contract)
        code = (
            contract + real["month"].dt.month.map({3: "H", 6: "M", 9: "U", 12: "Z"}) + real["month"].dt.strftime("%y")
        )
        prices.append(pd.DataFrame({"security_id": code, "clean_price": real["price"]}))
        held = code[first:last]
        books.append(pd.DataFrame({"portfolio": contract, "id": held[held != held.shift()], "notional": 100}))
        pnl[contract] = (100 * point * real["price"].diff()).where(code == code.shift())
    files = {"books": pd.concat(books).rename_axis("as_of")} | ({"settlements": pd.concat(prices)} if marked else {})
    desk.ingest(
        desk.root.parent / "prices", *(desk.write(f"{name}.csv", each.to_csv()) for name, each in files.items())
    )
    desk.compute("checks", "curves", "models", "risk", last=last)
    return pd.DataFrame(pnl)


def exceptions(desk, pnl):
    """For each book: its days, and its exceptions and Kupiec's p-value with all factors and with rates alone."""
    queries = {"": "risk WHERE official", "_rates_alone": "risk_by_class WHERE risk_class = 'rates'"}
    results = {}
    for suffix, source in queries.items():
        var = desk.sql(f"SELECT date, portfolio, var FROM {source}").pivot(index="date", columns="portfolio")["var"]
        excess = (-pnl - var.shift()).dropna(how="all")
        days, count = excess.count(), (excess > 0).sum()
        ratio = 2 * (binom.logpmf(count, days, count / days) - binom.logpmf(count, days, 0.01))
        results |= {"days": days, f"exceptions{suffix}": count, f"p{suffix}": pd.Series(chi2.sf(ratio, 1), days.index)}
    return pd.DataFrame(results)


def beside_ours(desk, pnl):
    """The correlation of each book's P&L with ours, and the size of ours over its."""
    sql = "SELECT date, portfolio, hypothetical + carry + remarking AS pnl FROM daily_pnl"
    ours = desk.sql(sql).pivot(index="date", columns="portfolio")["pnl"]
    ours, pnl = ours.where(pnl.notna()), pnl.where(ours.notna())
    return pd.DataFrame({"correlation": ours.corrwith(pnl), "size": ours.std() / pnl.std()})
