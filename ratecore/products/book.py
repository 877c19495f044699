"""A book: the trades of a tree of portfolios, resolved once into blocks that are priced together."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ratecore.conventions.dates import Flags, Integers
from ratecore.conventions.markets import MARKETS, SERIES, Market, Series
from ratecore.errors import RatecoreError
from ratecore.products.market import Conventions
from ratecore.products.pricing import Holding, problems_where
from ratecore.products.table import INSTRUMENTS
from ratecore.products.trades import Trades

_OPTIONS_IN_A_BLOCK = 64  # bounds the memory of a revaluation


@dataclass(frozen=True, eq=False)
class Block:
    """Trades of one type, curve and index. A block of options also lies within one portfolio."""

    rows: Integers  # in the book, ascending
    type: str
    curve: str
    holding: Holding


@dataclass(frozen=True, eq=False)
class Book:
    """The trades are so ordered that each portfolio, with all below it, is one run of rows: its span."""

    trades: Trades
    given_order: Integers  # each row's place among the trades as they were given
    spans: Mapping[str, slice]
    blocks: tuple[Block, ...]
    problems: Mapping[int, str]  # why a row is in no block
    markets: Mapping[str, Market]
    series: Mapping[str, Series]

    @staticmethod
    def of(
        trades: Trades,
        date: np.datetime64,
        markets: Mapping[str, Market] = MARKETS,
        series: Mapping[str, Series] = SERIES,
    ) -> Book:
        """Resolve trades for valuation on `date` and after."""
        order, spans = _tree_order(trades)
        trades = trades.take(order)
        blocks, problems = [], {}
        for rows in _alike(trades):
            kind, curve = trades.type[rows[0]], trades.curve[rows[0]]
            faults = _faults(trades.take(rows), markets)
            problems.update({int(rows[row]): reason for row, reason in faults.items()})
            sound = np.delete(rows, list(faults))
            if not len(sound):
                continue
            try:
                holding = INSTRUMENTS[kind].resolve(trades.take(sound), Conventions(markets[curve], series), date)
                blocks.append(Block(sound, kind, curve, holding))
            except RatecoreError as error:
                problems.update(dict.fromkeys(sound.tolist(), str(error)))
        return Book(trades, order, spans, tuple(blocks), problems, markets, series)

    @cached_property
    def on_curve(self) -> Mapping[str, Flags]:
        """For each curve, which rows are valued on it."""
        return {curve: self.trades.curve == curve for curve in sorted(set(self.trades.curve))}

    def children(self, portfolio: str) -> dict[str, slice]:
        """The spans directly below a portfolio, after that of the rows it holds itself, under its own name."""
        whole = self.spans[portfolio]
        below = self._below.get(portfolio, {})
        own = slice(whole.start, min((span.start for span in below.values()), default=whole.stop))
        return {portfolio: own, **below} if own.stop > own.start else below

    def with_volatilities_of(self, later: Book, date: np.datetime64) -> Book:
        """The same trades at the volatilities that a later book states for them, which are market data."""
        if self.trades.lacks("volatility").all():
            return self
        stated = later.trades.take(~later.trades.lacks("volatility"))
        new = dict(zip(zip(stated.portfolio, stated.id, stated.type, strict=True), stated.volatility, strict=True))
        old = zip(self.trades.portfolio, self.trades.id, self.trades.type, self.trades.volatility, strict=True)
        volatility = np.array([new.get((portfolio, name, kind), own) for portfolio, name, kind, own in old])
        if np.array_equal(volatility, self.trades.volatility, equal_nan=True):
            return self
        return Book.of(replace(self.trades, volatility=volatility), date, self.markets, self.series)

    @cached_property
    def _below(self) -> dict[str | None, dict[str, slice]]:
        below: dict[str | None, dict[str, slice]] = {}
        for name, span in self.spans.items():
            below.setdefault(parent_of(name), {})[name] = span
        return below


def parent_of(portfolio: str) -> str | None:
    return portfolio.rpartition("/")[0] or None


def lineage(portfolio: str) -> list[str]:
    """A portfolio's ancestors from the top, then itself."""
    parts = portfolio.split("/")
    return ["/".join(parts[: depth + 1]) for depth in range(len(parts))]


def _tree_order(trades: Trades) -> tuple[Integers, dict[str, slice]]:
    names = sorted(set(trades.portfolio), key=lambda name: name.split("/"))
    rank_of = {name: rank for rank, name in enumerate(names)}
    ranks = np.array([rank_of[name] for name in trades.portfolio], dtype=np.int64)
    ends = np.cumsum(np.bincount(ranks, minlength=len(names))).tolist()
    spans: dict[str, slice] = {}
    for name, start, end in zip(names, [0, *ends], ends, strict=False):
        for portfolio in lineage(name):
            spans[portfolio] = slice(spans[portfolio].start if portfolio in spans else start, end)
    return np.argsort(ranks, kind="stable"), spans


def _alike(trades: Trades) -> Iterator[Integers]:
    """The rows of each block."""
    options = {kind for kind, instrument in INSTRUMENTS.items() if not instrument.linear}
    groups: dict[tuple[str, ...], list[int]] = {}
    columns = zip(trades.type, trades.curve, trades.index_series, trades.portfolio, strict=True)
    for row, terms in enumerate(columns):
        groups.setdefault(terms if terms[0] in options else terms[:3], []).append(row)
    for key, rows in groups.items():
        size = _OPTIONS_IN_A_BLOCK if key[0] in options else len(rows)
        yield from (np.array(rows[first : first + size]) for first in range(0, len(rows), size))


def _faults(trades: Trades, markets: Mapping[str, Market]) -> dict[int, str]:
    """What is wrong with trades of one type and curve, by row. The most basic fault of a row is the one kept."""
    kind, curve = trades.type[0], trades.curve[0]
    if kind not in INSTRUMENTS:
        return dict.fromkeys(range(len(trades)), f"{kind!r} is not a type of position")
    if curve not in markets:
        return dict.fromkeys(range(len(trades)), f"its curve {curve!r} is not a known market")
    faults = problems_where(trades.start >= trades.maturity, "it does not start before it matures")
    faults |= problems_where(trades.maturity_months <= 0, "its maturity is not a positive tenor")
    faults |= problems_where(trades.volatility < 0, "its volatility is negative")
    for field in ("notional", *INSTRUMENTS[kind].needs):
        faults |= problems_where(trades.lacks(field), f"it has no {field.replace('_', ' ')}")
    return faults
