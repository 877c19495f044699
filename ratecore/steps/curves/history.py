"""Stored curves and their daily moves, as the later steps read them."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ratecore.conventions.dates import Dates, DatesLike, Flags, Floats, Integers, Texts, as_dates
from ratecore.curves.curve import KEY_TENORS, Curve, ParametricCurve, PillarCurve, spliced
from ratecore.errors import RatecoreError
from ratecore.ingest.inputs import EARLIEST, LATEST
from ratecore.market.history import CurveMoves
from ratecore.pipeline.fingerprints import Digests
from ratecore.pipeline.inputs import Context, Results, shared
from ratecore.status import Status

STEP = "curves"
_SPAN = "curve = ? AND date BETWEEN ? AND ?"


@shared
def curve_ids(context: Context) -> list[str]:
    """The curves that are built on at least one day."""
    sql = "SELECT DISTINCT subject FROM stored.results WHERE step = ? AND status = ? ORDER BY 1"
    return [curve for (curve,) in context.store.rows(sql, [STEP, Status.OK])]


@shared
def curve_history(context: Context, curve: str) -> CurveHistory:
    return CurveHistory(context.store, curve)


class CurveHistory(Results):
    """A curve's days from `first` to `last`. Each part is read when first used; `digests` takes one small query.

    Every array runs along `dates`, the days that have a curve. `moves` has dates of its own.
    """

    steps = (STEP,)
    tables = ("curves", "curve_fits", "zero_rates", "zero_moves", "fit_errors")
    only_rows = True

    first: np.datetime64 = EARLIEST
    last: np.datetime64 = LATEST

    def between(self, first: np.datetime64 | None, last: np.datetime64 = LATEST) -> CurveHistory:
        return self if first is None else replace(self, first=first, last=last)

    def _by_date(self) -> Digests:
        """With the day before, since a day's move is read together with the curve that it starts from."""
        days = self._results("status = ? AND date BETWEEN ? AND ?", Status.OK, self.first, self.last)
        return Digests.combine(days.dates, days.window(days.dates, 2))

    def _query(self, sql: str) -> dict[str, np.ndarray]:
        return self._reader.columns(sql, [self.subject, self.first, self.last])

    def __len__(self) -> int:
        return len(self.dates)

    @property
    def dates(self) -> Dates:
        return as_dates(self._days["date"])

    @property
    def provisional(self) -> Flags:
        return np.asarray(self._days["provisional"], dtype=bool)

    @property
    def inputs(self) -> np.ndarray:
        """bond_prices, futures, zero_rates, par_yields, swap_rates or parameters."""
        return self._days["input"]

    @property
    def models(self) -> np.ndarray:
        return self._days["model"]

    @cached_property
    def last_tenors(self) -> Floats:
        """Years to the longest quote; infinite where a publisher's formula holds at any tenor."""
        return np.nan_to_num(self._days["last_tenor_years"], nan=math.inf)

    @cached_property
    def nelson_siegel(self) -> Floats:
        """beta0, beta1, beta2 and tau for each day; NaN where there were too few quotes to fit them."""
        sql = f"""SELECT beta0, beta1, beta2, tau1 FROM stored.curve_fits SEMI JOIN stored.curves USING (date, curve)
                  WHERE {_SPAN} AND model = 'nelson_siegel' ORDER BY date"""
        return np.column_stack(list(self._query(sql).values()))

    @cached_property
    def key_rates(self) -> Floats:
        """Continuous zero rates, days by `KEY_TENORS`."""
        sql = f"SELECT tenor_years, rate FROM stored.zero_rates WHERE {_SPAN} ORDER BY date, tenor_years"
        rows = self._query(sql)
        return rows["rate"][np.isin(rows["tenor_years"], KEY_TENORS)].reshape(-1, len(KEY_TENORS))

    @cached_property
    def moves(self) -> CurveMoves:
        sql = f"""SELECT date, previous_date, business_days, move, like_for_like FROM stored.zero_moves
                  WHERE {_SPAN} AND move IS NOT NULL ORDER BY date, tenor_years"""
        rows = self._query(sql)
        daily = {name: column[:: len(KEY_TENORS)] for name, column in rows.items()}
        return CurveMoves(
            dates=daily["date"],
            previous_dates=daily["previous_date"],
            business_days=daily["business_days"].astype(np.int64),
            changes=rows["move"].reshape(-1, len(KEY_TENORS)),
            like_for_like=daily["like_for_like"],
        )

    def on(self, date: DatesLike) -> Curve:
        position = int(np.searchsorted(self.dates, as_dates(date)))
        if position == len(self) or self.dates[position] != as_dates(date):
            raise RatecoreError(f"there is no {self.subject} curve for {date}")
        return self.at(position)

    def at(self, position: int) -> Curve:
        """The pricing curve of `dates[position]`, exactly as it was built."""
        model, (bounds, all_years, all_rates) = self.models[position], self._pillars
        years, rates = (each[slice(*bounds[position])].tolist() for each in (all_years, all_rates))
        if model in ("flat_forward", "linear_zero"):
            return PillarCurve(tuple(years), tuple(rates), model)
        decays = 2 if model == "svensson" else 1
        betas = tuple(float(self._days[f"beta{i}"][position]) for i in range(2 + decays))
        taus = tuple(float(self._days[f"tau{i + 1}"][position]) for i in range(decays))
        fitted = ParametricCurve(betas, taus, float(self.last_tenors[position]), self._days["compounding"][position])
        return spliced(fitted, years, rates)

    def used_quotes(self, position: int) -> tuple[Texts, Floats]:
        """Their ids and tenors."""
        date, rows = self.dates[position], self._used_quotes
        own = slice(*rows["date"].searchsorted([date, date + 1]))
        return rows["id"][own], np.asarray(rows["tenor_years"][own], float)

    @cached_property
    def _used_quotes(self) -> dict[str, np.ndarray]:
        sql = f"SELECT date, tenor_years, id FROM stored.fit_errors WHERE {_SPAN} AND status = 'ok' ORDER BY ALL"
        return self._query(sql)

    def zero_rates(self, tenors: ArrayLike, positions: ArrayLike | None = None) -> Floats:
        """Continuous zero rates, days by tenors in years, for all days or for those at `positions`."""
        years = np.atleast_1d(np.asarray(tenors, dtype=float))
        days = np.arange(len(self)) if positions is None else np.arange(len(self))[np.atleast_1d(positions)]
        return np.array([self.at(day).zero_rate(years) for day in days.tolist()]).reshape(len(days), len(years))

    @cached_property
    def _days(self) -> dict[str, np.ndarray]:
        sql = f"""SELECT date, input, model, last_tenor_years, len(pillar_years) AS pillars, curves.provisional,
                         beta0, beta1, beta2, beta3, tau1, tau2, compounding
                  FROM stored.curves AS curves JOIN stored.curve_fits USING (date, curve, model)
                  WHERE {_SPAN} ORDER BY date"""
        return self._query(sql)

    @cached_property
    def _pillars(self) -> tuple[Integers, Floats, Floats]:
        """Where each day's pillars start and end, and all days' tenors and rates end to end."""
        sql = f"""SELECT years, rate FROM (
                      SELECT date, unnest(pillar_years) AS years, unnest(pillar_rates) AS rate
                      FROM stored.curves WHERE {_SPAN}
                  ) ORDER BY date, years"""
        rows = self._query(sql)
        counts = self._days["pillars"].astype(np.int64)
        return np.column_stack([np.cumsum(counts) - counts, np.cumsum(counts)]), rows["years"], rows["rate"]
