"""A simulated Brazilian market from the Gaussian model: states, CDI, the IDI, DI futures and IDI options.

Quotes are rounded as B3 rounds them, and options are priced on the futures as quoted, so put-call parity holds.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from ratecore.conventions.calendars import BRAZIL
from ratecore.conventions.dates import Dates, DatesLike, Floats, Integers, first_of_month, month_number
from ratecore.conventions.idi import IDI_BASE_LEVEL, rebuild_idi
from ratecore.models.gaussian.model import GaussianModel, daily_transition, model_from_values, years
from ratecore.models.gaussian.options import black_price
from ratecore.models.gaussian.panel import FACE_POINTS, OPTION_VERSION, FutureQuotes
from ratecore.models.gaussian.quotes import TICK, OptionQuotes

# Made-up parameters for a quiet market: rates near 11% that move about 7 bp a day.
CALM_MODEL = model_from_values(
    [8.0, 1.5, 0.05, 0.012, -0.010, 0.016, 0.002, -0.011, 0.010, -100.0, 20.0, -10.0, 30.0, 15.0, -70.0],
    factors=3,
    phi0=0.11,
)
_STRIKE_STEP = 25.0
_VOLATILITY_PERSISTENCE = 0.97


@dataclass(frozen=True, eq=False)
class SimulatedMarket:
    """`states`, `cdi` (a decimal a year) and `index` run along `dates`."""

    dates: Dates
    states: Floats
    cdi: Floats
    index: Floats
    futures: FutureQuotes
    options: OptionQuotes


def simulate_market(
    first: DatesLike,
    last: DatesLike,
    seed: int,
    model: GaussianModel = CALM_MODEL,
    *,
    yield_noise_bp: float = 1.0,
    volatility_noise: float = 0.0,
    strikes: int = 5,
    first_index: float = IDI_BASE_LEVEL,
    underlying: str = "brl.idi2009",
) -> SimulatedMarket:
    """Every Brazilian business day from `first` to `last`. A later `last` leaves the earlier days as they were.

    Yields carry the errors that the option version assumes: independent, of deviation `yield_noise_bp`, at its noisy
    maturities, and none at those that fix its state. `volatility_noise` is the daily deviation of a slowly reverting
    log factor on all implied volatilities; the model itself has none. Each expiry lists `strikes` calls and puts.
    """
    dates = BRAZIL.business_days(first, last)
    state_draws, yield_draws, volatility_draws, volume_draws = np.random.default_rng(seed).spawn(4)
    states = simulate_states(model, len(dates), state_draws)
    cdi = np.expm1(model.yields(states, 1)[:, 0]).round(4)
    index = rebuild_idi(dates, cdi, dates[0], first_index)[1][: len(dates)]
    errors = yield_noise_bp * 1e-4 * yield_draws.standard_normal((len(dates), len(OPTION_VERSION.noisy_days)))
    futures = _futures(model, dates, states, errors)
    shocks = volatility_noise * volatility_draws.standard_normal((len(dates), 1))
    volatility_factor = np.exp(_autoregression(np.array([[_VOLATILITY_PERSISTENCE]]), shocks)[:, 0])
    options = _options(model, futures, index, volatility_factor, strikes, underlying, volume_draws)
    return SimulatedMarket(dates, states, cdi, index, futures, options)


def simulate_states(model: GaussianModel, days: int, draws: np.random.Generator) -> Floats:
    """Daily states under the real-world measure, by the exact transition, from zero the day before."""
    decay, covariance = daily_transition(model.drift, model.rho)
    return _autoregression(decay, draws.standard_normal((days, model.factors)) @ np.linalg.cholesky(covariance).T)


def _autoregression(decay: Floats, shocks: Floats) -> Floats:
    path = shocks.copy()
    for day in range(1, len(path)):
        path[day] += decay @ path[day - 1]
    return path


def _futures(model: GaussianModel, dates: Dates, states: Floats, errors: Floats) -> FutureQuotes:
    """Contracts for each month of the next year, each quarter to three years and each January to eleven."""
    ahead = np.arange(1, 133)
    months = month_number(dates)[:, None] + ahead
    day, column = np.nonzero((ahead <= 13) | ((ahead <= 36) & (months % 3 == 0)) | (months % 12 == 0))
    expiries = BRAZIL.following(first_of_month(months[day, column]))
    days = BRAZIL.count(dates[day], expiries, dates[day])
    distinct, which = np.unique(days, return_inverse=True)
    yields = model.intercepts(distinct)[which] + (model.loadings(distinct)[which] * states[day]).sum(axis=1)
    yields += (_error_shapes(distinct)[which] * errors[day]).sum(axis=1)
    return FutureQuotes(dates[day], expiries, days, np.round(FACE_POINTS * np.exp(-yields * years(days)), 2))


def _error_shapes(days: Integers) -> Floats:
    """How the error at each noisy maturity spreads to the others: smoothly, and flat past the last."""
    knots = np.sort(OPTION_VERSION.state_days + OPTION_VERSION.noisy_days)
    unit_errors = knots[:, None] == np.array(OPTION_VERSION.noisy_days)
    return scipy.interpolate.CubicSpline(knots, unit_errors, bc_type="natural")(np.minimum(days, knots[-1]))


def _options(
    model: GaussianModel,
    futures: FutureQuotes,
    index: Floats,
    volatility_factor: Floats,
    strikes: int,
    underlying: str,
    draws: np.random.Generator,
) -> OptionQuotes:
    """Options on the next six months' contracts and on each quarter's to a year, struck around the forward."""
    months = month_number(futures.expiries)
    ahead = months - month_number(futures.dates)
    listed = np.flatnonzero((ahead <= 6) | ((ahead <= 12) & (months % 3 == 0)))
    contract, place, is_call = (
        grid.ravel() for grid in np.meshgrid(listed, np.arange(strikes) - strikes // 2, [False, True], indexing="ij")
    )
    day, under = np.unique(futures.dates, return_inverse=True)[1][contract], futures.take(contract)
    distinct, which = np.unique(under.days, return_inverse=True)
    deviations, discounts = np.sqrt(model.variance(distinct))[which], under.prices / FACE_POINTS
    forwards = index[day] / discounts
    # Steps are powers of two, so a strike stays on the grid as the grid tightens towards expiry.
    steps = _STRIKE_STEP * 2 ** np.maximum(np.floor(np.log2(forwards * deviations / _STRIKE_STEP)), 0)
    strike = (np.round(forwards / steps) + place) * steps
    premia = black_price(index[day], strike * discounts, deviations * volatility_factor[day], is_call)
    volumes = np.round(1000 * draws.lognormal(size=len(day)) * np.exp(-np.abs(place) - np.abs(under.days - 95) / 60))
    return OptionQuotes(
        dates=under.dates,
        underlyings=np.full(len(day), underlying, dtype=object),
        expiries=under.expiries,
        days=under.days,
        strikes=strike,
        is_call=is_call.astype(bool),
        premia=np.maximum(np.round(premia, 2), TICK),
        volumes=volumes,
        open_interest=20 * volumes,
        index=index[day],
        discounts=discounts,
    )
