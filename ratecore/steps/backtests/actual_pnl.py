"""The P&L that the desk supplied, for a top-level portfolio and all under it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from ratecore.conventions.dates import Dates, Floats
from ratecore.ingest import inputs
from ratecore.pipeline.fingerprints import Digests
from ratecore.pipeline.step import Context

IN_TREE = "portfolio >= $1 AND portfolio < $1 || '0' AND (portfolio = $1 OR starts_with(portfolio, $1 || '/'))"
"""SQL for the rows of the tree whose top is the first parameter. The range, as 0 follows /, lets files be skipped."""


def actual_digests(context: Context, top: str) -> Digests:
    if not _is_supplied(context, top):
        return Digests.none()
    found = context.store.columns(f"SELECT date, digest FROM stored.actual_pnl WHERE {IN_TREE}", [top])
    return Digests.of_rows(found["date"], found["digest"])


def actual_pnl(context: Context, top: str, days: Dates, pnl_days: Mapping[str, Dates]) -> dict[str, Floats]:
    """Along `days`, for each portfolio that has any. `pnl_days` gives the days on which each portfolio has a P&L.

    Where a parent has no figure of its own and holds no positions itself, it takes the sum of its children's.
    """
    if not _is_supplied(context, top):
        return {}
    supplied: dict[str, Floats] = defaultdict(lambda: np.full(len(days), np.nan))
    sql = f"SELECT portfolio, list(date ORDER BY date), list(pnl ORDER BY date) FROM stored.actual_pnl WHERE {IN_TREE}"
    for portfolio, dates, values in context.store.rows(f"{sql} GROUP BY 1", [top]):
        dates = np.array(dates, dtype="datetime64[D]")
        known = np.isin(dates, days)
        supplied[portfolio][np.searchsorted(days, dates[known])] = np.array(values)[known]

    sql = f"SELECT portfolio, min(as_of) FROM stored.positions WHERE {IN_TREE} AND id IS NOT NULL GROUP BY 1"
    holds_from = dict(context.store.rows(sql, [top]))
    children = defaultdict(list)
    for portfolio in sorted(pnl_days):
        children[portfolio.rpartition("/")[0]].append(portfolio)
    for parent in sorted(set(children) - {""}, key=len, reverse=True):
        is_open = np.array([np.isin(days, pnl_days[child]) for child in children[parent]])
        total = np.where(is_open, [supplied[child] for child in children[parent]], 0).sum(axis=0)
        only_children = is_open.any(axis=0) & (days <= np.datetime64(holds_from.get(parent, "9999-12-31"), "D"))
        supplied[parent] = np.where(np.isnan(supplied[parent]) & only_children, total, supplied[parent])
    return {portfolio: values for portfolio, values in supplied.items() if np.isfinite(values).any()}


def _is_supplied(context: Context, top: str) -> bool:
    return any(portfolio.partition("/")[0] == top for portfolio in inputs.subjects(context, "actual_pnl"))
