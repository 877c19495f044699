"""The P&L that the desk supplied, for a top-level portfolio and all under it."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from ratecore.conventions.dates import Dates, Floats
from ratecore.ingest import inputs
from ratecore.pipeline.context import Context
from ratecore.pipeline.fingerprints import Digests
from ratecore.pipeline.inputs import Stored

IN_TREE = "portfolio >= $1 AND portfolio < $1 || '0' AND (portfolio = $1 OR starts_with(portfolio, $1 || '/'))"
"""SQL for the rows of the tree whose top is the first parameter. The range, as 0 follows /, lets files be skipped."""


class ActualPnl(Stored):
    tables = ("actual_pnl", "positions")

    top: str

    def _by_date(self) -> Digests:
        rows = self._reader.columns(f"SELECT date, digest FROM stored.actual_pnl WHERE {IN_TREE}", [self.top])
        return Digests.of_rows(rows["date"], rows["digest"])

    def along(self, days: Dates, pnl_days: Mapping[str, Dates]) -> dict[str, Floats]:
        """For each portfolio that has any. `pnl_days` gives the days on which each portfolio has a P&L.

        Where a parent has no figure of its own and holds no positions itself, it takes the sum of its children's.
        """
        supplied: dict[str, Floats] = defaultdict(lambda: np.full(len(days), np.nan))
        sql = "SELECT portfolio, list(date ORDER BY date), list(pnl ORDER BY date) FROM stored.actual_pnl"
        for portfolio, dates, values in self._reader.rows(f"{sql} WHERE {IN_TREE} GROUP BY 1", [self.top]):
            dates = np.array(dates, dtype="datetime64[D]")
            known = np.isin(dates, days)
            supplied[portfolio][np.searchsorted(days, dates[known])] = np.array(values)[known]

        sql = f"SELECT portfolio, min(as_of) FROM stored.positions WHERE {IN_TREE} AND id IS NOT NULL GROUP BY 1"
        holds_from = dict(self._reader.rows(sql, [self.top]))
        children = defaultdict(list)
        for portfolio in sorted(pnl_days):
            children[portfolio.rpartition("/")[0]].append(portfolio)
        for parent in sorted(set(children) - {""}, key=len, reverse=True):
            is_open = np.array([np.isin(days, pnl_days[child]) for child in children[parent]])
            total = np.where(is_open, [supplied[child] for child in children[parent]], 0).sum(axis=0)
            only_children = is_open.any(axis=0) & (days <= np.datetime64(holds_from.get(parent, "9999-12-31"), "D"))
            supplied[parent] = np.where(np.isnan(supplied[parent]) & only_children, total, supplied[parent])
        return {portfolio: values for portfolio, values in supplied.items() if np.isfinite(values).any()}


def actual_pnl(context: Context, top: str) -> ActualPnl | None:
    supplied = any(portfolio.partition("/")[0] == top for portfolio in inputs.subjects(context, "actual_pnl"))
    return ActualPnl(context.store, top) if supplied else None
