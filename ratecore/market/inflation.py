"""The reference level of a price index on each day, by which a linked bond's amounts are scaled.

    daily          the series has it, as the UVR does
    three_months   from the index of three months before to that of two, in a straight line over the month's days, and
                   rounded to five decimals (31 CFR 356, appendix B)
    fifteenths     it grows from one 15th to the next by the inflation of the month before, geometrically in calendar
                   days. Until that is published, the latest month's stands in

A level that the issuer has published holds over the rule.
"""

import numpy as np

from ratecore.conventions.dates import ONE_DAY, Dates, Flags, Floats, day_of_month, first_of_month, month_number
from ratecore.conventions.markets import Market
from ratecore.market.fixings import Index

_BRAZILS_BASE_MONTH = month_number("2000-07-15")
_MOST_MONTHS_PROJECTED = 2


def reference_levels(
    market: Market, index: Index, published: Index | None, dates: Dates, known_on: np.datetime64
) -> tuple[Floats, Flags]:
    """NaN where it cannot be known; and whether each rests on a projection."""
    projected = np.zeros(len(dates), bool)
    if market.linking == "three_months":
        levels = _three_months(index, dates, known_on)
    elif market.linking == "fifteenths":
        levels, projected = _fifteenths(market, index, published, dates, known_on)
    else:
        levels = index.dated(dates, known_on)
    if published is None:
        return levels, projected
    given = published.dated(dates, known_on)
    return np.where(np.isnan(given), levels, given), projected & np.isnan(given)


def index_ratios(market: Market, levels: Floats, bases: Floats) -> Floats:
    return _five_decimals(levels / bases) if market.linking == "three_months" else levels / bases


def _three_months(index: Index, dates: Dates, known_on: np.datetime64) -> Floats:
    months = month_number(dates)
    earlier, later = (index.dated(first_of_month(months - lag), known_on) for lag in (3, 2))
    share = (day_of_month(dates) - 1) / (first_of_month(months + 1) - first_of_month(months)).astype(int)
    return _five_decimals(earlier + np.where(share, share * (later - earlier), 0.0))


def _five_decimals(values: Floats) -> Floats:
    """Truncated to six, then rounded half up."""
    return np.asarray(np.floor((np.floor(values * 1e6 + 1e-5) + 5) / 10) / 1e5)


def _fifteenths(
    market: Market, inflation: Index, published: Index | None, dates: Dates, known_on: np.datetime64
) -> tuple[Floats, Flags]:
    """`inflation` has each month's, as an annual rate. The level of each 15th is the published one, or else grown."""
    own = month_number(dates - 14 * ONE_DAY) - _BRAZILS_BASE_MONTH
    months = _BRAZILS_BASE_MONTH + np.arange(max(own.max(initial=0), 0) + 2)
    edges = first_of_month(months) + 14 * ONE_DAY
    growth = np.log1p(inflation.dated(first_of_month(months[:-1]), known_on)) / 12
    logs = np.log(published.dated(edges, known_on)) if published else np.full(len(edges), np.nan)
    logs[0], guessed = np.log(market.base_index or np.nan), np.zeros(len(edges), int)
    for edge in np.flatnonzero(np.isnan(logs)).tolist():
        step, guessed[edge] = growth[edge - 1], guessed[edge - 1]
        if np.isnan(step) and edge > 1 and guessed[edge] < _MOST_MONTHS_PROJECTED:
            step, guessed[edge] = logs[edge - 1] - logs[edge - 2], guessed[edge] + 1
        logs[edge] = logs[edge - 1] + step
    row = np.maximum(own, 0)
    share = (dates - edges[row]) / (edges[row + 1] - edges[row])
    levels = np.exp(logs[row] + np.where(share, share * (logs[row + 1] - logs[row]), 0.0))
    return np.where(own < 0, np.nan, levels), guessed[row + (share > 0)] > 0
