"""Checks of quotes against their history.

Wrong units are a figure that no market could quote, or one that is its own last value times a power of ten. The moves
that deserve a look are a jump, a jump that is undone, and no move at all.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ratecore.conventions.dates import Floats
from ratecore.ingest.checks.findings import MEMORY, Finding, QuoteHistory
from ratecore.ingest.checks.quotes import shown
from ratecore.settings.prices import CheckSettings

_STALE_REFERENCE_DAYS = 62
_LEAST_COUPON = 0.0016
"""No government's set of three different coupons lies wholly below 0.16%; read as decimals, most sets do."""
RECENT = 120
"""The number of earlier dates that show what is usual for a quote."""
_LONGEST_REPEAT = 20
REACH = RECENT + _LONGEST_REPEAT + 4 * MEMORY
"""No finding depends on anything more dates back than this."""

_LEAST_HISTORY = 10
_FLOOR_WITHOUT_HISTORY = 3.0
_UNDONE = 0.35
_REPEAT_CHANCE = 1e-7
_WHOLE_DAY = 5


def out_of_range(quotes: pd.DataFrame, settings: CheckSettings, is_index: bool) -> Iterator[Finding]:
    low, high = settings.lowest_rate_pct / 100, settings.highest_rate_pct / 100
    rate = quotes["level"] * quotes["weight"].where(~quotes["is_rate"], 1)
    wrong = quotes["quoted"] <= 0 if is_index else (rate < low) | (rate > high)
    bounds = "is not above zero" if is_index else f"means a rate outside {low:.0%} to {high:.0%} a year"
    for quote in quotes[wrong].itertuples():
        yield Finding(quote.Index, "units", f"{shown(quote.quoted, quote.is_rate)} {bounds}")
    if "coupon" in quotes:
        paying = quotes[(quotes["coupon"] > 0) & quotes["level"].notna()]
        coupons = paying.groupby("date")["coupon"]
        tiny = (coupons.transform("max") < _LEAST_COUPON) & (coupons.transform("nunique") >= 3)
        for quote in paying[tiny | (paying["coupon"] > high)].itertuples():
            yield Finding(quote.Index, "units", f"the coupon {shown(quote.coupon, True)} is not in percent")


def rescaled(panel: QuoteHistory) -> Iterator[Finding]:
    """Quotes whose unit changed, from the day it did until it changes back."""
    quotes = panel.quotes
    for column, is_rate in (("quoted", True), ("quoted", False), ("coupon", True)):
        if column in quotes:
            chosen = quotes["is_rate"] == is_rate if column == "quoted" else quotes["level"].notna()
            if chosen.any():
                yield from _rescaled(panel, panel.matrix(quotes[column].where(chosen)), is_rate, column == "coupon")


def _rescaled(panel: QuoteHistory, values: Floats, is_rate: bool, is_coupon: bool) -> Iterator[Finding]:
    before = np.where(panel.days_since_previous() <= _STALE_REFERENCE_DAYS, panel.before(values), np.nan)
    factors = _rate_factors(values, before) if is_rate else _price_factors(values, before)
    wrong, released = np.zeros(values.shape, bool), panel.matrix(panel.quotes["released"]) == 1
    for start, item in np.argwhere(factors != 1):
        if wrong[start, item] or wrong[panel.previous[start, item], item]:
            continue
        factor, reference, last = factors[start, item], before[start, item], start
        for day in start + np.flatnonzero(~np.isnan(values[start:, item])):
            value = values[day, item]
            back = abs(value - reference) <= abs(value / factor - reference)
            if back or released[day, item] or day - last > MEMORY:
                break
            wrong[day, item], reference, last = True, value / factor, day
            size = f"{factor:g} times too large" if factor > 1 else f"{1 / factor:g} times too small"
            reason = f"{'the coupon ' if is_coupon else ''}{shown(value, is_rate)} looks {size} beside earlier days"
            yield Finding(int(panel.rows[day, item]), "units", reason)


def _rate_factors(values: Floats, before: Floats) -> Floats:
    """100 for percent read as a decimal, 0.01 for the reverse, else 1.

    Near zero a true rate can grow or shrink many times over in a day, so one quote alone must also move far. Where
    most of a day's quotes change by the factor together, that is evidence enough for all of them.
    """
    factors = np.ones(values.shape)
    compared = ~np.isnan(values + before)
    for factor, least_move in ((100.0, 0.02), (0.01, 0.0025)):
        miss = np.abs(values / factor - before)
        fits = miss < 0.25 * np.abs(before)
        near_zero = (miss < 0.0025) & (np.abs(values) > 40 * np.abs(before)) & (factor > 1)
        alone = (fits | near_zero) & (np.abs(values - before) > least_move)
        together = (fits.sum(axis=1) >= 2) & (2 * fits.sum(axis=1) > compared.sum(axis=1))
        factors[alone | (together[:, None] & compared)] = factor
    return factors


def _price_factors(values: Floats, before: Floats) -> Floats:
    ratio = np.where((values > 0) & (before > 0), values / np.where(before > 0, before, 1), 1)
    power = 10.0 ** np.round(np.log10(ratio))
    return np.where(np.abs(ratio / power - 1) < 0.25, power, 1)


def _describe(panel: QuoteHistory, day: int, item: int) -> str:
    now, before = (panel.quotes.loc[panel.rows[at, item]] for at in (day, panel.previous[day, item]))
    return f"{shown(now['quoted'], now['is_rate'])} after {shown(before['quoted'], before['is_rate'])}"


def jumps(panel: QuoteHistory, floor: float, multiple: float) -> Iterator[Finding]:
    """A jump is a move beyond `floor` and beyond `multiple` times the 95th percentile of recent ones.

    Moves are scaled to one day by the square root of time. One that takes back most of a jump is its reversal.
    """
    level = panel.matrix(panel.quotes["level"])
    move = (level - panel.before(level)) * panel.matrix(panel.quotes["weight"])
    size = np.abs(move) / np.sqrt(np.maximum(panel.days_since_previous() * 5 / 7 - 2, 1))

    def is_jump(day: int, item: int) -> bool:
        recent = size[max(day - RECENT, 0) : day, item]
        recent = recent[~np.isnan(recent)]
        if len(recent) < _LEAST_HISTORY:
            return bool(size[day, item] > _FLOOR_WITHOUT_HISTORY * floor)
        return bool(size[day, item] > multiple * np.percentile(recent, 95))

    jumped = np.zeros(size.shape, bool)
    for day, item in np.argwhere(size > floor * (1 + 1e-9)):
        jumped[day, item] = is_jump(day, item)
    after_jump = panel.before(jumped.astype(float)) == 1
    undone = after_jump & (np.abs(move + panel.before(move)) < _UNDONE * np.abs(panel.before(move)))
    for day, item in np.argwhere(jumped | undone):
        row, reason = int(panel.rows[day, item]), _describe(panel, day, item)
        if undone[day, item]:
            yield Finding(row, "reversal", reason, size[day, item], panel.dates[panel.previous[day, item]])
        else:
            yield Finding(row, "jump", f"{reason} ({1e4 * move[day, item]:+,.0f} bp)", size[day, item])


def stale(panel: QuoteHistory) -> Iterator[Finding]:
    """A whole day that repeats the one before, or a quote that repeats for longer than its record makes likely."""
    quoted = panel.matrix(panel.quotes["quoted"].where(panel.quotes["level"].notna()))
    change = quoted - panel.before(quoted)
    same, compared = change == 0, ~np.isnan(change)
    whole_day = (same.sum(axis=1) == compared.sum(axis=1)) & (same.sum(axis=1) >= _WHOLE_DAY)
    for day, item in np.argwhere(same & whole_day[:, None]):
        yield Finding(int(panel.rows[day, item]), "stale", f"the same as on {panel.dates[panel.previous[day, item]]}")

    days = np.arange(len(same))[:, None]
    start = np.maximum.accumulate(np.where(same, 0, days), axis=0)
    repeats = days - start
    same_before, compared_before = (
        np.take_along_axis(total, start, 0) - np.take_along_axis(total, np.maximum(start - RECENT, 0), 0)
        for total in (same.cumsum(axis=0), compared.cumsum(axis=0))
    )
    chance = (same_before + 1) / (compared_before + 2)
    needed = np.ceil(np.log(_REPEAT_CHANCE) / np.log(chance))
    near_maturity = panel.matrix(panel.quotes["weight"]) < 1
    unlikely = (repeats == needed) & (repeats <= _LONGEST_REPEAT) & ~near_maturity
    for day, item in np.argwhere(unlikely & ~whole_day[:, None]):
        quote = panel.quotes.loc[panel.rows[day, item]]
        reason = f"{shown(quote['quoted'], quote['is_rate'])} unchanged since {panel.dates[start[day, item]]}"
        yield Finding(int(panel.rows[day, item]), "stale", reason)
