"""The option version's volatilities from one day's premia, where there is no history of them to estimate from.

The premia fix only ρ. κ is given, and each option is discounted on the day's futures. The model has one volatility an
expiry, so it cannot follow a smile, and the fit weighs a premium by its vega: it is the money that it matches.
"""

from dataclasses import replace

import numpy as np

from ratecore.conventions.dates import Flags, Floats
from ratecore.models.gaussian.model import GaussianModel, lower_triangle, years
from ratecore.models.gaussian.options import black_price, deviation_vega
from ratecore.models.gaussian.quotes import OptionQuotes

_PULL = 1e-3  # of ρ towards its start, which settles what a few expiries leave open


def premia(model: GaussianModel, quotes: OptionQuotes) -> Floats:
    days, which = np.unique(quotes.days, return_inverse=True)
    return black_price(quotes.index, quotes.strike_values, np.sqrt(model.variance(days))[which], quotes.is_call)


def calibrate(start: GaussianModel, quotes: OptionQuotes, volatilities: Floats) -> GaussianModel:
    """Least squares on the relative errors of volatility. Expiries count alike, and their premia by vega."""
    from scipy.optimize import least_squares

    days, expiry = np.unique(quotes.days, return_inverse=True)
    deviations = volatilities * np.sqrt(years(quotes.days))
    weights = deviation_vega(quotes.index, quotes.strike_values, deviations) ** 2 + 1e-300
    wanted = np.bincount(expiry, weights * np.log(deviations)) / np.bincount(expiry, weights)
    cells = start.rho[np.tril_indices(start.factors)]
    cells = cells * np.exp(np.mean(wanted - np.log(start.variance(days)) / 2))

    def model_of(trial: Floats) -> GaussianModel:
        return replace(start, rho=lower_triangle(trial, start.factors))

    def errors(trial: Floats) -> Floats:
        pull = _PULL * (trial - cells) / np.abs(cells).max()
        return np.append(np.log(model_of(trial).variance(days)) / 2 - wanted, pull)

    return model_of(least_squares(errors, cells, x_scale=np.abs(cells).max()).x)


def alternate_strikes(quotes: OptionQuotes) -> Flags:
    """Every second strike of each expiry, with both its rights, since by parity either gives the other away."""
    chosen = np.zeros(len(quotes.days), bool)
    for days in np.unique(quotes.days):
        own = quotes.days == days
        chosen[own] = np.unique(quotes.strikes[own], return_inverse=True)[1] % 2 == 1
    return chosen
