"""What the regimes ask of the last 250 days: FRTB's desk tests, and funds' backtests and escalation."""

from collections.abc import Iterator, Sequence
from typing import Any, Self

import numpy as np

from ratecore.conventions.dates import Dates, Flags, Integers
from ratecore.pipeline.inputs import Context, Results
from ratecore.pipeline.step import Alert, Batch, Rows, Severity, Step
from ratecore.risk.backtests.exception_tests import ZONES, is_exception, running_total
from ratecore.risk.regulation.attribution import Attribution
from ratecore.risk.regulation.rules import YEAR, Regime
from ratecore.status import Status
from ratecore.steps.backtests.track_record import IN_TREE
from ratecore.steps.regulation.step import Regulation
from ratecore.store.snapshot import Columns

_MOST_AT_99, _MOST_AT_975 = 12, 30
_MOST_EXCEPTIONS, _MOST_DAYS_IN_BREACH = 4, 5
_OWN = f"{IN_TREE} AND date <= $2"
_DESKS = f"""
    SELECT date, portfolio, hypothetical, pnl AS theoretical, coalesce(days, 0) AS days, exceptions_99, exceptions_975
    FROM (FROM stored.theoretical_pnl WHERE {_OWN}) JOIN stored.daily_pnl USING (date, portfolio)
    LEFT JOIN (
        SELECT date, portfolio, max(days + missing_days) AS days,
               max(traffic_light) FILTER (confidence = 0.99) AS exceptions_99,
               max(traffic_light) FILTER (confidence = 0.975) AS exceptions_975
        FROM (FROM stored.backtests WHERE {_OWN} AND span = '250d'
              QUALIFY bool_or(official) OVER (PARTITION BY date, portfolio, method))
        GROUP BY ALL) USING (date, portfolio)
    ORDER BY portfolio, date"""
_FUNDS = f"""
    SELECT date, portfolio, regime, state = 'breach' AS is_breached,
           if(regime = '{Regime.UCITS}', 'hypothetical', 'actual') AS pnl_kind,
           if(regime = '{Regime.UCITS}', hypothetical, actual) AS pnl,
           if(previous_date = lag(date) OVER days, lag(one_day_var) OVER days, NULL) AS var
    FROM (FROM stored.fund_var WHERE {_OWN}) LEFT JOIN stored.daily_pnl USING (date, portfolio)
    LEFT JOIN (SELECT date, portfolio, pnl AS actual FROM stored.backtest_days
               WHERE {_OWN} AND official AND pnl_kind = 'actual') USING (date, portfolio)
    WINDOW days AS (PARTITION BY portfolio, regime ORDER BY date) ORDER BY portfolio, regime, date"""


class Measured(Results):
    steps = (Regulation.name, "backtests")
    tables = ("theoretical_pnl", "fund_var", "daily_pnl", "backtests", "backtest_days")

    def series(self, sql: str, last: np.datetime64, *key: str) -> Iterator[Columns]:
        """The query's rows, a value of the key at a time."""
        rows = self._reader.columns(sql, [self.subject, last])
        names = list(zip(*(rows[name] for name in key), strict=True))
        starts = [row for row, name in enumerate(names) if row == 0 or name != names[row - 1]]
        for own in map(slice, starts, [*starts[1:], len(names)]):
            yield {name: column[own] for name, column in rows.items()}


class RegulatoryReviews(Step):
    name = "regulatory_reviews"
    stage = "risk"
    writes = ("frtb_desk_tests", "fund_tests")
    told_as_restatement = True

    measured: Measured

    @classmethod
    def subjects(cls, context: Context) -> Sequence[str]:
        tested = {Regime.FRTB, Regime.UCITS, Regime.SEC_18F4} & set(context.settings.regulation.regimes)
        sql = "SELECT DISTINCT subject FROM stored.results WHERE step = ? ORDER BY 1"
        return [top for (top,) in context.store.rows(sql, [Regulation.name])] if tested else []

    @classmethod
    def declare(cls, context: Context, subject: str) -> Self:
        return cls(subject, Measured(context.store, subject))

    def dates(self) -> Dates:
        return self.measured.digests.dates

    def compute(self, dates: Dates) -> Iterator[Batch]:
        rows, alerts = Rows(), list[Alert]()
        for desk in self.measured.series(_DESKS, dates[-1], "portfolio"):
            alerts += _add_desk(rows, desk, np.flatnonzero(np.isin(desk["date"], dates)))
        for fund in self.measured.series(_FUNDS, dates[-1], "portfolio", "regime"):
            alerts += _add_fund(rows, fund, np.flatnonzero(np.isin(fund["date"], dates)))
        yield Batch(dates, rows.tables(), alerts)


def _add_desk(rows: Rows, desk: Columns, due: Integers) -> Iterator[Alert]:
    name, tests = (
        desk["portfolio"][0],
        {day: _desk_tests(desk, day) for day in {*due.tolist(), *(due - 1).tolist()} - {-1}},
    )
    for day in due.tolist():
        now, before, date = tests[day], tests.get(day - 1, {}), desk["date"][day]
        rows.add_row("frtb_desk_tests", date=date, portfolio=name, **now)
        if now["backtest"] == "fail" != before.get("backtest"):
            text = (
                f"{name} fails FRTB's desk backtest, with {now['exceptions_99']:.0f} exceptions at 99% and "
                f"{now['exceptions_975']:.0f} at 97.5% in {YEAR} days. See the view frtb_desk_tests."
            )
            yield Alert(date, "desk_backtest_failed", "critical", name, text)
        if now["zone"] not in (None, was := before.get("zone") or "green"):
            text = (
                f"The P&L attribution of {name} moved from {was} to {now['zone']}: Spearman {now['spearman']:.3f}, "
                f"Kolmogorov-Smirnov {now['kolmogorov_smirnov']:.3f}. See the view frtb_desk_tests."
            )
            eased = ZONES.index(now["zone"]) < ZONES.index(was)
            severity: Severity = "info" if eased else "critical" if now["zone"] == "red" else "warning"
            yield Alert(date, "attribution_zone", severity, name, text)


def _desk_tests(desk: Columns, day: int) -> dict[str, Any]:
    known = np.flatnonzero(np.isfinite(desk["hypothetical"][: day + 1] + desk["theoretical"][: day + 1]))[-YEAR:]
    test = Attribution.of(desk["hypothetical"][known], desk["theoretical"][known]) if len(known) == YEAR else None
    days, at_99, at_975 = (desk[name][day].item() for name in ("days", "exceptions_99", "exceptions_975"))
    fails = at_99 > _MOST_AT_99 or at_975 > _MOST_AT_975
    return {
        "days": days,
        "exceptions_99": None if np.isnan(at_99) else int(at_99),
        "exceptions_975": None if np.isnan(at_975) else int(at_975),
        "backtest": None if days < YEAR else "fail" if fails else "pass",
        "attributed_days": len(known),
        "spearman": test and test.spearman,
        "kolmogorov_smirnov": test and test.kolmogorov_smirnov,
        "zone": test and test.zone,
        "status": Status.OK if test and days == YEAR else Status.TOO_LITTLE_HISTORY,
    }


def _add_fund(rows: Rows, fund: Columns, due: Integers) -> Iterator[Alert]:
    name, regime, day = fund["portfolio"][0], fund["regime"][0], np.arange(len(fund["date"]))
    hits, is_breached = is_exception(fund["pnl"], fund["var"]), fund["is_breached"].astype(bool)
    days, exceptions = _in_the_last_year(np.isfinite(fund["pnl"] + fund["var"])), _in_the_last_year(hits)
    in_breach = day - np.maximum.accumulate(np.where(is_breached, -1, day))
    escalate = exceptions > _MOST_EXCEPTIONS if regime == Regime.UCITS else in_breach > _MOST_DAYS_IN_BREACH
    columns = {
        "date": fund["date"],
        "pnl": fund["pnl"],
        "tested_var": fund["var"],
        "days": days,
        "exceptions": np.where(days > 0, exceptions, np.nan),
        "days_in_breach": in_breach,
        "escalate": escalate,
        "status": np.where(days == YEAR, Status.OK, Status.TOO_LITTLE_HISTORY),
    }
    key = {"portfolio": name, "regime": regime, "pnl_kind": fund["pnl_kind"][0]}
    rows.add("fund_tests", len(due), **key, **{heading: column[due] for heading, column in columns.items()})
    is_new = hits if regime == Regime.UCITS else in_breach == _MOST_DAYS_IN_BREACH + 1
    for at in due[(escalate & is_new)[due]].tolist():
        why = (
            f"has had {exceptions[at]} exceptions of its UCITS VaR in {days[at]} days, "
            "which senior management must hear of"
            if regime == Regime.UCITS
            else f"has been over its rule 18f-4 limit for {in_breach[at]} business days, which its board must hear of"
        )
        yield Alert(
            fund["date"][at], "fund_escalation", "critical", name, f"{name} {why}. See the view fund_tests.", regime
        )


def _in_the_last_year(flags: Flags) -> Integers:
    total = running_total(flags)
    return np.asarray(total[1:] - total[np.maximum(np.arange(1, len(total)) - YEAR, 0)])


STEPS = (RegulatoryReviews,)
