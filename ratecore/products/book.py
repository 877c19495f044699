"""A book: the trades of a tree of portfolios, resolved once into blocks that are priced together."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ratecore.conventions.dates import Flags, Integers, Texts
from ratecore.errors import RatecoreError
from ratecore.products.plausibility import Question, questions
from ratecore.products.product import Needs, Pricer
from ratecore.products.registry import PRODUCTS, TERMS
from ratecore.products.trades import PRESETS, Conventions, Trades

_MARKED_TYPES = {
    term.column: [kind for kind, product in PRODUCTS.items() if any(each.term == term for each in product.fields())]
    for term in TERMS
    if term.is_mark
}


@dataclass(frozen=True, eq=False)
class Block:
    """Trades of one product that are priced together."""

    rows: Integers  # in the book, ascending
    needs: Needs
    pricer: Pricer
    currency: str
    questions: tuple[Question, ...] = ()


@dataclass(frozen=True, eq=False)
class Book:
    """The trades are so ordered that each portfolio, with all below it, is one run of rows: its span."""

    trades: Trades
    given_order: Integers  # each row's place among the trades as they were given
    spans: Mapping[str, slice]
    blocks: tuple[Block, ...]
    problems: Mapping[int, str]  # why a row is in no block
    conventions: Conventions

    @staticmethod
    def of(trades: Trades, date: np.datetime64, conventions: Conventions = PRESETS) -> Book:
        """Resolve trades for valuation on `date` and after."""
        order, spans = _tree_order(trades["portfolio"])
        trades = trades.take(order)
        blocks, problems = [], {}
        for rows in trades.blocks():
            faults = conventions.faults(alike := trades.take(rows))
            problems.update({int(rows[row]): reason for row, reason in faults.items()})
            if not len(sound := np.delete(rows, list(faults))):
                continue
            try:
                product = conventions.product(trades.take(sound) if faults else alike)
                pricer = product.resolve(date, conventions.series)
                blocks.append(
                    Block(sound, conventions.needs(product), pricer, product.currencies[0], tuple(questions(product)))
                )
            except RatecoreError as error:
                problems.update(dict.fromkeys(sound.tolist(), str(error)))
        return Book(trades, order, spans, tuple(blocks), problems, conventions)

    @cached_property
    def on_curve(self) -> Mapping[str, Flags]:
        """For each known curve, which rows are valued on it."""
        curves = self.trades["curve"]
        return {curve: curves == curve for curve in sorted(set(curves) & self.conventions.markets.keys())}

    @cached_property
    def curves(self) -> Texts:
        """Each row's curve; None if it has none."""
        return np.where(self.trades.lacks("curve"), np.array(None), self.trades["curve"])

    @cached_property
    def currencies(self) -> Texts:
        """Each row's currency, as stated or else its curve's; None if that is unknown."""
        currencies = np.where(self.trades.lacks("currency"), np.array(None), self.trades["currency"])
        for curve, rows in self.on_curve.items():
            currencies[rows & self.trades.lacks("currency")] = self.conventions.markets[curve].currency
        return currencies

    @cached_property
    def in_currency(self) -> Mapping[str, Flags]:
        return {currency: self.currencies == currency for currency in set(self.currencies) - {None}}

    def tag(self, name: str) -> Texts:
        """Each row's value of a tag, or empty. Both are without regard to case."""
        return np.array([self._tags[text].get(name, "") for text in self.trades["tags"]], object)

    @cached_property
    def _tags(self) -> dict[str, dict[str, str]]:
        return {
            text: {name.casefold(): value.casefold() for name, value in json.loads(text or "{}").items()}
            for text in set(self.trades["tags"])
        }

    def children(self, portfolio: str) -> dict[str, slice]:
        """The spans directly below a portfolio, after that of the rows it holds itself, under its own name."""
        whole = self.spans[portfolio]
        below = self._below.get(portfolio, {})
        own = slice(whole.start, min((span.start for span in below.values()), default=whole.stop))
        return {portfolio: own, **below} if own.stop > own.start else below

    def with_marks_of(self, later: Trades, date: np.datetime64) -> Book:
        """The same trades at the marks, such as volatilities, that a later snapshot states for them."""
        marks, trades = {}, self.trades
        for name, types in _MARKED_TYPES.items():
            if (stating := ~trades.lacks(name) & np.isin(trades["type"], types)).any():
                stated = later.take(~later.lacks(name))
                new, column = dict(zip(_identities(stated), stated[name], strict=True)), trades[name].copy()
                column[stating] = list(map(new.get, _identities(trades.take(stating)), column[stating]))
                if not np.array_equal(column, trades[name], equal_nan=True):
                    marks[name] = column
        return Book.of(Trades({**self.trades.columns, **marks}), date, self.conventions) if marks else self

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


def _identities(trades: Trades) -> list[tuple[str, str, str]]:
    return list(zip(trades["portfolio"], trades["id"], trades["type"], strict=True))


def _tree_order(portfolios: Texts) -> tuple[Integers, dict[str, slice]]:
    names = sorted(set(portfolios), key=lambda name: name.split("/"))
    rank_of = {name: rank for rank, name in enumerate(names)}
    ranks = np.array([rank_of[name] for name in portfolios], dtype=np.int64)
    ends = np.cumsum(np.bincount(ranks, minlength=len(names))).tolist()
    spans: dict[str, slice] = {}
    for name, start, end in zip(names, [0, *ends], ends, strict=False):
        for portfolio in lineage(name):
            spans[portfolio] = slice(spans[portfolio].start if portfolio in spans else start, end)
    return np.argsort(ranks, kind="stable"), spans
