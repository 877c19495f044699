"""One top-level portfolio's evenings in turn: its book on each date, valued and assessed."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ratecore.pipeline.context import Context
from ratecore.pipeline.fingerprints import Dates, as_dates
from ratecore.pipeline.step import Alert, Batch
from ratecore.products.book import Book
from ratecore.products.valuation import Valuation, value
from ratecore.risk.assessment import Assessor
from ratecore.risk.day_change import Evening, day_change
from ratecore.steps.risk.alerts import evening_alerts
from ratecore.steps.risk.markets import Needs, StoredMarket
from ratecore.steps.risk.plan import plan_of, rules_for
from ratecore.steps.risk.rows import Rows, add_day_change, add_evening
from ratecore.steps.risk.snapshots import TradeReader, all_snapshots

_DAYS_IN_A_BATCH = 500
_ROWS_IN_A_BATCH = 100_000


@dataclass(frozen=True, eq=False)
class _Held:
    digest: int  # of its snapshots
    book: Book
    needs: Needs


class Evenings:
    """Nothing is read from earlier results: the previous evening is carried along, or else worked out again."""

    def __init__(self, context: Context, top: str, dates: Dates) -> None:
        self._context, self._top, self._dates = context, top, dates
        self._plan, self._rules = plan_of(context, top), rules_for(context, top)
        self._rows = self._plan.dates.searchsorted(dates)
        previous = self._plan.previous[self._rows]
        needed = np.union1d(dates, previous[~np.isnat(previous)])
        self._digests = dict(zip(needed, all_snapshots(context)[top].digests(needed).tolist(), strict=True))
        self._market = StoredMarket(context, needed)
        self._trades = TradeReader(context, top, dates[-1])
        self._assessor = Assessor(self._market.past, self._market.covariance, self._rules)
        self._latest: _Held | None = None
        self._last: tuple[Evening, _Held] | None = None

    def batches(self) -> Iterator[Batch]:
        rows, alerts, statuses, first = Rows(), list[Alert](), list[str](), 0
        for done, row in enumerate(self._rows, 1):
            statuses.append(self._add_day(row, rows, alerts))
            if rows.count >= _ROWS_IN_A_BATCH or done - first >= _DAYS_IN_A_BATCH or done == len(self._rows):
                yield Batch(as_dates(self._dates[first:done]), rows.tables(), alerts, statuses)
                rows, alerts, statuses, first = Rows(), [], [], done

    def _add_day(self, row: int, rows: Rows, alerts: list[Alert]) -> str:
        plan = self._plan
        date, has_market = plan.dates[row], bool(plan.has_market[row])
        before = None if np.isnat(plan.previous[row]) else self._previous(plan.previous[row])
        held = self._held(date)
        needs = held.needs if before is None or before[1] is held else held.needs | before[1].needs
        valuation = value(held.book, date, self._market.days(date, needs) if has_market else {})
        today = Evening(valuation, self._assessor.assess(valuation))
        add_evening(rows, today, self._rules.official)
        if before is not None:
            add_day_change(rows, before[0], today, day_change(before[0], today, self._assessor))
        if has_market:
            self._last = today, held
        if has_market or before is None or plan.has_market[row - 1]:  # a run of days without a curve is told once
            alerts += evening_alerts(self._top, today)
        return today.portfolios[self._top].status if today.portfolios else "ok"

    def _previous(self, date: np.datetime64) -> tuple[Evening, _Held]:
        if self._last is None or self._last[0].valuation.date != date:
            held = self._held(date)
            valuation = value(held.book, date, self._market.days(date, held.needs))
            self._last = self._official_only(valuation), held
        return self._last

    def _official_only(self, valuation: Valuation) -> Evening:
        assessor = self._assessor.official_only()
        return Evening(valuation, {name: assessor.measure(valuation, name) for name in valuation.portfolios})

    def _held(self, date: np.datetime64) -> _Held:
        if self._latest is None or self._latest.digest != self._digests[date]:
            book = Book.of(self._trades.on(date), date, self._context.markets, self._context.series)
            self._latest = _Held(self._digests[date], book, Needs.of(book))
        return self._latest
