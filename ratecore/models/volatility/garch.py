"""GARCH(1,1) (Bollerslev, 1986) and EGARCH(1,1) (Nelson, 1991), fitted by `arch` with a normal quasi-likelihood.

    garch:      h(t+1) = omega + alpha x(t)^2 + beta h(t)
    egarch:  ln h(t+1) = omega + alpha (|e| - sqrt(2 / pi)) + gamma e + beta ln h(t),   e = x(t) / sqrt(h(t))

Give moves of the order of one, such as basis points. On rates in decimals `arch` stops at once and still returns
parameters, so nothing here may be used without a look at `converged`. Only fitting imports `arch`.
"""

import warnings
from dataclasses import dataclass
from functools import cache
from typing import Any, Literal

import numpy as np

from ratecore.conventions.dates import Floats
from ratecore.models.volatility.garch_start import starting_values

Process = Literal["garch", "egarch"]
PARAMETERS = ("omega", "alpha", "gamma", "beta")


@dataclass(frozen=True)
class GarchFit:
    """`parameters` follows PARAMETERS, with gamma zero for GARCH. `variances[t]` was known before move t."""

    parameters: Floats
    variances: Floats
    mean: float
    log_likelihood: float
    converged: bool


def fit_garch(moves: Floats, process: Process = "garch", *, with_mean: bool = False) -> GarchFit:
    """Fit one series, starting the variance at the sample's."""
    from arch.univariate import EGARCH, ConstantMean, ZeroMean

    mean = float(moves.mean()) if with_mean else 0.0
    variance = float(np.mean((moves - mean) ** 2))
    if not variance > 0:
        return GarchFit(np.full(len(PARAMETERS), np.nan), np.full(len(moves), np.nan), mean, np.nan, converged=False)
    volatility = EGARCH(p=1, o=1, q=1) if process == "egarch" else _well_started_garch()()
    model = (ConstantMean if with_mean else ZeroMean)(moves, volatility=volatility, rescale=False)
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")  # what they warn of is checked below
        result = model.fit(disp="off", show_warning=False, backcast=variance)
    found = result.params.to_dict()
    parameters = np.array([found["omega"], found["alpha[1]"], found.get("gamma[1]", 0.0), found["beta[1]"]])
    # The optimiser can report success at a point far worse than a constant variance, which both processes nest.
    constant = -len(moves) / 2 * (np.log(2 * np.pi * variance) + 1)
    converged = result.convergence_flag == 0 and result.loglikelihood >= constant - 0.01
    # With alpha under zero a large move lowers the variance, and the recursion need not forget its start.
    stable = process == "garch" or parameters[1] >= 0
    variances = np.asarray(result.conditional_volatility) ** 2
    return GarchFit(parameters, variances, found.get("mu", 0.0), result.loglikelihood, bool(converged and stable))


def next_variances(process: Process, parameters: Floats, variances: Floats, moves: Floats) -> Floats:
    """One step of the recursion for several series; `parameters` is (series, 4). NaN where it cannot go on."""
    omega, alpha, gamma, beta = parameters.T
    if process == "garch":
        return np.asarray(omega + alpha * moves**2 + beta * variances)
    with np.errstate(all="ignore"):
        shocks = moves / np.sqrt(variances)
        following = np.exp(
            omega + alpha * (np.abs(shocks) - np.sqrt(2 / np.pi)) + gamma * shocks + beta * np.log(variances)
        )
    return np.where(np.isfinite(following), following, np.nan)


@cache
def _well_started_garch() -> Any:
    from arch.univariate import GARCH

    class WellStartedGarch(GARCH):
        def starting_values(self, resids: Any) -> Any:
            return starting_values(np.asarray(resids))

    return WellStartedGarch
