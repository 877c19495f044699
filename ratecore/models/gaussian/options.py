"""IDI options (Almeida and Vicente, 2006, equations 12 to 16), and their inverses.

The index accrues the short rate, so the discounted payoff is max(IDI - K exp(-∫r), 0) and the price is Black's:

    call = IDI Φ(d) - K P Φ(d - √V),    put = K P Φ(√V - d) - IDI Φ(-d),    d = (ln(IDI / K P) + V / 2) / √V.

`strike_value` is K P, the strike's present value, and `deviation` is √V: Black's volatility times √τ. Premia, the index
and strikes are in index points. Arguments broadcast.
"""

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ratecore.conventions.dates import Floats
from ratecore.models.gaussian.model import GaussianModel, years

Number = Floats | float

_DEVIATION_RANGE = (1e-9, 10.0)
_NEWTON_STEPS = 60


def black_price(index: Number, strike_value: Number, deviation: Number, is_call: ArrayLike) -> Floats:
    """The premium; at zero deviation, the intrinsic value."""
    sign, d = np.where(is_call, 1.0, -1.0), _d(index, strike_value, deviation)
    return sign * (index * scipy.special.ndtr(sign * d) - strike_value * scipy.special.ndtr(sign * (d - deviation)))


def strike_delta(index: Number, strike_value: Number, deviation: Number, is_call: ArrayLike) -> Floats:
    """The premium's derivative in K P: -Φ(d - √V) for a call, Φ(√V - d) for a put."""
    sign = np.where(is_call, 1.0, -1.0)
    return -sign * scipy.special.ndtr(sign * (_d(index, strike_value, deviation) - deviation))


def deviation_vega(index: Number, strike_value: Number, deviation: Number) -> Floats:
    """The premium's derivative in √V, IDI φ(d)."""
    return index * np.exp(-(np.clip(_d(index, strike_value, deviation), -40, 40) ** 2) / 2) / np.sqrt(2 * np.pi)


def intrinsic_value(index: Number, strike_value: Number, is_call: ArrayLike) -> Floats:
    return np.maximum(np.where(is_call, 1.0, -1.0) * (index - strike_value), 0.0)


def normal_volatility(black_volatility: Number, days: ArrayLike) -> Floats:
    """The yearly volatility σ of a rate that, moving at random in parallel, gives the same V: V = σ²τ³ / 3.

    Black's volatility of the index shrinks with the time left. This one does not, and compares with a cap's.
    """
    return black_volatility * np.sqrt(3) / years(days)


def implied_deviation(premium: Number, index: Number, strike_value: Number, is_call: ArrayLike) -> Floats:
    """The √V that reprices each premium; NaN where none does. No answer depends on the other premia in the call."""
    from scipy.optimize.elementwise import find_root

    def excess(log_deviation: Floats, moneyness: Floats, time_value: Floats) -> Floats:
        # By parity the time value is the premium of whichever right is out of the money.
        return black_price(1.0, moneyness, np.exp(log_deviation), moneyness >= 1) - time_value

    time_value = (premium - intrinsic_value(index, strike_value, is_call)) / index
    bracket = tuple(np.log(_DEVIATION_RANGE))
    root = find_root(excess, bracket, args=(strike_value / index, time_value), tolerances={"xatol": 1e-13})
    return np.where(root.success & (time_value > 0), np.exp(root.x), np.nan)


def implied_moneyness(call: Number, deviation: Number) -> Floats:
    """K P / IDI at which a call is worth `call` (a fraction of the index), given √V.

    The log of the premium falls, and is concave, in log moneyness, so Newton's method converges from at the money.
    """
    moneyness = np.ones(np.broadcast_shapes(np.shape(call), np.shape(deviation)))
    for _ in range(_NEWTON_STEPS):
        d = _d(1.0, moneyness, deviation)
        owed = moneyness * scipy.special.ndtr(d - deviation)
        premium = scipy.special.ndtr(d) - owed
        step = np.log(premium / call) * premium / owed
        moneyness = moneyness * np.exp(step)
        if not np.any(np.abs(step) > 1e-7 * deviation):  # the error after a step is of the order of its square
            break
    return moneyness


def option_price(
    model: GaussianModel, states: Floats, index: Number, strike: Number, days: ArrayLike, is_call: ArrayLike
) -> Floats:
    """The model's premium (equations 12 and 14). Give one state for all the options, or one each."""
    discount, deviation, _ = _terms(model, states, days)
    return black_price(index, strike * discount, deviation, is_call)


def hedge_weights(
    model: GaussianModel, states: Floats, index: Number, strike: Number, days: ArrayLike, is_call: ArrayLike
) -> Floats:
    """The premium's derivative in each factor, options by factors.

    For a call, equation 16: its two density terms cancel, which leaves -B K P Φ(d - √V).
    """
    discount, deviation, durations = _terms(model, states, days)
    strike_value = strike * discount
    return -(strike_value * strike_delta(index, strike_value, deviation, is_call))[:, None] * durations


def _terms(model: GaussianModel, states: Floats, days: ArrayLike) -> tuple[Floats, Floats, Floats]:
    """P, √V and -B for each option."""
    distinct, which = np.unique(np.atleast_1d(days), return_inverse=True)
    tau, variance = years(distinct)[which], model.variance(distinct)[which]
    durations = model.loadings(distinct)[which] * tau[:, None]
    return np.exp(variance / 2 - model.phi0 * tau - (durations * states).sum(axis=-1)), np.sqrt(variance), durations


def _d(index: Number, strike_value: Number, deviation: Number) -> Floats:
    return np.log(index / strike_value) / np.maximum(deviation, 1e-100) + deviation / 2
