"""The Python interface: curves, values, VaR and term premia from DataFrames, with no workspace."""

import datetime as dt
import warnings
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from ratecore.curves.curve import Curve
from ratecore.errors import RatecoreError
from ratecore.ingest.completion import completed_positions
from ratecore.ingest.impossible import sift
from ratecore.ingest.merge import gather, merge_quotes, merge_securities
from ratecore.ingest.options import Options
from ratecore.ingest.readers.recognise import read_sheets
from ratecore.ingest.readers.records import Reading, Unreadable
from ratecore.ingest.readers.tabular.workbook import frame_grid
from ratecore.ingest.snapshots import merge_positions
from ratecore.pipeline.executor import Progress, run_steps
from ratecore.pipeline.inputs import Context
from ratecore.pipeline.planner import Span
from ratecore.pipeline.step import alert_rows
from ratecore.settings.load import settings_from
from ratecore.settings.root import Settings
from ratecore.status import Status
from ratecore.steps.curves.history import curve_history, curve_ids
from ratecore.steps.stages import STAGES, steps_of
from ratecore.steps.term_premium.inputs import Choices
from ratecore.store.transaction import Scratch

__all__ = ["MarketData", "YieldCurve"]

_KEPT_OUT = (
    "wrong_units",
    "parity_broken",
    "conflicting_duplicates",
    "future_date",
    "incomplete_quotes",
    "other_issuers",
)
_MODELS_BY_TYPE = {
    "idi_option": ("implied_volatilities", "gaussian_bond", "gaussian_option", "gaussian_daily"),
    "real_rate": ("real_rate",),
}


@dataclass(frozen=True, eq=False)
class YieldCurve:
    """One day's pricing curve. `errors` has each quote's yield error and whether it was used."""

    id: str
    date: dt.date
    model: str
    status: str
    errors: pd.DataFrame = field(repr=False)
    _curve: Curve = field(repr=False)

    def zero_rate(self, years: ArrayLike) -> NDArray[np.float64]:
        """Continuously compounded, as a decimal."""
        return self._curve.zero_rate(years)

    def discount(self, years: ArrayLike) -> NDArray[np.float64]:
        return self._curve.discount(years)


class InMemory:
    """Ingest and the steps on DataFrames, with nothing stored: the same code as a night's, and so the same numbers."""

    def __init__(self, settings: Settings) -> None:
        self.settings, self._writing = settings, Scratch()

    @property
    def context(self) -> Context:
        return Context(self.settings, self._writing.snapshot)

    def frame(self, sql: str, *parameters: Any) -> pd.DataFrame:
        return self._writing.snapshot.frame(sql, parameters)

    def add_quotes(self, frame: pd.DataFrame, name: str) -> None:
        reading = self._read(frame, name)
        if "positions" in reading.tables:
            raise RatecoreError(f"{name} holds positions, not market data")
        for table in reading.tables:
            rows = gather(table, {name: reading}, self.settings)
            if table == "securities":
                merge_securities(self._writing, rows)
                continue
            sifted = sift(table, rows, {name: name}, self.settings, dt.datetime.now(dt.UTC))
            self._writing.add("_alerts", alert_rows(sifted.alerts))
            merge_quotes(self._writing, table, sifted.possible, self.settings)
        self._writing.flush()

    def replace_positions(self, frame: pd.DataFrame, as_of: dt.date) -> Reading:
        """`as_of` counts if the frame has none."""
        reading = self._read(frame, "positions", as_of)
        if "positions" not in reading.tables:
            raise RatecoreError("positions needs the columns portfolio, id, type, curve and notional")
        self._writing.retire(self.frame("SELECT _version FROM stored.positions")["_version"])
        self._writing.flush()
        merge_positions(self._writing, gather("positions", {"positions": reading}, self.settings))
        return reading

    def compute(
        self,
        steps: Sequence[str],
        span: Span,
        subjects: Collection[str] | None = None,
        settings: Settings | None = None,
    ) -> None:
        """Run the steps whose names start with any of these, in the night's order."""
        chosen = [step for stage in STAGES for step in steps_of(stage) if step.name.startswith(tuple(steps))]
        outcome = run_steps(self._writing, settings or self.settings, chosen, subjects, span, Progress())
        if outcome.failures:
            raise RatecoreError("\n".join(outcome.failures))

    def _read(self, frame: pd.DataFrame, name: str, date: dt.date | None = None) -> Reading:
        if not isinstance(frame, pd.DataFrame):
            raise TypeError(f"{name} must be a DataFrame, not {type(frame).__name__}")
        hints = Options(date=date, decimal="point").hints(self.settings)
        try:
            content = read_sheets([("", frame_grid(frame))], name, hints)
        except Unreadable as fault:
            raise RatecoreError(f"{name} (its header is row 1): {fault}") from None
        tables = {table: rows for table, rows in content.tables.items() if rows.num_rows}
        return Reading(name, "", content.source.name, int(content.source), tables, tuple(hints.notes))


class MarketData:
    """Prices, rates and fixings, each DataFrame in one of the layouts that `ratecore ingest` reads.

    `settings` has the tables and keys of ratecore.toml. A `date` left out is the newest that has a curve. Curves are
    fitted once, when first needed. Bad input raises `RatecoreError`, and a quote kept out gives a warning.
    """

    def __init__(self, *frames: pd.DataFrame, settings: Mapping[str, Any] | None = None) -> None:
        self._given = dict(settings or {})
        self._memory = InMemory(settings_from(self._given, "settings"))
        for number, frame in enumerate(frames, start=1):
            self._memory.add_quotes(frame, f"frame {number}")
        self._memory.compute(["checks"], Span())
        kept_out = self._memory.frame("SELECT message FROM alerts WHERE kind IN ? ORDER BY date", _KEPT_OUT)["message"]
        if len(kept_out):
            warnings.warn(f"Quotes were kept out; `alerts()` lists all. {kept_out.iloc[-1]}", stacklevel=2)

    def curve(self, curve: str, date: dt.date | str | None = None) -> YieldCurve:
        """Fit or bootstrap a curve, such as "usd.treasury"."""
        day = self._curves_until(date, {curve})
        history = curve_history(self._memory.context, curve).between(day, day)
        where = "WHERE curve = ? AND date = ?"
        status = self._memory.frame(f"SELECT status FROM curves {where}", curve, day)["status"].iloc[0]
        errors = self._memory.frame(
            f"SELECT id, tenor_years, error_bp, used, status FROM fit_errors {where} ORDER BY 2, 1", curve, day
        )
        return YieldCurve(curve, dt.date.fromisoformat(str(day)), history.models[0], status, errors, history.at(0))

    def value(self, positions: pd.DataFrame, date: dt.date | str | None = None) -> pd.DataFrame:
        """Each position's value and DV01, as in the view `valuations`. `as_of` may be left out of `positions`."""
        day = self._assess(positions, date, self._settings_for("fhs", 0.99, 1))
        return self._memory.frame("FROM valuations WHERE date = ? ORDER BY portfolio, id", day)

    def value_at_risk(
        self,
        positions: pd.DataFrame,
        date: dt.date | str | None = None,
        *,
        method: str = "fhs",
        confidence: float = 0.99,
        horizon_days: int = 1,
    ) -> pd.DataFrame:
        """VaR and ES of each portfolio and its parents, as in the view `risk`. `status` explains a NaN."""
        day = self._assess(positions, date, self._settings_for(method, confidence, horizon_days))
        sql = "SELECT * EXCLUDE (official) FROM risk WHERE date = ? AND horizon_days = ? ORDER BY portfolio"
        return self._memory.frame(sql, day, horizon_days)

    def term_premia(self, curve: str) -> pd.DataFrame:
        """The whole sample under one estimate, as in the view `term_premium_history`."""
        self._curves_until(None, {curve})
        if lender := Choices.of(self._memory.context, curve).history_from:
            self._memory.compute(["curves"], Span(), {lender})
        self._memory.compute(["term_premium_"], Span(), {curve})
        premia = self._memory.frame("FROM term_premium_history WHERE curve = ? ORDER BY date, tenor_months", curve)
        if premia["premium"].isna().all():
            sql = "SELECT message FROM results WHERE step = 'term_premium_sample' AND subject = ?"
            raise RatecoreError(
                " ".join([f"{curve} has no term premia.", *self._memory.frame(sql, curve)["message"].dropna()])
            )
        return premia

    def alerts(self) -> pd.DataFrame:
        """What the data checks, and all that was computed since, have raised."""
        return self._memory.frame(
            "SELECT date, kind, severity, subject, message FROM alerts WHERE state = 'open' ORDER BY ALL"
        )

    def _curves_until(self, date: dt.date | str | None, curves: set[str]) -> np.datetime64:
        """Build these curves up to the date, and return it; without one, the newest on which any has a curve."""
        day = None if date is None else np.datetime64(pd.Timestamp(date).date(), "D")
        self._memory.compute(["curves", "spread_moves"], Span(last=day), curves)
        sql = """SELECT date, status, message FROM results WHERE step = 'curves' AND subject IN ?
                 AND date = coalesce(?::DATE, date) ORDER BY status = 'ok' DESC, date DESC LIMIT 1"""
        newest = self._memory.frame(sql, sorted(curves), day)
        if newest.empty or newest["status"].iloc[0] != Status.OK:
            why = "there are no usable quotes" if newest.empty else newest["message"].iloc[0]
            raise RatecoreError(f"No curve for {', '.join(sorted(curves))}{f' on {day}' if day else ''}: {why}")
        return np.datetime64(newest["date"].iloc[0].date(), "D")

    def _settings_for(self, method: str, confidence: float, horizon_days: int) -> Settings:
        chosen = {"methods": [method], "confidences": [confidence], "horizons": [horizon_days]}
        official = {"official_method": method, "official_confidence": confidence}
        return settings_from({**self._given, "risk": {**self._given.get("risk", {}), **chosen, **official}}, "settings")

    def _assess(self, positions: pd.DataFrame, date: dt.date | str | None, settings: Settings) -> np.datetime64:
        memory, guess = self._memory, dt.date.today() if date is None else pd.Timestamp(date).date()
        reading = memory.replace_positions(positions, guess)
        stated = memory.frame("SELECT bool_or(curve IS NULL OR counter_currency IS NOT NULL) FROM stored.positions")
        if stated.iloc[0, 0]:  # the usual curve of a currency is one that has been built
            memory.compute(["curves"], Span.of(None, guess))
        held = memory.frame(
            f"""SELECT DISTINCT type, unnest([curve, discount_curve, counter_curve]) AS curve
                FROM {completed_positions(memory.context)} WHERE id IS NOT NULL"""
        )
        curves = set(held["curve"].dropna())
        curves |= {
            each.nominal_curve for each in settings.all_markets.values() if each.id in curves and each.nominal_curve
        }
        day = self._curves_until(date, curves or set(curve_ids(memory.context)))
        if day != guess:
            memory.replace_positions(positions, dt.date.fromisoformat(str(day)))
        for note in reading.notes:
            warnings.warn(f"positions: {note}", stacklevel=3)
        models = [
            step
            for kind, steps in _MODELS_BY_TYPE.items()
            if held["type"].fillna("").str.startswith(kind).any()
            for step in steps
        ]
        self._memory.compute(["garch_estimates", "covariances", *models, "risk"], Span(day, day), settings=settings)
        if self._memory.frame("FROM valuations WHERE date = ? LIMIT 1", day).empty:
            raise RatecoreError(f"No position is held on {day}: each has matured, or has a later as_of")
        return day
