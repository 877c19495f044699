"""Straddles and Treasury futures on real markets, against P&L from publishers' files."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.harness import Measure, data
from tests import option_books as books
from tests.desk import Desk


def run() -> Iterator[Measure]:
    for load in (books.load_straddles, books.load_treasury_futures):
        with tempfile.TemporaryDirectory() as folder:
            pnl = load(desk := Desk(Path(folder) / "workspace"), data())
            for book in books.exceptions(desk, pnl).join(books.beside_ours(desk, pnl)).itertuples():
                yield Measure(f"{book.Index}: exceptions in {book.days} days", book.exceptions, "")
                yield Measure(f"{book.Index}: Kupiec's p-value", book.p, "", at_least=0.05)
                yield Measure(f"{book.Index}: exceptions with rates alone moving", book.exceptions_rates_alone, "")
                yield Measure(f"{book.Index}: correlation of our P&L with it", book.correlation, "")
                yield Measure(f"{book.Index}: size of our P&L over it", book.size, "x")
