"""One alert for all that a run has changed in figures that were final: its cause, its dates and its largest change.

A figure is final once its date is signed or is no longer the newest, unless it rests on provisional prices.
"""

import datetime as dt
import json
from collections.abc import Iterator
from typing import Any

from ratecore.pipeline.step import Alert, Severity, alert_rows
from ratecore.risk.rules import measure_name
from ratecore.settings.root import Settings
from ratecore.store.snapshot import Snapshot
from ratecore.store.transaction import Transaction
from ratecore.text import count

KIND = "restatement"
_NAMED = 3
_NEWS = {"var_exception": "exception", "limit_breach": "breached limit"}
_NO_FIGURE_RESTS_ON = ("alerts", "report", "fetch", "airflow", "deadlines")
_FIGURES = {
    "risk": ("'VaR'", "var", "official"),
    "daily_pnl": ("'P&L'", "hypothetical", "true"),
    "limit_checks": ("'limit ' || measure", "limit_value", "true"),
}
_TOUCHED = """
    SELECT subject, date FROM versions.results
    WHERE step = 'risk' AND known_from <= $1 AND coalesce(known_until > $1, true)
    QUALIFY known_until IS NOT NULL AND (date < max(date) OVER (PARTITION BY subject)
                                         OR (subject, date) IN (SELECT (portfolio, date) FROM stored.sign_offs))"""


def _figures(when: str) -> str:
    return " UNION ALL ".join(
        f"""SELECT date, portfolio, {name} AS figure, {column} AS value, provisional FROM versions.{table}
            SEMI JOIN touched ON subject = split_part(portfolio, '/', 1) AND day = date WHERE {where} AND {when}"""
        for table, (name, column, where) in _FIGURES.items()
    )


_CHANGES = f"""
    WITH touched AS (SELECT subject, date AS day FROM ({_TOUCHED}))
    SELECT date, portfolio, figure, was.value AS was, now.value AS now
    FROM ({_figures("known_from <= $1 AND coalesce(known_until > $1, true)")}) AS was
    FULL JOIN ({_figures("known_until IS NULL")}) AS now USING (date, portfolio, figure)
    WHERE NOT coalesce(was.provisional, false)
      AND coalesce(abs(now.value - was.value) > 1e-9 * abs(was.value) + 1e-6, now.value IS DISTINCT FROM was.value)"""
_SUMMARY = f"""
    SELECT count(DISTINCT date), min(date), max(date), list(DISTINCT split_part(portfolio, '/', 1)),
           arg_max([date::VARCHAR, portfolio, figure, was::VARCHAR, now::VARCHAR],
                   (abs(coalesce(now, 0) - coalesce(was, 0)), date, portfolio))
    FROM ({_CHANGES}) HAVING count(*) > 0"""


def note_restatements(writing: Transaction, settings: Settings) -> None:
    store = writing.snapshot
    ((since, until),) = store.rows(
        "SELECT (SELECT max(time) FROM stored._watched_until), max(committed_at) FROM stored.runs"
    )
    writing.add("_watched_until", {"time": until})
    if since is None or not store.rows(f"{_TOUCHED} LIMIT 1", [since]):
        return
    for days, first, last, tops, (date, portfolio, figure, *values) in store.rows(_SUMMARY, [since]):
        causes, (was, now) = list(_causes(store, since, last, settings)), (_shown(each) for each in values)
        name = f"{measure_name(figure.removeprefix('limit '))} limit" if figure.startswith("limit ") else figure
        when = f"{first}" if days == 1 else f"{count(days, 'date')} from {first} to {last}"
        text = (
            f"Figures of {_some(sorted(tops))} were restated for {when}, "
            f"because of {' and '.join(causes) or 'new inputs'}. "
            f"The largest change is to the {name} of {portfolio} on {date}, from {was} to {now}. "
            f"{_brought_up(store, since)}What was reported stands, in the view reported_risk. "
            f"For all as it was: `ratecore sql --known-at {since.isoformat()}`."
        )
        newest = store.rows("SELECT max(date) FROM stored.results WHERE step = 'risk'")[0][0] or last
        severity: Severity = "info" if len(causes) == 1 and causes[0].startswith("the upgrade") else "warning"
        alert = Alert(newest, KIND, severity, tops[0] if len(tops) == 1 else "ratecore", text, since.isoformat())
        writing.add("_alerts", alert_rows([alert]))


def _brought_up(store: Snapshot, since: dt.datetime) -> str:
    sql = "SELECT kind, count(*) FROM alerts WHERE restated AND state = 'open' AND raised_at > ? GROUP BY kind"
    raised = dict(store.rows(sql, [since]))
    news = " and ".join(count(raised[kind], name) for kind, name in _NEWS.items() if kind in raised)
    return f"It brings up {news}, which `ratecore alerts --backfilled` lists. " if news else ""


def _causes(store: Snapshot, since: dt.datetime, last: dt.date, settings: Settings) -> Iterator[str]:
    sql = """SELECT arg_max(code_version, id) FILTER (committed_at <= $1), arg_max(code_version, id),
                    arg_max(settings, id) FILTER (committed_at <= $1) FROM stored.runs WHERE stage = 'risk'"""
    ((old_version, version, old_settings),) = store.rows(sql, [since])
    if old_version != version:
        yield f"the upgrade to ratecore {version}"
    old, new = json.loads(old_settings or "{}"), json.loads(settings.for_the_record())
    if names := [
        name for name in _changed(old, new, old_version == version) if not name.startswith(_NO_FIGURE_RESTS_ON)
    ]:
        yield f"the setting {_some(names)}"
    sql = """SELECT DISTINCT name FROM versions.files WHERE known_from > ? AND status = 'accepted' AND changed_rows > 0
             AND coalesce(first_date <= ?, true) ORDER BY 1"""
    if files := [name for (name,) in store.rows(sql, [since, last])]:
        yield f"the file {_some(files)}"
    for table, cause in (("withdrawals", "a withdrawal"), ("quote_decisions", "quotes excluded or released")):
        if store.rows(f"SELECT 1 FROM versions.{table} WHERE known_from > ? LIMIT 1", [since]):
            yield cause


def _changed(old: Any, new: Any, same_keys: bool, path: str = "") -> Iterator[str]:
    """Without `same_keys`, a key that only one side has came with the upgrade."""
    if not (isinstance(old, dict) and isinstance(new, dict)):
        yield from [path.removeprefix(".")] * (old != new)
        return
    for name in sorted(old.keys() | new.keys() if same_keys else old.keys() & new.keys()):
        yield from _changed(old.get(name), new.get(name), same_keys, f"{path}.{name}")


def _some(names: list[str]) -> str:
    return ", ".join(names[:_NAMED]) + (f" and {len(names) - _NAMED:,} more" if len(names) > _NAMED else "")


def _shown(value: str | None) -> str:
    return "none" if value is None else f"{float(value):,.2f}"
