"""Values, VaR, contributions, stress, limits and P&L of each top-level portfolio with all its children."""

import datetime as dt
import difflib
from collections.abc import Callable, Generator, Iterator, Sequence
from typing import ClassVar, Self

import numpy as np

from ratecore.conventions.dates import Dates, as_dates
from ratecore.pipeline.inputs import Context, Input
from ratecore.pipeline.step import Alert, Batch, Rows, Step
from ratecore.products.book import lineage
from ratecore.products.valuation import value
from ratecore.risk.assessment import Assessor
from ratecore.risk.day_change import BookRisk, day_change
from ratecore.status import Status
from ratecore.steps.risk.alerts import risk_alerts
from ratecore.steps.risk.dated_rules import DatedRules
from ratecore.steps.risk.holdings import Holdings
from ratecore.steps.risk.rows import TABLES, add_day_change, add_risk
from ratecore.steps.risk.snapshots import all_snapshots

_ROWS_IN_A_BATCH = 100_000
_A_HANDFUL = 10


class Risk(Step):
    """A day goes from its market to values, to risk, to rows.

    Nothing is read from earlier results: the previous day is carried along, or else worked out again.
    """

    name = "risk"
    stage = "risk"
    version = 5
    writes = TABLES
    told_as_restatement = True
    dates_a_share: ClassVar[int] = 64

    rules: DatedRules
    holdings: Holdings

    @classmethod
    def subjects(cls, context: Context) -> Sequence[str]:
        return sorted(all_snapshots(context))

    @classmethod
    def declare(cls, context: Context, subject: str) -> Self:
        rules = DatedRules.of(context, subject)
        return cls(subject, rules, Holdings.of(context, subject, rules.reads_covariances))

    def dates(self) -> Dates:
        return self.holdings.days.dates

    @property
    def share_size(self) -> int:
        """For a handful of positions, starting a share costs as much as several of its days."""
        return self.dates_a_share * (4 if self.holdings.most_positions <= _A_HANDFUL else 1)

    def compute(self, dates: Dates) -> Iterator[Batch]:
        last = yield from self._batches(dates)
        yield last()

    def _batches(self, dates: Dates) -> Generator[Batch, None, Callable[[], Batch]]:
        """The last is left to the caller to put together, so that a large book is freed first."""
        days, market, doubts = self.holdings.days, self.holdings.market, self.holdings.doubts
        places = days.dates.searchsorted(dates)
        needed = np.union1d(dates, days.previous[places][~np.isnat(days.previous[places])])
        book_on, history = self.holdings.books(needed, self.rules.reads_tags), market.history(needed)
        rows, alerts, statuses, first = Rows(), list[Alert](), list[str](), 0
        before: BookRisk | None = None
        for done, (date, place) in enumerate(zip(dates, places, strict=True), 1):
            previous, has_market = days.previous[place], bool(days.has_market[place])
            if not np.isnat(previous) and (before is None or before.valuation.date != previous):
                earlier = value(book_on(previous), market.day(previous), doubts.on(previous))
                before = BookRisk.of(earlier, Assessor(history, self.rules.on(previous)).official_only.measure)
            day, book, assessor = market.day(date, has_market), book_on(date), Assessor(history, self.rules.on(date))
            today = BookRisk.of(value(book, day, doubts.on(date)), assessor.assess)
            add_risk(rows, today, assessor.rules.official)
            if before is not None:
                old, held = before.valuation, today.valuation
                if old.book is not book:
                    held = value(old.book.with_marks_of(book, previous), day, old.doubts)
                add_day_change(rows, before, today, day_change(before, held, today, assessor))
            if has_market or before is None or days.has_market[place - 1]:  # a run of days without a curve is told once
                alerts += risk_alerts(self.subject, today, before)
            statuses.append(today.portfolios[self.subject].portfolio.status if today.portfolios else Status.OK)
            before = today if has_market else before
            if rows.count >= _ROWS_IN_A_BATCH and done < len(dates):
                yield Batch(dates[first:done], rows.tables(), alerts, statuses)
                rows, alerts, statuses, first = Rows(), [], [], done
        return lambda: Batch(dates[first:], rows.tables(), alerts, statuses)


class NewestSnapshot(Input):
    tables = Holdings.tables

    date: np.datetime64


class IdleSettings(Step):
    """A limit on a misspelt portfolio, or a shift of a misspelt curve, would otherwise pass in silence."""

    name = "risk_settings"
    stage = "risk"
    lead = None

    message: str
    newest: NewestSnapshot

    @classmethod
    def subjects(cls, context: Context) -> Sequence[str]:
        return sorted(_idle(context))

    @classmethod
    def declare(cls, context: Context, subject: str) -> Self:
        newest = max(snapshots.as_of.max() for snapshots in all_snapshots(context).values())
        return cls(subject, _idle(context)[subject], NewestSnapshot(newest))

    def dates(self) -> Dates:
        return as_dates([self.newest.date])

    def compute(self, dates: Dates) -> Iterator[Batch]:
        yield Batch(
            dates, alerts=[Alert(dates[0], "unused_setting", "warning", self.subject, self.message, clears=True)]
        )


def _idle(context: Context) -> dict[str, str]:
    """What to say, by the name that matches nothing."""
    rules, trees = context.settings.risk.rules_on(dt.date.max), all_snapshots(context).values()
    portfolios = {name for snapshots in trees for leaf in set(snapshots.portfolio) for name in lineage(leaf)}
    shifted = {curve for shift in rules.stress.shifts.values() for curve in shift.curves}
    idle = {}
    for names, known, what in (
        (set(rules.limits), portfolios, "a limit on"),
        (set(context.settings.risk.positions.standing), portfolios, "the standing portfolio"),
        (set(context.settings.portfolios), portfolios, "settings for the portfolio"),
        (
            {each.reference for each in context.settings.portfolios.values() if each.reference},
            portfolios,
            "the reference",
        ),
        (shifted, set(context.markets), "a shift of"),
    ):
        for name in names - known if portfolios else ():
            nearest = difflib.get_close_matches(name, sorted(known), 1, 0)[0]
            idle[name] = f"ratecore.toml has {what} {name}, which does not exist; the nearest is {nearest}."
    return idle


STEPS = (Risk, IdleSettings)
