"""An export as it is being read: which of its cells have been given a meaning, and which rows cannot be valued."""

import json
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np

from ratecore.conventions.dates import Flags, Texts
from ratecore.ingest.readers.records import shown
from ratecore.ingest.readers.tabular.grid import Cell, Column
from ratecore.ingest.readers.tabular.numbers import is_missing
from ratecore.ingest.readers.tabular.table import Table, key_of
from ratecore.products.terms import Term


@dataclass(frozen=True)
class Headings:
    """Ours, its other `spellings`, and those that are too `vague` to count beside any of these. Commas part them."""

    ours: str
    spellings: str = ""
    vague: str = ""

    @staticmethod
    def of(term: Term) -> "Headings":
        return Headings(term.heading, term.spellings, term.vague)

    def among(self, keys: Sequence[str]) -> list[str]:
        """The keys in a header that stand for it, the likeliest first."""
        plain = [key for key in keys_in(f"{self.ours},{self.spellings}") if key in keys]
        return plain or [key for key in keys_in(self.vague) if key in keys][:1]

    def first(self, keys: Sequence[str]) -> int | None:
        return next((keys.index(key) for key in self.among(keys)), None)


@cache
def keys_in(headings: str) -> tuple[str, ...]:
    """Each also with its unit written out: `Coupon Rate (%)`, or `Spread (bps)` for `spread_bp`."""
    keys = [key_of(heading) for heading in headings.split(",") if heading.strip()]
    units = ([f"{key}s", f"{key[:-2]}pct"] if key.endswith("bp") else [f"{key}pct"] * _is_rate(key) for key in keys)
    return tuple(dict.fromkeys([*keys, *(each for more in units for each in more)]))


def _is_rate(key: str) -> bool:
    return key.endswith(("rate", "price", "cpn", "cupom", "cupon"))


AS_OF = Headings(
    "as_of",
    "as of date, as at, as at date, position date, holdings date, holding date, valuation date, report date, "
    "reporting date, business date, cob, cob date, snapshot date, portfolio date, accounting date, data posicao",
    "date, data, fecha",
)
PORTFOLIO = Headings(
    "portfolio",
    "portfolio name, portfolio id, portfolio code, port, book, book name, book id, trading book, carteira, cartera, "
    "portafolio",
    "fund name, fund id, fund code, fund, account, account name, account id, account number, desk",
)
ID = Headings(
    "id", "position id, trade id, deal id, trade ref, deal ref, trade number, deal number, ticket, contract id"
)
CUSIP = Headings("cusip", "cusip number, cusip code, id cusip")
ISIN = Headings("isin", "isin code, isin number, id isin")
SECURITY_ID = Headings(
    "security_id", "sec id, security identifier, instrument id, asset id, cusip/isin, isin/cusip, identifier"
)
NAME = Headings(
    "name", "security name, security description, security des, description, instrument name, holding name",
    "security, instrument, ticker, symbol",
)  # fmt: skip
TYPE = Headings(
    "type",
    "security type, sec type, security typ, instrument type, product type, product, asset type, bond type, tipo",
    "asset class, instrument, trade type, deal type, category, sector, maturity type, mty typ, call type",
)


@dataclass(eq=False)
class Export:
    """A cell that no part of the reader takes becomes a tag."""

    table: Table
    problems: dict[int, str] = field(default_factory=dict)
    _taken: dict[str, Flags] = field(default_factory=dict)
    _meanings: dict[str, list[str]] = field(default_factory=dict)
    _stated: dict[str, Flags] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.table)

    @property
    def keys(self) -> list[str]:
        return [key_of(heading) for heading in self.table.headings]

    def headings(self, wanted: Headings) -> list[str]:
        """As the table has them. One that the settings mapped stands alone."""
        if wanted.ours in self.table.renamed:
            return [wanted.ours]
        return self.named(wanted.among(self.keys))

    def named(self, keys: Iterable[str]) -> list[str]:
        headings = dict(zip(self.keys, self.table.headings, strict=True))
        return [headings[key] for key in keys if key in headings]

    def written(self, heading: str) -> str:
        return self.table.renamed.get(heading, heading)

    def stated(self, heading: str) -> Flags:
        """The rows that have a value there."""
        if heading not in self._stated:
            self._stated[heading] = ~self.table.column(heading).where(is_missing)
        return self._stated[heading]

    def left(self, heading: str) -> Flags:
        """Those of them whose value has not been taken."""
        return self.stated(heading) & ~self._taken.get(heading, np.False_)

    def take(self, heading: str, meaning: str, rows: Flags | bool = True) -> None:
        self._taken[heading] = self._taken.get(heading, np.zeros(len(self), bool)) | rows
        if np.any(rows) and meaning not in self._meanings.setdefault(heading, []):
            self._meanings[heading].append(meaning)

    def release(self, heading: str, rows: Flags) -> None:
        """Make tags of cells that were taken."""
        self._taken[heading] = self._taken[heading] & ~rows

    def fault(self, rows: Flags, reason: str | Callable[[int], str]) -> None:
        """A row keeps the first reason that it is given."""
        for row in np.flatnonzero(rows).tolist():
            if row not in self.problems:
                self.problems[row] = reason if isinstance(reason, str) else reason(row)

    def fault_cells(self, heading: str, rows: Flags, reason: str) -> None:
        column = self.table.column(heading)
        self.fault(rows, lambda row: f"{self.written(heading)} {shown(column[row])} {reason}")

    def words(self, heading: str, rows: Flags, meaning: Callable[[Cell], Any]) -> Texts:
        """Each cell's meaning in these rows, else None. `meaning` raises the rest of a sentence about a faulty cell."""
        column, meanings, reasons = self.table.masked(heading, rows & self.stated(heading)), [], {}
        for code, cell in enumerate(column.cells):
            try:
                meanings.append(None if cell == "" else meaning(cell))
            except ValueError as error:
                meanings.append(None)
                reasons[code] = f"{self.written(heading)} {error}"
        self.fault(np.isin(column.codes, list(reasons)), lambda row: reasons[int(column.codes[row])])
        return np.fromiter(meanings, object, len(meanings))[column.codes]

    def untaken(self) -> list[tuple[str, Column]]:
        """The columns with cells that are left, under their headings in the file. A repeated heading is numbered."""
        columns: dict[str, Column] = {}
        for at, (heading, column) in enumerate(zip(self.table.headings, self.table.columns, strict=True)):
            left = ~column.where(is_missing) & ~self._taken.get(heading, np.False_)
            if left.any():
                name = self.written(heading) or f"column {at + 1}"
                codes = np.where(left, column.codes, len(column.cells)).astype(np.int32)
                columns[f"{name} {at + 1}" if name in columns else name] = Column([*column.cells, ""], codes)
        return list(columns.items())

    def tags(self) -> Texts:
        """What is left of each row, as a JSON object; None if nothing is. This ends the reading of columns."""
        untaken, hints = self.untaken(), self.table.hints
        for heading in filter(None, self.table.headings):
            is_tag = any(name == self.written(heading) for name, _ in untaken)
            meanings = [*self._meanings.get(heading, []), *["a tag"] * is_tag]
            hints.columns[self.written(heading)] = " or ".join(meanings) or "empty"
        self.table.asked.update(self.keys)
        if not untaken:
            return np.full(len(self), None)
        hints.note(f"These columns are kept as tags, and change no value: {', '.join(shown(n) for n, _ in untaken)}.")
        parts = []
        for name, column in untaken:
            key = json.dumps(name)
            parts.append(
                column.spread([cell != "" and f"{key}:{json.dumps(_text(cell))}" for cell in column.cells], object)
            )
        return np.array(
            [f"{{{','.join(filter(None, row))}}}" if any(row) else None for row in zip(*parts, strict=True)], object
        )


def _text(cell: Cell) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else unicodedata.normalize("NFC", str(cell))
