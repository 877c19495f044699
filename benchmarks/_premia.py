"""From a history of zero yields to term premia in one call."""

from dataclasses import dataclass
from typing import get_args

import numpy as np
from numpy.typing import ArrayLike

from ratecore.conventions.dates import Dates, Floats, month_end
from ratecore.errors import RatecoreError
from ratecore.models.term_premium.model import Decomposition, Estimate, estimate
from ratecore.models.term_premium.panel import MATURITIES, MAX_FACTORS, Sampling, monthly_panel, sampled_days


@dataclass(frozen=True)
class TermPremia:
    """Every date's curve, split at every maturity under one estimate. Look at `estimate.status` before using it."""

    dates: Dates
    split: Decomposition
    estimate: Estimate


def term_premia(
    dates: ArrayLike,
    yields: ArrayLike,
    *,
    factors: int = 5,
    sampling: Sampling = "month_end",
    short_rate: ArrayLike | None = None,
) -> TermPremia:
    """Estimate on the complete months and split every curve.

    `yields` has a row for each of the ascending dates, daily or monthly, and a column for each maturity from 1 to 120
    months: zero yields, continuously compounded, in decimals. `short_rate`, in the same units and along the dates,
    replaces the one-month yield. The last month counts once the dates reach its last weekday.
    """
    days, curves = np.asarray(dates, dtype="datetime64[D]"), np.asarray(yields, dtype=float)
    _check_shape(days, curves, factors, sampling)
    if short_rate is not None:
        if np.shape(short_rate) != days.shape:
            raise RatecoreError(f"short_rate needs one value for each of the {len(days)} dates.")
        curves = np.column_stack([np.asarray(short_rate, dtype=float), curves[:, 1:]])
    _check_values(days, curves)
    complete = np.busday_offset(month_end(days), 0, roll="backward") <= days[-1]
    used = sampled_days(days, sampling) & complete
    found = estimate(monthly_panel(days, curves, used), factors)
    if found.usable_model is None:
        raise RatecoreError(f"No term premia ({found.status}). {found.message}")
    return TermPremia(days, found.usable_model.decompose(curves, MATURITIES), found)


def _check_shape(days: Dates, curves: Floats, factors: int, sampling: str) -> None:
    if days.ndim != 1 or not days.size or curves.shape != (len(days), len(MATURITIES)):
        raise RatecoreError(f"yields needs a row a date and 120 columns, for 1 to 120 months; it is {curves.shape}.")
    if np.isnat(days).any() or (days[1:] <= days[:-1]).any():
        raise RatecoreError("dates must ascend, with none missing or repeated.")
    if not 1 <= factors <= MAX_FACTORS:
        raise RatecoreError(f"factors must be from 1 to {MAX_FACTORS}, not {factors}.")
    if sampling not in get_args(Sampling):
        raise RatecoreError(f"sampling must be one of {', '.join(get_args(Sampling))}, not {sampling!r}.")


def _check_values(days: Dates, curves: Floats) -> None:
    if not np.isfinite(curves).all():
        row, column = np.argwhere(~np.isfinite(curves))[0]
        raise RatecoreError(f"The {column + 1}-month yield of {days[row]} is missing; fill it in or drop the date.")
    if (level := np.abs(curves[:, [0, -1]]).mean(axis=0).max()) > 0.75:
        raise RatecoreError(f"Rates average {level:.3g}, which looks like percent; give decimals (0.05 for 5%).")
