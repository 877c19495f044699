"""The variance equations: one step on arrays for simulation, and a compiled pass with derivatives for fitting.

EGARCH feeds each day's variance into the next non-linearly, so the pass cannot be vectorised, and a study makes
a few thousand of them.
"""

import math

import numba
import numpy as np

from ratecore.conventions.dates import Floats
from ratecore.models.short_rate.catalogue import A1, B1, C0, C1, DELTA, GAMMA, SIGMA2, Form

MEAN_ABSOLUTE_NORMAL = math.sqrt(2 / math.pi)
# In units of the sample's variance. Trial parameters may explode or collapse; a sound estimate never comes near.
LOG_VARIANCE_LIMIT = 25.0
_TINY = 1e-150
# For delta under 1 the slope of |u|^delta is infinite at zero; one such day would swamp every standard error.
_CUSP = 1e-4
_LOG, _POWER = int(Form.LOG), int(Form.POWER)


def next_variance(form: Form, theta: Floats, variance: Floats, shock: Floats, level: Floats | float) -> Floats:
    """Tomorrow's variance from today's variance, shock and rate (as a share of the sample's largest)."""
    constant = theta[C0] + theta[SIGMA2] * level ** (2 * theta[GAMMA])
    if form is Form.LOG:
        z = shock / np.sqrt(variance)
        news = theta[B1] * (np.abs(z) - MEAN_ABSOLUTE_NORMAL) + theta[A1] * z
        log_variance = constant + theta[C1] * np.log(variance) + news
    elif form is Form.POWER:
        news = theta[B1] * (np.abs(shock) - theta[A1] * shock) ** theta[DELTA]
        log_variance = np.log(constant + theta[C1] * variance ** (theta[DELTA] / 2) + news) * 2 / theta[DELTA]
    else:
        news = (theta[B1] + theta[A1] * (shock < 0)) * shock**2
        log_variance = np.log(np.maximum(constant + theta[C1] * variance + news, _TINY))
    return np.exp(np.clip(log_variance, -LOG_VARIANCE_LIMIT, LOG_VARIANCE_LIMIT))


@numba.njit(cache=True, error_model="numpy")
def log_variance_path(
    form: int,
    theta: Floats,
    shocks: Floats,
    regressors: Floats,
    log_level: Floats,
    start_variance: float,
    log_variance: Floats,
    slopes: Floats,
) -> None:
    """Fill `log_variance` with ln h(t), through tomorrow, and `slopes` with its derivatives in the parameters.

    Each form is  state(t) = c0 + L + c1 state(t-1) + news(t-1),  where the state is h, ln h or h^(delta/2).
    The derivatives of the state follow the same recursion; `carry` is ∂state(t) / ∂state(t-1).
    """
    c1, b1, a1 = theta[C1], theta[B1], theta[A1]
    half_power = theta[DELTA] / 2 if form == _POWER else 1.0
    state = math.log(start_variance) if form == _LOG else math.exp(half_power * math.log(start_variance))
    state_slopes = slopes[-1]  # Tomorrow's row is the last to be written, so it serves as working space.
    for k in range(len(theta)):
        state_slopes[k] = 0.0
    if form == _POWER:
        state_slopes[DELTA] = state * math.log(start_variance) / 2

    for t in range(len(log_variance)):
        # news = b1 by_b1 + a term in a1; by_x is its derivative in x.
        carry, by_b1, by_a1, by_delta, by_shock = c1, 0.0, 0.0, 0.0, 0.0
        shock = shocks[t - 1]
        if t == 0:
            if form != _LOG:
                carry, by_b1, by_a1 = c1 + b1, state, 0.0 if form == _POWER else state / 2
        elif form == _LOG:
            inverse_volatility = math.exp(-state / 2)
            by_a1 = shock * inverse_volatility
            by_b1 = abs(by_a1) - MEAN_ABSOLUTE_NORMAL
            by_shock = (a1 + (b1 if shock > 0 else -b1)) * inverse_volatility
            carry = c1 - by_shock * shock / 2
        elif form == _POWER:
            size = abs(shock) - a1 * shock
            if size > _TINY:
                log_size = math.log(size)
                by_b1 = math.exp(theta[DELTA] * log_size)
                by_delta = b1 * by_b1 * log_size
                by_a1 = -b1 * theta[DELTA] * by_b1 * shock / size
                by_shock = b1 * theta[DELTA] * by_b1 / shock if abs(shock) > _CUSP or half_power > 0.5 else 0.0
        else:
            by_b1 = shock * shock
            by_a1 = by_b1 if shock < 0 else 0.0
            by_shock = 2 * shock * (b1 + a1 if shock < 0 else b1)
        level = math.exp(2 * theta[GAMMA] * log_level[t]) if theta[GAMMA] != 0 else 1.0

        for k in range(len(theta)):
            state_slopes[k] *= carry
        for k in range(regressors.shape[1]):
            state_slopes[k] -= by_shock * regressors[t - 1, k]
        state_slopes[C0] += 1.0
        state_slopes[C1] += state
        state_slopes[B1] += by_b1
        state_slopes[A1] += by_a1
        state_slopes[DELTA] += by_delta
        state_slopes[SIGMA2] += level
        state_slopes[GAMMA] += 2 * theta[SIGMA2] * level * log_level[t]
        state = theta[C0] + theta[SIGMA2] * level + c1 * state + b1 * by_b1 + (0.0 if form == _POWER else a1 * by_a1)

        value = state if form == _LOG else math.log(state if state > _TINY else _TINY) / half_power
        if not abs(value) < LOG_VARIANCE_LIMIT or not abs(state_slopes[C0]) < 1e50:
            value = math.copysign(LOG_VARIANCE_LIMIT, value)
            state = value if form == _LOG else math.exp(half_power * value)
            for k in range(len(theta)):
                state_slopes[k] = 0.0
        log_variance[t] = value
        by_state = 1.0 if form == _LOG else 1 / (half_power * state)
        for k in range(len(theta)):
            slopes[t, k] = by_state * state_slopes[k]
        if form == _POWER:
            slopes[t, DELTA] -= value / theta[DELTA]
