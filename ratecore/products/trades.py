"""Positions of any types as columns, and the blocks of one product that they fall into."""

from __future__ import annotations

import dataclasses
import difflib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ratecore.conventions.dates import Flags, Integers, as_dates
from ratecore.conventions.futures import CONTRACTS, Contract
from ratecore.conventions.markets import MARKETS, SERIES, Market, Series
from ratecore.errors import RatecoreError
from ratecore.market.exchange_rates import ExchangeRateId
from ratecore.products.product import Field, Needs, Product, problems_where
from ratecore.products.registry import PRODUCTS, TERMS
from ratecore.products.terms import SHARED, Unit

COLUMNS = dict.fromkeys(("portfolio", "id", "type", "problem", "tags"), Unit.TEXT) | {
    term.column: term.unit for term in TERMS
}
BLOCK_KEY = tuple(dict.fromkeys(("type", *(term.column for term in TERMS if term.unit in SHARED))))
_NO_TYPE = "it has no type, and no quote or securities file gives one"
_OPTIONS_IN_A_BLOCK, _TRADES_IN_A_BLOCK = 64, 20_000  # they bound the memory of a revaluation


@dataclass(frozen=True, eq=False)
class Trades:
    """An array for each of `COLUMNS`. Rates are decimals a year. What a trade does not state is NaN, NaT or empty.

    Most columns are for other types than a book holds. One that no trade states takes no memory, and is read-only.
    """

    columns: Mapping[str, NDArray[Any]]

    @staticmethod
    def of(columns: Mapping[str, Any]) -> Trades:
        """A column may be left out, or be a single value; `id` gives the length."""
        whole = {name: _column(unit, columns.get(name), len(columns["id"])) for name, unit in COLUMNS.items()}
        whole["security_id"] = np.where(whole["security_id"] == "", whole["id"], whole["security_id"])
        return Trades(whole)

    @staticmethod
    def joined(parts: Sequence[Trades]) -> Trades:
        return Trades({name: _joined([part[name] for part in parts]) for name in COLUMNS})

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self.columns[name]

    def __len__(self) -> int:
        return len(self["id"])

    def take(self, rows: Integers | Flags | slice) -> Trades:
        count = len(self["id"][rows])
        return Trades(
            {
                name: np.broadcast_to(column[:1], count) if _is_uniform(column) else column[rows]
                for name, column in self.columns.items()
            }
        )

    def held_on(self, date: np.datetime64) -> Trades:
        """As if that were their `as_of`, and so the date of any price that has none of its own."""
        price_date = np.where(self["price_date"] == self["as_of"], date, self["price_date"])
        return Trades({**self.columns, "as_of": np.full(len(self), date), "price_date": price_date})

    def lacks(self, name: str) -> Flags:
        """Which trades do not state this column."""
        return np.asarray(self[name] == "" if self[name].dtype == object else np.isnan(self[name]))

    def blocks(self, whole: bool = False) -> Iterator[Integers]:
        """The rows of each block. Unless `whole`, it is of bounded size, and one of options is in one portfolio."""
        options = {kind for kind, product in PRODUCTS.items() if not (product.linear or whole)}
        varying = (name for name in BLOCK_KEY if name == "type" or not _is_uniform(self[name]))
        groups: dict[tuple[str, ...], list[int]] = {}
        for row, key in enumerate(zip(*(self[name] for name in (*varying, "portfolio")), strict=True)):
            groups.setdefault(key if key[0] in options else key[:-1], []).append(row)
        for key, rows in groups.items():
            size = _OPTIONS_IN_A_BLOCK if key[0] in options else len(rows) if whole else _TRADES_IN_A_BLOCK
            yield from (np.array(rows[first : first + size]) for first in range(0, len(rows), size))


@dataclass(frozen=True, eq=False)
class Conventions:
    """The markets and series that trades may name, and the currency that they report in, if not each its own."""

    markets: Mapping[str, Market]
    series: Mapping[str, Series]
    reporting: str | None = None
    contracts: Mapping[str, Contract] = dataclasses.field(default_factory=CONTRACTS.copy)

    def needs(self, product: Product) -> Needs:
        """With the exchange rates that its figures take."""
        target = self.reporting or product.currencies[0]
        return *product.needs(), *(ExchangeRateId(each, target) for each in product.currencies if each != target)

    def product(self, block: Trades) -> Product:
        """A block as its product's record. Raises if a term that its trades share is unsound."""
        if (kind := block["type"][0]) not in PRODUCTS:
            close = difflib.get_close_matches(
                kind, [name for name in PRODUCTS if abs(len(name) - len(kind)) < 2], 1, 0.75
            )
            advice = f"; did you mean {close[0]}?" if close else ""
            raise RatecoreError(f"the type {kind} cannot be valued{advice}" if kind else _NO_TYPE)
        return PRODUCTS[kind](**{each.name: self._value(each, block) for each in PRODUCTS[kind].fields()})

    def faults(self, block: Trades) -> dict[int, str]:
        """What is wrong with a block's trades, by row. The most basic fault of a row is the one kept."""
        stated = {row: block["problem"][row] for row in np.flatnonzero(~block.lacks("problem")).tolist()}
        try:
            product = self.product(block)
        except RatecoreError as error:
            return dict.fromkeys(range(len(block)), str(error)) | stated
        faults = problems_where(block["start"] >= block["maturity"], "start is not before maturity")
        for faulty, reason in product.faults():
            faults |= problems_where(faulty, reason)
        for term in (each.term for each in product.fields() if each.default is None):
            faults |= problems_where(
                block.lacks(term.column), f"a position of type {product.type} needs {term.heading}"
            )
        for term in filter(product.lacks, TERMS):
            if (foreign := ~block.lacks(term.column)).any():
                advice = product.advice.get(term.heading, f"a position of type {product.type} cannot honour it")
                faults |= problems_where(
                    foreign & (block[term.column] != term.neutral), f"it states {term.heading}, but {advice}"
                )
        return faults | stated

    def all_faults(self, trades: Trades) -> dict[int, str]:
        """The same for trades of any types."""
        blocks = trades.blocks(whole=True)
        return {int(rows[row]): reason for rows in blocks for row, reason in self.faults(trades.take(rows)).items()}

    def currency(self, curve: str, stated: str) -> str | None:
        """Of a position: its curve's, or the one that it states."""
        return self.markets[curve].currency if curve in self.markets else stated or None

    def _value(self, field: Field, block: Trades) -> Any:
        column, unit = block[field.term.column], field.term.unit
        if unit not in SHARED:
            default = field.default.value if field.default else None
            return column if default is None else np.where(np.isnan(column), default, column)
        name = column[0]
        if not name:
            currency = block["currency"][0]
            if unit is Unit.CURVE and currency and all(each.currency != currency for each in self.markets.values()):
                raise RatecoreError(f"it names no curve, and the settings have none in {currency}")
            if field.default is None:
                raise RatecoreError(f"a position of type {block['type'][0]} needs {field.term.heading}")
            return None
        if unit is Unit.CURVE:
            return self._market(name, block["currency"][0], PRODUCTS[block["type"][0]].is_linked)
        if unit is Unit.SECOND_CURVE:
            return self._market(name, "", is_linked=False)
        if unit is Unit.CONTRACT:
            if name not in self.contracts:
                raise RatecoreError(f"its contract {name} is not a known one")
            return self.contracts[name]
        return name if unit is Unit.CURRENCY else self._index(name, unit, block)

    def _market(self, name: str, currency: str, is_linked: bool) -> Market:
        if name not in self.markets:
            raise RatecoreError(f"its curve {name!r} is not a known market")
        market = self.markets[name]
        if currency not in ("", market.currency):
            raise RatecoreError(f"its currency is {currency}, but the curve {name} is in {market.currency}")
        if market.index_series and not is_linked:
            raise RatecoreError(f"{name} is in units of {market.index_series}, which only an inflation_linked_bond is")
        if is_linked and not market.index_series:
            raise RatecoreError(f"it is linked to inflation, and the settings have no real curve in {market.currency}")
        return market

    def _index(self, name: str, unit: Unit, block: Trades) -> Series:
        if name not in self.series:
            raise RatecoreError(f"its index {name} is not a known series")
        index, curve = self.series[name], block["curve"][0]
        if index.currency not in (None, own := self.currency(curve, block["currency"][0])):
            raise RatecoreError(f"the index {name} is in {index.currency}, but the curve {curve} is in {own}")
        if index.kind != {Unit.LEVEL_INDEX: "level", Unit.SURFACE: "volatility"}.get(unit, "rate"):
            kind = block["type"][0]
            raise RatecoreError(f"the index {name} is a {index.kind}, which a position of type {kind} cannot use")
        return index


PRESETS = Conventions(MARKETS, SERIES)


def _column(unit: Unit, values: Any, count: int) -> NDArray[Any]:
    if unit is Unit.DATE:
        column = as_dates(values)
    elif unit.sql_type == "VARCHAR":
        column = np.array(values, dtype=object)
        column[np.equal(column, np.array(None)) | (column != column)] = ""
    else:
        column = np.asarray(values, dtype=float)
    if column.size and (column == "" if column.dtype == object else np.isnan(column)).all():
        return np.broadcast_to(column.ravel()[:1].copy(), count)
    return np.broadcast_to(column, count).copy()


def _is_uniform(column: NDArray[Any]) -> bool:
    return len(column) > 1 and column.strides == (0,) and not column.flags.writeable


def _joined(columns: list[NDArray[Any]]) -> NDArray[Any]:
    if all(map(_is_uniform, columns)):
        return np.broadcast_to(columns[0][:1], sum(map(len, columns)))
    return np.concatenate(columns)
