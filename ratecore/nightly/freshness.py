"""How fresh each curve and portfolio is, and what is failing."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from ratecore.nightly import task_alerts
from ratecore.nightly.deadlines import Deadline, deadlines_of, holdings, priced_days
from ratecore.pipeline.inputs import Context
from ratecore.publish.routes import routes_of
from ratecore.settings.root import Settings
from ratecore.store.snapshot import Snapshot
from ratecore.text import count

OK = "ok"
_SOUND_RISK = ("ok", "repaired", "ewma_fallback", "short_factor_history")


@dataclass(frozen=True)
class Freshness:
    """A line of `ratecore status`. `latest` is the newest date with a result, `due` the newest past its deadline."""

    kind: str
    subject: str
    state: str
    latest: dt.date | None = None
    due: dt.date | None = None
    days_behind: int | None = None
    detail: str = ""


def freshness(store: Snapshot, settings: Settings, now: dt.datetime) -> list[Freshness]:
    deadlines = deadlines_of(settings)
    dated = [*_curves(store, deadlines, now), *_portfolios(Context(settings, store), deadlines, now)]
    return [*dated, *_steps(store), *_tasks(store), *_routes(store, settings)]


def _lateness(deadline: Deadline | None, latest: dt.date | None, now: dt.datetime) -> tuple[dt.date | None, int | None]:
    """The date that is due, and the trading days by which `latest` is behind it."""
    if deadline is None:
        return None, None
    due = deadline.latest_due(now)
    if latest is None:
        return due, None
    return due, len(deadline.market.trading_calendar.business_days(np.datetime64(latest) + 1, due))


def _curves(store: Snapshot, deadlines: Mapping[str, Deadline], now: dt.datetime) -> Iterator[Freshness]:
    built = dict(store.rows("SELECT curve, max(date) FROM stored.curves GROUP BY curve"))
    tried = dict(store.rows("SELECT subject, max(date) FROM stored.results WHERE step = 'curves' GROUP BY subject"))
    for curve, days in priced_days(store).items():
        latest, priced = built.get(curve), days[-1].item()
        due, behind = _lateness(deadlines.get(curve), latest, now)
        waiting = tried.get(curve, dt.date.min) < priced
        if due and priced < due:
            state, detail = "missing_prices", f"the last prices are of {priced}"
        elif waiting and (behind or latest is None or due is None):
            state, detail = "not_computed", f"prices to {priced} are waiting for a run"
        elif behind or latest is None:
            state, detail = "failed", f"the prices of {priced} gave no curve; see the view results"
        else:
            state, detail = OK, "" if due else "it has no deadline"
        yield Freshness("curve", curve, state, latest, due, behind, detail)


def _portfolios(context: Context, deadlines: Mapping[str, Deadline], now: dt.datetime) -> Iterator[Freshness]:
    """A portfolio is due when all its curves are. Parents are listed too, and closed portfolios are not."""
    curves = defaultdict(set)
    for portfolio, curve in holdings(context, now.date()):
        parts = portfolio.split("/")
        for depth in range(len(parts)):
            curves[tuple(parts[: depth + 1])].add(curve)
    rows = context.store.rows(
        "SELECT portfolio, max(date), arg_max(status, date) FROM stored.risk WHERE official GROUP BY 1"
    )
    newest = {portfolio: (date, status) for portfolio, date, status in rows}
    for path in sorted(curves):
        portfolio = "/".join(path)
        latest, status = newest.get(portfolio, (None, None))
        watched = [_lateness(deadlines[curve], latest, now) for curve in sorted(curves[path] & deadlines.keys())]
        due, behind = min(watched, key=lambda lateness: str(lateness[0]), default=(None, None))
        if latest is None:
            state, detail = "not_computed", "it has no VaR yet"
        elif behind:
            state, detail = "late", f"its last VaR is {count(behind, 'trading day')} behind"
        elif status not in _SOUND_RISK:
            state, detail = status, "the status of its last VaR; see the view risk"
        else:
            state, detail = OK, "" if due else "it has no deadline"
        yield Freshness("portfolio", portfolio, state, latest, due, behind, detail)


def _steps(store: Snapshot) -> Iterator[Freshness]:
    """Steps whose newest result for a subject is a failure."""
    failing = store.rows(
        """SELECT subject, step, max(date) FILTER (status <> 'failed'), arg_max(message, date) FROM stored.results
           GROUP BY subject, step HAVING arg_max(status, date) = 'failed' ORDER BY subject, step"""
    )
    for subject, step, latest, message in failing:
        yield Freshness("step", subject, "failed", latest, detail=f"{step}: {message}")


def _tasks(store: Snapshot) -> Iterator[Freshness]:
    """An acknowledged failure is left out: a task that is no longer run would never clear its alert."""
    sql = "SELECT subject, message FROM alerts WHERE kind = ? AND state = 'open' ORDER BY subject"
    for task, message in store.rows(sql, [task_alerts.KIND]):
        yield Freshness("task", task, "failed", detail=message)


def _routes(store: Snapshot, settings: Settings) -> Iterator[Freshness]:
    """The default route counts whatever this process's environment holds: a monitor's need not have the address."""
    names = [route.name for route in routes_of(settings.alerts)] or ["default"]
    waiting = store.rows(
        """SELECT route, count(*), min(reason) FROM stored.alert_deliveries
           WHERE status = 'failed' AND route IN ? AND id IN (SELECT id FROM alerts WHERE state = 'open')
           GROUP BY route ORDER BY route""",
        [names],
    )
    for route, alerts, reason in waiting:
        yield Freshness("route", route, "undelivered", detail=f"{count(alerts, 'alert')} waiting: {reason}")
