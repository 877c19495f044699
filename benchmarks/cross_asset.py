"""The 99% VaR of books across currencies, swap spreads, inflation and credit, against P&L from publishers' files."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.harness import Measure, data
from tests import cross_asset_books as books
from tests.desk import Desk


def run() -> Iterator[Measure]:
    for load in (books.load_foreign_bonds, books.load_swap_spread, books.load_tips, books.load_funds):
        with tempfile.TemporaryDirectory() as folder:
            desk = Desk(Path(folder) / "workspace")
            for book in books.kupiec(desk, load(desk, data())).itertuples():
                yield Measure(f"{book.Index}: exceptions in {book.days} days", 100 * book.exceptions / book.days, "%")
                yield Measure(f"{book.Index}: Kupiec's p-value", book.p, "", at_least=0.05)
            for years, gap in books.real_yield_gaps(desk, data()).items() if load is books.load_tips else ():
                most = 5 if years == 10 else 12
                yield Measure(f"real par yield at {years} years, from the Treasury's", gap, "bp", at_most=most)
