"""B3's IDI, the index that accrues Brazil's overnight interbank rate (CDI)."""

import numpy as np
from numpy.typing import ArrayLike

from ratecore.conventions.calendars import BRAZIL
from ratecore.conventions.dates import Dates, DatesLike, Floats, as_dates

IDI_BASE_LEVEL = 100_000.0
IDI_BASE_DATES = {"brl.idi2003": np.datetime64("2003-01-02"), "brl.idi2009": np.datetime64("2009-01-02")}


def rebuild_idi(
    cdi_dates: DatesLike, cdi: ArrayLike, base_date: DatesLike, base_level: float = IDI_BASE_LEVEL
) -> tuple[Dates, Floats]:
    """The index on each business day from `base_date`, for as long as the CDI fixings run without a gap.

    `cdi` is a decimal a year on 252 days, in order of date. B3 takes it at two decimals of a percent, rounds the
    daily percent to seven, compounds up to but excluding the day, and rounds the result to the cent. A published
    level and its date serve as a base too.
    """
    dates, base = as_dates(cdi_dates), as_dates(base_date)
    accruing = (dates >= base) & BRAZIL.is_business_day(dates)
    dates, rates = dates[accruing], np.asarray(cdi, dtype=float)[accruing]
    days = BRAZIL.add(base, np.arange(len(dates) + 1))
    unbroken = int(np.logical_and.accumulate((dates == days[:-1]) & np.isfinite(rates)).sum())
    daily = np.round((1 + np.round(rates[:unbroken], 4)) ** (1 / 252) - 1, 9)
    return days[: unbroken + 1], np.round(base_level * np.cumprod(np.append(1.0, 1 + daily)), 2)
