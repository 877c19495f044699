"""The step that builds each curve on each trading day, and takes its move since the day before."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache

import numpy as np

from ratecore.conventions.calendars import Calendar
from ratecore.curves.build import ModelFit, TooFewQuotes
from ratecore.curves.day import CurveDay, daily_move
from ratecore.ingest import inputs
from ratecore.pipeline.fingerprints import Dates, Digests, digest_of
from ratecore.pipeline.step import Alert, Batch, Context, Step
from ratecore.steps.curves.alerts import closed_day_alert, day_alerts, not_comparable_alert
from ratecore.steps.curves.history import STEP
from ratecore.steps.curves.quotes import QUOTE_TABLES, StoredQuotes, days_with_enough_quotes
from ratecore.steps.curves.rows import CurveRows

_BOND_DAYS_A_BATCH = 100
_OTHER_DAYS_A_BATCH = 750


class BuildCurves(Step):
    """A day's result rests on its own quotes and, for the move, on those of the last day before it that had enough."""

    name = STEP
    lead = None

    def subjects(self, context: Context) -> Sequence[str]:
        quoted = {curve for table in QUOTE_TABLES for curve in inputs.subjects(context, table)}
        return sorted(quoted & set(context.markets))

    def wanted(self, context: Context, subject: str) -> Digests:
        tables = [inputs.digests(context, table, subject) for table in QUOTE_TABLES]
        quotes = Digests.of_rows(
            np.concatenate([table.dates for table in tables]), np.concatenate([table.values for table in tables])
        )
        previous = _previous_days(context, subject, quotes.dates)
        settings = digest_of(context.settings.curves, context.markets[subject])
        return Digests.combine(quotes.dates, settings, quotes.values, quotes.at(previous))

    def compute(self, context: Context, subject: str, dates: Dates) -> Iterator[Batch]:
        previous = _previous_days(context, subject, dates)
        quotes = StoredQuotes(context, subject, np.fmin(previous, dates).min(), dates[-1])
        day_of = lru_cache(maxsize=3)(quotes.day)
        calendar = context.markets[subject].trading_calendar
        size = _BOND_DAYS_A_BATCH if subject in inputs.subjects(context, "bond_quotes") else _OTHER_DAYS_A_BATCH
        for first in range(0, len(dates), size):
            yield _batch(subject, calendar, day_of, dates[first : first + size], previous[first : first + size])


def _previous_days(context: Context, curve: str, dates: Dates) -> Dates:
    """For each date, the last earlier trading day with enough quotes; NaT for the first."""

    def load() -> Dates:
        days = days_with_enough_quotes(context, curve)
        return days[context.markets[curve].trading_calendar.is_business_day(days)]

    days = context.once(("curve days", curve), load)
    return np.concatenate([np.array(["NaT"], dtype="datetime64[D]"), days])[np.searchsorted(days, dates)]


def _batch(
    curve: str, calendar: Calendar, day_of: Callable[[np.datetime64], CurveDay], dates: Dates, previous: Dates
) -> Batch:
    rows = CurveRows(curve)
    alerts: list[Alert] = []
    outcomes: list[tuple[str, str | None]] = []
    for date, earlier, is_open in zip(dates, previous, calendar.is_business_day(dates), strict=True):
        if not is_open:
            alerts.append(closed_day_alert(curve, date))
            outcomes.append(("market_closed", "the quotes are dated on a day when the market was closed"))
            continue
        before = None if np.isnat(earlier) else day_of(earlier)
        day = day_of(date)
        alerts.extend(day_alerts(curve, date, day, before))
        outcomes.append(_outcome(day))
        if day.best is None:
            rows.add_fit(date, ModelFit("nelson_siegel", None, 0, status=outcomes[-1][0]))
            continue
        rows.add_build(date, day.best)
        if before is not None:
            move = daily_move(before, day)
            rows.add_move(date, earlier, int(calendar.count(earlier, date)), move)
            if move is None:
                alerts.append(not_comparable_alert(curve, date, earlier))
    statuses, messages = zip(*outcomes, strict=True)
    return Batch(dates, rows.tables(), alerts, statuses, messages)


def _outcome(day: CurveDay) -> tuple[str, str | None]:
    if day.best is not None:
        return "ok", None
    errors = day.passed_over.values()
    status = "too_few_quotes" if all(isinstance(error, TooFewQuotes) for error in errors) else "no_fit"
    return status, "; ".join(map(str, errors))


STEPS = (BuildCurves(),)
