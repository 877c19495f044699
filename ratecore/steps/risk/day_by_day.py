"""A tree's days in turn. A day goes from its market to values, to risk, to rows.

Nothing is read from earlier results: the previous day is carried along, or else worked out again. Only one book is in
memory at a time, so all that needs yesterday's positions is done before today's are resolved.
"""

import numpy as np

from ratecore.conventions.dates import Dates
from ratecore.market.day import MarketDay
from ratecore.pipeline.step import Alert, Rows
from ratecore.products.valuation import value
from ratecore.risk.assessment import Assessor
from ratecore.risk.day_change import BookRisk, VarChanges, after_trades, day_change
from ratecore.status import Status
from ratecore.steps.risk.alerts import Told, risk_alerts
from ratecore.steps.risk.dated_rules import DatedRules
from ratecore.steps.risk.holdings import Holdings
from ratecore.steps.risk.rows import add_pnl, add_risk, add_var_changes


class DayByDay:
    """Ask it for `dates` in order."""

    def __init__(self, top: str, rules: DatedRules, holdings: Holdings, dates: Dates) -> None:
        self._top, self._rules, self._holdings, self._days = top, rules, holdings, holdings.days
        previous = self._days.previous[self._days.dates.searchsorted(dates)]
        needed = np.union1d(dates, previous[~np.isnat(previous)])
        self._books, self._history = holdings.books(needed, rules.reads_tags), holdings.market.history(needed)
        self._before: BookRisk | None = None  # of the last day that had a market

    def add(self, rows: Rows, date: np.datetime64) -> tuple[str, list[Alert]]:
        """Adds the day's rows, and returns its status and alerts."""
        place = int(self._days.dates.searchsorted(date))
        previous, has_market = self._days.previous[place], bool(self._days.has_market[place])
        if not np.isnat(previous) and (self._before is None or self._before.valuation.date != previous):
            self._look_back(previous)
        day, assessor = self._holdings.market.day(date, has_market), Assessor(self._history, self._rules.on(date))
        told = Told.of(self._before.valuation) if self._before else None
        today, changes = self._carry_over(rows, day, assessor)
        if has_market:
            self._before = None
        today = today or self._assess(day, assessor)
        self._before = today if has_market else self._before
        add_risk(rows, today, assessor.rules.official)
        add_var_changes(rows, date, previous, after_trades(changes, today))
        is_news = has_market or told is None or self._days.has_market[place - 1]  # days without a curve are told once
        status = today.portfolios[self._top].portfolio.status if today.portfolios else Status.OK
        return status, list(risk_alerts(self._top, today, told)) if is_news else []

    def release(self) -> None:
        self._before = None
        self._books.release()

    def _look_back(self, date: np.datetime64) -> None:
        self._before, holdings = None, self._holdings
        earlier = value(self._books.on(date), holdings.market.day(date), holdings.doubts.on(date))
        self._before = BookRisk.of(earlier, Assessor(self._history, self._rules.on(date)).official_only.measure)

    def _assess(self, day: MarketDay, assessor: Assessor) -> BookRisk:
        return BookRisk.of(value(self._books.on(day.date), day, self._holdings.doubts.on(day.date)), assessor.assess)

    def _carry_over(self, rows: Rows, day: MarketDay, assessor: Assessor) -> tuple[BookRisk | None, VarChanges]:
        """Adds the P&L of the earlier positions. If they are still the ones held, today's risk comes of that too."""
        if (before := self._before) is None:
            return None, {}
        old, today = before.valuation, None
        if self._books.in_hand(day.date) is old.book:
            held = (today := self._assess(day, assessor)).valuation
        else:
            held = value(old.book.with_marks_of(self._books.trades(day.date), old.date), day, old.doubts)
        change = day_change(before, held, assessor, today)
        add_pnl(rows, before, day.date, change)
        return today, change.var
