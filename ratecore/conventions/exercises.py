"""When a bond may be called or put, and at what clean price per 100."""

import numpy as np

from ratecore.conventions.amortisation import instalments
from ratecore.conventions.dates import Dates, Floats, add_months, as_dates, month_number


def read_schedule(text: str) -> tuple[Dates, Floats]:
    """From text such as 2027-02-15=102; 2028-02-15=101, in order of date. Raises ValueError."""
    dates, shares = instalments(text)
    if len(set(dates)) < len(dates):
        raise ValueError("a date is there twice")
    return dates, 100 * shares


def exercises(
    first: np.datetime64, price: float, schedule: str, frequency: float, maturity: np.datetime64
) -> tuple[Dates, Floats]:
    """The stated dates; and with a `frequency`, so many a year from the first, each at the last price before it."""
    dates, prices = read_schedule(schedule) if schedule else (as_dates([]), np.zeros(0))
    if not np.isnat(first) and first not in dates:
        place = int(dates.searchsorted(first))
        usual = prices[max(place - 1, 0)] if len(prices) else 100.0
        dates, prices = np.insert(dates, place, first), np.insert(prices, place, np.nan_to_num(price, nan=usual))
    if frequency > 0 and len(dates):
        months = np.arange(0, int(month_number(maturity) - month_number(dates[0])) + 1, 12 // int(frequency))
        regular = add_months(dates[0], months)
        apart = np.abs(regular[:, None] - dates).min(axis=1) > np.timedelta64(5, "D")
        every = np.union1d(dates, regular[apart])
        dates, prices = every, prices[dates.searchsorted(every, side="right") - 1]
    return dates[dates < maturity], prices[dates < maturity]
