"""Proposed trades laid on top of the stored books, on the newest evening, by the rules of the nightly run."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ratecore.conventions.dates import Integers, as_dates
from ratecore.errors import RatecoreError
from ratecore.ingest.options import Options
from ratecore.ingest.readers.read import read_path
from ratecore.ingest.readers.records import Refusal
from ratecore.ingest.trial import trial_trades
from ratecore.pipeline.inputs import Context
from ratecore.products.book import Book, lineage
from ratecore.products.trades import Trades
from ratecore.products.valuation import value
from ratecore.risk.assessment import Assessment, Assessor
from ratecore.risk.day_change import BookRisk
from ratecore.risk.rules import Rules, UserShift
from ratecore.risk.stress import StressResult, replayed, user_shift
from ratecore.settings.section import check_known
from ratecore.steps.curves.history import curve_history, curve_ids
from ratecore.steps.risk.alerts import set_currency
from ratecore.steps.risk.books import TradeReader
from ratecore.steps.risk.dated_rules import DatedRules
from ratecore.steps.risk.overdue import SnapshotDoubts
from ratecore.steps.risk.providers import StoredMarket
from ratecore.steps.risk.snapshots import all_snapshots, needs_of
from ratecore.workspace import Workspace


@dataclass(frozen=True, eq=False)
class Proposal:
    """One top-level portfolio without and with the trades."""

    before: BookRisk
    after: BookRisk
    rows: Integers  # of the proposed trades in the later book
    portfolios: list[str]  # that they change, parents first
    rules: Rules


@dataclass(frozen=True)
class Trial:
    """A shift of the market and a past period, either of which may be left out."""

    shift: UserShift | None = None
    period: tuple[np.datetime64, np.datetime64] | None = None

    def results(self, risk: Assessment) -> dict[str, StressResult]:
        """By the name of their measure."""
        if (exposure := risk.portfolio.exposure) is None or risk.window is None:
            return {}
        results = {"shift_pnl": user_shift(exposure, "shift", self.shift)} if self.shift else {}
        return results | ({"replay_pnl": replayed(exposure, risk.window.history, *self.period)} if self.period else {})


def read_trades(workspace: Workspace, path: Path, options: Options) -> tuple[Trades, list[str]]:
    """A file of positions, and the notes on how it was read. Its `as_of` may be left out, and plays no part."""
    readings = {}
    for item in read_path(
        path, replace(options, date=options.date or _newest_date(workspace)).hints(workspace.settings)
    ):
        if isinstance(item, Refusal):
            raise RatecoreError(f"{item.name}: {item.reason}")
        if item.tables.keys() != {"positions"}:
            raise RatecoreError(f"{item.name} holds {', '.join(item.tables)}, not trades in the layout of positions")
        readings[item.name] = item
    if not readings or any(each.tables["positions"]["id"].null_count for each in readings.values()):
        raise RatecoreError(f"{path.name} must hold a trade on every row; to unwind one, propose its opposite")
    with workspace.store.snapshot() as store:
        trades = trial_trades(workspace.settings, store, readings)[0]
    return trades, [note for each in readings.values() for note in each.notes]


def _newest_date(workspace: Workspace) -> dt.date:
    with workspace.store.snapshot() as store:
        return store.rows("SELECT max(date) FROM stored.curves")[0][0] or dt.date.today()


def proposals(context: Context, trades: Trades, last: np.datetime64 | None = None) -> Iterator[Proposal]:
    tops = np.array([portfolio.split("/")[0] for portfolio in trades["portfolio"]], dtype=object)
    for top in sorted(set(tops)):
        yield _proposal(context, top, trades.take(tops == top), last)


def as_held(context: Context, portfolio: str | None, last: np.datetime64 | None = None) -> Iterator[Proposal]:
    """With no trades: a portfolio with its children, or all."""
    trees = all_snapshots(context)
    known = sorted({name for each in trees.values() for leaf in set(each.portfolio) for name in lineage(leaf)})
    if not known:
        raise RatecoreError("there are no positions yet")
    if portfolio is not None:
        check_known("--portfolio", portfolio, known)
    for top in sorted(trees) if portfolio is None else lineage(portfolio)[:1]:
        whole = _proposal(context, top, Trades.of({"id": []}), last)
        chosen = [name for name in whole.after.portfolios if portfolio is None or portfolio in lineage(name)]
        yield from [replace(whole, portfolios=chosen)] if chosen else ()


def _proposal(context: Context, top: str, proposed: Trades, last: np.datetime64 | None) -> Proposal:
    snapshots = all_snapshots(context).get(top)
    held, curves = Trades.of({"id": []}), set(proposed["curve"])
    date = _newest(context, curves.union(snapshots.like["curve"] if snapshots else ()), last)
    if snapshots is not None:
        date = _newest(context, curves.union(snapshots.like["curve"][snapshots.holding(date)]), last)
        held = TradeReader(context.store, snapshots, date, tags=True).on(date)
    conventions = context.settings.conventions(top)
    books = [Book.of(each, date, conventions) for each in (held, Trades.joined([held, proposed.held_on(date)]))]
    market = StoredMarket.of(context, needs_of(books[1].trades, conventions))
    assessor = Assessor(market.history(as_dates([date])), DatedRules.of(context, top).on(date)).official_only
    doubts = SnapshotDoubts.of(context, top).on(date)
    before, after = (BookRisk.of(value(book, market.day(date), doubts), assessor.assess) for book in books)
    counted = after.valuation.valued | after.valuation.lacks_curve
    currencies = sorted(name for name, rows in books[1].in_currency.items() if rows[counted].any())
    if len(currencies) > 1 and len(proposed) and not conventions.reporting:
        raise RatecoreError(f"the trades would mix {' and '.join(currencies)} in {top}; {set_currency(top)}")
    rows = np.flatnonzero(books[1].given_order >= len(held))
    changed = {name for portfolio in proposed["portfolio"] for name in lineage(portfolio)}
    return Proposal(before, after, rows, [name for name in after.portfolios if name in changed], assessor.rules)


def _newest(context: Context, curves: set[str], last: np.datetime64 | None) -> np.datetime64:
    """Of the days of these curves. Trades that have none go by any."""
    curves = curves - {""} or set(curve_ids(context))
    dates = np.concatenate([as_dates([]), *(curve_history(context, curve).digests.dates for curve in curves)])
    dates = dates if last is None else dates[dates <= last]
    if not len(dates):
        when = "" if last is None else f" on or before {last}"
        raise RatecoreError(f"there is no {' or '.join(sorted(curves))} curve{when}; ingest its quotes and run first")
    return np.datetime64(dates.max(), "D")
