"""An estimate and its comparison with the market as named figures, the same on screen and in the store."""

import numpy as np

from ratecore.models.gaussian.comparison import OptionRecord
from ratecore.models.gaussian.estimate import Estimate
from ratecore.models.gaussian.parameters import parameter_names, parameter_values
from ratecore.models.statistics import Figure
from ratecore.status import Status

WEAK = "weakly_identified"


def estimate_figures(fit: Estimate) -> list[Figure]:
    status = Status.OK if fit.converged else Status.NOT_CONVERGED
    parameters = zip(parameter_names(fit.model.factors), parameter_values(fit.model), fit.std_errors, strict=True)
    figures = [
        Figure(name, float(value), float(error), WEAK if weak and fit.converged else status)
        for (name, value, error), weak in zip(parameters, fit.weak, strict=True)
    ]
    statistics = {"phi0": fit.model.phi0, "loglik": fit.loglik, "days": fit.days}
    for name, values in (("mae_bp", fit.mean_absolute_errors_bp), ("sd_bp", fit.error_deviations_bp)):
        statistics |= {f"{name}_{days}": value for days, value in zip(fit.version.noisy_days, values, strict=True)}
    return figures + [Figure(name, float(value), status=status) for name, value in statistics.items()]


def comparison_figures(comparison: OptionRecord) -> list[Figure]:
    """The pricing and hedging statistics, less those that the sample had too few options for."""
    figures = [
        Figure("hedge_correlation", comparison.hedge_correlation),
        Figure("held_hedge_correlation", comparison.held_hedge_correlation),
    ]
    if pricing := comparison.pricing:
        figures[:0] = [
            Figure("pricing_days", pricing.observations),
            Figure("pricing_slope", pricing.slope, pricing.slope_error),
            Figure("pricing_intercept", pricing.intercept, pricing.intercept_error),
            Figure("pricing_r_squared", pricing.r_squared),
            Figure("mean_relative_error", pricing.mean_relative_error),
            Figure("mean_absolute_relative_error", pricing.mean_absolute_relative_error),
        ]
    return [figure for figure in figures if np.isfinite(figure.value)]
