"""Books that change every day, on a simulated market."""

import gc
import weakref

from ratecore.products.book import Book
from ratecore.steps.risk import books
from tests.quiet_market import LIGHT, rates, trading_days

DAYS = trading_days(40, "2024-06-28")


def test_yesterdays_book_is_freed_before_todays_is_resolved(desk, monkeypatch):
    lines = [f"{day},desk,note,bond,usd.par,{1e6 + at},3,2034-05-15" for at, day in enumerate(DAYS[-5:])]
    book = "\n".join(["as_of,portfolio,id,type,curve,notional,coupon_pct,maturity", *lines, ""])
    desk.configure(LIGHT)
    desk.ingest(desk.write("rates.csv", rates(DAYS)), desk.write("book.csv", book))
    desk.compute("curves", "models")
    resolve, pricers, alive = Book.of, [], []

    def resolved(*given):
        alive.append(sum(each() is not None for each in pricers))
        made = resolve(*given)
        pricers.append(weakref.ref(made.blocks[0].pricer))
        return made

    monkeypatch.setattr(Book, "of", resolved)
    monkeypatch.setattr(books, "_TRADES_WORTH_COLLECTING", 1)
    gc.disable()
    try:
        desk.compute("risk")
    finally:
        gc.enable()
    assert alive == [0] * 5 and pricers[-1]() is None
    assert desk.rows("SELECT count(*) FROM var_changes WHERE positions > 0") == [(4,)]
