"""Prices and fixings that have not come by their deadline, on each market's own trading calendar and clock."""

import datetime as dt
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import product
from zoneinfo import ZoneInfo

import numpy as np

from ratecore.conventions.dates import Dates, add_months
from ratecore.conventions.markets import Market
from ratecore.errors import UsageError
from ratecore.ingest.completion import completed_positions
from ratecore.ingest.inputs import INPUT_TABLES, usable
from ratecore.market.fixings import LONGEST_GAP_IN_BUSINESS_DAYS
from ratecore.pipeline.inputs import Context
from ratecore.pipeline.step import Alert, Severity, alert_rows
from ratecore.settings.deadlines import CurveDeadlineSettings
from ratecore.settings.root import Settings
from ratecore.store.snapshot import Snapshot
from ratecore.store.transaction import transaction
from ratecore.workspace import Workspace

KIND, _FIXINGS = "missing_prices", "missing_fixings"
_RECENT_TRADING_DAYS = 10
"""A gap that ended earlier than this is history, unless it already has an alert."""
_MOST_NAMED = 5


@dataclass(frozen=True)
class Deadline:
    market: Market
    time: dt.time
    lag_days: int

    def latest_due(self, now: dt.datetime) -> dt.date:
        """The newest trading day whose prices are past their deadline."""
        local = now.astimezone(ZoneInfo(self.market.time_zone))
        day = local.date() - dt.timedelta(days=local.time() < self.time)
        calendar = self.market.trading_calendar
        return dt.date.fromisoformat(str(calendar.add(calendar.preceding(day), -self.lag_days)))

    def describe(self, day: np.datetime64) -> str:
        due = self.market.trading_calendar.add(day, self.lag_days)
        return f"{self.time:%H:%M} {self.market.time_zone} on {due}"


def deadlines_of(settings: Settings) -> dict[str, Deadline]:
    """The deadline of every curve that is watched."""
    section, markets = settings.deadlines, settings.all_markets
    if unknown := section.curves.keys() - markets.keys() - settings.all_series.keys():
        raise UsageError(
            f"[deadlines.curves] names {min(unknown)!r}, which is no series and none of {', '.join(markets)}"
        )
    deadlines = {}
    for curve, market in markets.items():
        own = section.curves.get(curve, CurveDeadlineSettings())
        if section.enabled and own.enabled:
            deadlines[curve] = Deadline(market, section.time if own.time is None else own.time, section.lag_of(curve))
    return deadlines


def next_change(settings: Settings, now: dt.datetime) -> dt.datetime:
    """The first moment at which the clock alone could change what is late: a deadline in any market, or a new day."""
    section = settings.deadlines
    times = {section.time, *(own.time for own in section.curves.values() if own.time is not None)}
    zones = {each.time_zone for known in (settings.all_markets, settings.all_series) for each in known.values()}
    clocks = [(dt.time(), "UTC"), *(product(times, zones) if section.enabled else ())]
    days = (now.date() + dt.timedelta(days=ahead) for ahead in (-1, 0, 1))
    moments = (dt.datetime.combine(day, time, ZoneInfo(zone)) for day, (time, zone) in product(days, clocks))
    return min(moment for moment in moments if moment > now)


def priced_days(store: Snapshot) -> dict[str, Dates]:
    """The days, in order, on which each curve has a usable quote of any kind."""
    tables = [name for name, table in INPUT_TABLES.items() if table.subject == "curve"]
    union = " UNION ".join(f"SELECT DISTINCT curve, date FROM {usable(table)}" for table in tables)
    quoted = store.columns(f"{union} ORDER BY date")
    return {curve: quoted["date"][quoted["curve"] == curve] for curve in sorted(set(quoted["curve"]))}


def holdings(context: Context, day: dt.date) -> list[tuple[str, str]]:
    """Each portfolio with each curve that its snapshot in force on a day uses."""
    return context.store.rows(
        f"""SELECT DISTINCT portfolio, curve FROM (
               SELECT DISTINCT portfolio, curve, as_of FROM {completed_positions(context)} WHERE as_of <= ?
               QUALIFY as_of = max(as_of) OVER (PARTITION BY portfolio))
           WHERE curve IS NOT NULL ORDER BY ALL""",
        [day],
    )


def check_deadlines(workspace: Workspace, now: dt.datetime | None = None) -> int:
    """Keep one alert for each run of trading days without prices, and clear the rest. Returns how many are new."""
    now, settings = now or dt.datetime.now(dt.UTC), workspace.settings
    deadlines = deadlines_of(settings)
    with (
        workspace.store.holding(["deadlines"]),
        transaction(workspace.store, "deadlines", settings.for_the_record()) as writing,
    ):
        store = writing.snapshot
        stored = store.rows(
            "SELECT id, severity || message, _version, subject, date FROM stored._alerts WHERE kind IN ?",
            [(KIND, _FIXINGS)],
        )
        priced = priced_days(store) if deadlines else {}
        alerts = list(_late_fixings(Context(settings, store), now)) if settings.deadlines.enabled else []
        for curve in priced.keys() & deadlines.keys():
            alerted = [date for *_, subject, date in stored if subject == curve]
            for gap in _gaps(deadlines[curve], priced[curve], now, alerted):
                users = {
                    name.split("/")[0] for name, used in holdings(Context(settings, store), now.date()) if used == curve
                }
                alerts.append(_alert(deadlines[curve], priced[curve], gap, sorted(users)))
        wanted, had = {(a.id, a.severity + a.message) for a in alerts}, {(id_, message) for id_, message, *_ in stored}
        writing.retire([version for id_, message, version, *_ in stored if (id_, message) not in wanted])
        writing.add(
            "_alerts", alert_rows([alert for alert in alerts if (alert.id, alert.severity + alert.message) not in had])
        )
    return len({alert.id for alert in alerts} - {id_ for id_, _ in had})


def _late_fixings(context: Context, now: dt.datetime) -> Iterator[Alert]:
    """Of the rates that live positions pay. The last fixing stands in for a few days, and then they have no value."""
    section, rows = (
        context.settings.deadlines,
        context.store.rows(
            f"""WITH held AS (SELECT portfolio, index_series AS series, maturity FROM {completed_positions(context)}
                          WHERE as_of <= ? QUALIFY as_of = max(as_of) OVER (PARTITION BY portfolio))
            SELECT series, any_value(latest), list_sort(list(DISTINCT split_part(portfolio, '/', 1)))
            FROM held JOIN (SELECT series, max(date) AS latest FROM {usable("fixings")} GROUP BY series) USING (series)
            WHERE maturity > ? GROUP BY series ORDER BY series""",
            [now.date()] * 2,
        ),
    )
    for name, latest, portfolios in rows:
        own, series = section.curves.get(name, CurveDeadlineSettings()), context.series.get(name)
        if series is None or series.kind != "rate" or not own.enabled:
            continue
        steps = {"weekly": np.datetime64(latest) + 7, "monthly": add_months(latest, 1)}
        wanted = np.asarray(steps.get(series.frequency, series.calendar.add(latest, 1))).item()
        due, time = series.calendar.add(series.available_on(wanted), own.lag_days or 0), own.time or section.time
        local = now.astimezone(ZoneInfo(series.time_zone))
        late = int(series.calendar.count(due, local.date() + dt.timedelta(days=local.time() >= time)))
        if late > 0:
            text = (
                f"{name} has no usable fixing from {wanted} on, which was due by {time:%H:%M} {series.time_zone} "
                f"on {due}. Positions that need it, in {', '.join(portfolios[:_MOST_NAMED])}, use that of {latest} "
                "for a few days, and then have no value."
            )
            severity: Severity = "critical" if late >= LONGEST_GAP_IN_BUSINESS_DAYS else "warning"
            yield Alert(wanted, _FIXINGS, severity, name, text, clears=True)


def _gaps(deadline: Deadline, priced: Dates, now: dt.datetime, alerted: Collection[dt.date]) -> Iterator[Dates]:
    days = deadline.market.trading_calendar.business_days(priced[0], deadline.latest_due(now))
    missing = np.flatnonzero(~np.isin(days, priced))
    for run in np.split(missing, np.flatnonzero(np.diff(missing) > 1) + 1) if len(missing) else ():
        first, last = days[run[0]].item(), days[run[-1]].item()
        if run[-1] >= len(days) - _RECENT_TRADING_DAYS or any(first <= date <= last for date in alerted):
            yield days[run]


def _alert(deadline: Deadline, priced: Dates, gap: Dates, portfolios: list[str]) -> Alert:
    """The wording holds no count of days, so that a silence that goes on writes nothing new."""
    curve, first = deadline.market.id, gap[0]
    if priced[-1] < first:
        what = f"from {first} on; the last are of {priced[-1]}"
    else:
        what = f"for {first}" if len(gap) == 1 else f"for the {len(gap)} trading days from {first} to {gap[-1]}"
    more = f" and {len(portfolios) - _MOST_NAMED:,} more" if len(portfolios) > _MOST_NAMED else ""
    effect = (
        f"Portfolios on it: {', '.join(portfolios[:_MOST_NAMED])}{more}." if portfolios else "No portfolio is on it."
    )
    text = (
        f"{curve} has no usable prices {what}. They were due by {deadline.describe(first)}. {effect} "
        "Look at the feed, inbox/ and rejected/; for a curve that is history only, see [deadlines] in ratecore.toml."
    )
    return Alert(first, KIND, "critical" if portfolios else "warning", curve, text, clears=True)
