"""GARCH estimates to and from the store, and as rows of model_parameters."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ratecore.conventions.dates import Dates
from ratecore.curves.key_tenors import KEY_TENOR_LABELS
from ratecore.models.covariance.forecast import CovarianceStatus
from ratecore.models.covariance.garch import BASIS_POINTS, GarchEstimate
from ratecore.models.volatility.dynamic_correlation import DynamicCorrelation
from ratecore.models.volatility.garch import PARAMETERS
from ratecore.pipeline.inputs import Results
from ratecore.pipeline.rows import Rows
from ratecore.status import Status

STEP = "garch_estimates"


class StoredEstimates(Results):
    steps = (STEP,)
    tables = ("_garch_estimates",)

    def on(self, method: str, dates: Dates) -> dict[np.datetime64, GarchEstimate | None]:
        """The estimate of each date; None where it is not stored."""
        estimates: dict[np.datetime64, GarchEstimate | None] = dict.fromkeys(dates)
        if len(dates):
            sql = "SELECT * FROM stored._garch_estimates WHERE curve = ? AND method = ? AND date BETWEEN ? AND ?"
            stored = map(_estimate, self._reader.arrow(sql, [self.subject, method, dates[0], dates[-1]]).to_pylist())
            estimates |= {estimate.date: estimate for estimate in stored if estimate.date in estimates}
        return estimates


def add_estimate(rows: Rows, curve: str, method: str, estimate: GarchEstimate) -> None:
    correlation = estimate.correlation
    rows.add_row(
        "_garch_estimates",
        date=estimate.date,
        curve=curve,
        method=method,
        process=estimate.process,
        axes=estimate.axes.ravel(),
        parameters=np.nan_to_num(estimate.parameters).ravel(),
        converged=estimate.converged,
        variances=np.nan_to_num(estimate.variances),
        largest_moves=estimate.largest_moves,
        reaction=correlation.reaction if correlation else None,
        memory=correlation.memory if correlation else None,
        target=correlation.target.ravel() if correlation else None,
        state=correlation.state.ravel() if correlation else None,
    )
    common = {"date": estimate.date, "subject": curve, "model": method}
    for name, value, converged in _parameters(estimate):
        status = Status.OK if converged else CovarianceStatus.EWMA_FALLBACK
        rows.add_row("model_parameters", **common, name=name, value=value, status=status)


def _estimate(row: dict[str, Any]) -> GarchEstimate:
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


def _parameters(estimate: GarchEstimate) -> Iterator[tuple[str, float, bool]]:
    """Name (alpha_10Y, beta_pc1), value and whether the fit converged. Omega is for moves in decimals."""
    labels = KEY_TENOR_LABELS if estimate.correlation else [f"pc{n + 1}" for n in range(len(estimate.converged))]
    for label, parameters, converged in zip(labels, estimate.parameters, estimate.converged, strict=True):
        values = dict(zip(PARAMETERS, parameters, strict=True))
        if estimate.process == "garch":
            values["omega"] /= BASIS_POINTS**2
            del values["gamma"]
        else:
            values["omega"] -= (1 - values["beta"]) * np.log(BASIS_POINTS**2)
        yield from ((f"{name}_{label}", value, converged) for name, value in values.items())
    if estimate.correlation:
        yield from (("dcc_a", estimate.correlation.reaction, True), ("dcc_b", estimate.correlation.memory, True))
