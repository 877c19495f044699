"""A small simulated market that is quick to run: flat zero curves that wander by a basis point or two a day."""

import datetime as dt

import numpy as np

from ratecore.conventions.markets import MARKETS

LIGHT = """
[risk]
methods = ["direct_ewma"]
official_method = "direct_ewma"
confidences = [0.99]
horizons = [1]
[term_premium]
enabled = false
"""
NO_DEADLINES = "[deadlines]\nenabled = false\n"
TENORS = ("3M", "1Y", "2Y", "5Y", "10Y", "30Y")


def trading_days(count, last=None, curve="usd.par"):
    """So many trading days up to `last`; by default up to yesterday, so that their alerts are news."""
    calendar = MARKETS[curve].trading_calendar
    last = calendar.preceding(last or dt.datetime.now(dt.UTC).date() - dt.timedelta(days=1))
    return [day.item() for day in calendar.business_days(calendar.add(last, 1 - count), last)]


def rates(days, curve="usd.par", shocks=None):
    """CSV of zero rates. A day's rates depend on its date alone, never stray 1 bp from 3%, and add `shocks` in bp."""
    lines = ["date,curve,tenor,zero_pct"]
    for day in days:
        level = 3 + (np.random.default_rng(day.toordinal()).uniform(-1, 1) + (shocks or {}).get(day, 0)) / 100
        lines += [f"{day},{curve},{tenor},{level + 0.1 * at:.5f}" for at, tenor in enumerate(TENORS)]
    return "\n".join(lines) + "\n"


def positions(as_of, portfolios, curve="usd.par"):
    """CSV with one ten-year bond in each portfolio."""
    lines = ["as_of,portfolio,id,type,curve,notional,coupon_pct,maturity"]
    for number, portfolio in enumerate(portfolios, 1):
        quoted = portfolio.replace('"', '""')
        lines.append(f'{as_of},"{quoted}",ten,constant_maturity_bond,{curve},{number * 1_000_000},3,10Y')
    return "\n".join(lines) + "\n"
