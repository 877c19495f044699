"""Checks of a day's quotes as a set: whether it is cut short, in the wrong units, or mixed with other issuers'."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ratecore.conventions.dates import Dates
from ratecore.ingest.checks.findings import MEMORY, Finding

_LEAST_USUAL = 6  # quotes a day; with fewer, one that comes or goes is a large share
# A day is cut short if it has under the first share of the usual count and under the second of the usual longest tenor.
# A curve that is fitted to bonds goes astray beyond them, where one through rates stays flat.
_CUT_BONDS, _CUT_RATES = ((0.95, 0.7), (0.4, np.inf)), ((0.6, 0.4),)
_LEAST_STRANGERS, _LEAST_NATIVES = 5, 8
_STRANGE_YIELD = 0.004


def cut_short(quotes: pd.DataFrame, dates: Dates) -> Iterator[Finding]:
    """Against the median of the ten days before, so a lasting change passes after a week."""
    quotes = quotes[quotes["level"].notna()]
    days = quotes.groupby("date").agg(count=("years", "size"), longest=("years", "max"), released=("released", "any"))
    usual = days[["count", "longest"]].reindex(pd.DatetimeIndex(dates)).rolling(MEMORY, min_periods=1).median().shift()
    usual = usual.reindex(days.index)
    shares = days[["count", "longest"]] / usual
    limits = _CUT_BONDS if "maturity" in quotes else _CUT_RATES
    is_cut = np.any([(shares["count"] < count) & (shares["longest"] < longest) for count, longest in limits], axis=0)
    for date, day in days[is_cut & (usual["count"] >= _LEAST_USUAL) & ~days["released"]].iterrows():
        reason = (
            f"{day['count']:,} quotes to {day['longest']:.3g} years, where recent days have "
            f"{usual['count'][date]:,.0f} to {usual['longest'][date]:.3g}"
        )
        yield from (Finding(row, "incomplete", reason) for row in quotes.index[quotes["date"] == date])


def in_like_units(quotes: pd.DataFrame, wrong: list[Finding]) -> Iterator[Finding]:
    """Prices of the same size as those of their file and day that are in the wrong units, where those are most.

    A new issue has no past to show it, and 1.01 per 100 may still mean a possible yield.
    """
    prices = quotes[~quotes["is_rate"].astype(bool) & quotes["years"].notna()]
    is_wrong = pd.Series(prices.index.isin([finding.row for finding in wrong]), prices.index)
    if not is_wrong.any():
        return
    by_file = [prices["date"], prices["file_id"]]
    size = prices["quoted"] / prices["quoted"].where(is_wrong).groupby(by_file).transform("median")
    alike = (is_wrong.groupby(by_file).transform("mean") > 0.5) & size.between(0.5, 2)
    for row in prices.index[alike & ~is_wrong & ~prices["released"]]:
        yield Finding(row, "units", f"{prices['quoted'][row]:.6g} is in the same units as the rest of its file")


def other_issuers(quotes: pd.DataFrame) -> Iterator[Finding]:
    """Bonds that a second file adds to a day, at yields well above those of the first file's bonds."""
    quotes = quotes[quotes["level"].notna() & (quotes["years"] > 1)]
    mixed = quotes.groupby("date")["file_id"].transform("nunique") > 1
    for _, day in quotes[mixed].groupby("date"):
        files = [rows.sort_values("years") for _, rows in day.groupby("file_id")]
        for added in (rows for rows in files if len(rows) >= _LEAST_STRANGERS and not rows["released"].any()):
            gaps = [_yield_gap(added, rows) for rows in files if rows is not added and len(rows) >= _LEAST_NATIVES]
            if (gap := max(gaps, default=0.0)) > _STRANGE_YIELD:
                reason = f"their yields lie {1e4 * gap:,.0f} bp above those of the day's other bonds"
                yield from (Finding(row, "other_issuer", reason) for row in added.index)


def _yield_gap(added: pd.DataFrame, others: pd.DataFrame) -> float:
    """The median, over the maturities that both span: a file of long bonds alone is no stranger to one of short."""
    shared = added[added["years"].between(others["years"].min(), others["years"].max())]
    if len(shared) < _LEAST_STRANGERS:
        return 0.0
    return float(np.median(shared["level"] - np.interp(shared["years"], others["years"], others["level"])))
