"""Values, VaR, contributions, stress, limits and P&L of each top-level portfolio with all its children."""

import datetime as dt
import difflib
from collections.abc import Iterator, Sequence
from typing import ClassVar, Self

import numpy as np

from ratecore.conventions.dates import Dates, as_dates
from ratecore.pipeline.inputs import Context, Input
from ratecore.pipeline.step import Alert, Batch, Rows, Step
from ratecore.products.book import lineage
from ratecore.steps.risk.dated_rules import DatedRules
from ratecore.steps.risk.day_by_day import DayByDay
from ratecore.steps.risk.holdings import Holdings
from ratecore.steps.risk.rows import TABLES
from ratecore.steps.risk.snapshots import all_snapshots

_ROWS_IN_A_BATCH = 100_000
_A_HANDFUL = 10


class Risk(Step):
    name = "risk"
    stage = "risk"
    version = 6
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
        days = DayByDay(self.subject, self.rules, self.holdings, dates)
        rows, alerts, statuses, first = Rows(), list[Alert](), list[str](), 0
        for done, date in enumerate(dates, 1):
            status, raised = days.add(rows, date)
            statuses.append(status)
            alerts += raised
            if done == len(dates):
                days.release()
            if rows.count >= _ROWS_IN_A_BATCH or done == len(dates):
                yield Batch(dates[first:done], rows.tables(), alerts, statuses)
                rows, alerts, statuses, first = Rows(), [], [], done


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
