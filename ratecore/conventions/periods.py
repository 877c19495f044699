"""Interest periods of floating-rate trades: counted back from maturity, with a short first one, modified following."""

from dataclasses import dataclass

import numpy as np

from ratecore.conventions.dates import (
    Dates,
    Flags,
    Floats,
    Integers,
    Texts,
    add_months,
    day_of_month,
    days_between,
    month_end,
    month_number,
)
from ratecore.conventions.day_counts import year_fraction
from ratecore.conventions.markets import Market, Series

_LONGEST_DELAY = np.timedelta64(25, "D")  # from a period's unadjusted end to its payment


@dataclass(frozen=True, eq=False)
class Periods:
    """Each position's periods lie together in order of date."""

    count: int  # of positions
    position: Integers
    start: Dates
    end: Dates
    payment: Dates
    accrual: Floats  # years, by the leg's day count

    @property
    def is_last(self) -> Flags:
        return np.diff(self.position, append=self.count) > 0

    def by_position(self, amounts: Floats, rows: Flags | slice = slice(None)) -> Floats:
        """Sum amounts that run along the chosen periods."""
        return np.bincount(self.position[rows], amounts, self.count).astype(float, copy=False)

    def running(self, date: np.datetime64) -> Flags:
        """Begun, and not yet paid."""
        return (self.start <= date) & (date < self.payment)

    def paid(self, after: np.datetime64, through: np.datetime64) -> Flags:
        return (after < self.payment) & (self.payment <= through)

    def live(self, date: np.datetime64) -> Flags:
        """Which positions have a period still to pay."""
        return np.bincount(self.position[self.payment > date], minlength=self.count) > 0


@dataclass(frozen=True, eq=False)
class Leg:
    """The terms that give some positions their periods. With no start, no period is short."""

    index: Series  # for its calendar, and its day count where `day_count` is empty
    start: Dates
    maturity: Dates
    frequency: Floats  # 0 for a single period
    end_of_month: Flags
    day_count: Texts | None = None
    payment_lag: Floats | None = None

    def periods(self, after: np.datetime64) -> Periods:
        """Those that are paid later than `after`."""
        start, maturity, calendar = self.start, self.maturity, self.index.calendar
        single, months = self.frequency == 0, 12 // np.maximum(self.frequency, 1).astype(np.int64)
        earliest = np.fmax(start, after - _LONGEST_DELAY)
        counts = np.where(single, 1, np.maximum((month_number(maturity) - month_number(earliest)) // months + 1, 0))
        position = np.repeat(np.arange(len(maturity)), counts)
        back = months[position] * (np.cumsum(counts)[position] - 1 - np.arange(len(position)))
        ends, month_ends = maturity[position], self.end_of_month[position]
        whole = add_months(ends, -back - months[position], month_ends)
        first = np.where(single[position], start[position], np.fmax(whole, start[position]))
        last = add_months(ends, -back, month_ends)
        if self.index.averaged:  # as on the Treasury's notes, whose interest runs between unadjusted dates
            payment = last
        else:
            first, last = calendar.modified_following(first), (payment := calendar.modified_following(last))
        if self.payment_lag is not None and self.payment_lag.any():
            payment = calendar.add(last, self.payment_lag.astype(np.int64)[position])
        kept = (last > first) & (payment > after)
        position, first, last = position[kept], first[kept], last[kept]
        accrual = self.index.year_fraction(first, last, agreed_on := np.fmin(start[position], first))
        for name in () if self.day_count is None else set(self.day_count) - {""}:
            if name in ("ACT/ACT", "ACT/ACT ICMA"):
                whole_period = days_between(calendar.modified_following(whole[kept]), last)
                years = days_between(first, last) / whole_period * months[position] / 12
            else:
                years = year_fraction(name, first, last, calendar, agreed_on)
            accrual = np.where((self.day_count == name)[position], years, accrual)
        return Periods(len(maturity), position, first, last, payment[kept], accrual)


def rolls_on_month_ends(stated: Floats, market: Market, start: Dates, maturity: Dates) -> Flags:
    """As stated, or by the market's rule. But a trade from 30 October to 30 April rolls on the 30th."""
    known = np.where(np.isnat(start), maturity, start)
    keeps_its_day = (day_of_month(known) == day_of_month(maturity)) & (known != month_end(known))
    return np.where(np.isnan(stated), market.end_of_month & ~keeps_its_day, stated == 1)
