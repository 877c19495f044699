"""Stored curves and their daily moves, as the later steps read them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ratecore.conventions.dates import Dates, DatesLike, Flags, Floats, Integers, as_dates
from ratecore.curves.curve import Curve, ParametricCurve, PillarCurve
from ratecore.curves.key_tenors import KEY_TENORS
from ratecore.errors import RatecoreError
from ratecore.pipeline.fingerprints import Digests
from ratecore.pipeline.step import Context

STEP = "curves"
_BUILT = f"FROM stored.results WHERE step = '{STEP}' AND status = 'ok'"
_SPAN = "curve = ? AND date BETWEEN ? AND ?"
_EARLIEST, _LATEST = np.datetime64("0001-01-01"), np.datetime64("9999-12-31")


def curve_ids(context: Context) -> list[str]:
    """The curves that are built on at least one day."""
    sql = f"SELECT DISTINCT subject {_BUILT} ORDER BY 1"
    return context.once("curve ids", lambda: [curve for (curve,) in context.store.rows(sql)])


def curve_digests(context: Context, curve: str) -> Digests:
    """The days that have a curve, each with a hash of all that its curve and its move rest on. One small query."""

    def load() -> Digests:
        found = context.store.columns(f"SELECT date, fingerprint {_BUILT} AND subject = ?", [curve])
        return Digests.of_rows(found["date"], found["fingerprint"])

    return context.once(("curve digests", curve), load)


def curve_history(context: Context, curve: str, first: DatesLike = None, last: DatesLike = None) -> CurveHistory:
    """A curve's days from `first` to `last`; by default all. Each part is read when first used."""
    span = (_EARLIEST if first is None else as_dates(first)[()], _LATEST if last is None else as_dates(last)[()])
    return context.once(("curve history", curve, str(span)), lambda: CurveHistory(context, curve, *span))


@dataclass(frozen=True, eq=False)
class Moves:
    """Changes in continuous zero rates at `KEY_TENORS`, a row for each day that can be compared with the one before.

    On a `like_for_like` day the move is not the difference of the two stored curves, which would count a change of
    quotes or model as a move of the market.
    """

    dates: Dates
    previous_dates: Dates
    business_days: Integers  # spanned by each move: more than 1 over a gap
    changes: Floats  # days by key tenors, never NaN
    like_for_like: Flags
    provisional: Flags

    def __len__(self) -> int:
        return len(self.dates)


class CurveHistory:
    """Every array runs along `dates`, the days that have a curve. `moves` has dates of its own."""

    def __init__(self, context: Context, curve: str, first: Any, last: Any) -> None:
        self.id = curve
        self._store = context.store
        self._span = [curve, first, last]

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
        """bond_prices, futures, zero_rates, par_yields or parameters."""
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
        return np.column_stack(list(self._store.columns(sql, self._span).values()))

    @cached_property
    def key_rates(self) -> Floats:
        """Continuous zero rates, days by `KEY_TENORS`."""
        sql = f"SELECT tenor_years, rate FROM stored.zero_rates WHERE {_SPAN} ORDER BY date, tenor_years"
        found = self._store.columns(sql, self._span)
        return found["rate"][np.isin(found["tenor_years"], KEY_TENORS)].reshape(-1, len(KEY_TENORS))

    @cached_property
    def moves(self) -> Moves:
        sql = f"""SELECT date, previous_date, business_days, move, like_for_like, provisional FROM stored.zero_moves
                  WHERE {_SPAN} AND move IS NOT NULL ORDER BY date, tenor_years"""
        found = self._store.columns(sql, self._span)
        daily = {name: column[:: len(KEY_TENORS)] for name, column in found.items()}
        return Moves(
            dates=daily["date"],
            previous_dates=daily["previous_date"],
            business_days=daily["business_days"].astype(np.int64),
            changes=found["move"].reshape(-1, len(KEY_TENORS)),
            like_for_like=daily["like_for_like"],
            provisional=daily["provisional"],
        )

    def index(self, date: DatesLike) -> int | None:
        """The position of exactly this date, if it has a curve."""
        position = int(np.searchsorted(self.dates, as_dates(date)))
        return position if position < len(self) and self.dates[position] == as_dates(date) else None

    def on(self, date: DatesLike) -> Curve:
        position = self.index(date)
        if position is None:
            raise RatecoreError(f"there is no {self.id} curve for {date}")
        return self.at(position)

    def at(self, position: int) -> Curve:
        """The pricing curve of `dates[position]`, exactly as it was built."""
        model = self.models[position]
        if model in ("flat_forward", "linear_zero"):
            bounds, years, rates = self._pillars
            pillars = slice(*bounds[position])
            return PillarCurve(tuple(years[pillars].tolist()), tuple(rates[pillars].tolist()), model)
        decays = 2 if model == "svensson" else 1
        betas = tuple(float(self._days[f"beta{i}"][position]) for i in range(2 + decays))
        taus = tuple(float(self._days[f"tau{i + 1}"][position]) for i in range(decays))
        return ParametricCurve(betas, taus, float(self.last_tenors[position]), self._days["compounding"][position])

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
        return dict(self._store.columns(sql, self._span))

    @cached_property
    def _pillars(self) -> tuple[Integers, Floats, Floats]:
        """Where each day's pillars start and end, and all days' tenors and rates end to end."""
        sql = f"""SELECT years, rate FROM (
                      SELECT date, unnest(pillar_years) AS years, unnest(pillar_rates) AS rate
                      FROM stored.curves WHERE {_SPAN}
                  ) ORDER BY date, years"""
        found = self._store.columns(sql, self._span)
        counts = self._days["pillars"].astype(np.int64)
        return np.column_stack([np.cumsum(counts) - counts, np.cumsum(counts)]), found["years"], found["rate"]
