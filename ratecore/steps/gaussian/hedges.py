"""The DI futures that hedge each portfolio's IDI options against the curve.

An option depends on the curve only through the discount factor to its expiry, so the future of that expiry hedges it
against every shape of move, and with it all three weights of Almeida and Vicente's equation 16.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Self

import numpy as np

from ratecore.conventions.compounding import BASIS_POINT
from ratecore.conventions.dates import Dates, Flags
from ratecore.conventions.markets import DI_CURVE
from ratecore.ingest import completion, inputs
from ratecore.models.gaussian.model import years
from ratecore.models.gaussian.panel import FutureQuotes
from ratecore.pipeline.inputs import Context, Results
from ratecore.pipeline.step import Batch, Rows, Step, in_groups
from ratecore.products.book import lineage
from ratecore.status import Status
from ratecore.steps.gaussian.inputs import DiFutures, di_futures
from ratecore.steps.risk.snapshots import all_snapshots
from ratecore.store.snapshot import Columns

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


class OptionExposures(Results):
    """The DV01 of a tree's IDI options and DI futures. `_holds_options` says on which dates it has any options."""

    steps = ("risk",)
    tables = ("valuations", *completion.TABLES)

    _holds_options: Callable[[Dates], Flags]

    @property
    def dates(self) -> Dates:
        return self.digests.dates[self._holds_options(self.digests.dates)]

    def on(self, dates: Dates) -> Columns:
        return self._reader.columns(_EXPOSURES, [self.subject, dates])


class IdiHedges(Step):
    name = "idi_hedges"
    stage = "risk"
    writes = ("idi_hedges",)

    exposures: OptionExposures
    futures: DiFutures

    @classmethod
    def subjects(cls, context: Context) -> Sequence[str]:
        return [top for top, snapshots in all_snapshots(context).items() if "idi_option" in snapshots.like["type"]]

    @classmethod
    def declare(cls, context: Context, subject: str) -> Self:
        held = all_snapshots(context)[subject]
        exposures = OptionExposures(
            context.store, subject, lambda dates: held.holds(held.like["type"] == "idi_option", dates)
        )
        return cls(subject, exposures.same_day(), di_futures(context))

    def dates(self) -> Dates:
        return np.intersect1d(self.exposures.dates, self.futures.settlements.digests.dates)

    def compute(self, dates: Dates) -> Iterator[Batch]:
        calendar = self.futures.market.calendar
        for group in in_groups(dates, 250):
            held, contracts, rows = self.exposures.on(group), self.futures.on(group), Rows(curve=DI_CURVE)
            held["days"] = calendar.count(held["date"], calendar.following(held["maturity"]), held["date"])
            for (date, portfolio), own in _rows_by_portfolio(held).items():
                listed = contracts.take((contracts.dates == date) & (contracts.days >= 1))
                if held["is_option"][own].any() and len(listed.days):
                    hedge = _hedge(portfolio, {name: column[own] for name, column in held.items()}, listed)
                    rows.add("idi_hedges", len(hedge["date"]), **hedge)
            yield Batch(group, rows.tables())


def _rows_by_portfolio(held: Columns) -> dict[tuple[np.datetime64, str], list[int]]:
    """A parent takes its children's rows."""
    rows = defaultdict(list)
    for row, (date, leaf) in enumerate(zip(held["date"], held["portfolio"], strict=True)):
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
        "expiry": listed.expiries[shown],
        "hedge": hedge[shown],
        "held": in_futures[shown].round(6),
        "trade": np.round(hedge - in_futures)[shown] + 0.0,
        "status": Status.INCOMPLETE if held["incomplete"].any() else Status.OK,
        "provisional": bool(held["provisional"].any()),
    }


STEPS = (IdiHedges,)
