"""How a bond's price moved beyond its curve.

    spread move = the change in its own continuous yield - what the day's key-rate moves do to that yield

The second term is to first order, at the earlier day's yield. A yield that stays is carry, and no move. The sum of the
two is what the price did, so whatever the curve's fit gets wrong cancels in a scenario.
"""

import numpy as np

from ratecore.conventions.bonds import FACE, BondFlows, Bonds
from ratecore.conventions.dates import Dates, Floats, days_between
from ratecore.conventions.yields import continuous_yields
from ratecore.curves.curve import KEY_TENORS
from ratecore.market.history import CurveMoves


def fixed_rate_moves(bonds: Bonds, flows: BondFlows, dates: Dates, dirty_price: Floats, curve: CurveMoves) -> Floats:
    """A row is a bond on a date. Gives the move from each row to the next, which counts where both are of one bond.

    It is NaN for a bond that has nothing left to pay.
    """
    market, settlement, count = bonds.market, bonds.settlement(dates), len(dates)
    settles = market.curve_time(dates, settlement)
    times = market.curve_time(dates[flows.bond], flows.date)
    waits, amounts = times - settles[flows.bond], flows.amounts(settlement)
    live = (np.bincount(flows.bond, waits * amounts, count) > 0) & (dirty_price > 0)
    if not live.any():
        return np.full(max(count - 1, 0), np.nan)
    kept = live[flows.bond]
    row, times, waits, amounts = flows.bond[kept], times[kept], waits[kept], amounts[kept]
    starts = row.searchsorted(np.arange(count + 1))
    yields = continuous_yields(starts, waits, amounts, np.where(live, dirty_price, np.nan))[0]

    key_moves = curve.move_between(dates, np.append(dates[1:], dates[-1]))
    at_settlement = interpolated(key_moves, np.arange(count), settles) * settles
    pv = amounts * np.exp(-yields[row] * waits)
    loss = np.bincount(row, pv * (interpolated(key_moves, row, times) * times - at_settlement[row]), count)
    explained = loss / np.where(live, np.bincount(row, pv * waits, count), np.nan)
    return np.diff(yields) - explained[:-1]


def floating_rate_moves(clean_price: Floats, dates: Dates, maturity: Dates) -> Floats:
    """The same for notes that rates hardly move: the change in their discount to par for each year of life.

    A note's spread duration is less than its life, so this is low by about half the life times the rate of interest.
    """
    years = days_between(dates, maturity) / 365.25
    return np.diff(-np.log(np.where(clean_price > 0, clean_price, np.nan) / FACE) / np.where(years > 0, years, np.nan))


def interpolated(key_moves: Floats, row: np.ndarray, times: Floats) -> Floats:
    """For each time, the move in its `row` of `key_moves`."""
    place = np.interp(times, KEY_TENORS, np.arange(len(KEY_TENORS)))
    lower = np.minimum(place.astype(np.int64), len(KEY_TENORS) - 2)
    return np.asarray(key_moves[row, lower] * (lower + 1 - place) + key_moves[row, lower + 1] * (place - lower))
