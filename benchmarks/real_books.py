"""The 99% VaR of books of real bonds against P&L from their prices: by method, without spreads, and over ten days."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from benchmarks.harness import Measure, data
from ratecore.risk.methods import METHODS
from tests import real_books
from tests.desk import Desk
from tests.price_pnl import kupiec

CURVE_ONLY = f"curves.bills = false{real_books.FHS_ALONE}spreads = false\n"
TEN_DAYS = real_books.FHS_ALONE.replace("horizons = [1]", "horizons = [1, 10]")


def _summary(name: str, books: pd.DataFrame, at_least: int | None = None) -> Iterator[Measure]:
    yield Measure(f"{name}: pass Kupiec", sum(books["p"] >= 0.05), f"of {len(books)}", at_least=at_least)
    yield Measure(f"{name}: exceptions", 100 * books["exceptions"].sum() / books["days"].sum(), "%")


def _by_book(name: str, books: pd.DataFrame) -> Iterator[Measure]:
    for book, share in (books["exceptions"] / books["days"]).items():
        yield Measure(f"{name}, {book}: exceptions", 100 * share, "%")


def _ten_days(name: str, desk: Desk) -> Iterator[Measure]:
    sql = """SELECT portfolio, count(pnl), count(*) FILTER (exception), median(var) / stddev(pnl) FROM horizon_backtests
             WHERE method = 'fhs' AND portfolio <> 'real' GROUP BY 1 ORDER BY 1"""
    for book, windows, exceptions, ratio in desk.rows(sql):
        yield Measure(f"ten days, {name}, {book}: exceptions", exceptions, f"of {windows}")
        yield Measure(f"ten days, {name}, {book}: VaR over the P&L's deviation", ratio, "times")


def run() -> Iterator[Measure]:
    with tempfile.TemporaryDirectory() as folder:
        desk = Desk(Path(folder) / "named" / "workspace")
        every_method = TEN_DAYS.replace('["fhs"]', str(list(METHODS)))
        pnl = real_books.load_treasuries(desk, data(), real_books.named_books(data()), every_method)
        yield from _by_book("fhs", kupiec(desk, pnl))
        for method in METHODS:
            yield from _summary(method, kupiec(desk, pnl, method), 11 if method == "fhs" else None)
        yield from _ten_days("filtered", desk)

        desk.configure(f'{TEN_DAYS}long_horizons = "square_root"')
        desk.compute("risk")
        yield from _ten_days("square root", desk)

        desk.configure(CURVE_ONLY)
        desk.compute("curves", "models", "risk")
        yield from _by_book("curve only", kupiec(desk, pnl))
        yield from _summary("curve only", kupiec(desk, pnl))

        desk = Desk(Path(folder) / "brazil" / "workspace")
        pnl = real_books.load_brazilian_books(desk, data())
        yield from _summary("random Brazilian books", kupiec(desk, pnl))
        desk.configure(CURVE_ONLY)
        desk.compute("curves", "models", "risk")
        yield from _summary("random Brazilian books, curve only", kupiec(desk, pnl))

        desk = Desk(Path(folder) / "random" / "workspace")
        pnl = real_books.load_treasuries(desk, data(), real_books.random_treasury_books(data()))
        yield from _summary("random Treasury books", kupiec(desk, pnl), 90)
