"""The tables that files fill, and their rows as steps may use them: current, and not kept out by a check or a user."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ratecore.conventions.dates import Dates, Floats, as_dates
from ratecore.conventions.identifiers import security_key_sql
from ratecore.conventions.markets import Market, Series
from ratecore.pipeline.fingerprints import Digests
from ratecore.pipeline.inputs import Context, Stored, shared
from ratecore.store.layers import literal
from ratecore.store.schema import schema
from ratecore.store.snapshot import Columns

INGEST_LOCK = "ingest"
EARLIEST, LATEST = np.datetime64("0001-01-01"), np.datetime64("9999-12-31")


@dataclass(frozen=True)
class InputTable:
    """`subject` and `date` name columns. `values` are the quoted figures, with the factor to their published unit."""

    subject: str
    values: tuple[tuple[str, float], ...]
    date: str = "date"  # empty if its rows have none
    label: str = ""  # stands for its subjects, where a file has too many to name


BOND_TERMS = ("coupon", "maturity", "issue_date", "dated_date", "first_coupon", "last_coupon", "frequency", "day_count")
"""The columns of `bond_quotes` that make a `Bonds`."""
_BETAS = tuple((f"beta{i}", 100.0) for i in range(4))

INPUT_TABLES = {
    "bond_quotes": InputTable("curve", (("clean_price", 1.0), ("dirty_price", 1.0), ("quoted_yield", 100.0))),
    "rate_quotes": InputTable("curve", (("rate", 100.0),)),
    "parameter_quotes": InputTable("curve", (*_BETAS, ("tau1", 1.0), ("tau2", 1.0))),
    "future_quotes": InputTable("curve", (("price", 1.0),)),
    "option_quotes": InputTable("underlying", (("premium", 1.0),)),
    "fixings": InputTable("series", (("value", 100.0),)),
    "volatility_quotes": InputTable("surface", (("volatility", 1e4),)),
    "actual_pnl": InputTable("portfolio", (("pnl", 1.0),)),
    "net_assets": InputTable("portfolio", (("nav", 1.0),)),
    "security_prices": InputTable("security_key", (("clean_price", 1.0),), label="security prices"),
    "positions": InputTable("portfolio", (), date="as_of"),
    "securities": InputTable("security_key", (), date="", label="securities"),
}


def usable(table: str) -> str:
    """SQL for the usable rows of an input table, to stand after FROM."""
    kept_out = "SELECT quote_digest FROM stored.quote_flags WHERE kept_out"
    return f"(SELECT * FROM stored.{table} ANTI JOIN ({kept_out}) ON digest = quote_digest)"


@shared
def subjects(context: Context, table: str) -> list[str]:
    """The curves, series or portfolios that have rows in an input table."""
    sql = f"SELECT DISTINCT {INPUT_TABLES[table].subject} FROM stored.{table} ORDER BY 1"
    return [] if context.store.is_empty(table) else [subject for (subject,) in context.store.rows(sql)]


class Quotes(Stored):
    """A subject's usable rows of one input table. Without `has_rows` there are none, which spares a query."""

    tables = (*INPUT_TABLES, "quote_flags")

    table: str
    subject: str
    has_rows: bool
    quoted_with: str | None = None  # a curve whose inflation-linked bonds count as this one's

    @property
    def relation(self) -> str:
        """SQL for them, to stand after FROM."""
        own = f"{INPUT_TABLES[self.table].subject} = {literal(self.subject)}"
        lent = f" OR (curve = {literal(self.quoted_with)} AND security_type = 'inflation')" if self.quoted_with else ""
        once = " QUALIFY row_number() OVER (PARTITION BY date, id ORDER BY dirty_price IS NULL) = 1" if lent else ""
        return f"(FROM {usable(self.table)} WHERE {own}{lent}{once})"

    def _by_date(self) -> Digests:
        if not self.has_rows:
            return Digests.none()
        sql = f"SELECT {INPUT_TABLES[self.table].date} AS date, bit_xor(digest) AS digest FROM {self.relation}"
        rows = self._reader.columns(f"{sql} GROUP BY 1")
        return Digests.of_rows(rows["date"], rows["digest"])

    def rows(self, columns: str, first: np.datetime64, last: np.datetime64) -> Columns:
        """From `first` to `last`, in the order of the table's key."""
        kind, order = INPUT_TABLES[self.table], ", ".join(schema().tables[self.table].key)
        sql = f"SELECT {columns} FROM {self.relation} WHERE {kind.date} BETWEEN ? AND ?"
        return self._reader.columns(f"{sql} ORDER BY {order}", [first, last])


@shared
def quotes(context: Context, table: str, subject: str) -> Quotes:
    lender = context.markets[subject].quoted_with if table == "bond_quotes" and subject in context.markets else None
    if lender in subjects(context, table) and _wants_linkers(context, context.markets[subject]):
        return Quotes(context.store, table, subject, True, lender)
    return Quotes(context.store, table, subject, subject in subjects(context, table))


def _wants_linkers(context: Context, market: Market) -> bool:
    """Unless the settings say, a real curve takes a nominal one's linkers once its index is in, or one is held."""
    store, wanted = context.store, context.settings.curves.linkers
    sql = f"""SELECT DISTINCT {security_key_sql("id")} FROM stored.bond_quotes
              WHERE curve = {literal(market.quoted_with or "")} AND security_type = 'inflation'"""
    if wanted is None and {market.index_series, market.reference_series}.isdisjoint(subjects(context, "fixings")):
        sql = f"""FROM stored.positions WHERE {security_key_sql("security_id")} IN ({sql})
                  OR type = 'inflation_linked_bond' AND EXISTS ({sql})"""
        wanted = not store.is_empty("positions")
    return wanted is not False and bool(store.rows(f"{sql} LIMIT 1"))


class Fixings(Stored):
    """All usable values of a series, in date order. Each is hashed under the evening on which it became known."""

    tables = ("fixings", "quote_flags")

    series: Series

    @property
    def dates(self) -> Dates:
        return self._rows["date"]

    @property
    def values(self) -> Floats:
        return self._rows["value"]

    @cached_property
    def available(self) -> Dates:
        """The first evening on which each value is known."""
        return as_dates(self.series.available_on(self.dates))

    def _by_date(self) -> Digests:
        return Digests.of_rows(self.available, self._rows["digest"])

    @cached_property
    def _rows(self) -> Columns:
        sql = f"SELECT date, value, digest FROM {usable('fixings')} WHERE series = ? ORDER BY date"
        return self._reader.columns(sql, [self.series.id])


@shared
def fixings(context: Context, series: str) -> Fixings:
    return Fixings(context.store, context.series[series])
