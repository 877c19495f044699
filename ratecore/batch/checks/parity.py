"""Put-call parity: call - put + strike x discount factor is the index."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from ratecore.batch.checks.panel import Finding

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
    closes = options[options["source"] != _LAST_TRADES].reset_index(names="row")
    pairs = closes[closes["is_call"]].merge(closes[~closes["is_call"]], on=["expiry", "strike"], suffixes=("", "_put"))
    pairs["spread"] = pairs["premium"] - pairs["premium_put"]
    factors = {expiry: discounts.get(expiry) or _slope(group) for expiry, group in pairs.groupby("expiry")}
    pairs["implied"] = pairs["spread"] + pairs["strike"] * pairs["expiry"].map(factors).astype(float)
    lacking = [] if discounts else ["the day's futures"]
    lacking += ["the index's level"] if np.isnan(index) else []
    if lacking:
        yield from (Finding(row, "unchecked", f"lacks {' and '.join(lacking)}") for row in pairs["row"])
    pairs = pairs.dropna(subset="implied")
    if pairs.empty:
        return
    against = "the day's other pairs imply" if np.isnan(index) else "the index is"
    level = pairs["implied"].median() if np.isnan(index) else index
    pairs = pairs.assign(miss=(pairs["implied"] / level - 1).abs())
    broken = pairs[pairs["miss"] > tolerance]
    for pair in broken.itertuples():
        reason = f"the pair implies an index of {pair.implied:,.2f} where {against} {level:,.2f}"
        yield from (Finding(row, "parity", reason, pair.miss) for row in (pair.row, pair.row_put))
    if len(broken) >= max(_BROKEN_DAY * len(pairs), 2):
        reason = f"{len(broken)} of the day's {len(pairs)} pairs break parity"
        yield from (Finding(row, "parity", reason) for row in set(closes["row"]) - {*broken["row"], *broken["row_put"]})


def _slope(pairs: pd.DataFrame) -> float:
    if len(pairs) < 3:
        return np.nan
    ordered = pairs.sort_values("strike")
    return -float(np.median(np.diff(ordered["spread"]) / np.diff(ordered["strike"])))
