"""Quotes, fixings and positions as the steps may use them: current, and not kept out by a check or a user."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ratecore.ingest.tables import INPUT_TABLES
from ratecore.pipeline.fingerprints import Dates, Digests, Hashes, as_dates
from ratecore.pipeline.step import Context
from ratecore.store.schema import schema
from ratecore.store.snapshot import Columns


def usable(table: str) -> str:
    """SQL for the usable rows of an input table, to stand after FROM."""
    kept_out = "SELECT quote_digest FROM stored.quote_flags WHERE kept_out"
    return f"(SELECT * FROM stored.{table} ANTI JOIN ({kept_out}) ON digest = quote_digest)"


def subjects(context: Context, table: str) -> list[str]:
    """The curves, series or portfolios that have rows in an input table."""
    if context.store.is_empty(table):
        return []
    sql = f"SELECT DISTINCT {INPUT_TABLES[table].subject} FROM stored.{table} ORDER BY 1"
    return context.once(("subjects", table), lambda: [subject for (subject,) in context.store.rows(sql)])


def digests(context: Context, table: str, subject: str) -> Digests:
    """A hash of a subject's usable rows for each of their dates. For fixings see `Fixings.digests`."""
    kind = INPUT_TABLES[table]

    def load() -> Digests:
        if subject not in subjects(context, table):
            return Digests.none()
        sql = f"SELECT {kind.date} AS date, bit_xor(digest) AS digest FROM {usable(table)} WHERE {kind.subject} = ?"
        found = context.store.columns(f"{sql} GROUP BY 1", [subject])
        return Digests.of_rows(found["date"], found["digest"])

    return context.once(("digests", table, subject), load)


def rows(
    context: Context,
    table: str,
    subject: str,
    first: np.datetime64 | None = None,
    last: np.datetime64 | None = None,
    columns: str = "*",
) -> Columns:
    """A subject's usable rows from `first` to `last`, in the order of the table's key."""
    kind = INPUT_TABLES[table]
    order = ", ".join(schema().tables[table].key)
    sql = f"SELECT {columns} FROM {usable(table)} WHERE {kind.subject} = ? AND {kind.date} BETWEEN ? AND ?"
    bounds = [
        np.datetime64("0001-01-01") if first is None else first,
        np.datetime64("9999-12-31") if last is None else last,
    ]
    return context.store.columns(f"{sql} ORDER BY {order}", [subject, *bounds])


@dataclass(frozen=True)
class Fixings:
    """One series in date order. `available` is the first evening on which each value is known."""

    dates: Dates
    values: NDArray[np.float64]
    available: Dates
    hashes: Hashes

    @property
    def digests(self) -> Digests:
        """Hashes by the date of publication: `digests.upto(d)` covers exactly what is known on d."""
        return Digests.of_rows(self.available, self.hashes)

    def known_on(self, date: np.datetime64) -> Fixings:
        known = self.available <= date
        return Fixings(self.dates[known], self.values[known], self.available[known], self.hashes[known])


def fixings(context: Context, series: str) -> Fixings:
    """All usable values of a series; none if it has no data."""

    def load() -> Fixings:
        found = rows(context, "fixings", series, columns="date, value, digest")
        dates = found["date"]
        available = as_dates(context.series[series].available_on(dates)) if len(dates) else dates
        return Fixings(dates, found["value"], available, found["digest"])

    return context.once(("fixings", series), load)
