"""The step that builds each curve on each trading day and takes its move, with its rows."""

import math
from collections.abc import Callable, Iterator, Sequence
from enum import StrEnum, auto
from functools import lru_cache
from typing import Self

import numpy as np

from ratecore.conventions.compounding import BASIS_POINT
from ratecore.conventions.dates import Dates
from ratecore.curves.build import Build, CurveDay, FitStatus, ModelFit, Move, TooFewQuotes, daily_move
from ratecore.curves.curve import KEY_TENORS, ParametricCurve
from ratecore.pipeline.inputs import Context
from ratecore.pipeline.step import Alert, Batch, Rows, Step, in_groups
from ratecore.status import Status
from ratecore.steps.curves.alerts import closed_day_alert, day_alerts, jump_alerts, not_comparable_alert, shape_alerts
from ratecore.steps.curves.history import STEP
from ratecore.steps.curves.quotes import QUOTE_TABLES, CurveQuotes, curve_quotes, quoted_curves

_BOND_DAYS_A_BATCH = 100
_OTHER_DAYS_A_BATCH = 750

ZERO_TENORS = np.union1d(KEY_TENORS, np.arange(1.0, 11.0))


class BuildCurves(Step):
    """A day's result rests on its own quotes and, for the move, on those of the last day before it that had enough."""

    name = STEP
    stage = "curves"
    dates_a_share = 100
    version = 3
    writes = ("curves", "curve_fits", "fit_errors", "zero_rates", "zero_moves")
    lead = None

    quotes: CurveQuotes

    @classmethod
    def subjects(cls, context: Context) -> Sequence[str]:
        return quoted_curves(context, *QUOTE_TABLES)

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
            add_build(rows, date, day.best, self.quotes.market.nominal_curve)
            if before is None or before.best is None:
                alerts.extend(shape_alerts(curve, date, day.best))
            if before is not None:
                move, business_days = daily_move(before, day), int(calendar.count(earlier, date))
                add_move(rows, date, earlier, business_days, move)
                alerts.extend(jump_alerts(curve, date, before.best, day.best, move, business_days, self.quotes.rules))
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


class DayStatus(StrEnum):
    """Of a curve's day, or of its rate or move at one tenor."""

    MARKET_CLOSED = auto()
    EXTRAPOLATED = auto()
    NOT_COMPARABLE = auto()


def add_build(rows: Rows, date: np.datetime64, build: Build, nominal_curve: str | None = None) -> None:
    curve, errors = build.curve, build.errors
    day = {"date": date, "provisional": build.provisional}
    rows.add_row(
        "curves",
        **day,
        input=build.input,
        model=curve.model,
        last_tenor_years=curve.last_tenor if math.isfinite(curve.last_tenor) else math.nan,
        pillar_years=curve.pillars[0],
        pillar_rates=curve.pillars[1],
        status=build.fits[0].status,
        nominal_curve=nominal_curve,
    )
    for fit in build.fits:
        add_fit(rows, date, fit, pricing=fit is build.fits[0], provisional=build.provisional)
    rows.add(
        "fit_errors",
        len(errors.ids),
        **day,
        id=errors.ids,
        tenor_years=errors.tenors,
        error_bp=errors.errors / BASIS_POINT,
        used=errors.statuses == Status.OK,
        status=errors.statuses,
    )
    rates = curve.zero_rate(ZERO_TENORS)
    statuses = np.where(curve.is_extrapolated(ZERO_TENORS), DayStatus.EXTRAPOLATED, Status.OK)
    rows.add("zero_rates", len(ZERO_TENORS), **day, tenor_years=ZERO_TENORS, rate=rates, status=statuses)


def add_fit(rows: Rows, date: np.datetime64, fit: ModelFit, pricing: bool = False, provisional: bool = False) -> None:
    parameters = dict.fromkeys(("beta0", "beta1", "beta2", "beta3", "tau1", "tau2"), math.nan)
    compounding = "continuous"
    if isinstance(fit.curve, ParametricCurve):
        parameters |= {f"beta{i}": beta for i, beta in enumerate(fit.curve.betas)}
        parameters |= {f"tau{i}": tau for i, tau in enumerate(fit.curve.taus, start=1)}
        compounding = fit.curve.compounding
    rows.add_row(
        "curve_fits",
        date=date,
        model=fit.model,
        pricing=pricing,
        **parameters,
        compounding=compounding,
        quotes=fit.quotes,
        rmse_bp=fit.rmse_bp,
        status=fit.status,
        provisional=provisional,
    )


def add_move(rows: Rows, date: np.datetime64, previous: np.datetime64, business_days: int, move: Move | None) -> None:
    rows.add(
        "zero_moves",
        len(KEY_TENORS),
        date=date,
        tenor_years=KEY_TENORS,
        previous_date=previous,
        business_days=business_days,
        move=move.changes if move else np.full(len(KEY_TENORS), np.nan),
        like_for_like=bool(move and move.like_for_like),
        status=np.where(move.extrapolated, DayStatus.EXTRAPOLATED, Status.OK)
        if move
        else np.full(len(KEY_TENORS), DayStatus.NOT_COMPARABLE),
        provisional=bool(move and move.provisional),
    )
