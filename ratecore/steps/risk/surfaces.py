"""Stored volatility quotes as market data."""

from collections.abc import Mapping
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from ratecore.conventions.dates import ONE_DAY, Dates
from ratecore.conventions.markets import Series
from ratecore.ingest import inputs
from ratecore.market.volatility import Grid, Surface, SurfaceHistory, SurfaceId
from ratecore.pipeline.fingerprints import Digests
from ratecore.pipeline.inputs import Context, ReadAhead, Stored
from ratecore.store.snapshot import Columns

_TABLE = "volatility_quotes"


class SurfaceProvider(Stored):
    provides: ClassVar = SurfaceId
    tables = (_TABLE, "quote_flags")

    series: Series | None
    _quotes: inputs.Quotes

    @classmethod
    def of(cls, context: Context, name: SurfaceId) -> Self:
        return cls(context.store, context.series.get(name.surface), inputs.quotes(context, _TABLE, name.surface))

    def on(self, date: np.datetime64) -> Surface | None:
        return self._history.on(date) if self._history else None

    def _by_date(self) -> Digests:
        return self._quotes.digests

    @cached_property
    def _history(self) -> SurfaceHistory | None:
        if self.series is None or not len(self.digests):
            return None
        rows = self._reader.columns(
            f"SELECT date, expiry_years, tenor_years, volatility FROM {self._quotes.relation} WHERE strike_offset = 0"
        )
        dates, day = np.unique(rows["date"], return_inverse=True)
        (expiries, expiry), (tenors, tenor) = (
            np.unique(rows[name], return_inverse=True) for name in ("expiry_years", "tenor_years")
        )
        nodes, node = np.unique(expiry * len(tenors) + tenor, return_inverse=True)
        quotes = np.full((len(dates), len(nodes)), np.nan)
        quotes[day, node] = rows["volatility"]
        return SurfaceHistory(
            self.series, dates, expiries[nodes // len(tenors)], tenors[nodes % len(tenors)], quotes, self._wings
        )

    def _wings(self, date: np.datetime64) -> tuple[np.datetime64, Mapping[float, Grid]] | None:
        if not len(known := self._smile_days[self._smile_days <= date]):
            return None
        rows = self._ahead.on(known[-1])
        return known[-1], {
            offset: Grid(*(rows[name][rows["strike_offset"] == offset] for name in ("expiry", "tenor", "volatility")))
            for offset in np.unique(rows["strike_offset"]).tolist()
        }

    @cached_property
    def _smile_days(self) -> Dates:
        sql = f"""SELECT date FROM {self._quotes.relation} GROUP BY date
                  HAVING bool_or(strike_offset = 0) AND bool_or(strike_offset <> 0) ORDER BY date"""
        return self._reader.columns(sql)["date"]

    @cached_property
    def _ahead(self) -> ReadAhead:
        def read(first: np.datetime64, last: np.datetime64) -> Columns:
            sql = f"""SELECT date, strike_offset, expiry_years AS expiry, tenor_years AS tenor, volatility
                      FROM {self._quotes.relation} WHERE strike_offset <> 0 AND date BETWEEN ? AND ? ORDER BY ALL"""
            return self._reader.columns(sql, [first, last])

        return ReadAhead(read, 92 * ONE_DAY)
