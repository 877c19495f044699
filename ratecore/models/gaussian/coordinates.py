"""The coordinates that the optimiser moves in, and where it starts.

In κ, ρ and λ the likelihood is a narrow curved valley: a small move in κ changes what each factor means, and ρ and λ
must follow. These coordinates name what the data see instead, so each hardly depends on the others:

    speeds       ln(1 + κ) of the slowest factor, and the gaps between neighbours, which keeps the factors in order
    volatility   ln V at the last exact maturity, and the shape of the exact yields' instantaneous covariance
    drift        the real-world drift of ρ⁻¹X, which is lower triangular exactly when λ is
"""

from itertools import combinations

import numpy as np

from ratecore.conventions.dates import Floats
from ratecore.models.gaussian.likelihood import Likelihood
from ratecore.models.gaussian.model import (
    DAYS_A_YEAR,
    GaussianModel,
    integrated_variance,
    triangular_factor,
    yield_loadings,
)
from ratecore.models.gaussian.options import implied_deviation
from ratecore.models.gaussian.parameters import lower_triangle

# Two factors with one κ cannot be told apart, so 1 + κ must differ by 2% between neighbours.
SMALLEST_GAP = 0.02
_LARGEST_GAP = 5.0
_LARGEST_SLOWEST = 2.0
_LARGEST_DRIFT = 2000.0
_START_SPEEDS = (60.0, 25.0, 12.0, 6.0, 3.5, 2.0, 1.2, 0.7, 0.3, 0.01)


def to_model(points: Floats, state_days: tuple[int, ...], phi0: float) -> GaussianModel:
    """The model at each point."""
    n = len(state_days)
    gaps, volatility, drift = np.split(points, [n, n + n * (n + 1) // 2], axis=-1)
    kappa = np.expm1(np.cumsum(gaps[..., ::-1], axis=-1)[..., ::-1])
    shape = lower_triangle(volatility, n)
    diagonal = np.arange(n)
    shape[..., diagonal, diagonal] = np.exp(shape[..., diagonal, diagonal])
    shape[..., -1, -1] = 1.0  # its cell holds ln V instead
    rho = _factor_volatility(kappa, shape, state_days)
    rho *= np.sqrt(np.exp(volatility[..., -1:]) / integrated_variance(kappa, rho, state_days[-1]))[..., None]
    inverse = np.linalg.inv(rho)
    price_of_risk = np.tril(lower_triangle(drift, n) @ inverse + inverse * kappa[..., None, :])
    return GaussianModel(kappa, rho, price_of_risk, phi0)


def bounds(factors: int) -> tuple[Floats, Floats]:
    """Lowest and highest coordinates. Only the speeds' are meant to bind; the rest keep trial steps finite."""
    on_diagonal = np.eye(factors, dtype=bool)[np.tri(factors, dtype=bool)]
    shape = np.where(on_diagonal, 6.0, 400.0)[:-1]
    gaps, drift = np.ones(factors - 1), np.full(len(on_diagonal), _LARGEST_DRIFT)
    low = np.r_[SMALLEST_GAP * gaps, 0.0, -shape, -30.0, -drift]
    return low, np.r_[_LARGEST_GAP * gaps, _LARGEST_SLOWEST, shape, 0.0, np.where(on_diagonal, 50.0, drift)]


def starting_points(likelihood: Likelihood, phi0: float) -> Floats:
    """A point for each choice of κ from a grid, with volatility and drift from the sample's moments at that κ."""
    panel, version, today = likelihood.panel, likelihood.version, likelihood.transitions
    days = version.state_days
    n = len(days)
    kappa = np.array(list(combinations(_START_SPEEDS, n)))
    yields = panel.at(days)
    moves = yields[today] - yields[today - 1]
    root = np.linalg.cholesky(moves.T @ moves / len(moves) * DAYS_A_YEAR + 1e-12 * np.eye(n))
    rho = _factor_volatility(kappa, root, days)
    variance = integrated_variance(kappa, rho, days[-1])
    if version.option_days is not None:
        variance = np.full_like(variance, implied_deviation(panel.call[today].mean(), 1.0, 1.0, True) ** 2)
    shape = root / root[-1, -1]
    np.fill_diagonal(shape, np.log(np.diag(shape)))
    lower = np.tri(n, dtype=bool)
    gaps = -np.diff(np.log1p(kappa), append=0.0)
    to_state = np.linalg.inv(yield_loadings(kappa, days) @ rho).mT
    drift = _triangular_regression((yields[today - 1] - phi0) @ to_state, moves @ to_state * DAYS_A_YEAR)
    points = np.hstack([gaps, np.tile(shape[lower][:-1], (len(kappa), 1)), np.log(variance), drift])
    return np.clip(points, *bounds(n))


def _factor_volatility(kappa: Floats, yield_volatility: Floats, state_days: tuple[int, ...]) -> Floats:
    """The lower-triangular ρ, with a positive diagonal, that gives the exact yields this covariance."""
    upper = triangular_factor((np.linalg.inv(yield_loadings(kappa, state_days)) @ yield_volatility).mT)
    return upper.mT * np.sign(np.diagonal(upper, axis1=-2, axis2=-1))[..., None, :]


def _triangular_regression(states: Floats, moves: Floats) -> Floats:
    """Least squares of each factor's move on itself and the factors before it: the cells of a lower triangle."""
    gram, cross = states.mT @ states, states.mT @ moves
    sizes = range(1, states.shape[-1] + 1)
    return np.hstack([(np.linalg.pinv(gram[:, :k, :k]) @ cross[:, :k, k - 1 : k])[..., 0] for k in sizes])
