"""A small simulated dollar market as files, for tests of the risk step."""

import numpy as np

from ratecore.conventions.dates import tenor_years
from ratecore.curves.curve import ParametricCurve
from tests.simulated_book import fixings, simulated_curves

TENORS = ("3M", "1Y", "2Y", "5Y", "10Y", "20Y", "30Y")
DATES, _FITS = simulated_curves(days=50)
HEADER = "as_of,portfolio,id,type,curve,notional,coupon_pct,start,maturity,index,strike_pct,vol_bp\n"
SETTINGS = """
[covariance]
min_days = 10
[risk]
methods = ["fhs", "historical", "direct_ewma", "monte_carlo"]
confidences = [0.9]
official_confidence = 0.95
window_days = 30
min_days = 20
monte_carlo_draws = 200
"""


def rates(curve="usd.par", rows=range(50), without=()):
    """Zero rates for these rows of `DATES`, less any (row, tenor) in `without`."""
    lines = ["date,curve,tenor,zero_pct"]
    for row in rows:
        zero = ParametricCurve(tuple(_FITS[row, :3]), (2.0,)).zero_rate([tenor_years(tenor) for tenor in TENORS])
        quoted = [(tenor, rate) for tenor, rate in zip(TENORS, zero, strict=True) if (row, tenor) not in without]
        lines += [f"{DATES[row]},{curve},{tenor},{100 * rate:.6f}" for tenor, rate in quoted]
    return "\n".join(lines)


def overnight(first="2019-01-02", last=DATES[-1]):
    index = fixings(first=first, last=np.datetime64(last))
    rows = zip(index.dates, index.values, strict=True)
    return "date,series,rate_pct\n" + "\n".join(f"{date},usd.effr,{100 * rate:.4f}" for date, rate in rows)


def positions(row, *trades):
    return HEADER + "\n".join(f"{DATES[row]},{trade}" for trade in trades)


def bond(portfolio="desk/bonds", name="long", notional=1e7, curve="usd.par", maturity="2044-08-15"):
    return f"{portfolio},{name},bond,{curve},{notional},3,,{maturity},,,"


SWAP = "desk/hedges,swap,swap,usd.par,-8e6,3,2019-02-01,2029-02-01,usd.effr,,"
CAP = "desk/hedges,cap,cap,usd.par,2e7,,2019-03-05,2022-03-05,usd.effr,2.5,60"


def load(desk, *files, settings="", compute=True):
    desk.configure(SETTINGS + settings)
    count = len(list(desk.root.parent.glob("files/*")))
    desk.ingest(*(desk.write(f"simulated{count + number}.csv", text) for number, text in enumerate(files)))
    return desk.compute("curves", "models", "risk") if compute else None
