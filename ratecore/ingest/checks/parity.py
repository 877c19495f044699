"""Put-call parity: call - put + strike x discount factor is the index."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from ratecore.conventions.dates import Dates, Flags, Floats, Integers
from ratecore.ingest.checks.findings import Finding

_LAST_TRADES = "b3_price_report"
"""Its premia are each option's last trade, struck at different times of the day."""
_BROKEN_DAY = 0.25


def broken_parity(
    options: pd.DataFrame, index: float, discounts: Mapping[pd.Timestamp, float], tolerance: float
) -> Iterator[Finding]:
    """One day's options that break parity; all of them, if a quarter of the pairs do.

    `discounts` come from futures, by expiry. Without one, three strikes give the factor as the slope of call - put.
    With `index` NaN the pairs are held to their own median, which shows they disagree but not that all are wrong.
    """
    closes = np.flatnonzero(options["source"].to_numpy() != _LAST_TRADES)
    rows, expiry, strike, premium, is_call = (
        column.to_numpy()[closes]
        for column in (options.index, options["expiry"], options["strike"], options["premium"], options["is_call"])
    )
    calls, puts = _pairs(expiry, strike, is_call)
    expiry, strike, spread = expiry[calls], strike[calls], premium[calls] - premium[puts]
    implied = np.empty(len(calls))
    for day in np.unique(expiry):
        same = expiry == day
        factor = discounts.get(pd.Timestamp(day)) or _slope(strike[same], spread[same])
        implied[same] = spread[same] + strike[same] * factor
    lacking = [] if discounts else ["the day's futures"]
    lacking += ["the index's level"] if np.isnan(index) else []
    if lacking:
        yield from (Finding(row, "unchecked", f"lacks {' and '.join(lacking)}") for row in rows[calls].tolist())
    judged = np.count_nonzero(~np.isnan(implied))
    if not judged:
        return
    against = "the day's other pairs imply" if np.isnan(index) else "the index is"
    level = np.nanmedian(implied) if np.isnan(index) else index
    miss = np.abs(implied / level - 1)
    broken = np.flatnonzero(miss > tolerance)
    for pair in broken:
        reason = f"the pair implies an index of {implied[pair]:,.2f} where {against} {level:,.2f}"
        yield from (Finding(row, "parity", reason, miss[pair]) for row in rows[[calls[pair], puts[pair]]].tolist())
    if len(broken) >= max(_BROKEN_DAY * judged, 2):
        reason = f"{len(broken)} of the day's {judged} pairs break parity"
        others = np.delete(rows, np.concatenate([calls[broken], puts[broken]]))
        yield from (Finding(row, "parity", reason) for row in others.tolist())


def _pairs(expiry: Dates, strike: Floats, is_call: Flags) -> tuple[Integers, Integers]:
    """The positions of each call that has a put of its expiry and strike, and of that put; by expiry, then strike."""
    order = np.lexsort((is_call, strike, expiry))
    puts, calls = order[:-1], order[1:]
    paired = (expiry[puts] == expiry[calls]) & (strike[puts] == strike[calls])
    return calls[paired], puts[paired]


def _slope(strikes: Floats, spreads: Floats) -> float:
    return np.nan if len(strikes) < 3 else -float(np.median(np.diff(spreads) / np.diff(strikes)))
