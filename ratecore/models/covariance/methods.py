"""Any of the four covariances from a curve's moves alone, with nothing stored."""

import numpy as np

from ratecore.conventions.dates import Dates
from ratecore.models.covariance.ewma import direct_ewma, indirect_ewma
from ratecore.models.covariance.forecast import CovarianceModel, Covariances, RateMoves
from ratecore.models.covariance.garch import GarchEstimate, estimate_garch, estimation_dates, garch_covariances

EWMA_FORECASTS = {"direct_ewma": direct_ewma, "indirect_ewma": indirect_ewma}


def forecast_covariances(moves: RateMoves, dates: Dates, method: str, model: CovarianceModel) -> Covariances:
    """For a GARCH method this makes every estimate that `dates` rest on."""
    if method in EWMA_FORECASTS:
        return EWMA_FORECASTS[method](moves, dates, model)
    calendar = estimation_dates(moves.dates, model)
    holding = np.unique(np.searchsorted(calendar, dates, side="right") - 1)
    estimates = {date: estimate_garch(moves, date, method, model) for date in calendar[holding[holding >= 0]]}
    return forecast_from_estimates(moves, dates, method, model, estimates)


def forecast_from_estimates(
    moves: RateMoves,
    dates: Dates,
    method: str,
    model: CovarianceModel,
    estimates: dict[np.datetime64, GarchEstimate | None],
) -> Covariances:
    """Where the estimate due is None the status is no_estimate: an older one never stands in for it."""
    calendar = np.array(sorted(estimates), dtype="datetime64[D]")
    made = [estimates[date] for date in calendar]
    is_lacking = np.array([False, *(estimate is None for estimate in made)])
    unmet = is_lacking[np.searchsorted(calendar, dates, side="right")]
    met = garch_covariances(moves, dates[~unmet], method, model, [estimate for estimate in made if estimate])
    return met.on(dates, lacking="no_estimate")
