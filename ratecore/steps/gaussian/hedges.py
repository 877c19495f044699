"""The DI futures that hedge each portfolio's IDI options against the curve.

An option depends on the curve only through the discount factor to its expiry, so the future of that expiry hedges it
against every shape of move, and with it all three weights of Almeida and Vicente's equation 16.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from ratecore.ingest import inputs
from ratecore.models.gaussian.futures import FutureQuotes
from ratecore.models.gaussian.model import years
from ratecore.pipeline.fingerprints import Dates, Digests
from ratecore.pipeline.step import Batch, Context, Step
from ratecore.products.book import lineage
from ratecore.products.pricing import BASIS_POINT
from ratecore.steps.gaussian.inputs import DI_CURVE, futures, in_groups
from ratecore.steps.risk.snapshots import all_snapshots
from ratecore.store.snapshot import Columns
from ratecore.store.tables import conform

_EXPOSURES = f"""
    SELECT valued.date, valued.portfolio, held.maturity, valued.type = 'idi_option' AS is_option,
           coalesce(sum(valued.dv01 ORDER BY valued.id), 0) AS dv01, count(*) > count(valued.dv01) AS incomplete,
           coalesce(bool_or(valued.provisional), false) AS provisional
    FROM (SELECT * FROM stored.valuations
          WHERE type IN ('idi_option', 'di_future') AND split_part(portfolio, '/', 1) = ? AND date IN ?) AS valued
    ASOF JOIN {inputs.usable("positions")} AS held
        ON valued.portfolio = held.portfolio AND valued.id = held.id AND valued.date >= held.as_of
    GROUP BY ALL ORDER BY ALL
"""


class IdiHedges(Step):
    name = "idi_hedges"

    def subjects(self, context: Context) -> Sequence[str]:
        return [top for top, snapshots in all_snapshots(context).items() if "idi_option" in snapshots.type]

    def wanted(self, context: Context, subject: str) -> Digests:
        valued, snapshots = context.results("risk", subject), all_snapshots(context)[subject]
        settled = inputs.digests(context, "future_quotes", DI_CURVE)
        dates = np.intersect1d(
            valued.dates[snapshots.holds(snapshots.type == "idi_option", valued.dates)], settled.dates
        )
        return Digests.combine(dates, valued.at(dates), settled.at(dates))

    def compute(self, context: Context, subject: str, dates: Dates) -> Iterator[Batch]:
        calendar = context.markets[DI_CURVE].calendar
        for group in in_groups(dates, 250):
            found, contracts = context.store.columns(_EXPOSURES, [subject, group]), futures(context, group)
            found["days"] = calendar.count(found["date"], calendar.following(found["maturity"]), found["date"])
            tables = [
                conform("idi_hedges", _hedge(portfolio, {name: column[rows] for name, column in found.items()}, listed))
                for (date, portfolio), rows in _rows_by_portfolio(found).items()
                if found["is_option"][rows].any()
                and len((listed := contracts.take((contracts.dates == date) & (contracts.days >= 1))).days)
            ]
            yield Batch(group, {"idi_hedges": pa.concat_tables(tables)} if tables else {})


def _rows_by_portfolio(found: Columns) -> dict[tuple[np.datetime64, str], list[int]]:
    """A parent takes its children's rows."""
    rows = defaultdict(list)
    for row, (date, leaf) in enumerate(zip(found["date"], found["portfolio"], strict=True)):
        for portfolio in lineage(leaf):
            rows[date, portfolio].append(row)
    return rows


def _hedge(portfolio: str, held: Columns, listed: FutureQuotes) -> dict[str, Any]:
    days = np.maximum(held["days"], 1)
    equivalents = listed.replicas(days) * (held["dv01"] / BASIS_POINT / years(days))[:, None]
    hedge, in_futures = -equivalents[held["is_option"]].sum(axis=0), equivalents[~held["is_option"]].sum(axis=0)
    shown = (hedge != 0) | (in_futures != 0)
    return {
        "date": listed.dates[shown],
        "portfolio": portfolio,
        "parent": portfolio.rpartition("/")[0] or None,
        "curve": DI_CURVE,
        "expiry": listed.expiries[shown],
        "hedge": hedge[shown],
        "held": in_futures[shown].round(6),
        "trade": np.round(hedge - in_futures)[shown] + 0.0,
        "status": "incomplete" if held["incomplete"].any() else "ok",
        "provisional": bool(held["provisional"].any()),
    }


STEPS = (IdiHedges(),)
