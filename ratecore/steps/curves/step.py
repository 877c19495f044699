"""The step that builds each curve on each trading day, and takes its move since the day before."""

from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from typing import Self

import numpy as np

from ratecore.curves.build import FitStatus, ModelFit, TooFewQuotes
from ratecore.curves.day import CurveDay, daily_move
from ratecore.ingest import inputs
from ratecore.pipeline.context import Context
from ratecore.pipeline.fingerprints import Dates
from ratecore.pipeline.rows import Rows
from ratecore.pipeline.step import Alert, Batch, Step, in_groups
from ratecore.status import Status
from ratecore.steps.curves.alerts import closed_day_alert, day_alerts, not_comparable_alert
from ratecore.steps.curves.history import STEP
from ratecore.steps.curves.quotes import QUOTE_TABLES, CurveQuotes, curve_quotes
from ratecore.steps.curves.rows import DayStatus, add_build, add_fit, add_move

_BOND_DAYS_A_BATCH = 100
_OTHER_DAYS_A_BATCH = 750


class BuildCurves(Step):
    """A day's result rests on its own quotes and, for the move, on those of the last day before it that had enough."""

    name = STEP
    stage = "curves"
    writes = ("curves", "curve_fits", "fit_errors", "zero_rates", "zero_moves")
    lead = None

    quotes: CurveQuotes

    @classmethod
    def subjects(cls, context: Context) -> Sequence[str]:
        quoted = {curve for table in QUOTE_TABLES for curve in inputs.subjects(context, table)}
        return sorted(quoted & set(context.markets))

    @classmethod
    def declare(cls, context: Context, subject: str) -> Self:
        quotes = curve_quotes(context, subject)
        return cls(subject, quotes.within(lambda days, dates: days.at(dates) + days.at(quotes.previous_days(dates))))

    def dates(self) -> Dates:
        return self.quotes.digests.dates

    def compute(self, dates: Dates) -> Iterator[Batch]:
        first = np.fmin(self.quotes.previous_days(dates), dates).min()
        day_of = lru_cache(maxsize=3)(self.quotes.read(first, dates[-1]))
        size = _BOND_DAYS_A_BATCH if "bond_quotes" in self.quotes.by_table else _OTHER_DAYS_A_BATCH
        for group in in_groups(dates, size):
            yield self._batch(day_of, group)

    def _batch(self, day_of: Callable[[np.datetime64], CurveDay], dates: Dates) -> Batch:
        curve, calendar, previous = self.subject, self.quotes.market.trading_calendar, self.quotes.previous_days(dates)
        rows, alerts, outcomes = Rows(curve=curve), list[Alert](), list[tuple[str, str | None]]()
        for date, earlier, is_open in zip(dates, previous, calendar.is_business_day(dates), strict=True):
            if not is_open:
                alerts.append(closed_day_alert(curve, date))
                outcomes.append((DayStatus.MARKET_CLOSED, "the quotes are dated on a day when the market was closed"))
                continue
            before = None if np.isnat(earlier) else day_of(earlier)
            day = day_of(date)
            alerts.extend(day_alerts(curve, date, day, before))
            outcomes.append(_outcome(day))
            if day.best is None:
                add_fit(rows, date, ModelFit("nelson_siegel", None, 0, status=outcomes[-1][0]))
                continue
            add_build(rows, date, day.best)
            if before is not None:
                move = daily_move(before, day)
                add_move(rows, date, earlier, int(calendar.count(earlier, date)), move)
                if move is None:
                    alerts.append(not_comparable_alert(curve, date, earlier))
        statuses, messages = zip(*outcomes, strict=True)
        return Batch(dates, rows.tables(), alerts, statuses, messages)


def _outcome(day: CurveDay) -> tuple[str, str | None]:
    if day.best is not None:
        return Status.OK, None
    errors = day.passed_over.values()
    status = FitStatus.TOO_FEW_QUOTES if all(isinstance(error, TooFewQuotes) for error in errors) else Status.NO_FIT
    return status, "; ".join(map(str, errors))


STEPS = (BuildCurves,)
