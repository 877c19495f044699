"""How a version prices and hedges options that it was not fitted to (Almeida and Vicente, 2006, section 5.2)."""

from dataclasses import dataclass

import numpy as np

from ratecore.conventions.dates import Floats
from ratecore.conventions.idi import IDI_BASE_LEVEL
from ratecore.models.gaussian.likelihood import implied_states
from ratecore.models.gaussian.model import GaussianModel, years
from ratecore.models.gaussian.options import black_price, hedge_weights, implied_deviation, option_price
from ratecore.models.gaussian.panel import LONGEST_STEP_DAYS, DiPanel, Version
from ratecore.models.gaussian.quotes import OptionQuotes
from ratecore.models.statistics import Figure, least_squares, with_constant

FEWEST_OBSERVATIONS = 10


@dataclass(frozen=True)
class PricingTest:
    """Market premium = intercept + slope × model premium, by least squares; errors are (model - market) / market."""

    observations: int
    slope: float
    slope_error: float
    intercept: float
    intercept_error: float
    r_squared: float
    mean_relative_error: float
    mean_absolute_relative_error: float


@dataclass(frozen=True, eq=False)
class DeltaHedge:
    """The daily hedge of the fixed-maturity call, in points of an index of 100,000. Changes run from the row before.

    The paper compares the hedge with `rolled_change`, that of a call struck anew at the money each day, which only
    volatility moves. `held_change` is that of the call that was hedged: yesterday's strike at today's yield and
    at-the-money volatility.
    """

    weights: Floats
    hedge_change: Floats
    rolled_change: Floats
    held_change: Floats


def compare(
    model: GaussianModel, panel: DiPanel, version: Version, calls: OptionQuotes, call_days: int
) -> list[Figure]:
    """Price `calls`, the most liquid of each day, and hedge the panel's at-the-money call.

    Figures that the sample has too few options for are left out.
    """
    states = implied_states(model, panel, version)
    hedge = delta_hedge(model, panel, states, call_days)
    figures = [
        Figure("hedge_correlation", correlation(hedge.hedge_change, hedge.rolled_change)),
        Figure("held_hedge_correlation", correlation(hedge.hedge_change, hedge.held_change)),
    ]
    if pricing := pricing_test(calls.premia, model_premia(model, panel, states, calls)):
        figures[:0] = [
            Figure("pricing_days", pricing.observations),
            Figure("pricing_slope", pricing.slope, pricing.slope_error),
            Figure("pricing_intercept", pricing.intercept, pricing.intercept_error),
            Figure("pricing_r_squared", pricing.r_squared),
            Figure("mean_relative_error", pricing.mean_relative_error),
            Figure("mean_absolute_relative_error", pricing.mean_absolute_relative_error),
        ]
    return [figure for figure in figures if np.isfinite(figure.value)]


def model_premia(model: GaussianModel, panel: DiPanel, states: Floats, quotes: OptionQuotes) -> Floats:
    """The model's price of each quoted option at its day's state. The panel must hold each quote's date."""
    on_the_day = states[np.searchsorted(panel.dates, quotes.dates)]
    return option_price(model, on_the_day, quotes.index, quotes.strikes, quotes.days, quotes.is_call)


def pricing_test(market: Floats, model: Floats) -> PricingTest | None:
    """The regression behind the paper's Figure 8 and the errors of its Figure 9; None with too few prices."""
    known = np.isfinite(market) & np.isfinite(model)
    market, model = market[known], model[known]
    if len(market) < FEWEST_OBSERVATIONS or np.ptp(model) == 0 or np.ptp(market) == 0:
        return None
    centred = model - model.mean()
    intercept, slope = least_squares(with_constant(model), market)
    residuals = market - intercept - slope * model
    slope_error = np.sqrt(residuals @ residuals / (len(market) - 2) / (centred @ centred))
    relative = model / market - 1
    return PricingTest(
        observations=len(market),
        slope=float(slope),
        slope_error=float(slope_error),
        intercept=float(intercept),
        intercept_error=float(slope_error * np.sqrt(np.mean(model**2))),
        r_squared=float(1 - residuals.var() / market.var()),
        mean_relative_error=float(relative.mean()),
        mean_absolute_relative_error=float(np.abs(relative).mean()),
    )


def delta_hedge(model: GaussianModel, panel: DiPanel, states: Floats, days: int) -> DeltaHedge:
    """Hold equation 16's weights in the factors from each day to the next, against the call of `days` to expiry."""

    def before(values: Floats) -> Floats:
        shifted = np.concatenate([np.full_like(values[:1], np.nan), values[:-1]])
        shifted[panel.steps > LONGEST_STEP_DAYS] = np.nan
        return shifted

    growth = np.exp(panel.at((days,))[:, 0] * years(days))
    strikes, premia = IDI_BASE_LEVEL * growth, IDI_BASE_LEVEL * panel.call
    weights = hedge_weights(model, states, IDI_BASE_LEVEL, strikes, days, True)
    held = black_price(IDI_BASE_LEVEL, before(strikes) / growth, implied_deviation(panel.call, 1.0, 1.0, True), True)
    hedge_change = (before(weights) * (states - before(states))).sum(axis=1)
    return DeltaHedge(weights, hedge_change, premia - before(premia), held - before(premia))


def correlation(first: Floats, second: Floats) -> float:
    """Over the days that have both; NaN if they are too few, or if either stands still."""
    known = np.isfinite(first) & np.isfinite(second)
    if known.sum() < FEWEST_OBSERVATIONS or np.ptp(first[known]) == 0 or np.ptp(second[known]) == 0:
        return np.nan
    return float(np.corrcoef(first[known], second[known])[0, 1])
