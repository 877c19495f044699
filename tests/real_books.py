"""Workspaces that hold books of real bonds, each with its P&L from prices, for the tests and the benchmarks."""

import zipfile

import pandas as pd

from tests import price_pnl

FHS_ALONE = """
term_premium.enabled = false
short_rate.enabled = false
gaussian.enabled = false
deadlines.enabled = false
[risk]
methods = ["fhs"]
confidences = [0.99]
horizons = [1]
stress.windows = 0
"""
SEED = 15


def load_treasuries(desk, data, books, settings=FHS_ALONE):
    """Runs these books over 2010-2016, and gives their P&L."""
    desk.configure(settings)
    zipfile.ZipFile(data / "us" / "treasury_prices_2010_2016.zip").extractall(desk.root.parent / "prices")
    desk.ingest(desk.root.parent / "prices", desk.write("books.csv", books.to_csv(index=False)))
    desk.compute("checks", "curves", "models", "risk")
    return price_pnl.book_pnl(books, price_pnl.treasury_pnl(price_pnl.treasury_prices(data), set(books["id"])))


def named_books(data):
    return price_pnl.with_opposites(pd.read_csv(data / "books" / "real_securities.csv", parse_dates=["as_of"]))


def random_treasury_books(data):
    return price_pnl.random_books(price_pnl.treasury_prices(data), 100, SEED, "2012-01-01", 29, "usd.treasury")


def load_brazilian_books(desk, data, settings=FHS_ALONE):
    """Runs 40 random books of federal bonds over 2021-2025, and gives their P&L."""
    path = data / "br" / "federal_bonds_2020_2025.csv.gz"
    prices = pd.read_csv(path, parse_dates=["date", "maturity"])
    drawn = prices.assign(coupon=prices["coupon_pct"] / 100, clean=prices["dirty_price"])
    books = price_pnl.random_books(drawn, 40, SEED, "2021-02-01", 9, "brl.gov")
    desk.configure(settings)
    desk.ingest(path, desk.write("books.csv", books.to_csv(index=False)))
    desk.compute("checks", "curves", "models", "risk")
    return price_pnl.book_pnl(books, price_pnl.brazilian_pnl(prices))
