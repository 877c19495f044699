"""Each portfolio's stored forecasts, lined up with the next business day's P&L: hypothetical, and as supplied."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ratecore.conventions.dates import Dates, Flags, Floats
from ratecore.ingest import completion, inputs
from ratecore.pipeline.fingerprints import Digests
from ratecore.pipeline.inputs import Context, Results, Stored
from ratecore.risk.backtests.battery import Record
from ratecore.store.snapshot import Columns

IN_TREE = "portfolio >= $1 AND portfolio < $1 || '0' AND (portfolio = $1 OR starts_with(portfolio, $1 || '/'))"
"""SQL for the rows of the tree whose top is the first parameter. The range, as 0 follows /, lets files be skipped."""

RISK_STEP = "risk"
PNL_PARTS = ("level", "slope", "curvature", "spread", "volatility", "rest", "fx", "inflation")
_PORTFOLIOS_A_QUERY = 32
_BY_CLASS = """SELECT date, portfolio, sum(pnl) FILTER (risk_class = 'fx') AS fx,
                      sum(pnl) FILTER (risk_class = 'inflation') AS inflation
               FROM stored.pnl_by_class WHERE {} GROUP BY ALL"""
_FLAGS = "status = 'incomplete' AS incomplete, coalesce(provisional, false) AS provisional"


class ActualPnl(Stored):
    """The P&L that the desk supplied, for a top-level portfolio and all under it."""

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


@dataclass(frozen=True)
class Series:
    method: str
    confidence: float
    pnl_kind: str


@dataclass(frozen=True, eq=False)
class TrackRecord:
    """One portfolio. The flags are (series, days) like the record; `explained` is (days, PNL_PARTS)."""

    portfolio: str
    currency: str
    days: Dates
    series: tuple[Series, ...]
    record: Record
    official: Flags
    incomplete: Flags
    provisional: Flags
    explained: Floats


@dataclass(frozen=True, eq=False)
class _Frame:
    """What the portfolios of a tree share. On a `blank` day the risk step failed or was not run."""

    days: Dates
    blank: Flags
    forecasts: tuple[tuple[str, float], ...]


class RiskHistory(Results):
    """The stored forecasts and P&L of a tree. `_valuation_days` gives the days on which it should have been valued."""

    steps = (RISK_STEP,)
    tables = ("risk", "daily_pnl", "pnl_by_class", "files", *completion.TABLES)
    only_rows = True

    _valuation_days: Callable[[], Dates]

    def track_records(self, actual_pnl: ActualPnl | None, last: np.datetime64) -> Iterator[TrackRecord]:
        """The top-level portfolio and all under it, from the first day valued up to `last`."""
        store, top, in_tree = self._reader, self.subject, f"{IN_TREE} AND date <= $2"
        listed = store.rows(
            f"""SELECT portfolio, method, confidence, max(currency) FROM stored.risk
                WHERE {in_tree} AND horizon_days = 1 GROUP BY ALL ORDER BY ALL""",
            [top, last],
        )
        currencies = {portfolio: currency or "" for portfolio, _, _, currency in listed}
        portfolios = list(currencies)
        valued = store.columns(f"SELECT DISTINCT date FROM stored.risk WHERE {in_tree}", [top, last])["date"]
        pnl = store.columns(
            f"""SELECT list_position($3, portfolio) - 1 AS owner, date, previous_date, hypothetical,
                       {", ".join(PNL_PARTS)}, {_FLAGS}
                FROM (SELECT * REPLACE (rest - coalesce(fx, 0) - coalesce(inflation, 0) AS rest)
                      FROM stored.daily_pnl LEFT JOIN ({_BY_CLASS.format(in_tree)}) USING (date, portfolio))
                WHERE {in_tree} AND owner IS NOT NULL ORDER BY owner""",
            [top, last, portfolios or [top]],
        )
        days = self._business_days(last, pnl["previous_date"])
        blank = ~np.isin(days, valued) & ~np.isin(days, pnl["date"])
        frame = _Frame(days, blank, tuple(sorted({(method, level) for _, method, level, _ in listed})))
        pnl_days = {name: _of(pnl, at)["date"] for at, name in enumerate(portfolios)}
        actual = actual_pnl.along(days, pnl_days) if actual_pnl else {}
        for start in range(0, len(portfolios), _PORTFOLIOS_A_QUERY):
            some = portfolios[start : start + _PORTFOLIOS_A_QUERY]
            risk = self._forecasts(some, frame, last)
            for at, name in enumerate(some):
                yield _line_up(name, currencies[name], frame, _of(risk, at), _of(pnl, start + at), actual.get(name))

    def _business_days(self, last: np.datetime64, previous_dates: Dates) -> Dates:
        """The days valued, and any skipped between them by runs with --from. Days before the first do not count."""
        days = self.digests.dates[self.digests.dates <= last]
        if not np.isin(previous_dates[previous_dates > days[0]], days).all():
            wanted = self._valuation_days()
            days = np.union1d(days, wanted[(wanted > days[0]) & (wanted < last)])
        return days

    def _forecasts(self, portfolios: list[str], frame: _Frame, last: np.datetime64) -> Columns:
        """Names come back as numbers, which is several times faster for a long history."""
        methods, levels = (sorted(set(each)) for each in zip(*frame.forecasts, strict=True))
        rows = self._reader.columns(
            f"""SELECT list_position($1, portfolio) - 1 AS owner, date, list_position($2, method) - 1 AS method,
                       confidence, var, es, official, {_FLAGS}
                FROM stored.risk WHERE portfolio BETWEEN $3 AND $4 AND owner IS NOT NULL AND horizon_days = 1
                AND date <= $5 ORDER BY owner""",
            [portfolios, methods, portfolios[0], portfolios[-1], last],
        )
        numbers = np.zeros((len(methods), len(levels)), np.int64)
        for number, (method, level) in enumerate(frame.forecasts):
            numbers[methods.index(method), levels.index(level)] = number
        return rows | {"forecast": numbers[rows["method"], np.searchsorted(levels, rows["confidence"])]}


def _of(rows: Columns, owner: int) -> Columns:
    span = slice(*np.searchsorted(rows["owner"], [owner, owner + 1]))
    return {name: column[span] for name, column in rows.items()}


def _line_up(
    name: str, currency: str, frame: _Frame, risk: Columns, pnl: Columns, actual: Floats | None
) -> TrackRecord:
    days, shape = frame.days, (len(frame.forecasts), len(frame.days))
    cells, pnl_days = (risk["forecast"], np.searchsorted(days, risk["date"])), np.searchsorted(days, pnl["date"])
    last_valued = np.maximum.accumulate(np.where(frame.blank, 0, np.arange(len(days))))
    listed, official = (
        _day_after(_spread(flags, cells, shape, False)[:, last_valued], False) for flags in (True, risk["official"])
    )
    var, es = (_day_after(_spread(risk[column], cells, shape, np.nan), np.nan) for column in ("var", "es"))

    # A day that was valued but has no P&L row is the first of a portfolio opened again.
    follows = _spread(~np.isnat(pnl["previous_date"]), pnl_days, len(days), False) | frame.blank
    due = listed & follows & np.logical_or.accumulate(np.isfinite(var), axis=1)
    hypothetical = _spread(pnl["hypothetical"], pnl_days, len(days), np.nan)
    due &= (es != 0) | (hypothetical != 0)  # with nothing at risk there is no forecast to test
    longer = pnl_days[pnl["previous_date"] != days[np.maximum(pnl_days - 1, 0)]]
    var[:, longer] = es[:, longer] = np.nan  # a one-day forecast says nothing of a P&L over several

    kinds = {"hypothetical": (hypothetical, due)}
    if actual is not None:
        kinds["actual"] = (actual, due & np.logical_or.accumulate(np.isfinite(actual)))

    def flagged(column: str) -> Flags:
        of_forecast = _day_after(_spread(risk[column], cells, shape, False), False)
        of_pnl = _spread(pnl[column], pnl_days, len(days), False)
        return np.vstack([of_forecast | (of_pnl & (kind == "hypothetical")) for kind in kinds])

    series = tuple(Series(method, level, kind) for kind in kinds for method, level in frame.forecasts)
    record = Record(
        var=np.tile(var, (len(kinds), 1)),
        es=np.tile(es, (len(kinds), 1)),
        pnl=np.repeat([values for values, _ in kinds.values()], shape[0], axis=0),
        due=np.vstack([when for _, when in kinds.values()]),
        probability=np.round([1 - each.confidence for each in series], 12),
        forecast=np.tile(np.arange(shape[0]), len(kinds)),
    )
    explained = np.column_stack([_spread(pnl[part], pnl_days, len(days), np.nan) for part in PNL_PARTS])
    official = np.tile(official, (len(kinds), 1))
    return TrackRecord(
        name, currency, days, series, record, official, flagged("incomplete"), flagged("provisional"), explained
    )


def _spread(values: np.ndarray | bool, where: Any, shape: int | tuple[int, int], blank: float) -> np.ndarray:
    result = np.full(shape, blank)
    result[where] = values
    return result


def _day_after(values: np.ndarray, blank: float) -> np.ndarray:
    return np.concatenate([np.full((len(values), 1), blank), values[:, :-1]], axis=1)
