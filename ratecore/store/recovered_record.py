"""The record of a workspace that kept none, from the versions of its results.

A date was its tree's newest until a later one was first computed. Its record is what stood at that moment.
"""

from ratecore.store.transaction import Transaction

_NIGHTS = """
    WITH first_known AS (
        SELECT subject AS top, date, min(known_from) AS since FROM versions.results WHERE step = 'risk' GROUP BY ALL
    ), nights AS (
        SELECT *, coalesce(min(since) OVER later, TIMESTAMP '9999-12-31') AS until FROM first_known
        WINDOW later AS (PARTITION BY top ORDER BY date ROWS BETWEEN 1 FOLLOWING AND UNBOUNDED FOLLOWING)
        QUALIFY since < until
    ), reports AS (
        SELECT top, n.date, until, max(known_from) AS reported_at FROM nights AS n
        JOIN versions.results AS r ON step = 'risk' AND subject = top AND r.date = n.date AND known_from < until
        GROUP BY ALL
    )"""


def _then(table: str, where: str = "true") -> str:
    return f"""(SELECT t.*, reported_at FROM versions.{table} AS t JOIN reports AS n
                ON n.date = t.date AND top = split_part(portfolio, '/', 1)
                   AND known_from < until AND coalesce(known_until >= until, true) WHERE {where})"""


_LIGHTS = "official AND span = '250d' AND pnl_kind = 'hypothetical'"
_RECORD = {
    "_reported_risk": f"""
        SELECT r.date, r.portfolio, r.reported_at, r.method, r.confidence, var, es, currency, r.status, r.provisional,
               days + missing_days AS days, traffic_light::INTEGER AS exceptions, zone, multiplier,
               least(count(zone) OVER nights, 250) AS reported_days,
               coalesce(lag(zone) OVER nights, zone) AS previous_zone
        FROM {_then("risk", "official")} AS r LEFT JOIN {_then("backtests", _LIGHTS)} AS b USING (date, portfolio)
        WINDOW nights AS (PARTITION BY r.portfolio ORDER BY r.date)""",
    "_reported_limits": f"""
        SELECT date, portfolio, measure, reported_at, value, limit_value, state FROM {_then("limit_checks")}""",
    "_reported_pnl": f"""
        SELECT date, portfolio, pnl_kind, reported_at, var, pnl, provisional
        FROM {_then("backtest_days", "official AND (pnl_kind = 'hypothetical' OR pnl IS NOT NULL)")}""",
    "_watched_until": "SELECT max(committed_at) AS time FROM stored.runs HAVING count(*) > 0",
}


def recover_record(writing: Transaction) -> None:
    for table, rows in {table: writing.snapshot.arrow(f"{_NIGHTS} {sql}") for table, sql in _RECORD.items()}.items():
        writing.add(table, rows)
