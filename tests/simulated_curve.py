"""A simulated Nelson-Siegel market for the covariance and backtest tests, as files in our own layouts."""

import numpy as np

from ratecore.conventions.markets import MARKETS
from ratecore.curves.curve import KEY_TENOR_LABELS, KEY_TENORS, zero_loadings

CURVE = "eur.aaa"  # its zero rates are quoted continuously compounded
DAYS = MARKETS[CURVE].trading_calendar.business_days(np.datetime64("2021-01-04"), np.datetime64("2022-12-30"))
OTHER_MODELS_OFF = "[term_premium]\nenabled = false\n[gaussian]\nenabled = false\n"


def zero_rates(seed=1, jumps_bp=None):
    """Days by key tenors. The level steps 3 bp up or down, so only `jumps_bp`, by day number, can breach a VaR."""
    random = np.random.default_rng(seed)
    steps = random.normal(size=(len(DAYS), 3)) * 0.3
    steps[:, 0] = random.choice([-3, 3], len(DAYS))
    for day, jump in (jumps_bp or {}).items():
        steps[day, 0] = jump
    return (np.array([300, -100, 50]) + steps.cumsum(axis=0)) @ zero_loadings(KEY_TENORS, [2.0]).T / 1e4


def rate_file(rates, days, curve=CURVE):
    lines = [f"{DAYS[day]},{curve}," + ",".join(f"{100 * rate:.10f}" for rate in rates[day]) for day in days]
    return "\n".join([f"date,curve,{','.join(KEY_TENOR_LABELS)}", *lines, ""])


def position_file(*holdings):
    """From (day number, portfolio, notional); a notional of None closes the portfolio."""
    lines = ["as_of,portfolio,id,type,curve,notional,coupon_pct,maturity"]
    for day, portfolio, notional in holdings:
        terms = ",,,,," if notional is None else f"ten,constant_maturity_bond,{CURVE},{notional},3,10Y"
        lines.append(f"{DAYS[day]},{portfolio},{terms}")
    return "\n".join([*lines, ""])
