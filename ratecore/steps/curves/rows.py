"""The rows that a curve's days leave in the store."""

from __future__ import annotations

import math
from collections import defaultdict
from typing import Any

import numpy as np

from ratecore.curves.build import Build, ModelFit
from ratecore.curves.curve import ParametricCurve, PillarCurve
from ratecore.curves.day import Move
from ratecore.curves.fit_rules import BASIS_POINT
from ratecore.curves.key_tenors import KEY_TENORS

ZERO_TENORS = np.union1d(KEY_TENORS, np.arange(1.0, 11.0))


class CurveRows:
    """Collects rows day by day, and gives them back as columns."""

    def __init__(self, curve: str) -> None:
        self._curve = curve
        self._parts: dict[str, list[tuple[int, dict[str, Any]]]] = defaultdict(list)

    def add_build(self, date: np.datetime64, build: Build) -> None:
        curve, errors = build.curve, build.errors
        day = {"date": date, "provisional": build.provisional}
        self._add(
            "curves",
            1,
            **day,
            input=build.input,
            model=curve.model,
            last_tenor_years=curve.last_tenor if math.isfinite(curve.last_tenor) else math.nan,
            pillar_years=curve.tenors if isinstance(curve, PillarCurve) else (),
            pillar_rates=curve.rates if isinstance(curve, PillarCurve) else (),
            status=build.fits[0].status,
        )
        for fit in build.fits:
            self.add_fit(date, fit, pricing=fit is build.fits[0], provisional=build.provisional)
        self._add(
            "fit_errors",
            len(errors.ids),
            **day,
            id=errors.ids,
            tenor_years=errors.tenors,
            error_bp=errors.errors / BASIS_POINT,
            used=errors.statuses == "ok",
            status=errors.statuses,
        )
        self._add(
            "zero_rates",
            len(ZERO_TENORS),
            **day,
            tenor_years=ZERO_TENORS,
            rate=curve.zero_rate(ZERO_TENORS),
            status=np.where(curve.is_extrapolated(ZERO_TENORS), "extrapolated", "ok"),
        )

    def add_fit(self, date: np.datetime64, fit: ModelFit, pricing: bool = False, provisional: bool = False) -> None:
        parameters = dict.fromkeys(("beta0", "beta1", "beta2", "beta3", "tau1", "tau2"), math.nan)
        compounding = "continuous"
        if isinstance(fit.curve, ParametricCurve):
            parameters |= {f"beta{i}": beta for i, beta in enumerate(fit.curve.betas)}
            parameters |= {f"tau{i}": tau for i, tau in enumerate(fit.curve.taus, start=1)}
            compounding = fit.curve.compounding
        self._add(
            "curve_fits",
            1,
            date=date,
            model=fit.model,
            pricing=pricing,
            **parameters,
            compounding=compounding,
            quotes=fit.quotes,
            rmse_bp=fit.rmse_bp,
            status=fit.status,
            provisional=provisional,
        )

    def add_move(self, date: np.datetime64, previous: np.datetime64, business_days: int, move: Move | None) -> None:
        self._add(
            "zero_moves",
            len(KEY_TENORS),
            date=date,
            tenor_years=KEY_TENORS,
            previous_date=previous,
            business_days=business_days,
            move=move.changes if move else np.full(len(KEY_TENORS), np.nan),
            like_for_like=bool(move and move.like_for_like),
            status=np.where(move.extrapolated, "extrapolated", "ok")
            if move
            else np.full(len(KEY_TENORS), "not_comparable"),
            provisional=bool(move and move.provisional),
        )

    def tables(self) -> dict[str, dict[str, Any]]:
        return {table: {"curve": self._curve, **_columns(parts)} for table, parts in self._parts.items()}

    def _add(self, table: str, count: int, /, **values: Any) -> None:
        """An array gives a value for each of the `count` rows, a tuple is a list in one row, and the rest repeat."""
        if count:
            self._parts[table].append((count, values))


def _columns(parts: list[tuple[int, dict[str, Any]]]) -> dict[str, Any]:
    import pyarrow as pa

    counts = [count for count, _ in parts]
    columns = {}
    for name, first in parts[0][1].items():
        values = [part[name] for _, part in parts]
        if isinstance(first, tuple):
            columns[name] = pa.array(values, pa.list_(pa.float64()))
        else:
            columns[name] = np.concatenate(values) if isinstance(first, np.ndarray) else np.repeat(values, counts)
    return columns
