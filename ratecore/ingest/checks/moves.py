"""Moves that deserve a look: a jump, a jump that is undone, and no move at all."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ratecore.ingest.checks.findings import MEMORY, Finding, QuoteHistory
from ratecore.ingest.checks.quotes import shown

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
