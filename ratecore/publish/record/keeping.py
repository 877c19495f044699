"""Adding each tree's newest figures to the record.

A date's record follows its results until it is signed, or a later date is reported. After that only two things are
added to it: the close that replaces a provisional P&L, and the first actual P&L.
"""

import datetime as dt
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from ratecore.ingest.journal import journalled, record_rows
from ratecore.pipeline.step import alert_rows
from ratecore.publish.record.alerts import missing_alerts
from ratecore.publish.record.restatements import note_restatements
from ratecore.risk.backtests.exception_tests import BASEL_DAYS, ZONES, traffic_light
from ratecore.store.snapshot import Snapshot
from ratecore.store.transaction import Transaction
from ratecore.workspace import Workspace

RECORD_LOCK = "record"
_TOP = "split_part(portfolio, '/', 1)"
_ROUNDING = 1e-9

_OPEN_DATES = f"""
    SELECT top, date FROM (SELECT subject AS top, max(date) AS date FROM stored.results WHERE step = 'risk' GROUP BY 1)
    LEFT JOIN (SELECT {_TOP} AS top, list(DISTINCT date) AS dates FROM stored._reported_risk GROUP BY 1) USING (top)
    ANTI JOIN (SELECT portfolio AS top, date FROM stored.sign_offs) USING (top, date)
    WHERE NOT coalesce(list_contains(dates, date) AND list_max(dates) > date, false)"""
_IS_OPEN = f"date IN $2 AND ({_TOP}, date) IN (SELECT (unnest($1), unnest($2)))"

# A one-day VaR says nothing of a P&L over several days, which the backtest shows by leaving its VaR out.
_PNL = f"""
    SELECT b.date, b.portfolio, pnl_kind, if(b.var IS NULL OR r.date IS NULL, b.var, r.var) AS var, b.pnl,
           coalesce(pnl_kind = 'hypothetical' AND p.provisional, false) AS provisional
    FROM (FROM stored.backtest_days WHERE official AND {_IS_OPEN}) AS b
    JOIN stored.daily_pnl AS p USING (date, portfolio)
    LEFT JOIN reported_risk AS r ON r.date = p.previous_date AND r.portfolio = b.portfolio
    WHERE pnl_kind = 'hypothetical' OR b.pnl IS NOT NULL"""
_COMPLETED = f"""
    WITH reported AS (FROM reported_pnl WHERE pnl_kind = 'hypothetical' AND NOT ({_IS_OPEN}))
    SELECT date, portfolio, 'hypothetical' AS pnl_kind, r.var, hypothetical AS pnl, false AS provisional
    FROM reported AS r JOIN stored.daily_pnl AS p USING (date, portfolio)
    WHERE r.provisional AND NOT p.provisional AND hypothetical IS NOT NULL
    UNION ALL
    SELECT date, portfolio, b.pnl_kind, r.var, b.pnl, false
    FROM reported AS r JOIN stored.backtest_days AS b USING (date, portfolio)
    ANTI JOIN (FROM stored._reported_pnl WHERE pnl_kind = 'actual') USING (date, portfolio)
    WHERE b.pnl_kind = 'actual' AND official AND b.pnl IS NOT NULL"""
_COUNTS = f"""
    WITH days AS (
        SELECT date, portfolio, pnl_kind, r.pnl_kind IS NOT NULL AS is_reported,
               NOT coalesce(set_aside, false) AND if(
                   is_reported, coalesce(r.exception, true), coalesce(b.exception AND NOT b.provisional, true)
               ) AS counts
        FROM (FROM stored.backtest_days WHERE official AND date > list_min($2) - 2 * {BASEL_DAYS}) AS b
        FULL JOIN reported_pnl AS r USING (date, portfolio, pnl_kind)
        LEFT JOIN (SELECT date, portfolio, arg_max(set_aside, decided_at) AS set_aside
                   FROM stored.exception_decisions GROUP BY ALL) USING (date, portfolio)
    ), aged AS (
        SELECT *, row_number() OVER (PARTITION BY portfolio, pnl_kind ORDER BY date DESC) AS age
        FROM days JOIN (SELECT unnest($1) AS top, unnest($2) AS newest) ON top = {_TOP} AND date <= newest
    )
    SELECT portfolio, max(days) AS days, max(reported_days) AS reported_days, max(exceptions) AS exceptions,
           max(days_before) AS days_before, max(exceptions_before) AS exceptions_before
    FROM (SELECT portfolio, count(*) FILTER (age <= {BASEL_DAYS}) AS days,
                 count(*) FILTER (age <= {BASEL_DAYS} AND is_reported) AS reported_days,
                 count(*) FILTER (age <= {BASEL_DAYS} AND counts) AS exceptions,
                 count(*) FILTER (age > 1) AS days_before, count(*) FILTER (age > 1 AND counts) AS exceptions_before
          FROM aged WHERE age <= {BASEL_DAYS} + 1 GROUP BY portfolio, pnl_kind)
    GROUP BY portfolio"""
_RISK = f"""
    SELECT date, portfolio, method, confidence, var, es, currency, status, provisional, last_zone,
           counts.* EXCLUDE (portfolio)
    FROM stored.risk LEFT JOIN ({_COUNTS}) AS counts USING (portfolio)
    LEFT JOIN (SELECT portfolio, arg_max(zone, date) AS last_zone FROM reported_traffic_lights
               WHERE NOT ({_IS_OPEN}) GROUP BY 1) USING (portfolio)
    WHERE official AND {_IS_OPEN} ORDER BY portfolio"""
_LIMITS = f"SELECT date, portfolio, measure, value, limit_value, state FROM stored.limit_checks WHERE {_IS_OPEN}"
_AS_REPORTED = {
    "_reported_risk": f"""FROM stored._reported_risk WHERE {_IS_OPEN}
                          QUALIFY reported_at = max(reported_at) OVER (PARTITION BY date, {_TOP})""",
    "_reported_limits": f"FROM reported_limits WHERE {_IS_OPEN}",
}
_Row = dict[str, Any]


def keep_record(workspace: Workspace) -> None:
    """Bring the record up to date, with its alerts and the one about any restatement."""
    with workspace.store.snapshot() as store:
        if not _is_behind(store):
            return
    with workspace.store.holding([RECORD_LOCK]), journalled(workspace, "record") as writing:
        note_restatements(writing, workspace.settings)
        add_newest(writing)


def add_newest(writing: Transaction) -> None:
    """Call it under `RECORD_LOCK`."""
    store, now = writing.snapshot, writing.started_at
    dates = list(zip(*store.rows(_OPEN_DATES), strict=True)) or [("",), (dt.date.min,)]
    pnl, reported = _rows(store, _PNL, dates), _rows(store, f"FROM reported_pnl WHERE {_IS_OPEN}", dates)
    _add(writing, "_reported_pnl", [*_unlike(pnl, reported), *_rows(store, _COMPLETED, dates)], now)
    writing.flush()
    tables = {
        "_reported_risk": list(_with_lights(_rows(store, _RISK, dates))),
        "_reported_limits": _rows(store, _LIMITS, dates),
    }
    changed = set()
    for table, rows in tables.items():
        reported = _rows(store, _AS_REPORTED[table], dates)
        changed |= {_top(row) for row in (*_unlike(rows, reported), *_unlike(reported, rows))}
    for table, rows in tables.items():
        _add(writing, table, [row for row in rows if _top(row) in changed], now)
    writing.flush()
    writing.add("_alerts", alert_rows(missing_alerts(store)))


def _is_behind(store: Snapshot) -> bool:
    if store.is_empty("results"):
        return False
    sql = """SELECT max(committed_at) > (SELECT coalesce(max(time), '-infinity') FROM stored._watched_until)
             FROM stored.runs WHERE stage = 'risk'"""
    return bool(store.rows(sql)[0][0])


def _with_lights(rows: list[_Row]) -> Iterator[_Row]:
    for row in rows:
        days, exceptions, last = row.pop("days_before"), row.pop("exceptions_before"), row.pop("last_zone")
        if row["days"] is None:
            yield row | dict.fromkeys(("zone", "previous_zone", "multiplier"))
            continue
        counts, spans = np.array([row["exceptions"], exceptions]), np.array([row["days"], days])
        light = traffic_light(counts, spans, np.full(2, round(1 - row["confidence"], 12)))
        multiplier = float(light.multiplier[0]) if np.isfinite(light.multiplier[0]) else None
        zone, before = (ZONES[each] for each in light.zone)
        yield row | {"zone": zone, "previous_zone": last or before, "multiplier": multiplier}


def _rows(store: Snapshot, sql: str, dates: list[Any]) -> list[_Row]:
    return list(store.arrow(sql, dates).to_pylist())


def _top(row: _Row) -> str:
    return str(row["portfolio"].partition("/")[0])


def _unlike(rows: list[_Row], others: list[_Row]) -> list[_Row]:
    """Those that the others lack, or have with another figure."""

    def key(row: _Row) -> tuple[Any, ...]:
        return row["date"], row["portfolio"], row.get("measure"), row.get("pnl_kind")

    def differ(one: Any, other: Any) -> bool:
        both_figures = isinstance(one, float) and isinstance(other, float)
        return bool(abs(one - other) > _ROUNDING * abs(one) if both_figures else one != other)

    known = {key(row): row for row in others}
    return [
        row
        for row in rows
        if (other := known.get(key(row))) is None
        or any(differ(row[name], other[name]) for name in row.keys() & other.keys())
    ]


def _add(writing: Transaction, table: str, rows: list[_Row], now: dt.datetime) -> None:
    if rows:
        record_rows(writing, table, pa.Table.from_pylist([row | {"reported_at": now} for row in rows]))
