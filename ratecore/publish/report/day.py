"""All that one date's report shows, read with one query a view.

Markets close and feeds run late, so each curve and each top-level portfolio is shown at its own latest date.
"""

import datetime as dt
import logging
from collections import defaultdict, namedtuple
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cached_property
from typing import Any, TypeVar

import duckdb

from ratecore.errors import RatecoreError
from ratecore.ingest.completion import completed_positions
from ratecore.pipeline.inputs import Context
from ratecore.products.book import lineage
from ratecore.publish.report import queries
from ratecore.publish.report.queries import Query
from ratecore.settings.root import Settings
from ratecore.store.layers import literal
from ratecore.store.snapshot import Snapshot

T = TypeVar("T")
_log = logging.getLogger("ratecore")
Row = Any
"""A named tuple with the columns of its query."""


def top_of(portfolio: str) -> str:
    return portfolio.partition("/")[0]


def _on_own_dates(tops: Mapping[str, dt.date]) -> str:
    """SQL for the rows of each tree's own date. The first test lets whole files be skipped."""
    days = ", ".join(f"DATE '{date}'" for date in sorted(set(tops.values())))
    pairs = ", ".join(f"({literal(top)}, DATE '{date}')" for top, date in tops.items())
    return f"date IN ({days}) AND (split_part(portfolio, '/', 1), date) IN (FROM (VALUES {pairs}))"


def _fetch(connection: duckdb.DuckDBPyConnection, sql: str) -> list[Row]:
    cursor = connection.execute(sql)
    names = [column[0] for column in cursor.description]
    record: Any = namedtuple("record", names, rename=True)  # type: ignore[misc]  # `yield` is a keyword
    return list(map(record._make, cursor.fetchall()))


def grouped(rows: Iterable[Row], key: Callable[[Row], Any]) -> dict[Any, list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[key(row)].append(row)
    return dict(groups)


class Day:
    """The rows behind one date's report, each query run once. `previous` is the report date before.

    Only the newest report has `news_since` (UTC). It also shows the studies and alerts dated after it, and the alerts
    of any date that were raised since then.
    """

    def __init__(
        self, store: Snapshot, settings: Settings, date: dt.date, previous: dt.date, news_since: dt.datetime | None
    ) -> None:
        self._store, self.settings = store, settings
        self.date, self.previous, self.news_since = date, previous, news_since
        self.is_newest = news_since is not None
        self._rows: dict[Query, list[Row]] = {}
        self._ahead: dict[Query, Future[list[Row]]] = {}
        self._by_subject: dict[Query, dict[str, list[Row]]] = {}
        self.failures: dict[str, str] = {}  # why a section could not be made, by its title

    def section(self, title: str, make: Callable[[], T], instead: Callable[[str, str], T]) -> T:
        """A part of the report. If it fails, the rest stands, and `instead` is given its title and a sentence."""
        try:
            return make()
        except Exception as error:
            _log.debug("the section %s failed", title, exc_info=error)
            cause = str(error) if isinstance(error, RatecoreError) else f"{type(error).__name__}: {error}"
            self.failures[title] = cause.rstrip(".")
            return instead(title, f"This could not be shown: {self.failures[title]}.")

    def all(self, query: Query) -> list[Row]:
        if query not in self._rows:
            self._rows[query] = self._select(query)
        return self._rows[query]

    def first(self, query: Query, most: int) -> tuple[list[Row], int]:
        """No more than so many rows, and the number of all."""
        if "{own}" not in query.sql:
            return self.all(query)[:most], len(self.all(query))
        rows = self.all(replace(query, sql=f"{query.sql} LIMIT {most}"))
        if len(rows) < most:
            return rows, len(rows)
        return rows, _fetch(self._store.connection, f"SELECT count(*) FROM ({self._prepared(query)})")[0][0]

    def of(self, query: Query, subject: str) -> list[Row]:
        if query not in self._by_subject:
            self._by_subject[query] = grouped(self.all(query), lambda row: getattr(row, query.subject))
        return self._by_subject[query].get(subject, [])

    def one(self, query: Query, subject: str) -> Row | None:
        return next(iter(self.of(query, subject)), None)

    @cached_property
    def curve_dates(self) -> dict[str, dt.date]:
        return {row.curve: row.date for row in self.all(queries.CURVE_DATES)}

    @cached_property
    def top_dates(self) -> dict[str, dt.date]:
        """Each top-level portfolio's latest date with a result. One that was closed earlier is left out."""
        held = {top_of(row.portfolio) for row in self.all(queries.HOLDINGS)}
        return {row.top: row.date for row in self.all(queries.TOP_DATES) if row.top in held or row.date == self.date}

    @cached_property
    def study_dates(self) -> dict[str, dt.date]:
        return {row.series: row.date for row in self.all(queries.SHORT_RATE_STUDIES)}

    @cached_property
    def studied_series(self) -> list[str]:
        return sorted({*self.study_dates, *(row.series for row in self.all(queries.REAL_RATES))})

    @cached_property
    def portfolios(self) -> list[str]:
        """Every portfolio with a result or a position, each after its parent."""
        valued = {row.portfolio for row in self.all(queries.TOTALS)}
        parts = [row.portfolio.split("/") for row in self.all(queries.HOLDINGS)]
        held = {"/".join(path[: depth + 1]) for path in parts for depth in range(len(path))}
        return sorted(valued | held, key=lambda name: name.split("/"))

    @cached_property
    def curves(self) -> list[str]:
        return sorted({*self.curve_dates, *(row.subject for row in self.all(queries.RESULTS) if row.step == "curves")})

    @cached_property
    def curves_held(self) -> dict[str, set[str]]:
        """The curves that each top-level portfolio's positions are valued on."""
        holdings = grouped(self.all(queries.HOLDINGS), lambda row: top_of(row.portfolio))
        return {top: {row.curve for row in rows} for top, rows in holdings.items()}

    def below(self, portfolio: str) -> list[str]:
        """It and all its children, with any that had a P&L and were closed."""
        return self._trees.get(portfolio, [])

    @cached_property
    def _trees(self) -> dict[str, list[str]]:
        trees = defaultdict(list)
        for name in sorted({*self.portfolios, *(row.portfolio for row in self.all(queries.PNL))}):
            for ancestor in lineage(name):
                trees[ancestor].append(name)
        return trees

    def result(self, step: str, subject: str) -> Row | None:
        """The latest status and message of a step."""
        return next((row for row in self.of(queries.RESULTS, subject) if row.step == step), None)

    def days_behind(self, latest: dt.date, curves: Iterable[str], of: dt.date | None = None) -> int:
        """Days after `latest`, up to `of` or else the report's date, on which any of these curves traded."""
        last = of or self.date
        if latest >= last:
            return 0
        markets, first = self.settings.all_markets, latest + dt.timedelta(days=1)
        calendars = [markets[curve].trading_calendar for curve in curves if curve in markets]
        counts = [len(calendar.business_days(first, last)) for calendar in calendars]
        return max(counts, default=(last - latest).days)

    @contextmanager
    def reading_ahead(self, wanted: Iterable[Query]) -> Iterator[None]:
        """Another thread runs these queries while the page is made. Any fault is met when its rows are asked for."""
        pool, connection = ThreadPoolExecutor(1), self._store.second_connection()
        try:
            for query in wanted:
                with suppress(Exception):
                    if query not in self._rows and (sql := self._prepared(query)):
                        self._ahead[query] = pool.submit(_fetch, connection, sql)
            yield
        finally:
            pool.shutdown(cancel_futures=True)
            connection.close()

    def _select(self, query: Query) -> list[Row]:
        if not (sql := self._prepared(query)):
            return []
        ahead, own = self._ahead.pop(query, None), self._own_dates(query)
        rows = ahead.result() if ahead and not ahead.cancel() else _fetch(self._store.connection, sql)
        return (
            rows if own is None else [row for row in rows if own.get(top_of(getattr(row, query.subject))) == row.date]
        )

    def _prepared(self, query: Query) -> str | None:
        """Its SQL, with the views made; None if no subject has a date for it."""
        own = self._own_dates(query)
        if own is not None and not own:
            return None
        dates = sorted(set(own.values())) if own else [self.date]
        sql = query.sql.format(
            own=_on_own_dates(own) if own and "{own}" in query.sql else "",
            date=f"DATE '{self.date}'",
            through=f"DATE '{dt.date.max if self.is_newest else self.date}'",
            dates=", ".join(f"DATE '{date}'" for date in dates),
            earliest=f"DATE '{dates[0]}'",
            positions=completed_positions(Context(self.settings, self._store)) if "{positions}" in query.sql else "",
        )
        self._store.prepare(sql)
        return sql

    def _own_dates(self, query: Query) -> Mapping[str, dt.date] | None:
        if not any(name in query.sql for name in ("{dates}", "{earliest}", "{own}")):
            return None
        return {"portfolio": self.top_dates, "curve": self.curve_dates, "series": self.study_dates}[query.subject]
