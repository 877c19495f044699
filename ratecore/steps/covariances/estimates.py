"""GARCH estimates to and from the store, and as rows of model_parameters."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from ratecore.conventions.dates import Dates
from ratecore.curves.key_tenors import KEY_TENOR_LABELS
from ratecore.models.covariance.garch import BASIS_POINTS, GarchEstimate
from ratecore.models.volatility.dynamic_correlation import DynamicCorrelation
from ratecore.models.volatility.garch import PARAMETERS
from ratecore.pipeline.step import Context

Row = dict[str, Any]


def estimate_row(curve: str, method: str, estimate: GarchEstimate) -> Row:
    correlation = estimate.correlation
    return {
        "date": estimate.date,
        "curve": curve,
        "method": method,
        "process": estimate.process,
        "axes": estimate.axes.ravel(),
        "parameters": np.nan_to_num(estimate.parameters).ravel(),
        "converged": estimate.converged,
        "variances": np.nan_to_num(estimate.variances),
        "largest_moves": estimate.largest_moves,
        "reaction": correlation.reaction if correlation else None,
        "memory": correlation.memory if correlation else None,
        "target": correlation.target.ravel() if correlation else None,
        "state": correlation.state.ravel() if correlation else None,
    }


def load_estimates(
    context: Context, curve: str, method: str, dates: Dates
) -> dict[np.datetime64, GarchEstimate | None]:
    """The estimate of each date; None where it is not stored."""
    estimates: dict[np.datetime64, GarchEstimate | None] = dict.fromkeys(dates)
    if len(dates):
        sql = "SELECT * FROM stored._garch_estimates WHERE curve = ? AND method = ? AND date BETWEEN ? AND ?"
        found = map(_estimate, context.store.arrow(sql, [curve, method, dates[0], dates[-1]]).to_pylist())
        estimates |= {estimate.date: estimate for estimate in found if estimate.date in estimates}
    return estimates


def _estimate(row: Row) -> GarchEstimate:
    converged = np.array(row["converged"])
    size = len(converged)
    correlation = None
    if row["target"] is not None:
        target, state = (np.reshape(row[name], (size, size)) for name in ("target", "state"))
        correlation = DynamicCorrelation(row["reaction"], row["memory"], target, state)
    return GarchEstimate(
        date=np.datetime64(row["date"], "D"),
        process=row["process"],
        axes=np.reshape(row["axes"], (-1, size)),
        parameters=np.where(converged[:, None], np.reshape(row["parameters"], (size, -1)), np.nan),
        converged=converged,
        variances=np.where(converged, row["variances"], np.nan),
        largest_moves=np.array(row["largest_moves"]),
        correlation=correlation,
    )


def parameter_rows(curve: str, method: str, estimate: GarchEstimate) -> Iterator[Row]:
    """Named like alpha_10Y or beta_pc1, with omega for moves in decimals."""
    common = {"date": estimate.date, "subject": curve, "model": method}
    labels = KEY_TENOR_LABELS if estimate.correlation else [f"pc{n + 1}" for n in range(len(estimate.converged))]
    for label, parameters, converged in zip(labels, estimate.parameters, estimate.converged, strict=True):
        values = dict(zip(PARAMETERS, parameters, strict=True))
        if estimate.process == "garch":
            values["omega"] /= BASIS_POINTS**2
            del values["gamma"]
        else:
            values["omega"] -= (1 - values["beta"]) * np.log(BASIS_POINTS**2)
        for name, value in values.items():
            yield common | {"name": f"{name}_{label}", "value": value, "status": "ok" if converged else "ewma_fallback"}
    if estimate.correlation:
        for name, value in (("dcc_a", estimate.correlation.reaction), ("dcc_b", estimate.correlation.memory)):
            yield common | {"name": name, "value": value, "status": "ok"}
