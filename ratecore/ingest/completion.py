"""Positions with the terms that their files left out, taken from what is known of their securities.

It is done when they are read and not when they are stored, so the order in which files came does not matter.
"""

from collections.abc import Iterable, Mapping
from typing import Any

from ratecore.conventions.identifiers import CUSIP, ISIN, security_key_sql
from ratecore.conventions.issuers import GOVERNMENTS
from ratecore.pipeline.inputs import Context, shared
from ratecore.products.callable_bond import CallableBond
from ratecore.products.linker import Linker
from ratecore.products.registry import SECURITY_TERMS
from ratecore.products.trades import COLUMNS, Trades
from ratecore.store.layers import literal
from ratecore.store.schema import schema
from ratecore.store.snapshot import Columns

TABLES = ("positions", "securities", "bond_quotes", "rate_quotes", "quote_flags", "curves")
"""All that `completed_positions` reads."""
TRADE_COLUMNS = ", ".join(
    f"{name}::DOUBLE AS {name}" if unit.sql_type in ("BOOLEAN", "INTEGER") else name for name, unit in COLUMNS.items()
)
_LINKER = literal(Linker.type)
_CALLABLE = literal(CallableBond.type)
_TYPES = f"'bond', 'zero', 'floater', {_LINKER}, {_CALLABLE}"
_HAS_RIGHTS = " OR ".join(
    f"coalesce(p.{right}_{term}, s.{right}_{term}) IS NOT NULL"
    for right in ("call", "put")
    for term in ("date", "schedule")
)
_RECENT_DAYS = 7
_FEW = 50_000
_SECURITIES = """
    SELECT *, md5_number_lower(terms::VARCHAR) AS digest
    FROM (SELECT * EXCLUDE (security_id, tags, file_id), file_id IS NOT NULL AS is_filed FROM securities) AS terms"""
_LOOKS_LIKE_A_BOND = f"p.coupon IS NOT NULL AND regexp_full_match(upper(p.security_id), '{CUSIP}|{ISIN}')"
_PUBLIC = f"regexp_full_match(s.security_key, '{CUSIP}|{ISIN}')"
# A desk's own id may by chance be that of another bond, so a quote must also fit what the position states.
_IS_ITS_SECURITY = f"""
    s.security_key = {security_key_sql("p.security_id")} AND coalesce(p.type IN ({_TYPES}), true)
    AND (s.is_filed OR coalesce(abs(p.maturity - s.maturity) <= 5, true)
                       AND ({_PUBLIC} OR p.type = {_LINKER}
                            OR coalesce(list_contains(s.quoted_on, p.curve), true)))"""
_DIFFERS = {
    "maturity": "abs(p.maturity - s.maturity) > 5",
    "coupon": "abs(p.coupon - s.coupon) > 1e-4 AND s.type <> 'floater'",
    "currency": "p.currency <> s.currency",
    "frequency": "p.frequency <> s.frequency",
    "index_series": "p.index_series <> s.index_series",
}
_CONTRADICTIONS = " ".join(
    f"WHEN s.is_filed AND {test} THEN 'its {name} is ' || p.{name} || ', and in the securities file ' || s.{name}"
    for name, test in _DIFFERS.items()
)
_PROBLEM = f"""coalesce(p.problem, s.problem, CASE
    WHEN p.type <> s.type AND NOT (p.type IN ('bond', 'zero') AND s.type IN ('bond', 'zero'))
        AND NOT (p.type IN ('bond', {_CALLABLE}) AND s.type IN ('bond', {_CALLABLE}))
        AND NOT (p.type IN ('bond', {_LINKER}) AND s.type = {_LINKER}) AND NOT (s.type = 'bond' AND {{on_real_curve}})
        THEN p.security_id || ' is of the type ' || s.type || ', by its ' || if(s.is_filed, 'securities file', 'quotes')
    {_CONTRADICTIONS} END)"""


@shared
def completed_positions(context: Context) -> str:
    """SQL to stand after FROM. It has the columns of `positions`, and `digest` covers what was filled in.

    A linked bond that names a nominal curve, or none, gets its currency's real one.
    It adds `quoted_on`, and `is_found` for a curve that is only the usual one of the currency.
    """
    store = context.store
    if store.is_empty("positions"):
        return "(SELECT *, NULL::VARCHAR AS quoted_on, false AS is_found FROM stored.positions)"
    sql = _completed(context, store.kept(_SECURITIES), store.kept(_usual_curves(context)))
    # Planning this query takes longer than running it on a few rows, and each tree of portfolios would plan it again.
    return store.kept(f"FROM {sql}") if store.rows("SELECT count(*) FROM parquet.positions")[0][0] <= _FEW else sql


def _completed(context: Context, securities: str, usual: str) -> str:
    filled = {term.column: f"coalesce(p.{term.column}, s.{term.column})" for term in SECURITY_TERMS}
    real = {name: each for name, each in reversed(list(context.markets.items())) if each.index_series}
    kind = f"coalesce(p.type, s.type, if({_LOOKS_LIKE_A_BOND}, 'bond', NULL))"
    on_real_curve = f"coalesce(p.curve, s.curve, '') IN ({', '.join(map(literal, [*real, '-']))})"
    floater_index = _by("s.quoted_on[1]", {name: each.floater_index for name, each in context.markets.items()})
    filled |= {
        "type": f"""CASE WHEN {kind} = 'bond' AND (s.type = {_LINKER} OR {on_real_curve}) THEN {_LINKER}
                         WHEN {kind} = 'bond' AND (s.type = {_CALLABLE} OR {_HAS_RIGHTS}) THEN {_CALLABLE}
                         ELSE {kind} END""",
        "problem": _PROBLEM.replace("{on_real_curve}", on_real_curve),
        "index_series": f"coalesce(p.index_series, s.index_series, if(s.type = 'floater', {floater_index}, NULL))",
        "digest": "xor(p.digest, coalesce(s.digest, 0::UBIGINT))",
    }
    columns = ", ".join(
        f"{filled.get(each.name, f'p.{each.name}')} AS {each.name}" for each in schema().tables["positions"].columns
    )
    usual_real = {each.currency: name for name, each in real.items()}
    linked = _by(
        "coalesce(p.curve, found)",
        {name: name if name in real else usual_real.get(each.currency) for name, each in context.markets.items()},
    )
    return f"""(
        SELECT * EXCLUDE (found, quoting, real_curve, counter_found) REPLACE (
                   coalesce(real_curve, curve, found) AS curve, coalesce(counter_curve, counter_found) AS counter_curve,
                   xor(digest, if(concat(found, real_curve, counter_found) = '', 0::UBIGINT,
                                  md5_number_lower(concat(found, real_curve, counter_found)))) AS digest),
               if(list_contains(quoting, coalesce(curve, found)), coalesce(real_curve, curve, found), NULL)
                   AS quoted_on,
               found IS NOT NULL AND real_curve IS NULL AS is_found
        FROM (
            SELECT p.*, if(p.curve IS NULL AND problem IS NULL AND type <> 'cash',
                           coalesce({_forecasting_curve(context)}, usual.curve), NULL) AS found,
                   if(type = {_LINKER}, {linked}, NULL) AS real_curve,
                   if(counter_curve IS NULL, counter.curve, NULL) AS counter_found
            FROM (SELECT {columns}, s.quoted_on AS quoting
                  FROM stored.positions AS p LEFT JOIN {securities} AS s ON {_IS_ITS_SECURITY}) AS p
            LEFT JOIN {usual} AS usual ON usual.as_of = p.as_of AND usual.currency = {_likely_currency(context)}
            LEFT JOIN {usual} AS counter ON counter.as_of = p.as_of AND counter.currency = p.counter_currency))"""


def _forecasting_curve(context: Context) -> str:
    """For a position with an index: the swap curve of that index once it is built, or else its only other curve."""
    others = [each.overnight_series for each in context.markets.values() if not each.swap_curve]
    only = {
        each.overnight_series: name
        for name, each in context.markets.items()
        if not each.swap_curve and others.count(each.overnight_series) == 1
    }
    since = dict(context.store.rows("SELECT curve, min(date) FROM stored.curves WHERE input = 'swap_rates' GROUP BY 1"))
    swaps = [
        f"if(p.index_series = {literal(index)} AND p.as_of >= DATE '{since[name]}', {literal(name)}, NULL)"
        for name, each in context.markets.items()
        if name in since and (index := each.overnight_series)
    ]
    return ", ".join([*swaps, _by("p.index_series", only)])


def _usual_curves(context: Context) -> str:
    """By currency and `as_of`, the first curve that was built in the week before; else since; ever; quoted; any."""
    nominal = [market for market in context.markets.values() if not market.index_series]
    markets = ", ".join(f"({at}, {literal(each.id)}, {literal(each.currency)})" for at, each in enumerate(nominal))
    return f"""
        SELECT as_of, currency,
               arg_min(curve, (coalesce(as_of - built.date, 999) > {_RECENT_DAYS},
                               NOT coalesce(last > as_of, false), last IS NULL, is_quoted IS NULL, place)) AS curve
        FROM (SELECT DISTINCT as_of FROM stored.positions WHERE curve IS NULL OR counter_currency IS NOT NULL)
        CROSS JOIN (VALUES {markets}) AS markets (place, curve, currency)
        LEFT JOIN (SELECT curve, max(date) AS last FROM stored.curves GROUP BY curve) USING (curve)
        LEFT JOIN (SELECT curve, true AS is_quoted FROM stored.rate_quotes
                   UNION SELECT curve, true FROM stored.bond_quotes) USING (curve)
        ASOF LEFT JOIN (SELECT curve AS built_curve, date FROM stored.curves) AS built
            ON curve = built_curve AND as_of >= built.date
        GROUP BY as_of, currency"""


def _likely_currency(context: Context) -> str:
    """As stated; else its index's; else that of the government or the country that gave it its identifier."""
    issued = " ".join(
        f"WHEN starts_with(upper(p.security_id), '{prefix}') THEN '{currency}'"
        for currency, government in GOVERNMENTS.items()
        for prefix in government.prefixes
    )
    of_index = _by("p.index_series", {name: series.currency for name, series in context.series.items()})
    return f"""coalesce(p.currency, {of_index}, CASE
        WHEN regexp_full_match(upper(p.security_id), '(US)?[0-9]{{3}}[0-9A-Z]{{5}}[0-9]{{1,2}}') THEN 'USD'
        WHEN NOT regexp_full_match(upper(p.security_id), '{ISIN}') THEN NULL {issued} END)"""


def _by(column: str, values: Mapping[Any, str | None]) -> str:
    cases = [f"WHEN {literal(key)} THEN {literal(value)}" for key, value in values.items() if key and value]
    return f"CASE {column} {' '.join(cases)} END" if cases else "NULL"


def completed_trades(context: Context, file_ids: Iterable[str]) -> tuple[Trades, Columns]:
    """The positions from these files, in order, and their `file_id`, `file_row` and `is_found`."""
    rows = context.store.columns(
        f"""SELECT file_id, file_row, is_found, {TRADE_COLUMNS} FROM {completed_positions(context)}
            WHERE id IS NOT NULL AND file_id IN ? ORDER BY file_id, file_row""",
        [list(file_ids)],
    )
    return Trades.of(rows), {name: rows[name] for name in ("file_id", "file_row", "is_found")}
